"""Sends each alert to all the workspace's webhooks, and keeps it for those that did not take it."""

import hashlib
import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pydantic

from seisync import clock
from seisync.errors import InputError, explained
from seisync.language import Message, sentences
from seisync.orchestration.alerts import Alert
from seisync.orchestration.unsent_alerts import FOLDER, Unsent, unsent_alerts
from seisync.orchestration.webhook_calls import try_delivery
from seisync.pipeline import Request, report_path
from seisync.reports import RunReport
from seisync.sources.pulled import Secrets
from seisync.workspace import Workspace
from seisync.workspace.folder import CONFIGURATION
from seisync.workspace.operations import Webhook
from seisync.workspace.settings_file import salvage_webhooks

# WeCom's advice for a busy answer is up to three more tries.
_RETRIES = {"json": 2, "dingtalk": 2, "wecom": 3}
_MOST_LATE_AT_ONCE = 10
_log = logging.getLogger(__name__)


def send_alert(workspace: Path, alert: Alert, secret: Secrets | None = None) -> list[bool]:
    """Call each webhook, and say which took the alert. One that fails is logged and stops nothing.

    An alert that a webhook did not take is kept in the workspace, and follows the next one that it takes.
    """
    webhooks = _recipients(workspace)
    earlier = unsent_alerts(workspace)
    unsent = Unsent.new(workspace, json.loads(alert.model_dump_json()))
    awaited = [] if alert.status == "test" else list(webhooks)
    # Kept before it is sent, since the run may be stopped while it waits for a busy robot.
    unsent.settle(awaited)
    for recipient, (webhook, where) in webhooks.items():
        cause = try_delivery(webhook, alert, where, secret, _RETRIES[webhook.format])
        if not cause:
            unsent.taken_by.append(recipient)
            _log.info(Message("{webhook} took the alert.", webhook=where))
        is_kept = unsent.settle(awaited) and bool(awaited)
        if cause:
            _warn(cause, workspace if is_kept else None)
    _send_late(workspace, earlier, webhooks, unsent.taken_by, secret)
    return [recipient in unsent.taken_by for recipient in webhooks]


def send_kept_alerts(workspace: Path, secret: Secrets | None = None) -> None:
    """Send the alerts that could not be delivered earlier. For a run that has no alert of its own."""
    if earlier := unsent_alerts(workspace):
        webhooks = _recipients(workspace)
        _send_late(workspace, earlier, webhooks, list(webhooks), secret)


def _recipients(workspace: Path) -> dict[str, tuple[Webhook, str]]:
    """Each webhook and its name in messages, under a key that outlives reordering and shows no token."""
    found: dict[str, tuple[Webhook, str]] = {}
    for number, webhook in enumerate(salvage_webhooks(workspace / CONFIGURATION), 1):
        address = (webhook.url and webhook.url.get_secret_value(), webhook.url_env, webhook.connection)
        key = hashlib.sha256(repr(address).encode()).hexdigest()[:16]
        while key in found:
            key += "+"
        found[key] = webhook, Message("Webhook {number} ({format})", number=number, format=webhook.format)
    return found


def _send_late(
    workspace: Path,
    earlier: list[Unsent],
    webhooks: dict[str, tuple[Webhook, str]],
    reachable: list[str],
    secret: Secrets | None,
) -> None:
    for recipient in reachable:
        webhook, where = webhooks[recipient]
        owed = []
        for unsent in earlier:
            with suppress(pydantic.ValidationError):
                if recipient not in unsent.taken_by:
                    owed.append((unsent, Alert.model_validate(unsent.alert | {"late": True})))
        for unsent, alert in owed[-_MOST_LATE_AT_ONCE:]:
            if cause := try_delivery(webhook, alert, where, secret, retries=0):
                _warn(cause, workspace)
                break
            unsent.taken_by.append(recipient)
            unsent.settle(list(webhooks))
            _log.info(Message("{webhook} took the kept alert of {date}.", webhook=where, date=alert.date))


def _warn(cause: str, kept_in: Path | None) -> None:
    if kept_in:
        kept = Message("It is kept in {folder}, and will be sent with the next one.", folder=kept_in / FOLDER)
        cause = sentences(cause, kept)
    _log.warning(Message("Warning: an alert was not delivered. {cause}", cause=cause))


@contextmanager
def alerting(workspace: Path, request: Request) -> Iterator[list[RunReport]]:
    """Alert if the block fails, or else of the last bad one among the reports that it adds to the list."""
    reports: list[RunReport] = []
    try:
        yield reports
    except Exception as raised:
        mistyped = isinstance(raised, InputError) and (request.layers or request.county or request.waivers)
        if not (request.dry_run or mistyped):
            cause = str(explained(raised, workspace))
            send_alert(workspace, Alert.of_fault(cause, request.date or clock.business_date()))
        raise
    if (bad := [report for report in reports if report.needs_alert]) and not request.dry_run:
        page = report_path(Workspace.open(workspace), bad[-1].run.id)
        send_alert(workspace, Alert.of_report(bad[-1], str(page)))
    elif not request.dry_run:
        send_kept_alerts(workspace)
