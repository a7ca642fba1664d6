"""Runs `browsing` in processes of its own, since it holds a server and a large layer."""

import subprocess
from pathlib import Path

from benchmarks.timing import python, table, timed


def measure(folder: Path) -> None:
    timed(python("browsing:build", folder))
    table("Pages", "Work", "Seconds")
    subprocess.run(python("browsing:serve", folder), check=True)
