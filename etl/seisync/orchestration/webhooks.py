"""Telling people of a blocked or failed night, or of a brief: plain JSON, DingTalk or WeCom."""

import base64
import datetime as dt
import hashlib
import hmac
import json
import logging
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qs, urlsplit

import pydantic

from seisync import clock
from seisync.errors import InputError, SeisyncError, explained
from seisync.language import Language, Message, either, recalled, sentences, show, template, translate
from seisync.language.storing import Text, Worded, without_wording
from seisync.orchestration.unsent_alerts import FOLDER, Unsent, unsent_alerts
from seisync.pipeline import Request, report_path
from seisync.reports import RunReport
from seisync.sources.pulled import Secrets
from seisync.workspace import Workspace
from seisync.workspace.folder import CONFIGURATION
from seisync.workspace.operations import Webhook, is_web_address
from seisync.workspace.settings import salvage_webhooks

if TYPE_CHECKING:
    import requests

# WeCom's limit for a text message, and ample for a telephone's screen.
_MOST_BYTES = 2048
_TITLE_BYTES = 300
# WeCom's advice for a busy answer is up to three more tries.
_RETRIES = {"json": 2, "dingtalk": 2, "wecom": 3}
_BACKOFF_S = 1.0
_BUSY = -1
# A robot takes 20 messages a minute. WeCom's codes, then DingTalk's.
_OVER_THE_RATE = (45009, 45033, 130101, 410100)
_RATE_WAIT_S = 61
_MOST_LATE_AT_ONCE = 10
# Each robot's host, with its format and the parameter that holds its token.
_ROBOTS = {"oapi.dingtalk.com": ("dingtalk", "access_token"), "qyapi.weixin.qq.com": ("wecom", "key")}
_HEADLINES = {
    "blocked": template("seisync: a quality gate blocked the run of {date}"),
    "failed": template("seisync: the run of {date} failed"),
    "brief": template("seisync: an earthquake brief is ready"),
    "no-brief": template("seisync: earthquakes may be going without a brief"),
    "test": template("seisync: this is a test of the webhook"),
}
_log = logging.getLogger(__name__)


class Alert(Worded):
    """The body of a plain JSON webhook."""

    status: str
    date: dt.date
    title: str = ""
    run: str | None = None
    verdict: Text = ""
    problems: list[Text] = []
    report: str | None = None
    synthetic: bool = False
    late: bool = False
    """Whether the alert was kept from an earlier run, when it could not be delivered."""

    @classmethod
    def of_report(cls, report: RunReport, link: str) -> "Alert":
        problems = [(source.source, source.error) for source in report.sources if source.error]
        problems += [(o.step.layer, str(o.step.message)) for o in report.outcomes if o.exit_status]
        return cls(
            status=report.status,
            date=report.run.date,
            title=report.title,
            run=report.run.id,
            verdict=report.verdict,
            problems=[
                Message("{where}: {cause}", where=where, cause=recalled(cause)) for where, cause in problems
            ],
            report=link,
            synthetic=report.synthetic,
        )

    @classmethod
    def of_fault(cls, cause: str, date: dt.date) -> "Alert":
        """For a run that never got as far as a report."""
        # The further lines of a configuration error quote settings, which are not for a chat group.
        english, chinese = (text.partition("\n")[0].rstrip(":：") for text in (cause, show(cause, "zh")))
        return cls(status="failed", date=date, problems=[either(english, chinese)])

    def text(self, language: Language) -> str:
        lines = [translate(_HEADLINES[self.status], language, date=self.date)]
        if self.late:
            lines += [translate("This alert is late: it could not be delivered at the time.", language)]
        lines += [_cut(self.title, _TITLE_BYTES)]
        lines += [translate("The data is synthetic.", language)] if self.synthetic else []
        # The link comes before the causes, which may be cut short.
        lines += [self.report or ""]
        lines += [show(problem, language) for problem in self.problems]
        return _cut("\n".join(filter(None, lines)), _MOST_BYTES)


def _cut(text: str, most_bytes: int) -> str:
    encoded, mark = text.encode(errors="replace"), "…"
    if len(encoded) <= most_bytes:
        return encoded.decode()
    return encoded[: most_bytes - len(mark.encode())].decode(errors="ignore") + mark


def check_webhook(settings: Webhook, secret: Secrets | None = None) -> None:
    """Check, without sending, that a webhook's address and signing secret can be found and fit its format.

    `secret` gives an Airflow connection's password. Raises a `SeisyncError` with the cause and the remedy.
    """
    where = Message("Webhook ({format})", format=settings.format)
    _address(settings, where, secret)
    _signing_key(settings, where, secret)


def send_test(settings: Webhook, secret: Secrets | None = None) -> None:
    """Send one test message, with no second try. Raises a `SeisyncError` if the webhook does not take it."""
    where = Message("Webhook ({format})", format=settings.format)
    alert = Alert(status="test", date=clock.business_date())
    if cause := _failure(settings, alert, where, secret, retries=0):
        raise SeisyncError(cause)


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
        cause = _failure(webhook, alert, where, secret, _RETRIES[webhook.format])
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
            if cause := _failure(webhook, alert, where, secret, retries=0):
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


def _failure(webhook: Webhook, alert: Alert, where: str, secret: Secrets | None, retries: int) -> str | None:
    """Deliver the alert. Gives the cause if that fails."""
    try:
        _deliver(webhook, alert, where, secret, retries)
    except SeisyncError as error:
        return str(error)
    except Exception as error:
        # An unforeseen error's own words might quote the address.
        return Message("{where}: {cause}.", where=where, cause=type(error).__name__)
    return None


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


def _deliver(webhook: Webhook, alert: Alert, where: str, secret: Secrets | None, retries: int) -> None:
    url, key = _address(webhook, where, secret), _signing_key(webhook, where, secret)
    text = alert.text(webhook.language)
    body: dict[str, Any] = {"msgtype": "text", "text": {"content": text}}
    if webhook.format == "json":
        body = without_wording(alert.model_dump(mode="json")) | {"text": text}

    # HTTP is slow to load, and most nights alert nobody.
    from seisync.sources.network import PassingFault, check_status, new_session, with_retries

    def call() -> None:
        with new_session() as session:
            answer = session.post(
                url,
                params=_signature(key) if key else None,
                json=body,
                timeout=webhook.timeout_s,
                allow_redirects=False,
            )
        if answer.status_code == 429 and "Retry-After" not in answer.headers:
            raise PassingFault(
                Message("{where}: the server answered HTTP {status}.", where=where, status=429), _RATE_WAIT_S
            )
        if not 200 <= answer.status_code < 300:
            check_status(answer, where)
        if webhook.format != "json":
            _check_robot(answer, where)

    with_retries(call, place=where, retries=retries, backoff_s=_BACKOFF_S)


def _address(webhook: Webhook, where: str, secret: Secrets | None) -> str:
    url = _given_address(webhook, where, secret)
    parts = urlsplit(url)
    if parts.hostname not in _ROBOTS:
        return url
    format, token = _ROBOTS[parts.hostname]
    # A robot refuses with HTTP 200, which the plain format would take for success.
    if format != webhook.format:
        raise InputError(
            Message(
                '{where}: its address is that of another kind of robot. Set format = "{format}".',
                where=where,
                format=format,
            )
        )
    if token not in parse_qs(parts.query):
        raise InputError(
            Message(
                "{where}: its address lacks {token}=. Copy the robot's whole address again.",
                where=where,
                token=token,
            )
        )
    return url


def _given_address(webhook: Webhook, where: str, secret: Secrets | None) -> str:
    if webhook.url:
        return webhook.url.get_secret_value()
    found = secret(webhook.connection) if secret and webhook.connection else None
    if is_web_address(url := (found or os.environ.get(webhook.url_env or "", "")).strip()):
        return url
    if webhook.url_env and webhook.connection:
        remedy = template(
            "{where}: put its whole address in the environment variable {variable} or the password of its "
            "Airflow connection."
        )
    elif webhook.url_env:
        remedy = template("{where}: put its whole address in the environment variable {variable}.")
    else:
        remedy = template("{where}: put its whole address in the password of its Airflow connection.")
    raise InputError(Message(remedy, where=where, variable=webhook.url_env))


def _signing_key(webhook: Webhook, where: str, secret: Secrets | None) -> str:
    """Empty for a webhook that is not signed."""
    if webhook.secret:
        return webhook.secret.get_secret_value().strip()
    variable, connection = webhook.secret_env, webhook.secret_connection
    found = secret(connection) if secret and connection else None
    if (key := (found or os.environ.get(variable or "", "")).strip()) or not (variable or connection):
        return key
    if variable and connection:
        remedy = template(
            "{where}: put its signing secret in the environment variable {secret_env} or the password of the "
            "Airflow connection {connection}."
        )
    elif variable:
        remedy = template("{where}: set the environment variable {secret_env} to its secret.")
    else:
        remedy = template(
            "{where}: run under Airflow, with its signing secret as the password of the connection "
            "{connection}."
        )
    raise InputError(Message(remedy, where=where, secret_env=variable, connection=connection))


def _signature(key: str) -> dict[str, str]:
    timestamp = str(time.time_ns() // 1_000_000)
    digest = hmac.digest(key.encode(), f"{timestamp}\n{key}".encode(), "sha256")
    return {"timestamp": timestamp, "sign": base64.b64encode(digest).decode()}


def _check_robot(answer: "requests.Response", where: str) -> None:
    """Both services refuse with HTTP 200 and a code. Their words may echo the token, so are left out."""
    from seisync.sources.network import PassingFault

    try:
        code = int(answer.json()["errcode"])
    except (ValueError, KeyError, TypeError):
        raise SeisyncError(
            Message("{where}: the answer was not a robot's. Check url and format.", where=where)
        ) from None
    if code == _BUSY:
        raise PassingFault(Message("{where}: the robot is busy (errcode {code}).", where=where, code=code))
    if code in _OVER_THE_RATE:
        raise PassingFault(
            Message(
                "{where}: the robot is over its limit of 20 messages a minute (errcode {code}).",
                where=where,
                code=code,
            ),
            _RATE_WAIT_S,
        )
    if code:
        raise SeisyncError(
            Message(
                "{where}: the robot refused with errcode {code}. Check its token and security settings.",
                where=where,
                code=code,
            )
        )
