"""Times four levels, and a scenario, on a synthetic workspace of Beijing's size.

python -m benchmarks.risk
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.risk.region import build_workspace

SCENARIO = ["scenario", "--lon", "112.7", "--lat", "39.5", "--magnitude", "7", "--strike", "30"]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        build_workspace(Path(folder), side_deg=1.3, zones=(6, 5))
        for name, arguments in (("four levels", []), ("scenario", SCENARIO)):
            started = time.perf_counter()
            process = subprocess.Popen([sys.executable, "-m", "seisync", "risk", *arguments, "-w", folder])
            _, status, used = os.wait4(process.pid, 0)
            if status:
                sys.exit(f"{name} failed")
            wall, cpu = time.perf_counter() - started, used.ru_utime + used.ru_stime
            print(f"{name}: {wall:.1f} s wall, {cpu:.1f} s CPU, {used.ru_maxrss / 1024:.0f} MB", flush=True)


if __name__ == "__main__":
    main()
