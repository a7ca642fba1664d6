"""What a crawl needs to know of one map. Splitting, coverage, budget and resuming are the same for all."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from seisync.layers import Layer
from seisync.sources.crawl.grid import Page, Paging, Poi, Square
from seisync.sources.pulled import Secrets

if TYPE_CHECKING:
    from seisync.sources.crawl.calls import Caller

_C = TypeVar("_C", bound="Caller")


class Provider(ABC, Generic[_C]):
    """One source's use of a map's place search."""

    title: str
    """The map's name, for messages."""
    api: str
    """The version of the search. Pages of another cannot be reused."""
    position_key: str
    """The field of a place that holds `lon,lat`."""
    probed_query: str
    """Any query that the service accepts."""

    @abstractmethod
    def caller(self, secret: Secrets | None) -> _C:
        """A session with the service. Raises `InputError` if the key is not found."""

    @abstractmethod
    def queries(self, layers: Mapping[str, Layer]) -> list[str]:
        """What to ask for in each square. Raises `InputError` for a layer without usable types."""

    def doubts(self, layers: Mapping[str, Layer]) -> list[str]:
        """Warnings of what the queries may miss."""
        return []

    @abstractmethod
    def page(self, caller: _C, query: str, square: Square, number: int, served: int) -> Page:
        """The square's page `number`, which follows `served` rows. A refusal raises, and is never a page."""

    @abstractmethod
    def likely_page(self, matches: int, served: int) -> Page:
        """The page that a square of so many places should give, for estimating calls."""

    @abstractmethod
    def paging(self) -> Paging:
        """How to tell a truncated square. A new one is made for each crawl."""

    @abstractmethod
    def identity(self, poi: Poi) -> str:
        """What two rows of one place share. Empty if only identical rows are one place."""

    @abstractmethod
    def origin(self, **figures: object) -> str:
        """The snapshot's origin, from one of the templates in `origins`."""


def count_in(answer: Mapping[str, Any]) -> int | None:
    """An answer's `count`, which may come as a number or as text."""
    count = str(answer.get("count"))
    return int(count) if re.fullmatch("[0-9]{1,9}", count) else None
