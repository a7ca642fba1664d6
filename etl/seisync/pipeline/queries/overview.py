"""Read-only answers about a workspace: its layers, its runs, and one record's history."""

import datetime as dt
from collections import Counter, defaultdict
from typing import Any

from seisync.errors import InputError
from seisync.language import Message
from seisync.model import Model
from seisync.pipeline.timeline import applied_steps, undone_step_ids
from seisync.records.changes import Change, Row
from seisync.reports.outcome import COUNTED_AS, gravest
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
    """The date of the newest snapshot applied."""
    last_run: str | None
    last_status: Status | None


class RunSummary(Model):
    run: Run
    status: Status | None
    """None if the run recorded no step: it is still going, was interrupted, or had nothing to do."""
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
    tallies, summaries = workspace.store.tallies(), []
    for name, layer in workspace.layers.items():
        steps = workspace.store.steps(layer=name)
        # A review decided this morning must not hide that last night was blocked.
        nights = [
            step for step in steps if step.kind in ("nightly", "update") and step.status != "replayed"
        ] or steps
        last = [step for step in nights if step.run_id == nights[-1].run_id]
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
                last_status=gravest(step.status for step in last) if last else None,
                **{field: tallies.get((name, status), 0) for field, status in counted.items()},
            )
        )
    return summaries


def run_summaries(workspace: Workspace) -> list[RunSummary]:
    """Oldest first."""
    all_steps = workspace.store.steps()
    undone = undone_step_ids(all_steps)
    by_run: dict[str, list[Step]] = defaultdict(list)
    for step in all_steps:
        by_run[step.run_id].append(step)
    summaries = []
    for run in workspace.store.runs():
        steps = by_run[run.id]
        counts = sum((Counter(step.counts) for step in steps if step.status == "published"), Counter[str]())
        # A task that failed and then passed on a retry has not failed.
        settled = [
            s for s in steps if not (s.retry and any(t.id > s.id and t.layer == s.layer for t in steps))
        ]
        summaries.append(
            RunSummary(
                run=run,
                status=gravest(step.status for step in settled) if steps else None,
                layers=list(dict.fromkeys(step.layer for step in steps if step.layer)),
                counts={name: counts[name] for name in COUNTED_AS.values() if counts[name]},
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
        versions = []
        for version in (version for version in found if version["layer"] == name):
            opened, closed = steps[version["opened_step"]], steps.get(version["closed_step"])
            versions.append(
                RecordVersion(
                    status=version["status"],
                    values={key: value for key, value in version["data"].items() if not key.startswith("_")},
                    holders=version["data"]["_holders"],
                    valid_from=None if opened.date == dt.date.min else opened.date,
                    valid_to=closed.date if closed else None,
                    run=store.run(opened.run_id),
                    source=opened.source,
                    snapshot=opened.snapshot,
                    changes=[change for step_id, change in changes if step_id == opened.id],
                )
            )
        histories.append(RecordHistory(layer=name, record_id=record_id, versions=versions))
    return histories
