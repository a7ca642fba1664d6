"""Completeness and freshness by layer and county, as data. `pipeline.queries.completeness` works it out."""

import datetime as dt
from collections.abc import Sequence
from typing import Literal

from seisync.language import Message
from seisync.model import Model
from seisync.reports.standing import Standing

Age = Literal["fresh", "stale", "undated"]
Shortage = Literal["none", "few"]

APART = {"no_county": Message("County unknown"), "outside": Message("Outside the region")}
SHORTAGES = {"none": Message("No record"), "few": Message("Few for the population")}
AGES = {"fresh": Message("Fresh"), "stale": Message("Stale"), "undated": Message("Never covered")}


class Tally(Model):
    """A layer's active records and open reviews in some place."""

    layer: str
    records: int
    without_position: int
    coarse: int
    """Placed only at their street, village or town."""
    confirmed: int
    """By a register or a person."""
    confirmed_share: float | None
    """None where there is no record."""
    incomplete: int
    """Records with an empty key field."""
    empty_fields: dict[str, int]
    """By key field, the records that lack it."""
    open_reviews: int
    pending_reviews: int
    """Those of the open ones that a person must decide. The rest follow a sample."""
    oldest_review_days: int | None


class CountyTally(Tally):
    county_code: str
    county_name: str
    last_covered: dt.date | None
    """The date of the newest applied delivery that covered the whole county."""
    partly_covered: dt.date | None
    """The date of a newer one that covered only a part of it."""
    data_date: dt.date | None
    """The day that the county's newest data describes: as stated for a file, or else its delivery's date."""
    age_days: int | None
    freshness: Age
    population: int | None
    expected_records: int | None
    """What the population suggests, in a layer of schools."""
    shortage: Shortage | None


class ApartTally(Tally):
    place: str
    """A key of `APART`."""


class Completeness(Model):
    as_of: dt.date
    rows: list[CountyTally]
    """One for each layer in use and county of the region."""
    apart: list[ApartTally]
    """What belongs to none of those counties, where there is any."""
    totals: list[Tally]
    """For each layer, its `rows` and `apart` together."""
    standings: list[Standing]

    def rows_of(self, layer: str) -> Sequence[CountyTally]:
        return [row for row in self.rows if row.layer == layer]
