"""One cheap call to a source, to learn whether it can be reached and accepts the key."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

from requests.exceptions import ChunkedEncodingError

from seisync.errors import SeisyncError, TransientError
from seisync.language import Message, sentences
from seisync.sources.crawl.calls import Caller, Paused
from seisync.sources.crawl.grid import Square
from seisync.sources.crawl.plan import provider_of
from seisync.sources.downloaded_files import check_opening
from seisync.sources.fdsn import method_url, tells_a_version
from seisync.sources.network import PassingFault, check_status, with_retries
from seisync.sources.pulled import Secrets
from seisync.sources.settings import FdsnSource, InboxSource, Source, WebSource
from seisync.sources.web_client import WebClient, open_client

# The smallest square, in Beijing, so that the answer is short and tells nothing of the user's region.
_PROBED_SQUARE = Square(18624, 6384, 1)


def probe(name: str, source: Source, secret: Secrets | None = None) -> None:
    """Make one call to the source, with no retry, and store nothing. An inbox has nobody to call.

    Raises a `SeisyncError` that gives the cause and the remedy: a `TransientError` if the fault may pass.
    """
    if isinstance(source, WebSource):
        _probe_web(name, source, secret)
    elif not isinstance(source, InboxSource):
        provider = provider_of(name, source)
        with provider.caller(secret) as caller:
            probe_map(caller, lambda: provider.page(caller, provider.probed_query, _PROBED_SQUARE, 1, 0))


def probe_map(caller: Caller, call: Callable[[], object]) -> None:
    """Make a call through `caller` once, whatever retries its settings allow."""
    retries, caller.retries = caller.retries, 0
    try:
        with _remedied():
            call()
    except Paused as pause:
        raise TransientError(
            Message(
                "{where}: {pause}. Try again tomorrow, or ask for a larger allowance.",
                where=caller.where,
                pause=pause,
            )
        ) from None
    finally:
        caller.retries = retries


@contextmanager
def _remedied() -> Iterator[None]:
    """A night only retries a passing fault, so its message has no remedy of its own."""
    try:
        yield
    except PassingFault as fault:
        remedy = Message("Try again later. If it lasts, check url, the firewall and HTTPS_PROXY.")
        raise TransientError(sentences(str(fault), remedy)) from None


def _probe_web(name: str, source: WebSource, secret: Secrets | None) -> None:
    is_fdsn = isinstance(source, FdsnSource)
    # An event query could not tell a quiet day from a wrong address: either may be HTTP 404.
    url = method_url(source, "version") if is_fdsn else source.url

    def call(client: WebClient) -> None:
        where = client.where
        # Many servers refuse HEAD, so this is a GET of which only the opening is read.
        with client.open(url) as response:
            check_status(response, where)
            if not is_fdsn:
                # A body that breaks off says nothing of the address or the key, and a night would retry it.
                with suppress(ChunkedEncodingError):
                    check_opening(response.iter_content(16_384), where)
            elif not tells_a_version(response):
                raise SeisyncError(
                    Message(
                        "{where}: it does not answer as an FDSN event service. Check that url ends in "
                        "/fdsnws/event/1, and that no proxy stands in the way.",
                        where=where,
                    )
                )

    with open_client(name, source, secret) as client, _remedied():
        with_retries(partial(call, client), place=client.where, retries=0, backoff_s=0)
