"""Read-only answers about a workspace: its layers, its runs, and one record's history."""

import datetime as dt
from collections import Counter, defaultdict
from typing import Any

from seisync.errors import InputError
from seisync.language import Message
from seisync.model import Model
from seisync.pipeline.runs import is_unfinished, nights_among
from seisync.pipeline.timeline import applied_steps, undone_step_ids
from seisync.records.changes import Change, Row
from seisync.reports.index import indexed_runs
from seisync.reports.outcome import COUNTED, date_in_effect, gravest
from seisync.store import Run, Step
from seisync.store.journal import Status
from seisync.workspace import Workspace


class LayerSummary(Model):
    layer: str
    label: str
    label_zh: str
    active: int
    retired: int
    pending_reviews: int
    waiting_reviews: int
    """Changes that follow their batch's sample."""
    unpublished_decisions: int
    data_date: dt.date | None
    """The date of the newest snapshot applied, which may have covered only some counties."""
    last_run: str | None
    last_status: Status | None


class RunSummary(Model):
    run: Run
    status: Status | None
    """None if the run recorded no step, or is unfinished and has been quiet so far."""
    unfinished: bool = False
    """Whether it is still going, or died."""
    layers: list[str]
    counts: dict[str, int]
    rolled_back: bool


class RecordVersion(Model):
    status: str
    values: Row
    holders: dict[str, str]
    """Who set each value; `*` stands for the rest."""
    valid_from: dt.date | None
    """None for a baseline that stands for all earlier dates."""
    valid_to: dt.date | None
    run: Run
    source: str | None
    snapshot: dict[str, Any] | None
    changes: list[Change]


class RecordHistory(Model):
    layer: str
    record_id: str
    versions: list[RecordVersion]


def layer_summaries(workspace: Workspace) -> list[LayerSummary]:
    """Each layer's numbers of records and reviews, and how its last night went."""
    tallies, summaries = workspace.store.tallies(), []
    dates = {run.id: date_in_effect(run) for run in workspace.store.runs()}
    for name, layer in workspace.layers.items():
        steps = workspace.store.steps(layer=name)
        last = _standing_steps(workspace, steps, dates)
        counted = {"active": "active", "retired": "retired", "pending_reviews": "pending"}
        counted |= {"waiting_reviews": "waiting", "unpublished_decisions": "accepted"}
        summaries.append(
            LayerSummary(
                layer=name,
                label=layer.label,
                label_zh=layer.label_zh,
                data_date=max(
                    (s.snapshot_date for s in applied_steps(steps) if s.snapshot_date), default=None
                ),
                last_run=last[0].run_id if last else None,
                last_status=_status_so_far(workspace, last),
                **{field: tallies.get((name, status), 0) for field, status in counted.items()},
            )
        )
    return summaries


def _standing_steps(workspace: Workspace, steps: list[Step], dates: dict[str, dt.date]) -> list[Step]:
    """The steps that say how a layer stands: those of its newest business date, whenever that was run."""
    by_run = _by_run(nights_among(steps) or steps)
    # A run that began after the dates were read is the newest.
    order = sorted(by_run, key=lambda run_id: (dates.get(run_id, dt.date.max), by_run[run_id][-1].id))
    telling = (by_run[run_id] for run_id in reversed(order) if _status_so_far(workspace, by_run[run_id]))
    last = next(telling, by_run[order[-1]] if order else [])

    def overtaken(step: Step) -> bool:
        """Catching up, a run may be blocked on an old delivery and then pass a newer one."""
        return step.status in ("blocked", "failed") and any(
            other.source == step.source
            and (other.snapshot_date or dt.date.min) > (step.snapshot_date or dt.date.max)
            for other in last
        )

    return [step for step in last if not overtaken(step)]


def _by_run(steps: list[Step]) -> dict[str, list[Step]]:
    by_run: dict[str, list[Step]] = defaultdict(list)
    for step in steps:
        by_run[step.run_id].append(step)
    return by_run


def _status_so_far(workspace: Workspace, steps: list[Step]) -> Status | None:
    """Of steps of one run. Until it has finished, quiet steps say nothing."""
    if not steps:
        return None
    # A task that failed and then passed on a retry has not failed.
    status = gravest(
        s.status
        for s in steps
        if not (
            s.retry
            and any(t.id > s.id and t.layer == s.layer and s.source in (None, t.source) for t in steps)
        )
    )
    quiet = status in ("unchanged", "replayed")
    return None if quiet and is_unfinished(workspace, steps[0].run_id) else status


def run_summaries(workspace: Workspace) -> list[RunSummary]:
    """Every recorded run with its status and counts, oldest first."""
    all_steps = workspace.store.steps()
    undone = undone_step_ids(all_steps)
    by_run = _by_run(all_steps)
    # Only a report knows of a pull that was killed, or that passed on a retry.
    reported = {(run.id, run.started_at): run.status for run in indexed_runs(workspace.reports)}
    summaries = []
    for run in workspace.store.runs():
        steps = by_run[run.id]
        counts = sum((Counter(step.counts) for step in steps if step.status == "published"), Counter[str]())
        unfinished = is_unfinished(workspace, run.id)
        status = None if unfinished or not steps else reported.get((run.id, run.started_at))
        summaries.append(
            RunSummary(
                run=run,
                status=status or _status_so_far(workspace, steps),
                unfinished=unfinished,
                layers=list(dict.fromkeys(step.layer for step in steps if step.layer)),
                counts={name: counts[name] for name in COUNTED if counts[name]},
                rolled_back=any(step.id in undone for step in steps),
            )
        )
    return summaries


def record_history(
    workspace: Workspace, record_id: str, layer_name: str | None = None
) -> list[RecordHistory]:
    """Every version of a record. Imported ids are unique only within a layer, so there may be several."""
    store = workspace.store
    wanted = workspace.layer(layer_name).name if layer_name else None
    found = [version for version in store.record_versions(record_id) if wanted in (None, version["layer"])]
    if not found:
        raise InputError(
            Message(
                "No record has the id {record_id}. `seisync export` lists a layer's ids.", record_id=record_id
            )
        )
    changes, histories = store.changes(record_id=record_id), []
    for name in dict.fromkeys(version["layer"] for version in found):
        steps = {step.id: step for step in store.steps(layer=name)}
        versions, since = [], dt.date.min
        for version in (version for version in found if version["layer"] == name):
            opened, closed = steps[version["opened_step"]], steps.get(version["closed_step"])
            # A night that was caught up after a later decision holds, for this record, from that decision.
            since = max(since, opened.date)
            versions.append(
                RecordVersion(
                    status=version["status"],
                    values={key: value for key, value in version["data"].items() if not key.startswith("_")},
                    holders=version["data"]["_holders"],
                    valid_from=None if since == dt.date.min else since,
                    valid_to=max(since, closed.date) if closed else None,
                    run=store.run(opened.run_id),
                    source=opened.source,
                    snapshot=opened.snapshot,
                    changes=[change for step_id, change in changes if step_id == opened.id],
                )
            )
        histories.append(RecordHistory(layer=name, record_id=record_id, versions=versions))
    return histories
