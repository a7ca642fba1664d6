"""Run with the path of docs/reference/ to renew its generated pages."""

import sys
from pathlib import Path

from seisync.language import use_language
from seisync.reference import PAGES

if __name__ == "__main__":
    use_language("en")
    for name, text_of in PAGES.items():
        path = Path(sys.argv[1]) / name
        path.write_text(text_of(path), encoding="utf-8", newline="\n")
