"""What the live sources share: retries, and keeping addresses, which may hold keys, out of every log."""

import logging
import re
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from time import sleep
from typing import TypeVar
from urllib.parse import urljoin, urlsplit

import requests
import tenacity

from seisync import __version__
from seisync.errors import SeisyncError, TransientError
from seisync.language import Message

_LONGEST_WAIT_S = 120
_T = TypeVar("_T")
_log = logging.getLogger(__name__)
_calling: ContextVar[bool] = ContextVar("calling", default=False)


class PassingFault(TransientError):
    """Worth another try, after at least `wait_s`."""

    def __init__(self, message: str, wait_s: float = 0) -> None:
        super().__init__(message)
        self.wait_s = wait_s


def _quiet_during_calls(record: logging.LogRecord) -> bool:
    return not _calling.get()


# urllib3 logs each request's whole address. A filter acts only on the logger that it is put on.
for _module in ("connection", "connectionpool", "poolmanager", "response", "util.retry"):
    logging.getLogger(f"urllib3.{_module}").addFilter(_quiet_during_calls)


def new_session() -> requests.Session:
    session = requests.Session()
    session.headers["User-Agent"] = f"seisync/{__version__}"
    return session


def with_retries(call: Callable[[], _T], *, place: str, retries: int, backoff_s: float) -> _T:
    """Make a call, and again after each `PassingFault`. Nothing raised or logged quotes its address."""

    def wait_s(state: tenacity.RetryCallState) -> float:
        fault = state.outcome.exception() if state.outcome else None
        asked_s = fault.wait_s if isinstance(fault, PassingFault) else 0
        seconds = min(max(backoff_s * 2.0 ** (state.attempt_number - 1), asked_s), _LONGEST_WAIT_S)
        if state.attempt_number <= retries:
            _log.info(Message("{fault} Trying again in {seconds:.0f} s.", fault=fault, seconds=seconds))
        return seconds

    retrying = tenacity.Retrying(
        retry=tenacity.retry_if_exception_type(PassingFault),
        stop=tenacity.stop_after_attempt(retries + 1),
        wait=wait_s,
        sleep=sleep,
        reraise=True,
    )
    result: _T = retrying(_guarded, call, place)
    return result


def _guarded(call: Callable[[], _T], where: str) -> _T:
    token = _calling.set(True)
    try:
        return call()
    except requests.RequestException as raised:
        error = _in_words(raised, where)
    finally:
        _calling.reset(token)
    # Raised out here because even `from None` keeps the original, address and all, as __context__.
    raise error


def _in_words(raised: requests.RequestException, where: str) -> SeisyncError:
    if isinstance(raised, requests.Timeout) or "timed out" in str(raised):
        return PassingFault(Message("{where}: the server did not answer in time.", where=where))
    if isinstance(raised, requests.exceptions.SSLError) and re.search("certificate", str(raised), re.I):
        return SeisyncError(
            Message(
                "{where}: the server's certificate is not trusted. If it comes from your own authority, "
                "set REQUESTS_CA_BUNDLE to that authority's certificate.",
                where=where,
            )
        )
    if isinstance(raised, requests.ConnectionError):
        return PassingFault(Message("{where}: the server could not be reached, or hung up.", where=where))
    if isinstance(
        raised, requests.exceptions.ChunkedEncodingError | requests.exceptions.ContentDecodingError
    ):
        return PassingFault(Message("{where}: the answer was cut short.", where=where))
    return SeisyncError(
        Message(
            "{where}: the request failed ({error}). Check url and the secret.",
            where=where,
            error=type(raised).__name__,
        )
    )


def check_status(response: requests.Response, where: str) -> None:
    status = response.status_code
    if status in (408, 425, 429) or status >= 500:
        asked = response.headers.get("Retry-After", "")
        wait_s = float(asked) if re.fullmatch(r"[0-9]{1,9}", asked) else 0
        raise PassingFault(
            Message("{where}: the server answered HTTP {status}.", where=where, status=status), wait_s
        )
    if status != 200:
        remedy = Message("Check the credentials.") if status in (401, 403) else Message("Check url.")
        raise SeisyncError(
            Message(
                "{where}: the server answered HTTP {status}. {remedy}",
                where=where,
                status=status,
                remedy=remedy,
            )
        )


def downgrade_refusal(where: str) -> Callable[..., None]:
    """A response hook that keeps a request made over HTTPS from going on in the clear."""

    def refuse_downgrade(response: requests.Response, **_: object) -> None:
        target = urljoin(response.url, response.headers.get("Location", "")) if response.is_redirect else ""
        if response.url.startswith("https:") and urlsplit(target).scheme == "http":
            raise SeisyncError(
                Message(
                    "{where}: it redirects from HTTPS to HTTP. If that is meant, give the http:// url.",
                    where=where,
                )
            )

    return refuse_downgrade


def limited_body(response: requests.Response, max_bytes: float, refusal: SeisyncError) -> Iterator[bytes]:
    """The body in blocks. It is counted after unpacking, since the declared length may be absent or false."""
    declared = response.headers.get("Content-Length", "")
    if declared.isdecimal() and int(declared) > max_bytes:
        raise refusal
    size = 0
    for block in response.iter_content(1 << 16):
        size += len(block)
        if size > max_bytes:
            raise refusal
        yield block
