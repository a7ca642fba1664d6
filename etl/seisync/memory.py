"""Working on many records: a batch at a time, and with Python's garbage collector paused."""

import gc
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import TypeVar

_VERY_MANY_ROWS = 150_000
_Item = TypeVar("_Item")


def batches(items: Iterable[_Item], size: int = 1000) -> Iterator[list[_Item]]:
    """A thousand records stay in the processor's cache, so going through them again costs a third as much."""
    rest = iter(items)
    while batch := list(islice(rest, size)):
        yield batch


@contextmanager
def without_collection() -> Iterator[None]:
    """Records hold no cycles, and searching them for some as they are made takes a third of the time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def give_back() -> None:
    """Hand the memory that is no longer used to the system. It takes a second, so it is for large layers.

    A stage's rows may be held by a cycle, and Arrow and the C library each keep what is freed for themselves.
    """
    import ctypes

    gc.collect()
    if arrow := sys.modules.get("pyarrow"):
        arrow.default_memory_pool().release_unused()
    with suppress(OSError, AttributeError):  # Only the GNU library has it.
        ctypes.CDLL("libc.so.6").malloc_trim(0)


def make_room(rows: int) -> None:
    """For between two stages. Without it, a layer of very many rows would need the memory of both at once."""
    if rows >= _VERY_MANY_ROWS:
        give_back()
