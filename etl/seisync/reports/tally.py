"""A run's changes as one list, and their counts by county and by distance."""

import statistics
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from seisync.geo.exactness import COARSE
from seisync.geo.exactness import COLUMN as EXACTNESS
from seisync.records.changes import Change, Review, Row
from seisync.reports.digests import Glance, digest_at_hand
from seisync.reports.outcome import COUNTED_AS, Outcome, RunReport, counted_as

Standing = Literal["published", "in review", "not published"]
_STANDINGS: tuple[Standing, ...] = ("published", "in review", "not published")

_MOVE_EDGES_M = (100, 200, 500, 1000, 2000, 5000)
_FAMILIES = {
    **dict.fromkeys(("import", "add", "restore"), "new"),
    "locate": "located",
    **dict.fromkeys(("move", "reshape"), "position"),
    **dict.fromkeys(("retire", "merge"), "gone"),
}


class ListedChange(NamedTuple):
    outcome: Outcome
    listed_in: str
    """Which of the outcome's lists has it, at `place`."""
    place: int
    change: Glance
    standing: Standing


def took_effect(outcome: Outcome) -> bool:
    return outcome.step.status in ("published", "unchanged")


def glances_of(items: Sequence[Change] | Sequence[Review]) -> Sequence[Glance]:
    if digest := digest_at_hand(items):
        return digest.glances
    return [_glance(it.change, it) if isinstance(it, Review) else _glance(it, None) for it in items]


def _glance(change: Change, review: Review | None) -> Glance:
    position = _position_in(change.new, change.old, review.record if review else None, change.source_record)
    moved_from = _position_in(change.old) if change.kind == "move" else None
    asked = (review.id, review.status, review.question) if review else ()
    kind, county, family = change.kind, change.county_code, _family_of(change)
    return Glance(kind, counted_as(change), county, change.distance_m, family, position, moved_from, *asked)


def _position_in(*rows: Row | None) -> tuple[float, float] | None:
    for row in rows:
        if row and row.get("lon") is not None and row.get("lat") is not None:
            return row["lon"], row["lat"]
    return None


def _family_of(change: Change) -> str:
    if change.new.get(EXACTNESS) in COARSE:
        return "coarse"
    is_taken_away = change.kind == "locate" and change.new.get("lon") is None
    return "values" if is_taken_away else _FAMILIES.get(change.kind, "values")


def entries_in(outcome: Outcome, name: str, standing: Standing) -> list[ListedChange]:
    """One of the outcome's long lists. An accepted review that is still listed has not been published."""
    return [
        ListedChange(outcome, name, place, it, "not published" if it.status == "accepted" else standing)
        for place, it in enumerate(glances_of(getattr(outcome, name)))
    ]


def list_entries(report: RunReport) -> list[ListedChange]:
    """Every change that the run made, planned or asked about."""
    entries = []
    questions: dict[object, list[ListedChange]] = {}
    for outcome in report.outcomes:
        real = took_effect(outcome)
        entries += entries_in(outcome, "changes", "published" if real else "not published")
        entries += entries_in(outcome, "held", "not published")
        # A run that catches up asks its open questions again with each delivery. The last asking stands.
        if outcome.reviews or "unchanged" in outcome.step.counts:
            asked = entries_in(outcome, "reviews", "in review" if real else "not published")
            questions[outcome.step.layer, outcome.step.source, real] = asked
    # Two sources may ask the same question. Each replay numbers its questions afresh.
    distinct = {
        (e.outcome.step.layer, e.change.review_id, e.outcome.step.status == "replayed" and key): e
        for key, asked in questions.items()
        for e in asked
    }
    return entries + list(distinct.values())


@dataclass(frozen=True)
class ByCounty:
    kinds: dict[Standing, list[str]]
    """The columns."""
    rows: list[tuple[str, list[int]]]
    """A county's code, empty if it is unknown, and its count in each column. The busiest comes first."""
    totals: list[int]


def count_by_county(entries: Sequence[ListedChange]) -> ByCounty:
    counties: dict[str, Counter[tuple[Standing, str]]] = defaultdict(Counter)
    for entry in entries:
        counties[entry.change.county_code or ""][entry.standing, entry.change.kind] += 1
    total = sum(counties.values(), Counter[tuple[Standing, str]]())
    columns = [(standing, kind) for standing in _STANDINGS for kind in COUNTED_AS if total[standing, kind]]
    order = sorted(counties, key=lambda code: (not code, -counties[code].total(), code))
    return ByCounty(
        kinds={standing: [kind for own, kind in columns if own == standing] for standing, _ in columns},
        rows=[(code, [counties[code][column] for column in columns]) for code in order],
        totals=[total[column] for column in columns],
    )


@dataclass(frozen=True)
class Moves:
    bins: list[tuple[str, Counter[Standing]]]
    count: int
    median_m: int
    longest_m: int


def count_moves(entries: Sequence[ListedChange]) -> Moves | None:
    moves = [
        (entry.change.distance_m, entry.standing)
        for entry in entries
        if entry.change.kind == "move" and entry.change.distance_m is not None
    ]
    if not moves:
        return None
    edges = [f"{metres:,}" for metres in _MOVE_EDGES_M]
    labels = [f"< {edges[0]}", *map("{}\N{EN DASH}{}".format, edges, edges[1:]), f"≥ {edges[-1]}"]
    bins = [(f"{label} m", Counter[Standing]()) for label in labels]
    for metres, standing in moves:
        bins[bisect_right(_MOVE_EDGES_M, metres)][1][standing] += 1
    distances = [metres for metres, _ in moves]
    return Moves(bins, len(moves), round(statistics.median(distances)), round(max(distances)))
