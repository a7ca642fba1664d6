"""How fit for use a layer is across the region's counties, as a report, the overview and `status` say it."""

import datetime as dt

from seisync.language import Message, either, listing, sentences
from seisync.model import Model

_COUNTIES_NAMED = 5


class Standing(Model):
    """Each county is fresh, stale or undated: one whose data no delivery has covered and nobody has dated."""

    layer: str
    label: str
    label_zh: str
    counties: int
    fresh: int
    stale: int
    undated: int
    oldest: dt.date | None
    """Of the dated counties' data. So is `newest`."""
    newest: dt.date | None
    at_newest: int
    """How many counties have data of that newest date."""
    lacking: list[str] = []
    """The names of the counties with no record, in a class that every county has."""
    few: list[str] = []
    """The names of those with far fewer records than their population suggests."""

    @property
    def is_fresh(self) -> bool:
        return self.fresh == self.counties

    @property
    def has_gaps(self) -> bool:
        return not self.is_fresh or bool(self.lacking or self.few)

    @property
    def is_uneven(self) -> bool:
        """Whether some counties are behind the newest data, stale or not."""
        return self.at_newest < self.counties

    @property
    def age_in_words(self) -> str:
        """The date of the data, with how many counties it holds for unless it holds for all."""
        if self.newest is None:
            return Message("age unknown")
        if not self.is_uneven:
            return str(self.newest)
        return Message(
            "{date} in {n} of {counties} counties", date=self.newest, n=self.at_newest, counties=self.counties
        )

    @property
    def gaps_in_words(self) -> Message:
        """Empty if all counties have data of one date that is fresh, and none stands out."""
        return sentences(
            Message(
                "Counties with data of {date}: {n} of {counties}.",
                date=self.newest,
                n=self.at_newest,
                counties=self.counties,
            )
            if self.newest and self.is_uneven
            else None,
            Message("Its data is of {date}.", date=self.newest)
            if self.stale and not self.is_uneven
            else None,
            self.faults_in_words,
        )

    @property
    def faults_in_words(self) -> Message:
        """The gaps without the newest date, for where that stands beside them."""
        behind = self.counties - self.undated - self.at_newest
        return sentences(
            Message("Counties with older data, back to {date}: {n}.", n=behind, date=self.oldest)
            if behind
            else None,
            Message("Stale counties: {n}.", n=self.stale) if self.stale else None,
            Message("Counties that no delivery has covered: {n}.", n=self.undated) if self.undated else None,
            Message("No record in {counties}.", counties=_some(self.lacking)) if self.lacking else None,
            Message("Few for the population in {counties}.", counties=_some(self.few)) if self.few else None,
        )

    @property
    def warning(self) -> Message | None:
        """The layer's label with its gaps, if there is anything to say."""
        gaps = self.gaps_in_words
        return (
            Message("{where}: {cause}", where=either(self.label, self.label_zh), cause=gaps) if gaps else None
        )


def _some(names: list[str]) -> Message:
    first = listing(names[:_COUNTIES_NAMED])
    if len(names) <= _COUNTIES_NAMED:
        return first
    return Message("{counties} and others ({n} counties in all)", counties=first, n=len(names))
