import base64
import gzip
import io
import shutil
import sqlite3
import ssl
import subprocess
import zipfile
import zlib
from contextlib import closing

import pytest

from seisync.errors import InputError, SeisyncError, TransientError
from tests.sources.fake_servers import FileServer

SECRET = "s3cr3t-never-shown"


@pytest.fixture
def server(waits):
    with FileServer() as running:
        running.settings = {"kind": "http", "url": f"{running.url}/{SECRET}/schools.csv?token={SECRET}"}
        yield running


@pytest.mark.parametrize("validator", ["ETag", "Last-Modified"])
def test_a_file_is_fetched_only_when_it_has_changed(night, server, store, exposed, validator):
    server.headers = {validator: "one"}
    with store.open(night(1, server.settings).taken[0]) as path:
        assert (path.name, path.read_bytes()) == ("schools.csv", server.body)
    server.body = b"id,name\n2,b\n"
    assert night(2, server.settings).taken == []
    server.headers = {validator: "two"}
    assert [snapshot.date.day for snapshot in night(3, server.settings).taken] == [3]
    assert SECRET not in exposed()


def test_the_same_bytes_from_a_server_without_validators_are_no_new_snapshot(night, server):
    server.headers = {}
    assert [len(night(day, server.settings).taken) for day in (1, 2)] == [1, 0]


def test_a_lost_copy_is_fetched_again(night, server, store):
    (snapshot,) = night(1, server.settings).taken
    shutil.rmtree(store.root / "objects")
    night(2, server.settings)
    assert store.check(snapshot) == []


def test_a_past_date_calls_nothing(night, server):
    assert night(1, server.settings, today=2).taken == server.requests == []


def test_passing_faults_are_retried_with_growing_waits(night, server, store, waits, exposed):
    cut_short = (200, {"Content-Length": 999}, b"id,na")
    server.script = [(503, {}, b""), cut_short, None, (429, {"Retry-After": "17"}, b""), (200, {}, b"")]
    (snapshot,) = night(1, server.settings | {"timeout_s": 0.5, "retries": 5}).taken
    assert snapshot.files[0].size == len(server.body)
    assert waits == [1, 2, 4, 17, 16]
    assert SECRET not in exposed()


@pytest.mark.parametrize(
    ("answer", "kind", "message", "calls"),
    [
        ((500, {}, b""), TransientError, "HTTP 500", 2),
        (None, TransientError, "did not answer in time", 2),
        ((404, {}, b""), SeisyncError, "HTTP 404. Check url", 1),
        ((401, {}, b""), SeisyncError, "Check the credentials", 1),
        ((304, {}, b""), SeisyncError, "HTTP 304", 1),
        ((206, {}, b"id"), SeisyncError, "HTTP 206", 1),
        ((200, {}, b"x" * 2000), InputError, "max_mb", 1),
        ((200, {"Content-Length": None}, b"x" * 2000), InputError, "max_mb", 1),
        ((200, {"Content-Encoding": "gzip"}, gzip.compress(b"x" * 2000)), InputError, "max_mb", 1),
    ],
)
def test_a_failure_stores_nothing_and_shows_no_secret(
    night, server, store, exposed, answer, kind, message, calls
):
    server.script = [answer] * 2
    with pytest.raises(kind, match=message) as raised:
        night(1, server.settings | {"retries": 1, "timeout_s": 30 if answer else 0.3, "max_mb": 0.001})
    assert isinstance(raised.value, TransientError) == (kind is TransientError)
    assert (len(server.requests), store.list("poi")) == (calls, [])
    assert SECRET not in exposed(raised.value)


def test_credentials_come_from_the_environment_or_a_connection(night, server, monkeypatch, exposed):
    with pytest.raises(InputError, match="set the environment variable FILES_TOKEN"):
        night(1, server.settings | {"secret_env": "FILES_TOKEN"})
    monkeypatch.setenv("FILES_TOKEN", SECRET)
    night(1, server.settings | {"secret_env": "FILES_TOKEN"})
    night(2, server.settings | {"connection": "files", "username": "eq"}, secret={"files": SECRET}.get)
    basic = base64.b64encode(f"eq:{SECRET}".encode()).decode()
    assert [it.headers["Authorization"] for it in server.requests] == [f"Bearer {SECRET}", f"Basic {basic}"]
    assert SECRET not in exposed()


def test_a_redirect_to_another_server_takes_no_credentials_along(night, server, monkeypatch):
    monkeypatch.setenv("FILES_TOKEN", SECRET)
    with FileServer() as other:
        server.script = [(302, {"Location": f"{other.url}/moved.csv"}, b"")]
        assert night(1, server.settings | {"secret_env": "FILES_TOKEN"}).taken
        assert other.requests[0].headers["Authorization"] is None


@pytest.mark.parametrize(
    ("offered", "name"),
    [
        ("filename*=UTF-8''%E5%AD%A6%E6%A0%A1.xlsx", "学校.xlsx"),
        ('filename="成都.xls"'.encode("gbk").decode("latin-1"), "成都.xls"),
        ("filename=%D1%A7%D0%A3.xls", "学校.xls"),
        ("filename*=GBK''%D1%A7%D0%A3.xls", "学校.xls"),
        ("filename*=idna''%FF; filename*0*=a", "schools.csv"),
        ('filename="../../up.csv"', "up.csv"),
        ('filename=".."', "schools.csv"),
    ],
)
def test_the_servers_file_name_is_used_but_never_its_path(night, server, offered, name):
    server.headers = {"Content-Disposition": f"attachment; {offered}"}
    assert night(1, server.settings).taken[0].entry == name


TABLE = "".join(f"{number},云岭第{number}小学\n" for number in range(9000)).encode()
UNMEASURED = {"Content-Length": None}


def zipped(content):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("a", content)
    return packed.getvalue()


def database():
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.execute("CREATE TABLE a AS SELECT zeroblob(20000)")
        return connection.serialize()


def stored(store, pulled):
    with store.open(pulled.taken[0]) as path:
        return path.read_bytes()


@pytest.mark.parametrize("length", [{}, UNMEASURED], ids=["length", "no length"])
@pytest.mark.parametrize(
    ("packing", "pack"),
    [
        ("gzip", gzip.compress),
        ("gzip", lambda table: gzip.compress(table[:99]) + gzip.compress(table[99:])),
        ("deflate", zlib.compress),
        ("deflate", lambda table: zlib.compress(table, wbits=-15)),
    ],
)
def test_a_cut_packed_reply_is_fetched_again(night, server, store, waits, length, packing, pack):
    headers, body = {"Content-Encoding": packing} | length, pack(TABLE)
    server.script = [(200, headers, part) for part in (body[:5000], body[:-1], body)]
    assert (stored(store, night(1, server.settings)), waits) == (TABLE, [1, 2])


@pytest.mark.parametrize(
    ("headers", "whole", "kept"),
    [
        (UNMEASURED, zipped(TABLE), -9),
        ({}, zipped(zipped(TABLE)), -60),
        (UNMEASURED, gzip.compress(TABLE), 5000),
        (UNMEASURED, database(), 8192),
        (UNMEASURED | {"Transfer-Encoding": "chunked"}, b"2\r\na\n\r\n0\r\n\r\n", 7),
    ],
    ids=["zip", "zip in a zip", "gz", "GeoPackage", "chunked"],
)
def test_a_cut_file_is_never_stored(night, server, store, headers, whole, kept):
    server.script = [(200, headers, body) for body in (whole[:kept], whole[:kept], whole)]
    with pytest.raises(TransientError, match="cut short"):
        night(1, server.settings | {"retries": 1})
    assert store.list("poi") == []
    assert night(1, server.settings).taken


def test_a_file_whose_end_nothing_marks_must_come_twice(night, server, store):
    server.headers, server.body = UNMEASURED, b"id,name\n1,abc"
    server.script = [(200, UNMEASURED, server.body[:-1])]
    assert stored(store, night(1, server.settings)) == server.body


@pytest.mark.parametrize(
    "page",
    [
        b"<!DOCTYPE html><html><table><input type='password'></table></html>",
        b"\n<script>location = '/login'</script>",
    ],
)
def test_a_login_page_is_no_file_but_a_table_in_html_is(night, server, page):
    server.script = [(200, {}, page), (200, {}, b"<html><table><tr><td>a</table></html>")]
    with pytest.raises(SeisyncError, match="login page"):
        night(1, server.settings)
    assert night(1, server.settings).taken


@pytest.mark.parametrize(("encoding", "path"), [("gbk", "%D1%A7%D0%A3"), ("utf-8", "%E5%AD%A6%E6%A0%A1")])
def test_a_redirect_in_chinese_is_followed_byte_for_byte(night, server, encoding, path):
    server.script = [(302, {"Location": "/学校.csv".encode(encoding).decode("latin-1")}, b"")]
    assert night(1, server.settings | {"url": f"{server.url}/newest"}).taken[0].entry == "学校.csv"
    assert server.requests[1].path == f"/{path}.csv"


@pytest.mark.parametrize(
    "answer",
    [
        (302, {"Location": "http://[127.0.0.1/a"}, b""),
        (302, {"Location": "http://127.0.0.1:port/a"}, b""),
        (302, {"Location": ""}, b""),
        (200, {"Content-Encoding": "br"}, b"a\n"),
        (200, {"Content-Encoding": "gzip"}, b"id,name\n"),
        (200, {"Content-Range": "bytes 0-1/90"}, b"a\n"),
        (200, {"Content-Length": "2, 3"}, b"a\n"),
    ],
)
def test_an_unusable_header_is_an_error_in_words(night, server, exposed, answer):
    server.script = [answer]
    with pytest.raises(SeisyncError) as raised:
        night(1, server.settings | {"retries": 0})
    assert SECRET not in exposed(raised.value)


@pytest.mark.parametrize(
    "headers", [{"Content-Length": "9" * 5000}, {"Content-Encoding": "UTF-8"}, {"ETag": "a\r\n b"}]
)
def test_a_harmless_odd_header_stops_no_night(night, server, headers):
    server.headers = headers
    assert [len(night(day, server.settings).taken) for day in (1, 2)] == [1, 0]


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the test's certificate")
def test_https_needs_a_trusted_certificate_and_stays_on_https(night, server, tmp_path, monkeypatch, exposed):
    request = "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test -addext"
    command = ["openssl", *request.split(), "subjectAltName=IP:127.0.0.1"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "cert.pem", tmp_path / "key.pem")
    with FileServer(tls) as secure:
        settings = {"kind": "http", "url": f"{secure.url}/a.csv?token={SECRET}"}
        with pytest.raises(SeisyncError, match="certificate is not trusted") as raised:
            night(1, settings)
        assert SECRET not in exposed(raised.value)
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "cert.pem"))
        assert night(1, settings).taken
        secure.script = [(302, {"Location": f"{server.url}/a.csv"}, b"")]
        with pytest.raises(SeisyncError, match="from HTTPS to HTTP"):
            night(2, settings)
    assert server.requests == []
