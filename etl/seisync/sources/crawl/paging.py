"""Telling whether a square was served whole. Maps cut a long answer short without an error."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count

from seisync.language import Message
from seisync.sources.crawl.grid import STILL_FULL, Fetch, Poi, Square, SquareFailed

_MOST_PAGES = 20
# A cap may drift from one query to the next, as Amap's does between 200 and 225.
_NEAR_THE_CAP = 0.8
# No service is taken to stop below this. Otherwise a lone place would be chased to the smallest square.
_LOWEST_CAP = 5


@dataclass(frozen=True)
class KnownCap:
    """For a service whose cap has been measured: a square of `full_rows` or more is quartered."""

    full_rows: int

    def __call__(self, square: Square, fetch: Fetch) -> bool:
        served = matches = 0
        for number in range(1, _MOST_PAGES + 1):
            page = fetch(square, number, served)
            served, matches = served + len(page.pois), max(matches, page.matches or 0)
            if max(served, matches) >= self.full_rows and square.side > 1:
                return True
            # A short page is not the last one: only an empty page is.
            if not page.pois:
                break
        else:
            raise SquareFailed(STILL_FULL) if square.side == 1 else SquareFailed(Message("pages without end"))
        if max(served, matches) >= self.full_rows:
            raise SquareFailed(STILL_FULL)
        # The count is known to run up to 7% over the rows. Far more than that is a page gone missing.
        if matches - served > max(0.2 * matches, 10):
            raise SquareFailed(Message("far fewer rows served than counted"))
        return False

    def doubted(self) -> list[Square]:
        return []


@dataclass
class UnknownCap:
    """For a service that may stop anywhere, and may cap its count to match.

    A square is whole only if it gave every row that it counted, and another query has been served clearly
    more. So the fullest squares are always quartered, which either finds what a cap hid or costs four calls.
    """

    identity: Callable[[Poi], str]
    last_start: int
    """The most rows that a request may skip."""
    most_rows: int
    """The most that paging could reach."""
    longest_answer: int = 0
    _unproven: dict[int, list[Square]] = field(default_factory=dict)
    """By their rows, the squares that passed for whole and that no later answer has exceeded."""
    _fallen_to: int | None = None

    def __call__(self, square: Square, fetch: Fetch) -> bool:
        found: Counter[str] = Counter()
        served = matches = 0
        for number in count(1):
            page, before = fetch(square, number, served), found.total()
            # Twins on one page are two of the rows counted. A row that comes again on a later page is not.
            found |= Counter(map(self.identity, page.pois))
            served, matches = served + len(page.pois), max(matches, page.matches or 0)
            is_last = found.total() == before or served > self.last_start or 0 < matches <= served
            if is_last or page.is_withheld or (matches > self.most_rows and square.side > 1):
                break
        rows = found.total()
        self.longest_answer = max(self.longest_answer, rows)
        self._unproven = {length: squares for length, squares in self._unproven.items() if length >= rows}
        if self._fallen_to and rows > self._fallen_to:
            self._fallen_to = None
        may_be_capped = rows >= max(_NEAR_THE_CAP * self.longest_answer, _LOWEST_CAP)
        if not (page.is_withheld or rows < matches or may_be_capped or rows == self._fallen_to):
            if rows >= _LOWEST_CAP:
                self._unproven.setdefault(rows, []).append(square)
            return False
        if square.side == 1:
            raise SquareFailed(STILL_FULL)
        return True

    def doubted(self) -> list[Square]:
        """A cap that has fallen shows as squares that end on one count, with none longer since."""
        unproven, self._unproven = self._unproven, {}
        if not (repeated := [rows for rows, squares in unproven.items() if len(squares) > 1]):
            return []
        self._fallen_to = max(repeated)
        return unproven[self._fallen_to]
