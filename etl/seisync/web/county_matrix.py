"""The matrix of counties and layers, and its map: what each cell says, its colour, and where it leads."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from seisync.language import Message, clauses
from seisync.reports.completeness import AGES, SHORTAGES, Completeness, CountyTally
from seisync.reports.standing import Standing

Tone = Literal["bad", "warn", "unknown", "fair", "good", "blank"]
MeasureName = Literal["freshness", "position", "fields", "confirmed", "reviews"]

_GRAVEST_FIRST: tuple[Tone, ...] = ("bad", "warn", "unknown", "fair", "good", "blank")
_OLD_REVIEW_DAYS, _RECENT_REVIEW_DAYS = 30, 7


class Cell(NamedTuple):
    tone: Tone
    figure: str
    note: str = ""


@dataclass(frozen=True)
class Measure:
    label: str
    legend: Mapping[Tone, str]
    cell: Callable[[CountyTally, Standing], Cell]


def _freshness(row: CountyTally, standing: Standing) -> Cell:
    note = str(row.data_date) if row.data_date else AGES["undated"]
    if row.shortage:
        return Cell("bad", f"{row.records:,}", SHORTAGES[row.shortage])
    tones: dict[str, Tone] = {"stale": "warn", "undated": "unknown"}
    fresh: Tone = "good" if row.data_date == standing.newest else "fair"
    return Cell(tones.get(row.freshness, fresh), f"{row.records:,}", note)


def _lacking(count: int, row: CountyTally, note: str | None = None) -> Cell:
    if not row.records:
        return Cell("blank", "—")
    share = count / row.records
    tone: Tone = "bad" if share > 0.5 else "warn" if share > 0.1 else "fair" if count else "good"
    return Cell(tone, f"{count:,}", note or Message("of {n:,}", n=row.records))


def _position(row: CountyTally, _: Standing) -> Cell:
    note = Message("{n:,} of them coarse", n=row.coarse) if row.coarse else None
    return _lacking(row.without_position + row.coarse, row, note)


def _confirmed(row: CountyTally, _: Standing) -> Cell:
    cell = _lacking(row.records - row.confirmed, row)
    return cell if row.confirmed_share is None else cell._replace(figure=percent(row.confirmed_share))


def _reviews(row: CountyTally, _: Standing) -> Cell:
    if (days := row.oldest_review_days) is None:
        return Cell("good", "0")
    tone: Tone = "bad" if days > _OLD_REVIEW_DAYS else "warn" if days > _RECENT_REVIEW_DAYS else "fair"
    return Cell(tone, f"{row.open_reviews:,}", Message("oldest {days} d", days=days))


def percent(share: float) -> str:
    """Never rounded to none or all."""
    return f"{min(max(share, 0.01), 0.99) if 0 < share < 1 else share:.0%}"


_SHARES: dict[Tone, str] = {
    "good": Message("None of the records"),
    "fair": Message("Up to 10%"),
    "warn": Message("Up to half"),
    "bad": Message("More than half"),
}
MEASURES: dict[MeasureName, Measure] = {
    "freshness": Measure(
        Message("Records and freshness"),
        {
            "good": Message("As new as the layer's newest"),
            "fair": Message("Older, not yet stale"),
            "warn": AGES["stale"],
            "unknown": AGES["undated"],
            "bad": Message("No record, or few for the population"),
        },
        _freshness,
    ),
    "position": Measure(Message("Position missing or coarse"), _SHARES, _position),
    "fields": Measure(Message("Empty key fields"), _SHARES, lambda row, _: _lacking(row.incomplete, row)),
    "confirmed": Measure(
        Message("Confirmed share"),
        {
            "good": Message("All by a register or a person"),
            "fair": Message("90% or more"),
            "warn": Message("Half or more"),
            "bad": Message("Less than half"),
        },
        _confirmed,
    ),
    "reviews": Measure(
        Message("Open reviews"),
        {
            "good": Message("No open review"),
            "fair": Message("Up to 7 days old"),
            "warn": Message("Up to 30 days old"),
            "bad": Message("Older than 30 days"),
        },
        _reviews,
    ),
}


@dataclass(frozen=True)
class County:
    code: str
    name: str
    cells: list[tuple[CountyTally, Cell]]

    @property
    def tone(self) -> Tone:
        """That of its worst layer."""
        return min((cell.tone for _, cell in self.cells), key=_GRAVEST_FIRST.index)


def counties_of(found: Completeness, measure: Measure) -> list[County]:
    """Each county with a cell for every layer. The worst come first."""
    standings = {standing.layer: standing for standing in found.standings}
    cells = defaultdict(list)
    for row in found.rows:
        cells[row.county_code, row.county_name].append((row, measure.cell(row, standings[row.layer])))
    counties = [County(code, name, own) for (code, name), own in cells.items()]
    return sorted(counties, key=lambda county: _GRAVEST_FIRST.index(county.tone))


def history_of(row: CountyTally) -> str:
    """A county's dates and population in full, for a cell's tooltip."""
    return clauses(
        Message("last covered {date}", date=row.last_covered) if row.last_covered else AGES["undated"],
        Message("in part {date}", date=row.partly_covered) if row.partly_covered else None,
        Message("data of {date}", date=row.data_date)
        if row.data_date not in (None, row.last_covered)
        else None,
        Message("its population suggests {n:,}", n=row.expected_records) if row.expected_records else None,
    )
