"""Checks of the keys of sources, geocoders and webhooks, and the calls that try them."""

import os
from collections.abc import Callable

from seisync.geocoding.online import open_geocoder
from seisync.geocoding.settings import Geocoder
from seisync.language import Message, listing
from seisync.orchestration.doctor.findings import Finding, Result, Verdicts, judged
from seisync.orchestration.webhook_calls import check_webhook, send_test
from seisync.sources import Source
from seisync.sources.probing import probe
from seisync.sources.pulled import secret_for
from seisync.sources.settings import AmapAccess, InboxSource, MapAccess, WebSource
from seisync.sources.web_client import authentication
from seisync.workspace.operations import Webhook

_Ways = list[tuple[str | None, str | None]]
"""For each secret, the environment variable and the Airflow connection that may hold it."""

_ASK_ONLINE = Message("No call was made. Add --online to make one.")
_ANSWERED = Message("The service accepted one call.")


def source_findings(name: str, source: Source, *, online: bool) -> list[Finding]:
    if isinstance(source, InboxSource):
        return []

    def check_token() -> None:
        if isinstance(source, WebSource):
            authentication(name, source, None)

    ways = [(source.secret_env, source.connection)] if isinstance(source, WebSource) else _keys_of(source)
    key = judged(
        f"sources.{name}.key", _check_secrets(Message("Source {source}", source=name), ways, check_token)
    )
    call = _call(key, lambda: probe(name, source), _ANSWERED, None if online else _ASK_ONLINE)
    return key + judged(f"sources.{name}.call", call)


def geocoder_findings(geocoder: Geocoder, *, online: bool) -> list[Finding]:
    def ask() -> None:
        with open_geocoder(geocoder, None) as client:
            client.probe()

    where = Message("Geocoder {kind}", kind=geocoder.kind)
    key = judged(f"geocoding.{geocoder.kind}.key", _check_secrets(where, _keys_of(geocoder)))
    call = _call(key, ask, _ANSWERED, None if online else _ASK_ONLINE)
    return key + judged(f"geocoding.{geocoder.kind}.call", call)


def webhook_findings(number: int, webhook: Webhook, *, send: bool) -> list[Finding]:
    where = Message("Webhook ({format})", format=webhook.format)
    ways: _Ways = [] if webhook.url else [(webhook.url_env, webhook.connection)]
    ways += [] if webhook.secret else [(webhook.secret_env, webhook.secret_connection)]
    found = Message("Its address, and any signing secret, are in order.")
    key = judged(f"webhooks.{number}.key", _check_secrets(where, ways, lambda: check_webhook(webhook), found))
    unasked = None if send else Message("No message was sent. Add --test-webhooks to send one.")
    call = _call(key, lambda: send_test(webhook), Message("It took a test message."), unasked)
    return key + judged(f"webhooks.{number}.call", call)


def _keys_of(access: MapAccess) -> _Ways:
    signing = [(access.signing_key_env, access.signing_connection)] if isinstance(access, AmapAccess) else []
    return [(access.key_env, access.connection), *signing]


def _check_secrets(
    where: str, ways: _Ways, check_form: Callable[[], None] = lambda: None, found: str | None = None
) -> Verdicts:
    in_airflow = []
    for variable, connection in ways:
        if connection and not os.environ.get(variable or "", "").strip():
            in_airflow.append(connection)
        elif variable:
            secret_for(where, variable, None, None)
    if in_airflow:
        yield (
            Result.NOT_CHECKED,
            Message(
                "Only Airflow can read the connection {connections}. To check its secret here, give it in "
                "an environment variable too.",
                connections=listing(in_airflow),
            ),
        )
        return
    check_form()
    if found:
        yield Result.OK, found
    elif variables := [variable for variable, _ in ways if variable]:
        yield Result.OK, Message("Set in the environment: {variables}.", variables=listing(variables))


def _call(key: list[Finding], call: Callable[[], None], success: str, unasked: str | None) -> Verdicts:
    if unasked:
        yield Result.NOT_CHECKED, unasked
    elif any(it.result is not Result.OK for it in key):
        yield Result.NOT_CHECKED, Message("No call can be made until its key or address is found.")
    else:
        call()
        yield Result.OK, success
