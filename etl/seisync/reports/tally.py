"""A run's changes as one list, and their counts by county and by distance."""

import statistics
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from seisync.records.changes import Change, Review
from seisync.reports.outcome import COUNTED_AS, Outcome, RunReport

Standing = Literal["published", "in review", "not published"]
_STANDINGS: tuple[Standing, ...] = ("published", "in review", "not published")

_MOVE_EDGES_M = (100, 200, 500, 1000, 2000, 5000)


class ListedChange(NamedTuple):
    outcome: Outcome
    change: Change
    standing: Standing
    review: Review | None = None


def took_effect(outcome: Outcome) -> bool:
    return outcome.step.status in ("published", "unchanged")


def list_entries(report: RunReport) -> list[ListedChange]:
    """Every change that the run made, planned or asked about."""
    entries = []
    questions: dict[object, list[ListedChange]] = {}
    for outcome in report.outcomes:
        real = took_effect(outcome)
        entries += [
            ListedChange(outcome, c, "published" if real else "not published") for c in outcome.changes
        ]
        entries += [ListedChange(outcome, change, "not published") for change in outcome.held]
        # A run that catches up asks its open questions again with each delivery. The last asking stands.
        if outcome.reviews or "unchanged" in outcome.step.counts:
            questions[outcome.step.layer, outcome.step.source, real] = [
                ListedChange(
                    outcome,
                    r.change,
                    "in review" if real and r.status != "accepted" else "not published",
                    r,
                )
                for r in outcome.reviews
            ]
    # Two sources may ask the same question. Each replay numbers its questions afresh.
    distinct = {
        (e.outcome.step.layer, e.review and e.review.id, e.outcome.step.status == "replayed" and key): e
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
