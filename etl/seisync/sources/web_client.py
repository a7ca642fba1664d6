"""A session with a source at a plain web address: a download or an earthquake feed."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar
from urllib.parse import urlsplit

import requests
from requests.auth import AuthBase, HTTPBasicAuth

from seisync.errors import InputError
from seisync.language import Message
from seisync.sources.network import (
    PassingFault,
    check_status,
    downgrade_refusal,
    limited_body,
    new_session,
    with_retries,
)
from seisync.sources.pulled import Secrets, secret_for
from seisync.sources.settings import WebSource

_T = TypeVar("_T")


@dataclass(frozen=True)
class WebClient:
    session: requests.Session
    source: WebSource
    where: str
    """The source, for a message."""

    def open(
        self, url: str, query: Mapping[str, str] | None = None, headers: Mapping[str, str] | None = None
    ) -> requests.Response:
        """A streamed GET, for a `with` statement within `retrying`."""
        return self.session.get(
            url,
            params=query,
            headers=headers,
            timeout=self.source.timeout_s,
            stream=True,
            hooks={"response": downgrade_refusal(self.where)},
        )

    def retrying(self, call: Callable[[], _T]) -> _T:
        """Make the call, and again after each passing fault, as often as the source allows."""
        return with_retries(
            call, place=self.where, retries=self.source.retries, backoff_s=self.source.backoff_s
        )

    def read(self, response: requests.Response) -> bytes:
        """The whole body of a successful answer."""
        check_status(response, self.where)
        too_large = InputError(
            Message(
                "{where}: the answer is over {max_mb:g} MB. Raise max_mb.",
                where=self.where,
                max_mb=self.source.max_mb,
            )
        )
        if body := b"".join(limited_body(response, self.source.max_mb * 1e6, too_large)):
            return body
        raise PassingFault(Message("{where}: the server sent an empty file.", where=self.where))


def host_of(source: WebSource) -> str:
    """All of the address that is ever shown: a shared link's path or query may be its only password."""
    return urlsplit(source.url).netloc


@contextmanager
def open_client(name: str, source: WebSource, secret: Secrets | None) -> Iterator[WebClient]:
    """Raises InputError if the source's password or token is not found."""
    with new_session() as session:
        session.auth = authentication(name, source, secret)
        yield WebClient(
            session, source, Message("Source {source} ({host})", source=name, host=host_of(source))
        )


def authentication(name: str, source: WebSource, secret: Secrets | None) -> AuthBase | None:
    if not (source.secret_env or source.connection):
        return None
    found = secret_for(Message("Source {source}", source=name), source.secret_env, source.connection, secret)
    if source.username:
        return HTTPBasicAuth(source.username.encode(), found.encode())
    if not re.fullmatch(r"[!-~]+", found):
        raise InputError(
            Message(
                "Source {name}: the token holds a space or a character outside ASCII. Copy it again.",
                name=name,
            )
        )
    return _Bearer(found)


class _Bearer(AuthBase):
    def __init__(self, token: str) -> None:
        self._token = token

    def __call__(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        request.headers["Authorization"] = f"Bearer {self._token}"
        return request
