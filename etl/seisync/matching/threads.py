"""Shares one matching among threads.

NumPy, SciPy and PROJ release the interpreter's lock, so a job on columns runs beside one in Python.
"""

import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
U = TypeVar("U")

# A job on columns needs the lock between any two operations, and would wait 5 ms for it each time.
_SWITCH_INTERVAL_S = 0.0002


def each(work: Callable[[T], U], items: Iterable[T], threads: int) -> list[U]:
    """The result for each item, in order."""
    if threads < 2:
        return list(map(work, items))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))


def both(one: Callable[[], T], other: Callable[[], U], threads: int) -> tuple[T, U]:
    if threads < 2:
        return one(), other()
    usual = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    try:
        with ThreadPoolExecutor(1) as pool:
            second = pool.submit(other)
            return one(), second.result()
    finally:
        sys.setswitchinterval(usual)
