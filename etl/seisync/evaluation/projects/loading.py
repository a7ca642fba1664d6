"""`evaluation load`: check a delivery and, if it passes, merge all its tables in one transaction."""

import logging
import uuid
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from seisync import clock
from seisync.errors import InputError
from seisync.evaluation.database import NAME, ProjectDatabase
from seisync.evaluation.dictionary import PROJECT_TABLE, tables
from seisync.evaluation.intake.check import report_on
from seisync.evaluation.intake.delivery import open_delivery
from seisync.evaluation.intake.report import CheckReport, write_check_report
from seisync.evaluation.projects import holdings
from seisync.evaluation.projects.area import read_outline
from seisync.evaluation.projects.project import Project
from seisync.evaluation.projects.records import DELIVERY, OUTLINE, extras_of, layer_of, to_rows
from seisync.evaluation.projects.resubmission import plan_table
from seisync.language import Message
from seisync.pipeline.ledger import Draft, Ledger, StepFacts
from seisync.pipeline.locks import taking_turns
from seisync.pipeline.runs import begin_run, finish_run
from seisync.pipeline.timeline import summarise as summarise_snapshot
from seisync.records.changes import OPEN, Row
from seisync.reports import RunReport
from seisync.reports.index import refresh_index
from seisync.store import Run
from seisync.update.approval import is_current
from seisync.workspace import Workspace

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Loaded:
    check: CheckReport
    check_page: Path
    project: Project | None = None
    """None, like `report`, if the delivery did not pass."""
    report: RunReport | None = None


def load_delivery(
    workspace: Workspace,
    path: Path,
    *,
    outline: Path | None = None,
    crs: str | None = None,
    encoding: str | None = None,
    actor: str | None = None,
) -> Loaded:
    """`outline` is the target area's boundary, in `crs`. One given earlier stays until another is."""
    with open_delivery(path, encoding=encoding) as database:
        return load_database(workspace, database, path.resolve(), outline=outline, crs=crs, actor=actor)


def load_database(
    workspace: Workspace,
    database: ProjectDatabase,
    path: Path,
    *,
    outline: Path | None = None,
    crs: str | None = None,
    actor: str | None = None,
) -> Loaded:
    """Check and load a delivery that is open. The files at `path` are kept with it."""
    check = report_on(database, path.name)
    # The check's page has no place among runs' reports, since a refused delivery makes no run.
    folder = f"{clock.now():%Y%m%d-%H%M%S}-{uuid.uuid4().hex[:6]}"
    page = write_check_report(check, workspace.root / "reports" / "evaluation-checks" / folder)
    link_in_index = partial(
        refresh_index, workspace.reports, workspace.settings.title, workspace.settings.synthetic
    )
    link_in_index()
    if check.errors:
        return Loaded(check, page)
    if not NAME.fullmatch(database.name):
        raise InputError(
            Message(
                "{database} is no project's name. Give the delivery its 22 characters.",
                database=database.name,
            )
        )
    boundary = read_outline(outline, crs, database) if outline else {}
    project = Project.of(workspace, database.name)
    parameters = {"file": check.delivery, "check": page.relative_to(workspace.root).as_posix()}
    with taking_turns(workspace, project.source):
        run = begin_run(project, "import", None, actor, parameters | {"warnings": check.warnings})
        _log.info(Message("Loading {project}.", project=project.name))
        with project.store.writing():
            outcomes = project.publish(_drafts(project, run, database, path, boundary))
        project.note(run, outcomes)
    report = finish_run(project, run)
    link_in_index()
    return Loaded(check, page, project, report)


def _drafts(project: Project, run: Run, database: ProjectDatabase, path: Path, boundary: Row) -> list[Draft]:
    pictures: dict[str, bytes] = {}
    layout, planned = holdings.Layout(order={}, extras={}), []
    for number in tables():
        frame, before = database.tables[number], project.store.state(layer_of(number))
        layout.extras[number] = extras = extras_of(number, frame, before.extra_columns)
        rows = to_rows(number, frame, extras, pictures) if len(frame) else []
        if number == PROJECT_TABLE:
            earlier: Row = next(iter(before.active.values()), {})
            rows[0] |= {name: earlier[name] for name in ("outline", OUTLINE) if name in earlier} | boundary
            rows[0] |= {"archive": it} if (it := holdings.describe_archive(database.archive)) else {}
        changes, layout.order[number] = plan_table(before, rows)
        if changes or number == PROJECT_TABLE:
            columns = tuple(dict.fromkeys([*before.extra_columns, *(extra.column for extra in extras)]))
            after, changes = replace(before, extra_columns=columns).apply(changes)
            after = after.with_reviews(
                review.model_copy(update={"status": "withdrawn"})
                for review in after.reviews.values()
                if review.status in OPEN and not is_current(review.change, after)
            )
            planned.append((before, after, changes))
    snapshot = holdings.keep(project, path, database.archive, layout, pictures)
    facts = StepFacts(source=DELIVERY, snapshot=summarise_snapshot(snapshot))
    return [
        Ledger(project, run, before.layer).draft(before, after, changes, facts=facts)
        for before, after, changes in planned
    ]
