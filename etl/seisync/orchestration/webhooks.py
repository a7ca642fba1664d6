"""Telling people of a blocked or failed night: plain JSON, DingTalk or WeCom."""

import base64
import datetime as dt
import hmac
import logging
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from seisync import clock
from seisync.errors import InputError, SeisyncError, explained
from seisync.language import Language, Message, either, recalled, show, template, translate
from seisync.language.storing import Text, Worded, without_wording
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
_RETRIES, _BACKOFF_S = 2, 1.0
_HEADLINES = {
    "blocked": template("seisync: a quality gate blocked the run of {date}"),
    "failed": template("seisync: the run of {date} failed"),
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
        lines = [translate(_HEADLINES[self.status], language, date=self.date), self.title]
        lines += [translate("The data is synthetic.", language)] if self.synthetic else []
        # The link comes before the causes, which may be cut short.
        lines += [self.report or ""]
        lines += [show(problem, language) for problem in self.problems]
        return "\n".join(filter(None, lines)).encode()[:_MOST_BYTES].decode(errors="ignore")


def send_alert(workspace: Path, alert: Alert, secret: Secrets | None = None) -> list[bool]:
    """Call each webhook, and say which took the alert. One that fails is logged and stops nothing."""
    taken = []
    for number, webhook in enumerate(salvage_webhooks(workspace / CONFIGURATION), 1):
        where = Message("Webhook {number} ({format})", number=number, format=webhook.format)
        try:
            _deliver(webhook, alert, where, secret)
        except Exception as error:
            # An unforeseen error's own words might quote the address.
            unforeseen = Message("{where}: {cause}.", where=where, cause=type(error).__name__)
            cause = error if isinstance(error, SeisyncError) else unforeseen
            _log.warning(Message("Warning: an alert was not delivered. {cause}", cause=cause))
            taken.append(False)
        else:
            _log.info(Message("{webhook} took the alert.", webhook=where))
            taken.append(True)
    return taken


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


def _deliver(webhook: Webhook, alert: Alert, where: str, secret: Secrets | None) -> None:
    url = _address(webhook, where, secret)
    key = webhook.secret.get_secret_value() if webhook.secret else os.environ.get(webhook.secret_env or "")
    if webhook.secret_env and not key:
        raise InputError(
            Message(
                "{where}: set the environment variable {secret_env} to its secret.",
                where=where,
                secret_env=webhook.secret_env,
            )
        )
    text = alert.text(webhook.language)
    body: dict[str, Any] = {"msgtype": "text", "text": {"content": text}}
    if webhook.format == "json":
        body = without_wording(alert.model_dump(mode="json")) | {"text": text}

    # HTTP is slow to load, and most nights alert nobody.
    from seisync.sources.network import check_status, new_session, with_retries

    def call() -> None:
        with new_session() as session:
            answer = session.post(
                url,
                params=_signature(key.strip()) if key else None,
                json=body,
                timeout=webhook.timeout_s,
                allow_redirects=False,
            )
        if not 200 <= answer.status_code < 300:
            check_status(answer, where)
        if webhook.format != "json":
            _check_robot(answer, where)

    with_retries(call, place=where, retries=_RETRIES, backoff_s=_BACKOFF_S)


def _address(webhook: Webhook, where: str, secret: Secrets | None) -> str:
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


def _signature(key: str) -> dict[str, str]:
    timestamp = str(time.time_ns() // 1_000_000)
    digest = hmac.digest(key.encode(), f"{timestamp}\n{key}".encode(), "sha256")
    return {"timestamp": timestamp, "sign": base64.b64encode(digest).decode()}


def _check_robot(answer: "requests.Response", where: str) -> None:
    """Both services refuse with HTTP 200 and a code. Their words may echo the token, so are left out."""
    try:
        code = int(answer.json()["errcode"])
    except (ValueError, KeyError, TypeError):
        raise SeisyncError(
            Message("{where}: the answer was not a robot's. Check url and format.", where=where)
        ) from None
    if code:
        raise SeisyncError(
            Message(
                "{where}: the robot refused with errcode {code}. Check its token and security settings.",
                where=where,
                code=code,
            )
        )
