"""Delivers one alert to one webhook: a server that takes plain JSON, or a DingTalk or WeCom robot."""

import base64
import hmac
import os
import time
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qs, urlsplit

from seisync import clock
from seisync.errors import InputError, SeisyncError
from seisync.language import Message, template
from seisync.language.storing import without_wording
from seisync.orchestration.alerts import Alert
from seisync.sources.pulled import Secrets
from seisync.workspace.operations import Webhook, is_web_address

if TYPE_CHECKING:
    import requests

_BACKOFF_S = 1.0
_BUSY = -1
# A robot takes 20 messages a minute. WeCom's codes, then DingTalk's.
_OVER_THE_RATE = (45009, 45033, 130101, 410100)
_RATE_WAIT_S = 61
# Each robot's host, with its format and the parameter that holds its token.
_ROBOTS = {"oapi.dingtalk.com": ("dingtalk", "access_token"), "qyapi.weixin.qq.com": ("wecom", "key")}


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
    if cause := try_delivery(settings, alert, where, secret, retries=0):
        raise SeisyncError(cause)


def try_delivery(
    webhook: Webhook, alert: Alert, where: str, secret: Secrets | None, retries: int
) -> str | None:
    """Deliver the alert. Returns None if the webhook took it, and otherwise why it did not."""
    try:
        _deliver(webhook, alert, where, secret, retries)
    except SeisyncError as error:
        return str(error)
    except Exception as error:
        # An unforeseen error's own words might quote the address.
        return Message("{where}: {cause}.", where=where, cause=type(error).__name__)
    return None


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
