"""Keeps each project and the emergency database in step. A project's failure stops no other."""

import datetime as dt
import hashlib
import json
import logging
from collections.abc import Iterable
from dataclasses import dataclass, field

from seisync import __version__, clock
from seisync.errors import SeisyncError, explained
from seisync.evaluation.dictionary import FAULT_PREFIXES
from seisync.evaluation.projects.area import area_of
from seisync.evaluation.projects.earthquakes import offer_earthquakes
from seisync.evaluation.projects.faults import offer_faults
from seisync.evaluation.projects.offers import route_offers
from seisync.evaluation.projects.project import SOURCE_PREFIX, Project, open_project
from seisync.evaluation.projects.records import EMERGENCY, SYNCED_TABLES, layer_of
from seisync.evaluation.projects.to_emergency import fill_emergency_layers
from seisync.files import write_text
from seisync.language import Message
from seisync.pipeline import publish_decisions
from seisync.pipeline.ledger import LayerView, Ledger, StepFacts
from seisync.pipeline.locks import taking_turns
from seisync.pipeline.runs import begin_run, finish_run, is_dry, save_part
from seisync.records.changes import Row
from seisync.reports import Outcome, RunReport
from seisync.reports.outcome import SourceOutcome, StepDetails
from seisync.sources.pulled import recall
from seisync.store import Run
from seisync.store.journal import RunKind, to_json
from seisync.update.publishing import apply_changes
from seisync.workspace import Workspace

_log = logging.getLogger(__name__)


@dataclass
class Synced:
    project: Project
    report: RunReport | None = None
    """The project's run. None if there was nothing new to record."""
    given: list[RunReport] = field(default_factory=list)
    """The emergency database's runs."""
    alerts: list[str] = field(default_factory=list)
    """Destructive earthquakes in the near field that no earlier sync has raised."""
    error: SeisyncError | None = None


@dataclass
class _Emergency:
    """The emergency layers, read at most once for all projects."""

    workspace: Workspace
    _read: dict[tuple[str, str], list[Row]] = field(default_factory=dict)

    def version(self, layer: str) -> str:
        return self.workspace.store.last_alterations().get(layer, "")

    def statutory(self, layer: str) -> list[Row]:
        """The layer's official records: not those that came from a map of POIs or from a project."""
        if (key := (layer, self.version(layer))) not in self._read:
            rows = self.workspace.store.state(self.workspace.layer(layer)).active.values()
            self._read[key] = [
                row
                for row in rows
                if not row["origin"].startswith(SOURCE_PREFIX) and row.creator.authority != "poi"
            ]
        return self._read[key]


def sync_projects(
    workspace: Workspace, names: Iterable[str] = (), *, actor: str | None = None, kind: RunKind = "update"
) -> list[Synced]:
    """Sync the named projects, or all, in runs of this `kind`. Failures are returned."""
    projects = [open_project(workspace, name) for name in names]
    projects = projects or [Project.of(workspace, name) for name in workspace.project_names()]
    emergency, results = _Emergency(workspace), [Synced(project) for project in projects]
    for result in results:
        try:
            with taking_turns(workspace, result.project.source):
                _sync(result, emergency, actor, kind)
        except Exception as error:  # one project's fault, of whatever kind, must not stop the others
            result.error = explained(error, workspace.root)
    return results


def follow_night(workspace: Workspace, run: Run) -> None:
    """Sync after a night's layers, and put what needs a person's eye into that night's report."""
    if is_dry(run):
        return
    try:
        results = sync_projects(workspace, actor=run.actor, kind=run.kind)
    except SeisyncError as error:
        save_part(workspace, run, SourceOutcome(source="evaluation/", error=str(error), exit_status=1))
        return
    for result in results:
        name = result.project.name
        warnings = [
            Message("Project {project}. {alert}", project=name, alert=alert) for alert in result.alerts
        ]
        if result.report and (waiting := result.report.counts["review"]):
            warnings.append(
                Message("Project {project} has {changes:,} changes to review.", project=name, changes=waiting)
            )
        if warnings or result.error:
            cause = str(result.error) if result.error else None
            part = SourceOutcome(
                source=f"evaluation/{name}", warnings=warnings, error=cause, exit_status=int(bool(cause))
            )
            save_part(workspace, run, part)


def _sync(result: Synced, emergency: _Emergency, actor: str | None, kind: RunKind) -> None:
    project = result.project
    if not project.load():
        return
    settings = [__version__, project.settings.evaluation.model_dump()]
    settings.append(emergency.workspace.layer("earthquake").events.model_dump())

    def sources() -> list[str]:
        return [emergency.version(layer) for layer in ("earthquake", "fault")]

    def stamp(versions: list[str], head: str) -> str:
        return _digest([settings, versions, head])

    path = project.snapshots.state_path(project.source, "sync.json")
    last = recall(path)
    if last.get("stamp") == stamp(sources(), project.store.steps()[-1].hash):
        return
    _log.info(Message("Syncing {project}.", project=project.name))
    if any(status == "accepted" for _, status in project.store.tallies()):
        publish_decisions(project, actor=actor)
    result.given = fill_emergency_layers(emergency.workspace, project, actor)
    versions = sources()
    with project.store.writing():
        run, report_digest, alerts = _sync_into_project(project, emergency, last.get("said"), actor, kind)
        head = project.store.steps()[-1].hash
    if run:
        project.note(*run)
        result.report = finish_run(project, run[0])
    result.alerts = [alert for alert in alerts if alert not in last.get("alerts", ())]
    if refused := [report for report in result.given if report.exit_status]:
        result.error = SeisyncError(
            Message(
                "Run {run} could not gap-fill the emergency database. See its report.", run=refused[0].run.id
            )
        )
    done = "" if refused else stamp(versions, head)
    write_text(path, json.dumps({"stamp": done, "said": report_digest, "alerts": alerts}))


def _sync_into_project(
    project: Project, emergency: _Emergency, last_digest: str | None, actor: str | None, kind: RunKind
) -> tuple[tuple[Run, list[Outcome]] | None, str, list[str]]:
    """The run, if one was needed; a digest of what its report would say besides changes; and the alerts."""
    settings, facts, approval = project.settings.evaluation, project.facts(), project.approval()
    views = {number: LayerView(*project.store.state_with_edits(layer_of(number))) for number in SYNCED_TABLES}
    states, area = {number: view.state for number, view in views.items()}, area_of(project, facts)
    since = approval.date if approval else dt.date.fromisoformat(facts["CompletionDate"])
    rules = emergency.workspace.layer("earthquake").events
    offers = offer_earthquakes(emergency.statutory("earthquake"), states, area, settings, rules, since)
    offers |= offer_faults(emergency.statutory("fault"), states, area, settings)
    modes = {n: settings.fault_mode if n in FAULT_PREFIXES else settings.earthquake_mode for n in states}
    about = {"project": project.name, "title": facts["ProjectName"], "date": clock.business_date()}
    routings = {
        n: route_offers(n, view.state, offers[n], modes[n], edited_ids=view.edited_ids, **about)
        for n, view in views.items()
    }
    alerts = [warning for offer in offers.values() for warning in offer.warnings]
    report_digest = _digest(
        [area.basis, alerts, [(offers[n].notes + offers[n].remarks, len(routings[n].held)) for n in states]]
    )
    if report_digest == last_digest and not any(each.approved or each.reviews for each in routings.values()):
        return None, report_digest, alerts

    run, drafts = begin_run(project, kind, None, actor, settings.model_dump(exclude={"settle_s"})), []
    for number, routing in routings.items():
        before, offer = states[number], offers[number]
        after, changes = apply_changes(before.with_reviews(routing.reviews), routing.approved)
        counts = {"review": sum(review.status != "accepted" for review in routing.queued)}
        unsynced = (
            [Message("{records:,} records could not be synced.", records=len(offer.notes))]
            if offer.notes
            else []
        )
        drafts.append(
            Ledger(project, run, before.layer).draft(
                before,
                after,
                changes,
                facts=StepFacts(source=EMERGENCY, counts=counts, message=area.basis),
                details=StepDetails(
                    mode=modes[number],
                    reviews=routing.queued,
                    refused=routing.refused,
                    held=routing.held,
                    notes=[*offer.notes, *offer.remarks],
                    warnings=[*offer.warnings, *unsynced],
                ),
            )
        )
    return (run, project.publish(drafts)), report_digest, alerts


def _digest(value: object) -> str:
    return hashlib.sha256(to_json(value).encode()).hexdigest()
