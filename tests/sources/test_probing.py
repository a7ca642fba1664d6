import pydantic
import pytest

from seisync.errors import InputError, SeisyncError, TransientError
from seisync.sources import InboxSource, Source
from seisync.sources.probing import probe
from tests.sources.fake_feeds import CencServer, FdsnServer
from tests.sources.fake_servers import KEY, FakeAmap, FileServer, refusal
from tests.sources.fake_tianditu import THROTTLED, FakeTianditu
from tests.wording import assert_chinese

SERVERS = {
    "amap": FakeAmap,
    "tianditu": FakeTianditu,
    "http": FileServer,
    "cenc": CencServer,
    "fdsn": FdsnServer,
}


@pytest.fixture(autouse=True)
def _direct(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


def probed(kind, server):
    url = server.url + ("/fdsnws/event/1" if kind == "fdsn" else "")
    table = {"kind": kind, "url": url, "connection": "it"}
    probe("poi", pydantic.TypeAdapter(Source).validate_python(table), {"it": KEY}.get)


@pytest.mark.parametrize("kind", SERVERS)
def test_a_sound_source_is_called_once(kind):
    with SERVERS[kind]() as server:
        probed(kind, server)
    assert len(server.requests) == 1


def test_an_inbox_has_nobody_to_call():
    assert probe("poi", InboxSource()) is None


@pytest.mark.parametrize(
    ("kind", "answer", "error", "message"),
    [
        ("amap", refusal("10001"), InputError, "Check in Amap's console"),
        ("amap", refusal("10003"), TransientError, "quota is spent .* Try again tomorrow"),
        ("amap", refusal("10016"), TransientError, "trouble .* Try again later"),
        ("tianditu", (418, {}, b""), InputError, "Check the key"),
        ("tianditu", THROTTLED, TransientError, "Lower calls_per_second"),
        ("http", (401, {}, b""), SeisyncError, "Check the credentials"),
        ("cenc", (503, {}, b""), TransientError, "HTTP 503. Try again later"),
        ("fdsn", (200, {}, b"<html>Sign in</html>"), SeisyncError, "Check that url ends in"),
        ("http", (200, {}, b"<html>Sign in</html>"), SeisyncError, "such as a login page"),
        ("cenc", (200, {}, b"\n<html><table><input type=password>"), SeisyncError, "such as a login page"),
        ("fdsn", (404, {}, b""), SeisyncError, "Check url"),
    ],
)
def test_a_fault_is_not_retried_and_comes_with_its_remedy(exposed, kind, answer, error, message):
    with SERVERS[kind]() as server:
        server.answer = lambda _: answer
        with pytest.raises(error, match=message) as raised:
            probed(kind, server)
    assert len(server.requests) == 1
    assert_chinese(str(raised.value))
    assert KEY not in exposed(raised.value)


def test_a_table_exported_as_a_web_page_is_no_login_page():
    with FileServer() as server:
        server.script = [(200, {}, b"<html><style>" + b" " * 50_000 + b"</style><table></table></html>")]
        probed("http", server)


def test_the_body_of_a_download_is_left_unread():
    with FileServer() as server:
        # Reading this would fail, since it stops short of its length.
        server.script = [(200, {"Content-Length": 10**9}, b"id")]
        probed("http", server)
    assert server.requests[0].headers["Authorization"] == f"Bearer {KEY}"
