"""Refreshes several layers at once, in copies of this process."""

import gc
import multiprocessing
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess

CAN_FORK = sys.platform == "linux"
"""Workers are forked, so that they share the libraries loaded. That is safe only on Linux."""
_MOST_BY_DEFAULT = 4


def default_workers() -> int:
    return min(len(os.sched_getaffinity(0)), _MOST_BY_DEFAULT) if CAN_FORK else 1


def each_in_a_process(work: Callable[[str], object], names: Sequence[str], workers: int) -> Iterator[str]:
    """Call `work` for each name in turn, so many at a time. Gives those whose process did not end well."""
    waiting, running = list(names), dict[int, BaseProcess]()
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                name = waiting.pop(0)
                process = multiprocessing.get_context("fork").Process(
                    target=_run, args=(work, name), name=name
                )
                process.start()
                running[process.sentinel] = process
            for sentinel in wait(list(running)):
                ended = running.pop(sentinel)  # type: ignore[arg-type]
                ended.join()
                if ended.exitcode:
                    yield ended.name
    finally:
        for left in running.values():
            left.kill()
            left.join()


def _run(work: Callable[[str], object], name: str) -> None:
    # The collector would write to every object inherited, and so copy memory that is otherwise shared.
    gc.freeze()
    with suppress(KeyboardInterrupt):
        work(name)
        return
    sys.exit(1)
