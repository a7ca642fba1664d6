"""What the live sources share: retries, and keeping addresses, which may hold keys, out of every log."""

import logging
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from time import sleep
from typing import TypeVar
from urllib.parse import quote, urljoin, urlsplit

import requests
import tenacity
import urllib3

from seisync import __version__
from seisync.errors import SeisyncError, TransientError
from seisync.language import Message

_LONGEST_WAIT_S = 120
_BLOCK_BYTES = 1 << 16
_CUT_SHORT = (
    requests.exceptions.ChunkedEncodingError,
    requests.exceptions.ContentDecodingError,
    urllib3.exceptions.ProtocolError,
    urllib3.exceptions.SSLError,
)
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


class _Session(requests.Session):
    def get_redirect_target(self, resp: requests.Response) -> str | None:
        return _redirect_target(resp)


def _redirect_target(response: requests.Response) -> str | None:
    if not response.is_redirect:
        return None
    # Servers in China send paths in GBK too. Escaped byte by byte, any encoding returns as it came.
    location = re.sub(
        r"[^\0-\x7f]", lambda it: quote(it[0], encoding="latin-1"), response.headers["Location"]
    )
    try:
        target = urljoin(response.url, location)
        if urlsplit(target).port != 0:
            return target if location else None
    except ValueError:
        pass
    raise requests.exceptions.InvalidURL


def new_session() -> requests.Session:
    session = _Session()
    session.headers["User-Agent"] = f"seisync/{__version__}"
    # Only what `limited_body` can prove to be whole.
    session.headers["Accept-Encoding"] = "gzip, deflate"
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
    except (requests.RequestException, urllib3.exceptions.HTTPError) as raised:
        error = _in_words(raised, where)
    finally:
        _calling.reset(token)
    # Raised out here because even `from None` keeps the original, address and all, as __context__.
    raise error


def _in_words(raised: Exception, where: str) -> SeisyncError:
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
    if isinstance(raised, _CUT_SHORT):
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
        target = _redirect_target(response) or ""
        if response.url.startswith("https:") and urlsplit(target).scheme == "http":
            raise SeisyncError(
                Message(
                    "{where}: it redirects from HTTPS to HTTP. If that is meant, give the http:// url.",
                    where=where,
                )
            )

    return refuse_downgrade


def limited_body(response: requests.Response, max_bytes: float, refusal: SeisyncError) -> Iterator[bytes]:
    """The body of a streamed response in blocks, for use within `with_retries`.

    It is counted after unpacking, since the declared length may be absent or false.
    """
    if (response.raw.length_remaining or 0) > max_bytes:
        raise refusal
    # urllib3's own unpacking takes a stream that stops early for a whole one.
    blocks: Iterable[bytes] = response.raw.stream(_BLOCK_BYTES, decode_content=False)
    for packing in reversed(_packings(response)):
        blocks = _unpacked(blocks, packing)
    size = 0
    for block in blocks:
        size += len(block)
        if size > max_bytes:
            raise refusal
        yield block


def marks_its_end(response: requests.Response) -> bool:
    """False if the body ends only by the connection closing, as it also does when the line breaks."""
    return bool(response.raw.chunked or response.raw.length_remaining is not None or _packings(response))


def _packings(response: requests.Response) -> list[str]:
    named = re.findall(r"[\w-]+", response.headers.get("Content-Encoding", "").lower())
    # Other words, such as UTF-8, are put there by mistake and mean nothing.
    packings = [name for name in named if name in ("gzip", "x-gzip", "deflate")]
    if {"br", "zstd", "compress"}.intersection(named) or len(packings) > 3:
        raise requests.exceptions.InvalidHeader
    return packings


def _unpacked(blocks: Iterable[bytes], packing: str) -> Iterator[bytes]:
    stream, pending = None, b""
    for block in blocks:
        pending += block
        # Two bytes tell the wrapper. Padding may follow a stream, and so may a further gzip member.
        while len(pending) >= (2 if stream is None or stream.eof else 1):
            if stream and stream.eof and not pending.startswith(b"\x1f\x8b"):
                pending = b""
                break
            if stream is None or stream.eof:
                # Some servers send deflate without zlib's wrapper.
                is_wrapped = pending[0] & 0x0F == 8 and int.from_bytes(pending[:2]) % 31 == 0
                stream = zlib.decompressobj(31 if packing != "deflate" else 15 if is_wrapped else -15)
            try:
                while not stream.eof and (unpacked := stream.decompress(pending, _BLOCK_BYTES)):
                    pending = stream.unconsumed_tail
                    yield unpacked
            except zlib.error:
                raise requests.exceptions.ContentDecodingError from None
            pending = stream.unused_data
    if pending == b"\x1f" or not (stream and stream.eof):
        raise requests.exceptions.ContentDecodingError
