from seisync.cli import main

main()
