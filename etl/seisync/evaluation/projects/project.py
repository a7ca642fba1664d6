"""One project as a workspace of its own, so that history, reviews, rollback and `verify` work on it."""

import datetime as dt
import difflib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from seisync.errors import InputError
from seisync.evaluation.dictionary import PROJECT_TABLE
from seisync.evaluation.projects.records import is_synced, layer_of, project_layers
from seisync.language import Message, sentences
from seisync.pipeline.ledger import Draft
from seisync.pipeline.runs import save_part
from seisync.pipeline.timeline import undone_step_ids
from seisync.records.changes import Row
from seisync.reports import Outcome
from seisync.store import Run, Store
from seisync.workspace import Workspace

SOURCE_PREFIX = "evaluation-"


@dataclass(frozen=True)
class Load:
    """The delivery in force."""

    run_id: str
    last_step: int
    snapshot: dict[str, Any]


@dataclass(frozen=True)
class ProjectApproval:
    run_id: str
    date: dt.date


@dataclass(frozen=True)
class Project(Workspace):
    """The workspace with the project's `store`, `layers` and `reports` in place of its own."""

    name: str
    spans_region = False

    @classmethod
    def of(cls, workspace: Workspace, name: str) -> "Project":
        settings = workspace.settings.model_copy(update={"title": f"{name} 区域性地震安全性评价数据库"})
        return cls(workspace.root, settings, project_layers(), name)

    @property
    def reports(self) -> Path:
        return self.root / "reports" / "evaluation" / self.name

    @cached_property
    def store(self) -> Store:
        return self.databases.open(self.name, create=not any(self.reports.glob("*/report.json")))

    @property
    def source(self) -> str:
        """What its snapshots, and the records that it gives the emergency database, are filed under."""
        return SOURCE_PREFIX + self.name

    def load(self) -> Load | None:
        """The last load that changed anything and was not rolled back."""
        steps = self.store.steps()
        undone = undone_step_ids(steps)
        loads = [s for s in steps if s.kind == "import" and s.status == "published" and s.id not in undone]
        return Load(loads[-1].run_id, loads[-1].id, loads[-1].snapshot or {}) if loads else None

    def required_load(self) -> Load:
        if load := self.load():
            return load
        raise InputError(
            Message(
                "{project} holds no delivery. Load one with `seisync evaluation load`.", project=self.name
            )
        )

    def approval(self) -> ProjectApproval | None:
        """An approval is of one delivery, so a resubmission that changes anything needs another."""
        load = self.load()
        runs = [run for run in self.store.runs() if load and run.parameters.get("delivery") == load.run_id]
        date = runs[-1].parameters.get("approved_on") if runs else None
        return ProjectApproval(runs[-1].id, dt.date.fromisoformat(date)) if date else None

    def delivered_rows(self, number: int, after_step: int | None = None) -> list[Row]:
        rows = self.store.state(layer_of(number), after_step).active.values()
        return [row for row in rows if not is_synced(row)]

    def facts(self) -> Row:
        """The row of table 1."""
        if rows := self.delivered_rows(PROJECT_TABLE):
            return rows[0]
        raise InputError(
            Message("{project} has no row in table 1. Load its delivery again.", project=self.name)
        )

    def publish(self, drafts: Sequence[Draft]) -> list[Outcome]:
        """Every table's step in one transaction."""
        with self.store.writing():
            steps = [self.store.publish(d.outcome.step, d.before, d.after, d.outcome.changes) for d in drafts]
        return [d.outcome.model_copy(update={"step": step}) for d, step in zip(drafts, steps, strict=True)]

    def note(self, run: Run, outcomes: Sequence[Outcome]) -> None:
        """Leave outcomes for the report, once they are committed."""
        for outcome in outcomes:
            save_part(self, run, outcome)


def open_project(workspace: Workspace, name: str) -> Project:
    if name not in (names := workspace.project_names()):
        close = difflib.get_close_matches(name, names, n=1)
        raise InputError(
            sentences(
                Message("There is no project {project}.", project=name),
                Message("Did you mean {name}?", name=close[0]) if close else None,
                Message("`seisync evaluation list` shows them."),
            )
        )
    return Project.of(workspace, name)
