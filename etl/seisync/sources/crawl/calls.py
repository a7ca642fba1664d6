"""Calls to a map's web service: the key, pacing, the day's budget and retries."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable
from time import monotonic, sleep
from typing import Any, NamedTuple, Self, TypeVar

import requests

from seisync.errors import SeisyncError
from seisync.language import Message
from seisync.redaction import HIDDEN
from seisync.sources.network import PassingFault, check_status, limited_body, new_session, with_retries
from seisync.sources.pulled import Secrets, secret_for
from seisync.sources.settings import MapAccess

_MOST_BYTES = 8_000_000
# A real key has 32 characters. Hiding a very short one would spoil ordinary text.
_SHORTEST_KEY = 8
_T = TypeVar("_T")


class Paused(Exception):
    """No more calls today, and why in a phrase. The work goes on from here on a later night."""


class QueryFailed(SeisyncError):
    """One query failed, and others may not. `cause` says why in a phrase."""

    cause: str


class ServerTrouble(QueryFailed, PassingFault):
    """The service could not answer this query, though it is up."""

    def __init__(self, where: str, cause: str) -> None:
        super().__init__(Message("{where}: {cause}.", where=where, cause=cause))
        self.cause = cause


class RequestRefused(QueryFailed):
    """The service will never answer this query."""

    def __init__(self, where: str, cause: str) -> None:
        super().__init__(
            Message("{where}: {cause}. Check its settings in seisync.toml.", where=where, cause=cause)
        )
        self.cause = cause


class Reply(NamedTuple):
    body: bytes
    """As it came, but without the key, should the server have quoted it."""
    fields: dict[str, Any]
    """Empty unless the body is a JSON object."""

    @classmethod
    def of(cls, body: bytes) -> Self:
        try:
            fields = json.loads(body)
        except (ValueError, RecursionError):
            fields = None
        return cls(body, fields if isinstance(fields, dict) else {})


class Caller(ABC):
    """A session with one service. `where` names the source or geocoder in messages."""

    def __init__(self, where: str, access: MapAccess, secret: Secrets | None) -> None:
        self.where = where
        self.calls = 0
        """Made today, retries included."""
        self.retries = access.retries
        self._access = access
        self._key = secret_for(where, access.key_env, access.connection, secret)
        self._session = new_session()
        self._next_call_at = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._session.close()

    def call(self, path: str, parameters: dict[str, str], read: Callable[[Reply], _T]) -> _T:
        """What `read` makes of the reply. It may raise `PassingFault` to have the call made again."""
        return with_retries(
            lambda: read(self._get(path, parameters)),
            place=self.where,
            retries=self.retries,
            backoff_s=self._access.backoff_s,
        )

    @abstractmethod
    def _with_key(self, parameters: dict[str, str]) -> dict[str, str]: ...

    def _check_status(self, response: requests.Response) -> None:
        check_status(response, self.where)

    def _get(self, path: str, parameters: dict[str, str]) -> Reply:
        if self.calls >= self._access.max_calls:
            raise Paused(
                Message(
                    "today's budget of {max_calls} calls (max_calls) is spent",
                    max_calls=self._access.max_calls,
                )
            )
        sleep(max(self._next_call_at - monotonic(), 0))
        self._next_call_at = monotonic() + 1 / self._access.calls_per_second
        self.calls += 1
        with self._session.get(
            self._access.url.rstrip("/") + path,
            params=self._with_key(parameters),
            timeout=self._access.timeout_s,
            stream=True,
            # A redirect would hand the key to another server.
            allow_redirects=False,
        ) as response:
            self._check_status(response)
            return self._reply(response)

    def _reply(self, response: requests.Response) -> Reply:
        too_large = PassingFault(
            Message("{where}: the answer is far too large to be a page of places.", where=self.where)
        )
        body = b"".join(limited_body(response, _MOST_BYTES, too_large))
        key = self._key.encode(errors="replace")
        return Reply.of(body.replace(key, HIDDEN.encode()) if len(key) >= _SHORTEST_KEY else body)
