"""Doing several things at once, mostly in copies of this process."""

import gc
import multiprocessing
import os
import re
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import cast

CAN_FORK = sys.platform == "linux"
"""Workers are forked, so that they share the libraries loaded. That is safe only on Linux."""
_MOST_BY_DEFAULT = 4
_MOST_GROWTH_KB = 700_000


def default_workers() -> int:
    return min(len(os.sched_getaffinity(0)), _MOST_BY_DEFAULT) if CAN_FORK else 1


def each_in_a_process(work: Callable[[str], object], names: Sequence[str], workers: int) -> Iterator[str]:
    """Call `work` for each name in turn, so many at a time. Gives those whose process did not end well.

    A process goes on to the next name that waits, since what it has loaded and parsed serves that too.
    One that has grown large is replaced, as Python gives little of that memory back.
    """
    waiting, running = list(names), dict[Connection, tuple[BaseProcess, str]]()
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                ours, theirs = multiprocessing.Pipe()
                name = waiting.pop(0)
                running[ours] = _start(partial(_serve, work, name, theirs, [ours, *running])), name
                theirs.close()
            for line in cast("list[Connection]", wait(list(running))):
                process, name = running[line]
                try:
                    is_ready = line.recv()
                except (EOFError, OSError):
                    yield name
                else:
                    if waiting and is_ready:
                        running[line] = process, waiting.pop(0)
                        with suppress(OSError):  # If it has just died, the next `recv` tells.
                            line.send(running[line][1])
                        continue
                line.close()
                process.join()
                del running[line]
    finally:
        for left, _ in running.values():
            left.kill()
            left.join()


@contextmanager
def in_another_process(work: Callable[[], object]) -> Iterator[None]:
    """Have `work` done beside the block, which waits for it at its end. Nothing may depend on its success."""
    process = _start(partial(_quietly, work))
    try:
        yield
        process.join()
    finally:
        process.kill()
        process.join()


@contextmanager
def in_another_thread(work: Callable[[], object]) -> Iterator[None]:
    """The same in a thread. No process may be forked within the block."""
    thread = threading.Thread(target=_quietly, args=(work,), daemon=True)
    thread.start()
    yield
    thread.join()


def _start(work: Callable[[], object]) -> BaseProcess:
    def run() -> None:
        # The collector would write to every object inherited, and so copy memory that is otherwise shared.
        gc.freeze()
        with suppress(KeyboardInterrupt):
            work()

    process = multiprocessing.get_context("fork").Process(target=run)
    process.start()
    return process


def _serve(work: Callable[[str], object], name: str, line: Connection, inherited: list[Connection]) -> None:
    # A worker that held the parent's end of a line would keep it from closing.
    for other in inherited:
        other.close()
    at_first_kb = _peak_kb()
    while True:
        work(name)
        try:
            line.send(_peak_kb() - at_first_kb < _MOST_GROWTH_KB)
            name = line.recv()
        except (EOFError, OSError):
            return


def _peak_kb() -> int:
    """The most memory that this process has held. Workers are forked only on Linux, which tells it."""
    with suppress(OSError):
        if found := re.search(rb"VmHWM:\s*([0-9]+)", Path("/proc/self/status").read_bytes()):
            return int(found[1])
    return 0


def _quietly(work: Callable[[], object]) -> None:
    with suppress(Exception):
        work()
