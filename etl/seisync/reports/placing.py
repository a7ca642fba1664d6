"""What a run made of one layer's addresses: how many records it placed, how exactly, and why not the rest."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Literal

from seisync.geo.exactness import Exactness
from seisync.language import Message, phrases
from seisync.language.storing import AnyWithText, Text, Worded

Hindrance = Literal[
    "no_address", "not_found", "outside_county", "not_asked", "in_review", "refused", "edited"
]
HINDRANCES: dict[Hindrance, Message] = {
    "no_address": Message("no address"),
    "not_found": Message("address not found"),
    "outside_county": Message("found only outside its county"),
    "not_asked": Message("not yet sent to a geocoder"),
    "in_review": Message("its position is in review"),
    "refused": Message("a person refused or emptied its position"),
    "edited": Message("edited outside seisync"),
}


class Placing(Worded):
    layer: str
    label: str
    label_zh: str
    placed: dict[Exactness, int] = {}
    """By this run; in a dry run, what would be."""
    standing: dict[Exactness, int] = {}
    """All the layer's positions that came from addresses, after this run."""
    unplaced: dict[Hindrance, int] = {}
    """The records that are still without a position."""
    asked: int = 0
    """Addresses that this run sent to a geocoder."""
    unplaced_records: list[dict[str, AnyWithText]] = []
    """id, name, address, county_code and reason."""
    outside_county: list[dict[str, AnyWithText]] = []
    """The same for each answer that was refused, with its giver, lon and lat."""
    warnings: list[Text] = []

    def lines(self) -> Iterator[str]:
        yield Message("Placed from addresses: {counts}.", counts=_by_exactness(self.placed))
        if self.standing != self.placed:
            yield Message("All positions from addresses: {counts}.", counts=_by_exactness(self.standing))
        if self.unplaced:
            reasons = {words: self.unplaced.get(reason, 0) for reason, words in HINDRANCES.items()}
            yield Message("Still without a position: {counts}.", counts=_in_words(reasons))
        if self.outside_county:
            yield Message("Answers refused as outside the county: {n:,}.", n=len(self.outside_county))
        if self.asked:
            yield Message("Addresses sent to a geocoder: {n:,}.", n=self.asked)

    def figures(self) -> dict[str, object]:
        """For `--json`, which leaves the lists to the report."""
        counts = self.model_dump(mode="json", include={"layer", "placed", "standing", "unplaced", "asked"})
        return counts | {"outside_county": len(self.outside_county)}


def latest_placings(placings: Iterable[Placing]) -> list[Placing]:
    """One for each layer. A task that is rerun adds to what its first try placed."""
    latest: dict[str, Placing] = {}
    for placing in placings:
        if earlier := latest.get(placing.layer):
            placed, asked = Counter(earlier.placed) + Counter(placing.placed), earlier.asked + placing.asked
            placing = placing.model_copy(update={"placed": dict(placed), "asked": asked})
        latest[placing.layer] = placing
    return [latest[layer] for layer in sorted(latest)]


def _by_exactness(counts: Mapping[Exactness, int]) -> str:
    return _in_words({each.in_words: counts.get(each, 0) for each in Exactness})


def _in_words(counts: Mapping[str, int] | Mapping[Message, int]) -> str:
    parts = [Message("{what}: {n:,}", what=what, n=count) for what, count in counts.items() if count]
    return Message("{n:,} ({parts})", n=sum(counts.values()), parts=phrases(*parts)) if parts else "0"
