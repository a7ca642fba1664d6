"""Putting off imports, since loading all that a full night needs takes longer than a quiet night's work."""

import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any


class Deferred(ModuleType):
    """Stands for a module, and imports it when one of its names is first used."""

    _module: ModuleType | None = None

    def __getattr__(self, name: str) -> Any:
        if self._module is None:
            _withdraw(self)
            self._module = import_module(self.__name__)
        return getattr(self._module, name)


def exported_from(
    package: str, homes: Mapping[str, Sequence[str]]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`. Each name is loaded from the module that lists it."""
    home_of = {name: home for home, names in homes.items() for name in names}

    def find(name: str) -> Any:
        if name not in home_of:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(home_of[name], package), name)

    return find, lambda: sorted({*vars(sys.modules[package]), *home_of})


@contextmanager
def deferring(*names: str) -> Iterator[None]:
    """A library that is imported within the block gets a `Deferred` for each of these modules.

    Not while there are other threads, whose own imports would get it too.
    """
    is_alone = threading.active_count() == 1
    stand_ins = [Deferred(name) for name in names if is_alone and name not in sys.modules]
    for stand_in in stand_ins:
        package, _, child = stand_in.__name__.rpartition(".")
        if package:
            setattr(import_module(package), child, stand_in)
        sys.modules[stand_in.__name__] = stand_in
    try:
        yield
    finally:
        for stand_in in stand_ins:
            _withdraw(stand_in)


def _withdraw(stand_in: Deferred) -> None:
    if sys.modules.get(stand_in.__name__) is stand_in:
        del sys.modules[stand_in.__name__]
        package, _, child = stand_in.__name__.rpartition(".")
        if package:
            delattr(sys.modules[package], child)
