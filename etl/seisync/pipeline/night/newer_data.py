"""Finds the data in a layer that is newer than a delivery says it is."""

from collections.abc import Iterator, Sequence

from seisync.geo.coverage import Coverage
from seisync.pipeline import timeline
from seisync.pipeline.ledger import Ledger
from seisync.pipeline.night.intake import Intake
from seisync.pipeline.night.jobs import Job
from seisync.pipeline.night.lineage import reach_of
from seisync.quality.data_dates import NewerData
from seisync.store import Step
from seisync.update.modes import MODES
from seisync.update.reach import Reach, beyond


def newer_data(ledger: Ledger, job: Job, intake: Intake, steps: Sequence[Step]) -> Iterator[NewerData]:
    """Data with no stated date counts as of its delivery, but only against its own source.

    A register is nearly always older than last night's map, and that is no fault.
    """
    snapshot, divisions = job.input.snapshot, ledger.workspace.region.divisions
    applied, undone = timeline.applied_steps(steps), timeline.undone_step_ids(steps)
    is_in_layer = job.reusable and any(timeline.is_of(step, snapshot) for step in applied)
    if not snapshot.data_date or is_in_layer or ledger.layer.kind.accumulates:
        return
    imports = [it for it in steps if it.kind == "import" and it.status == "published" and it.id not in undone]
    held = sorted((it for it in (*applied, *imports) if it.checks), key=steps.index)
    stated = {it.digest: it.data_date for it in held if it.data_date} | {snapshot.digest: snapshot.data_date}
    rows, overwrites = intake.reading.records, "update" in MODES[job.mode].kinds
    if job.county:
        rows = rows[~beyond([Reach(coverage=Coverage(divisions=(job.county,)))], divisions)(rows)]
    for step in reversed(held):
        is_own = step.source == job.source and step.authority in (None, intake.authority)
        date = stated.get(step.digest) or (step.snapshot_date if is_own else None)
        is_newer, went_back = date and date > snapshot.data_date, timeline.went_back_in_time(step)
        if not is_newer and not went_back:
            continue
        reach = reach_of(step, steps) if step.reach is None else Reach.model_validate(step.reach)
        is_beyond = beyond([reach], divisions)(rows)
        if date and is_newer and not is_beyond.all():
            is_stronger = intake.authority == "poi" and (step in imports or step.authority == "register")
            yield NewerData(date, step.run_id, overwrites and not is_stronger)
        # A waived delivery becomes the one that the next is compared with.
        rows = rows[is_beyond] if went_back else rows
