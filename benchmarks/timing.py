"""Times whole processes, and prints the figures as rows of a Markdown table.

It imports nothing large, since a child's peak memory starts from its parent's.
"""

import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

Command = list[str | Path | int]

SEISYNC: Command = [sys.executable, "-m", "seisync", "--quiet"]
_SAMPLE_EVERY_S = 0.25


class Cost(NamedTuple):
    wall_s: float
    processor_s: float
    peak_gb: float
    """Of the process and its workers together, with the memory that they share counted once."""

    def cells(self) -> list[str]:
        return [f"{self.wall_s:.2f}", f"{self.processor_s:.1f}", f"{self.peak_gb:.2f}"]


COST_HEADERS = ["Seconds", "Processor seconds", "Peak GB"]


def timed(command: Command) -> Cost:
    started, ended, sampled = time.perf_counter(), threading.Event(), [0]
    process = psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)

    def sample() -> None:
        while not ended.wait(_SAMPLE_EVERY_S):
            with suppress(psutil.Error):
                if workers := process.children(recursive=True):
                    sampled.append(sum(each.memory_full_info().pss for each in (process, *workers)))

    threading.Thread(target=sample, daemon=True).start()
    _, status, usage = os.wait4(process.pid, 0)
    wall_s = time.perf_counter() - started
    ended.set()
    if status:
        sys.exit(f"{' '.join(map(str, command))} failed.")
    return Cost(wall_s, usage.ru_utime + usage.ru_stime, max(*sampled, usage.ru_maxrss * 1024) / 1e9)


def median_of(runs: int, command: Command) -> Cost:
    return sorted(timed(command) for _ in range(runs))[runs // 2]


def python(function: str, *arguments: str | Path | int) -> Command:
    """A command that calls `module:function` of this package with the arguments as text."""
    module, name = function.split(":")
    return [
        sys.executable,
        "-c",
        f"import sys; from benchmarks.{module} import {name}; {name}(*sys.argv[1:])",
        *arguments,
    ]


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def table(title: str, *headers: str) -> None:
    print(f"\n## {title}\n")
    row(*headers)
    print("|---" * len(headers) + "|", flush=True)
