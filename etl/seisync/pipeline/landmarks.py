"""The few steps of a layer that the date rules can turn on, found without reading the whole history.

Of steps that are alike, the rules in `timeline` ask only whether there is one, which came first or last, and
which has the latest date. So those are kept, in outline and in the cache, and only the steps since are read.
A rule that tells steps apart by something new needs that in `_likeness`.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from seisync.cache import Cache
from seisync.pipeline.timeline import Brief, is_of_a_night, processed_ids, undone_step_ids
from seisync.store import Step, Store

LEAST_NEWS = 10
"""Fewer steps are read again sooner than the outlines are written."""


class _Outline(NamedTuple):
    id: int
    likeness: str
    snapshot_id: str | None
    run_id: str
    date: str
    night: str
    snapshot_date: str


def steps_in_brief(store: Store, cache: Cache, layer: str, snapshot_id: str | None = None) -> Brief:
    """Enough of a layer's steps to tell its standing rules, what it is due, and what to do with one snapshot.

    Whoever goes on to apply or replay that snapshot needs them all.
    """
    kept = cache.read_value("landmarks", layer)
    news = store.steps(layer=layer, since=kept["id"] if kept else 0)
    # After a restore the marked step is gone or is another one. A rollback makes earlier steps matter again.
    if kept and (not news or news[0].hash != kept["hash"] or undone_step_ids(news[1:])):
        kept, news = None, store.steps(layer=layer)
    undone = undone_step_ids(news)
    outlines = [_Outline(*it) for it in kept["outlines"]] if kept else []
    outlines += [_outline(step, undone) for step in news[bool(kept) :]]
    processed = processed_ids(news).union(kept["processed"] if kept else ())
    if len(news) > LEAST_NEWS:
        outlines = _landmarks(outlines, {it.snapshot_id for it in outlines})
        mark = {"id": news[-1].id, "hash": news[-1].hash}
        cache.write_value("landmarks", layer, mark | {"outlines": outlines, "processed": sorted(processed)})
    wanted = {it.id for it in _landmarks(outlines, {snapshot_id})}
    earlier = wanted - {step.id for step in news}
    steps = [*(store.steps(ids=earlier) if earlier else ()), *(it for it in news if it.id in wanted)]
    return Brief(steps, processed)


def _outline(step: Step, undone: Collection[int]) -> _Outline:
    dates = (step.date, step.newest_on or step.date, step.snapshot_date or "")
    return _Outline(step.id, _likeness(step, undone), step.snapshot_id, step.run_id, *map(str, dates))


def _likeness(step: Step, undone: Collection[int]) -> str:
    if step.rule or step.reverses:
        return str(step.id)
    has = (step.snapshot, step.checks, step.read_as, step.reach is not None)
    traits = (step.retry, step.altered_state, step.id in undone, is_of_a_night(step), *has)
    return f"{step.kind} {step.status} {''.join('01'[bool(it)] for it in traits)} {step.source}"


def _landmarks(outlines: Iterable[_Outline], told_apart: Collection[str | None]) -> list[_Outline]:
    """The steps of the snapshots in `told_apart` are alike only among themselves."""
    groups: dict[tuple[str, str | None], list[_Outline]] = defaultdict(list)
    for it in outlines:
        groups[it.likeness, it.snapshot_id if it.snapshot_id in told_apart else None].append(it)
    first = [alike[0] for (_, snapshot_id), alike in groups.items() if snapshot_id]
    return sorted({*first, *(it for alike in groups.values() for it in _latest(alike[::-1]))})


def _latest(newest_first: Sequence[_Outline]) -> Iterable[_Outline]:
    yield newest_first[0]
    yield max(newest_first, key=lambda it: it.date)
    yield max(newest_first, key=lambda it: it.snapshot_date)
    yield (last := max(newest_first, key=lambda it: it.night))
    # A run leaves its own steps out when it asks for the last night.
    others = (it for it in newest_first if it.run_id != last.run_id)
    yield max(others, key=lambda it: it.night, default=last)
