"""How a job stands to the layer's earlier steps: whose work it continues, and how its snapshot was read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from seisync.geo.coverage import Coverage
from seisync.language import Message, listing
from seisync.pipeline import timeline
from seisync.pipeline.ledger import Ledger
from seisync.pipeline.night.jobs import Job
from seisync.pipeline.timeline import is_of_a_night
from seisync.reading import ReadOptions
from seisync.records.state import LayerState
from seisync.store import Step

if TYPE_CHECKING:
    from seisync.update.reach import Reach

_MEANING = {"crs", "helmert", "rotation", "year", "units", "timezone"}


def source_name(ledger: Ledger, job: Job, authority: str, state: LayerState) -> str:
    """The name under which a delivery's links and values are kept.

    Files given to `update` count as one source, but a register and a map among them must not share links.
    """
    if job.source in ledger.workspace.settings.sources or not state.layer.kind.known_by_name:
        return job.source
    givers, apart = {link.giver for link in state.links.values()}, f"{job.source}-{authority}"
    others = {giver.authority for giver in givers if giver.source == job.source}
    return apart if (authority, apart) in givers or (others and authority not in others) else job.source


def predecessors(ledger: Ledger, job: Job, authority: str, steps: Sequence[Step]) -> frozenset[str]:
    """The sources that a configured one takes over from, once its data is no older than theirs.

    They are the unnamed files given to `update`, and nightly sources that are no longer configured.
    """
    files, configured = f"file-{ledger.layer.name}", ledger.workspace.settings.sources
    if job.source not in configured:
        return frozenset()
    is_newer: dict[str, bool] = {}
    for step in timeline.applied_steps(steps):
        ended = step.source == files or (is_of_a_night(step) and step.source not in configured)
        if ended and step.source and step.snapshot_date and step.source != job.source:
            is_newer[step.source] = (
                is_newer.get(step.source, False) or step.snapshot_date > job.input.snapshot.date
            )
    older = [source for source, newer in is_newer.items() if not newer]
    return frozenset([*older, *(f"{source}-{authority}" for source in older)])


def meaning_of(options: ReadOptions) -> dict[str, object]:
    return options.model_dump(mode="json", include=_MEANING)


def read_as_before(job: Job, steps: Sequence[Step]) -> Job:
    """A snapshot that is in the layer keeps the datum, year, units and time zone that it was read with.

    Otherwise setting a source's `year` for the next delivery would publish the last one's figures again.
    """
    own = [s for s in timeline.applied_steps(steps) if timeline.is_of(s, job.input.snapshot) and s.read_as]
    now = meaning_of(job.input.options)
    if not job.reusable or not own or (then := own[0].read_as or {}) == now:
        return job
    warning = Message(
        "{source}: {settings} changed after the snapshot of {date} was applied, and will count from the next "
        "delivery. If this one was misread, undo it with `seisync rollback {run}` and run again.",
        source=job.source,
        settings=listing(name for name in now if now[name] != then.get(name)),
        date=job.input.snapshot.date,
        run=own[0].run_id,
    )
    options = ReadOptions.model_validate(job.input.options.model_dump() | then)
    return replace(job, input=replace(job.input, options=options), warnings=(warning,))


def reach_of(step: Step, steps: Sequence[Step]) -> Reach:
    """What an applied step's snapshot spoke for. Format 1 kept only volumes, which name all that and more."""
    from seisync.update.reach import Reach

    same = [other for other in timeline.applied_steps(steps) if other.snapshot_id == step.snapshot_id]
    if recorded := [other.reach for other in same if other.reach is not None]:
        return Reach.model_validate(recorded[-1])
    units = tuple({unit: None for other in same for unit in other.volumes})
    by_county = units and all(len(unit) == 6 and unit.isdigit() for unit in units)
    return Reach(coverage=Coverage(divisions=units) if by_county else Coverage())
