"""The overview's list of runs. Decisions in a row share one line, or they would crowd the nights out."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from seisync.pipeline.queries.overview import RunSummary
from seisync.reports.outcome import COUNTED, gravest


@dataclass(frozen=True)
class RunLine:
    summary: RunSummary
    """Of several runs, the newest with the gravest outcome, with the counts of them all."""
    people: list[str]
    others: int = 0
    """How many more runs the line stands for."""


def recent_runs(summaries: Sequence[RunSummary]) -> Iterator[RunLine]:
    """Newest first, from `run_summaries`. A decision that was rolled back keeps a line of its own."""
    for shared, group in groupby(
        summaries[::-1], lambda it: it.run.kind == "decision" and not it.rolled_back
    ):
        if shared:
            yield _as_one(list(group))
        else:
            yield from (RunLine(it, [it.run.actor]) for it in group)


def _as_one(summaries: list[RunSummary]) -> RunLine:
    status = gravest(it.status for it in summaries if it.status)
    shown = next((it for it in summaries if it.status == status), summaries[0])
    totals = sum((Counter(it.counts) for it in summaries), Counter[str]())
    counts = {name: totals[name] for name in COUNTED if totals[name]}
    # A publication is in the names of all who decided.
    people = {name for it in summaries for name in it.run.actor.split(", ")}
    return RunLine(shown.model_copy(update={"counts": counts}), sorted(people), len(summaries) - 1)
