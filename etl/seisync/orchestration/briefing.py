"""Automatic earthquake briefs, made after a night or a poll of the feeds. Each is sent to the webhooks."""

import datetime as dt
import json
import logging
from collections.abc import Iterable
from typing import Any
from urllib.parse import urlencode

from seisync import clock
from seisync.errors import InputError, TransientError, explained
from seisync.files import write_text
from seisync.language import Message, sentences
from seisync.orchestration.alerts import Alert
from seisync.orchestration.webhooks import send_alert
from seisync.pipeline.runs import is_dry
from seisync.risk.brief.archive import FOLDER, Filed
from seisync.risk.brief.watching import Report, ask_feed, feeds_of, make_due_briefs, reports_of_night
from seisync.sources.pulled import Secrets, recall
from seisync.store import Run
from seisync.workspace import Workspace

_OUTAGE = FOLDER / ".outage.json"
_PATIENCE = dt.timedelta(minutes=30)
_log = logging.getLogger(__name__)


def brief_after_night(
    workspace: Workspace, run: Run, secret: Secrets | None = None, base_url: str = ""
) -> None:
    """A fault here is told, and does not fail the night, whose data is already published."""
    if is_dry(run):
        return
    try:
        _brief(workspace, reports_of_night(workspace, run), secret, base_url)
    except Exception as error:
        cause = str(explained(error, workspace.root))
        _log.warning(Message("A brief that may be due was not made. {cause}", cause=cause))
        _alert_of_fault(workspace, cause, secret)


def watch_feeds(workspace: Workspace, secret: Secrets | None = None, base_url: str = "") -> list[Filed]:
    """Ask each earthquake feed once, and make the briefs that are due. It makes no run and no snapshot.

    Raises TransientError if a feed failed, once the others have had their briefs.
    """
    if workspace.settings.brief.from_magnitude is None or not feeds_of(workspace):
        raise InputError(
            Message(
                "Watching needs from_magnitude in [brief], and a source of kind cenc or fdsn for earthquakes."
            )
        )
    reports: list[Report] = []
    faults, made = [], []
    for name in feeds_of(workspace):
        try:
            reports += ask_feed(workspace, name, secret)
        except Exception as error:  # one feed's fault, of whatever kind, must not silence the others
            faults.append(str(explained(error, workspace.root)))
    try:
        made = _brief(workspace, reports, secret, base_url)
    except Exception as error:
        # An earthquake is waiting, so this is told at once.
        _note_outage(workspace, str(explained(error, workspace.root)), secret, dt.timedelta(0))
        raise
    if faults:
        _note_outage(workspace, sentences(*faults), secret, _PATIENCE)
        raise TransientError(sentences(*faults))
    (workspace.root / _OUTAGE).unlink(missing_ok=True)
    return made


def _brief(
    workspace: Workspace, reports: Iterable[Report], secret: Secrets | None, base_url: str
) -> list[Filed]:
    made, settings = [], workspace.settings
    for filed in make_due_briefs(workspace, reports):
        folder, page = filed.folder(workspace.root), f"briefs?{urlencode({'event': filed.event})}"
        _log.info(Message("Wrote {path}.", path=folder))
        version = Message(
            "Version {version} of the event {event}. {reason}",
            version=filed.version,
            event=filed.event,
            reason=filed.reason,
        )
        alert = Alert(
            status="brief",
            date=clock.business_date(),
            title=settings.title,
            problems=[*filed.summary, version],
            report=f"{base_url.rstrip('/')}/seisync/{page}" if base_url else str(folder),
            synthetic=settings.synthetic,
        )
        send_alert(workspace.root, alert, secret)
        made.append(filed)
    return made


def _note_outage(workspace: Workspace, cause: str, secret: Secrets | None, patience: dt.timedelta) -> None:
    """Tell the webhooks once, when polls have been failing for so long."""
    path, now = workspace.root / _OUTAGE, clock.now().timestamp()
    note: dict[str, Any] = {"since": now, "told": []} | recall(path)
    wait_s = patience.total_seconds()
    if now - note["since"] >= wait_s and wait_s not in note["told"]:
        note["told"].append(wait_s)
        _alert_of_fault(workspace, cause, secret)
    write_text(path, json.dumps(note))


def _alert_of_fault(workspace: Workspace, cause: str, secret: Secrets | None) -> None:
    alert = Alert.of_fault(cause, clock.business_date())
    send_alert(workspace.root, alert.model_copy(update={"status": "no-brief"}), secret)
