"""What the DAGs' tasks do. Values in and out are plain JSON, and nothing here knows Airflow.

A fault is a `TransientError` when another try may succeed, and another `SeisyncError` when none can.
"""

import datetime as dt
import json
import logging
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import pydantic

from seisync import clock, pipeline
from seisync.complaints import complaint_of
from seisync.errors import InputError, SeisyncError, TransientError
from seisync.evaluation.projects import follow_night, load_inbox, sync_projects
from seisync.geo.region_settings import DivisionCode
from seisync.language import Message, clauses, recalled, sentences
from seisync.language.storing import add_wording, restore_wording
from seisync.layers import Mode
from seisync.model import Model
from seisync.orchestration.airflow_logs import short_lines
from seisync.orchestration.alerts import Alert
from seisync.orchestration.announcing import newly_changed, newly_changed_project
from seisync.orchestration.webhooks import send_alert, send_kept_alerts
from seisync.pipeline.ledger import Ledger
from seisync.pipeline.maintenance.housekeeping import run_housekeeping
from seisync.pipeline.night.nightly import place_addresses
from seisync.pipeline.runs import is_dry, leaving_lists_unread, report_path, save_part
from seisync.reports import RunReport
from seisync.reports.outcome import SourceOutcome
from seisync.reports.wording import STATUSES
from seisync.sources.pulled import Secrets
from seisync.store import Run
from seisync.store.journal import RunKind
from seisync.workspace import Workspace

Json = dict[str, Any]
ADDRESSES = "addresses"
_Form = TypeVar("_Form", bound=Model)
_CUT_SHORT = Message(
    "Its task was stopped before it ended. See the task's log in Airflow, then clear the task."
)
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Occasion:
    """What Airflow knows of the DAG run that a task belongs to."""

    folder: Path
    moment: dt.datetime
    actor: str
    form: Mapping[str, Any]
    base_url: str = ""
    secret: Secrets | None = None

    @property
    def date(self) -> dt.date:
        return clock.business_date(self.moment)

    def link(self, run_id: str) -> str:
        return f"{self.base_url.rstrip('/')}/seisync/reports/{run_id}/report.html"

    def read_form(self, model: type[_Form]) -> _Form:
        """An unknown key is refused: a misspelt `dry_run` must not publish."""
        blank = {key for key in model.model_fields if self.form.get(key) in (None, "", [], [""])}
        try:
            return model.model_validate({key: value for key, value in self.form.items() if key not in blank})
        except pydantic.ValidationError as error:
            faults = clauses(*(_about(str(fault["loc"][0]), complaint_of(fault)) for fault in error.errors()))
            raise InputError(
                Message("The run's parameters cannot be used. {faults}. Trigger it again.", faults=faults)
            ) from None


class _RefreshForm(Model):
    date: dt.date | None = None
    layers: tuple[str, ...] = ()
    county: DivisionCode | None = None
    mode: Mode | None = None
    dry_run: bool = False
    waive: tuple[str, ...] = ()
    reason: str = ""
    notice: str = ""


class _RehearsalForm(Model):
    first: dt.date | None = None
    last: dt.date | None = None
    layers: tuple[str, ...] = ()
    county: DivisionCode | None = None


class _RollbackForm(Model):
    runs: str
    reason: str


class _HousekeepingForm(Model):
    dry_run: bool = False


def begin(occasion: Occasion, kind: RunKind = "nightly") -> Json:
    form = occasion.read_form(_RefreshForm)
    if form.waive and not form.reason.strip():
        raise InputError(
            Message("A waiver is recorded with its reason. Trigger the run again, and give one.")
        )
    request = pipeline.Request(
        **form.model_dump(include={"layers", "county", "mode", "dry_run"}),
        date=form.date or occasion.date,
        waivers={check.strip(): form.reason for check in form.waive if check.strip()},
        actor=occasion.actor,
    )
    night = pipeline.begin_night(Workspace.open(occasion.folder), request, kind=kind)
    run = night.run
    _log.info(Message("Run {run}, for {date}, by {actor}.", run=run.id, date=run.date, actor=run.actor))
    return {"run": run.model_dump_json(), "sources": night.sources, "layers": night.layers}


def pull(occasion: Occasion, night: Json, source: str) -> SeisyncError | None:
    """Returns the fault that the report will show, if there is one."""
    run = Run.model_validate_json(night["run"])
    outcome = pipeline.pull_source(Workspace.open(occasion.folder), run, source, occasion.secret)
    for warning in outcome.warnings:
        _log.warning(warning)
    if outcome.error:
        kind = TransientError if outcome.retry else SeisyncError
        return kind(sentences(outcome.error, _see(occasion.link(run.id))))
    return None


def refresh(occasion: Occasion, night: Json, layer: str) -> SeisyncError | None:
    """Returns the fault that the report will show, if there is one."""
    run = Run.model_validate_json(night["run"])
    workspace = Workspace.open(occasion.folder)
    outcomes = pipeline.refresh_layer(workspace, run, layer)
    for outcome in outcomes:
        step = outcome.step
        date, status = step.snapshot_date or step.date, STATUSES[step.status]
        result = Message("{layer}, {date}: {status}.", layer=layer, date=date, status=status)
        # The cause of a bad one is in the fault.
        _log_lines(
            result if outcome.exit_status else sentences(result, step.message and recalled(step.message))
        )
    if bad := [outcome.step for outcome in outcomes if outcome.exit_status]:
        causes = [
            Message(
                "{layer} {status}: {cause}",
                layer=layer,
                status=STATUSES[step.status],
                cause=recalled(str(step.message)),
            )
            for step in bad
        ]
        kind = TransientError if any(step.retry for step in bad) else SeisyncError
        return kind(sentences(*causes, _see(occasion.link(run.id))))
    return None


def addresses(occasion: Occasion, night: Json) -> None:
    """A fault is left for the report."""
    workspace, run = Workspace.open(occasion.folder), Run.model_validate_json(night["run"])
    place_addresses(workspace, run, night["layers"], occasion.secret)
    # When the task is cleared and then ends well, this replaces the failure in the report.
    if not is_dry(run) and report_path(workspace, run.id).exists():
        save_part(workspace, run, SourceOutcome(source=ADDRESSES))


def report(
    occasion: Occasion,
    night: Json,
    pulled: Collection[str],
    refreshed: Collection[str],
    late: Mapping[tuple[str, str], str] | None = None,
    placed: bool = True,
) -> Json:
    """`pulled` and `refreshed` name the tasks that reached their end, well or badly.

    `late` has the cause for each that met a time limit, under a key such as `("refresh", "hospital")`.
    `placed` says whether `addresses` reached its end.
    """
    late = late or {}
    workspace, run = Workspace.open(occasion.folder), Run.model_validate_json(night["run"])
    # A task that was killed left no word, and its silence must not read as a quiet night.
    for source in set(night["sources"]) - set(pulled):
        cause = late.get(("pull", source), _CUT_SHORT)
        save_part(workspace, run, SourceOutcome(source=source, error=cause, exit_status=1))
    for layer in set(night["layers"]) - set(refreshed):
        cause = late.get(("refresh", layer), _CUT_SHORT)
        Ledger(workspace, run, workspace.layer(layer)).record_failure(SeisyncError(cause))
    if not placed:
        cause = late.get((ADDRESSES, ADDRESSES), _CUT_SHORT)
        save_part(workspace, run, SourceOutcome(source=ADDRESSES, error=cause, exit_status=1))
    follow_night(workspace, run)
    with leaving_lists_unread():
        ending = _ending(occasion, pipeline.finish_run(workspace, run))
    if workspace.settings.brief.from_magnitude is not None:
        from seisync.orchestration.briefing import brief_after_night

        brief_after_night(workspace, run, occasion.secret, occasion.base_url)
    return ending


def rehearse(occasion: Occasion) -> Json:
    """Ends as its last bad night does, or else as its last night."""
    form = occasion.read_form(_RehearsalForm)
    request = pipeline.Request(layers=form.layers, county=form.county, dry_run=True, actor=occasion.actor)
    last, workspace = form.last or occasion.date, Workspace.open(occasion.folder)
    nights = pipeline.backfill(workspace, form.first or last, last, request, secret=occasion.secret)
    endings = [_ending(occasion, night) for night in nights]
    return ([ending for ending in endings if ending["status"] in ("blocked", "failed")] or endings)[-1]


def publish(occasion: Occasion) -> Json:
    occasion.read_form(Model)
    finished = pipeline.publish_decisions(Workspace.open(occasion.folder), actor=occasion.actor)
    return _ending(occasion, finished)


def roll_back(occasion: Occasion) -> Json:
    form = occasion.read_form(_RollbackForm)
    runs = re.findall(r"[^\s,;，；、]+", form.runs)
    if not runs or not form.reason.strip():
        raise InputError(
            Message("A rollback needs the id of a run and a reason. Trigger it again with both.")
        )
    workspace = Workspace.open(occasion.folder)
    return _ending(occasion, pipeline.roll_back(workspace, runs, reason=form.reason, actor=occasion.actor))


def housekeeping(occasion: Occasion) -> None:
    """Fails, having done all its work, if a monthly audit finds the audit trail broken."""
    from seisync.evaluation.projects.verifying import verify_everything

    form = occasion.read_form(_HousekeepingForm)
    done = run_housekeeping(
        Workspace.open(occasion.folder), dry_run=form.dry_run, actor=occasion.actor, verify=verify_everything
    )
    for line in done.lines():
        _log.info(line)
    if not done.is_sound:
        raise SeisyncError(Message("The audit trail is not sound. `seisync verify` lists the faults."))


def risk(occasion: Occasion) -> None:
    """Fails, having written nothing, if an input is missing."""
    from seisync.risk import assess, gather_inputs, write_assessment

    occasion.read_form(Model)
    written = write_assessment(assess(gather_inputs(Workspace.open(occasion.folder))))
    _log.info(Message("Wrote {path}.", path=written))


def watch(occasion: Occasion) -> None:
    """Fails, having made the briefs that it could, if a feed did not answer."""
    from seisync.orchestration.briefing import watch_feeds

    occasion.read_form(Model)
    workspace = Workspace.open(occasion.folder)
    if workspace.settings.brief.from_magnitude is None:
        _log.info(Message("No feed was asked, since from_magnitude is not set in [brief]."))
    else:
        watch_feeds(workspace, occasion.secret, occasion.base_url)


def changed_project(occasion: Occasion) -> str | None:
    """The project that gives the risk its hazard, if it has changed since Airflow was last told."""
    return newly_changed_project(Workspace.open(occasion.folder))


def evaluation(occasion: Occasion) -> None:
    """Fails, once all that could be done is done, if a delivery was refused or a project not synced."""
    occasion.read_form(Model)
    workspace = Workspace.open(occasion.folder)
    arrivals = load_inbox(workspace, actor=occasion.actor)
    for arrival in arrivals:
        _log.info(arrival.describe())
    causes = [arrival.describe() for arrival in arrivals if arrival.refused]
    for synced in sync_projects(workspace, actor=occasion.actor):
        for alert in synced.alerts:
            _log.warning(_about(synced.project.name, alert))
        causes += [_about(synced.project.name, str(synced.error))] if synced.error else []
    if causes:
        raise SeisyncError(sentences(*causes))


def _ending(occasion: Occasion, finished: RunReport) -> Json:
    alert = Alert.of_report(finished, occasion.link(finished.run.id))
    _log_lines(sentences(alert.verdict, _see(alert.report)))
    published = [outcome.step.layer for outcome in finished.outcomes if outcome.step.status == "published"]
    if not is_dry(finished.run):
        published += newly_changed(Workspace.open(occasion.folder))
    return {
        **json.loads(alert.model_dump_json()),
        "published": list(dict.fromkeys(published)),
        "silent": is_dry(finished.run) or not finished.needs_alert,
    }


def raise_alarm(occasion: Occasion, ending: Json | None, causes: Sequence[str], *, notify: bool) -> None:
    """Call the webhooks and fail. With no `ending` there is no report, and `causes` may say why."""
    if ending:
        alert = Alert.model_validate({key: ending[key] for key in ending.keys() - {"published", "silent"}})
    else:
        alert = Alert.of_fault(next(iter(causes), _CUT_SHORT), occasion.date)
    if notify and not (ending.get("silent") if ending else occasion.form.get("dry_run")):
        send_alert(occasion.folder, alert, occasion.secret)
    raise SeisyncError(sentences(alert.verdict, *alert.problems, _see(alert.report)))


def send_late_alerts(occasion: Occasion) -> None:
    """After a good run, send the alerts that a webhook did not take when they were raised."""
    if not occasion.form.get("dry_run"):
        send_kept_alerts(occasion.folder, occasion.secret)


def cause_as_json(error: SeisyncError) -> Json:
    """An error's message, to pass to a later task with its wording."""
    note: Json = json.loads(json.dumps(add_wording({"cause": str(error)})))
    return note


def cause_from_json(note: Json) -> str:
    return str(restore_wording(note)["cause"])


def _log_lines(text: str) -> None:
    for line in short_lines(text):
        _log.info(line)


def _about(subject: str, text: str) -> Message:
    return Message("{where}: {cause}", where=subject, cause=text)


def _see(link: str | None) -> Message | None:
    return Message("Report: {link}", link=link) if link else None
