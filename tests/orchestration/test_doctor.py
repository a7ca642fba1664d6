import json
import shutil
import sqlite3
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from seisync.orchestration.doctor import examine, machine
from seisync.workspace import Workspace
from tests.agency import schools, write_rows
from tests.wording import assert_chinese

KEY = "0123456789abcdef0123456789abcdef"
INBOX = "[sources.tiles]\n{crs}\n[sources.tiles.layers.middle_school]\n"
SERVICES = """
[sources.list]
kind = "http"
url = "{url}/list.csv"
crs = "cgcs2000"
secret_env = "LIST_TOKEN"
[sources.list.layers.hospital]
[sources.map]
kind = "amap"
url = "{url}"
[sources.map.layers.hospital]
[geocoding]
online = true
[[geocoding.geocoders]]
kind = "amap"
url = "{url}"
[[webhooks]]
url = "{url}/hook"
"""


@pytest.fixture(scope="module")
def empty(tmp_path_factory):
    return Workspace.create(tmp_path_factory.mktemp("doctor") / "workspace", "140100").root


@pytest.fixture
def root(empty, tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "chinese_fonts", lambda: ["Noto Sans CJK SC"])
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**11))
    for variable in ("AMAP_KEY", "LIST_TOKEN"):
        monkeypatch.setenv(variable, KEY)
    return shutil.copytree(empty, tmp_path / "workspace")


@pytest.fixture
def service():
    """Stands for every service at once, and notes the paths that are called."""
    state = SimpleNamespace(calls=[], refuses=False)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            state.calls.append(self.path.partition("?")[0])
            answer = {"status": "1", "infocode": "10000", "count": "0", "pois": [], "geocodes": []}
            if state.refuses:
                answer = {"status": "0", "infocode": "10001", "info": "INVALID_USER_KEY"}
            self.send_response(403 if state.refuses and "/v3/" not in self.path else 200)
            self.end_headers()
            self.wfile.write(json.dumps(answer).encode())

        def do_POST(self):
            self.do_GET()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        state.url = f"http://127.0.0.1:{server.server_port}"
        yield state
        server.shutdown()


def configure(root, settings):
    (root / "seisync.toml").write_text(f'[region]\ncode = "140100"\n{settings}', encoding="utf-8")


def contents(root):
    return {path: path.is_file() and path.read_bytes() for path in root.rglob("*")}


def results(root, **options):
    """Each check's last result. Every examination must change nothing, keep secrets, and have Chinese."""
    before = contents(root)
    findings = list(examine(root, **options))
    assert contents(root) == before
    for finding in findings:
        assert KEY not in finding.message
        assert "Unexpected" not in finding.message
        assert_chinese(finding.message)
    return {finding.check: finding.result for finding in findings}


def with_result(found, result):
    return {check for check, it in found.items() if it == result}


def test_a_new_workspace_has_only_warnings(root):
    found = results(root)
    assert with_result(found, "warning") == {"settings", "webhooks"}
    assert with_result(found, "ok") == {"database", "folders", "disk", "fonts", "boundaries", "inbox"}


def test_nothing_is_called_unasked_and_then_each_service_once(root, service):
    configure(root, SERVICES.format(url=service.url))
    calls = {"sources.list.call", "sources.map.call", "geocoding.amap.call"}
    assert with_result(results(root), "not_checked") == {*calls, "webhooks.1.call"}
    assert service.calls == []
    found = results(root, online=True)
    assert with_result(found, "not_checked") == {"webhooks.1.call"}
    assert calls <= with_result(found, "ok")
    assert service.calls == ["/list.csv", "/v3/place/polygon", "/v3/geocode/geo"]
    assert results(root, test_webhooks=True)["webhooks.1.call"] == "ok"
    assert service.calls[3:] == ["/hook"]


def test_each_refusal_is_a_problem_of_its_own(root, service):
    configure(root, SERVICES.format(url=service.url))
    service.refuses = True
    found = results(root, online=True, test_webhooks=True)
    assert with_result(found, "problem") == {it for it in found if it.endswith(".call")}
    assert len(service.calls) == 4


def test_a_missing_key_is_a_problem_unless_airflow_may_hold_it(root, service, monkeypatch):
    monkeypatch.delenv("AMAP_KEY")
    configure(
        root,
        SERVICES.format(url=service.url).replace('kind = "amap"', 'kind = "amap"\nconnection = "amap"', 1),
    )
    found = results(root, online=True)
    assert with_result(found, "problem") == {"geocoding.amap.key"}
    assert {"sources.map.key", "sources.map.call", "geocoding.amap.call"} <= with_result(found, "not_checked")
    assert service.calls == ["/list.csv"]


def test_geocoders_that_are_switched_off_are_not_called(root, service):
    configure(root, SERVICES.format(url=service.url).replace("online = true", ""))
    assert results(root, online=True)["geocoding"] == "not_checked"
    assert "/v3/geocode/geo" not in service.calls


def test_a_mistake_in_one_table_hides_no_other(root, service):
    configure(root, SERVICES.format(url=service.url).replace('"LIST_TOKEN"', f'"{KEY}"'))
    found = results(root, online=True)
    assert (found["settings"], found["sources.list"]) == ("problem", "not_checked")
    assert {"database", "boundaries", "sources.map.call", "webhooks.1.key"} <= with_result(found, "ok")


def test_settings_that_do_not_parse_leave_the_machine_to_check(root):
    configure(root, "[[")
    found = results(root)
    assert with_result(found, "ok") == {"database", "folders", "disk", "fonts"}
    assert with_result(found, "not_checked") == {"boundaries", "sources", "geocoding", "webhooks"}


@pytest.mark.parametrize(
    ("settings", "check"),
    [("[sources.idle]", "settings"), ('boundaries = "gone.shp"\nboundaries_crs = "cgcs2000"', "boundaries")],
)
def test_what_the_settings_name_must_be_there(root, settings, check):
    configure(root, settings)
    assert with_result(results(root), "problem") == {check}


@pytest.mark.parametrize(
    ("crs", "file", "data", "inbox"),
    [
        ('crs = "cgcs2000"', "tiles/2024-05-01.csv", "ok", "ok"),
        ("", "tiles/2024-05-01.csv", "problem", "ok"),
        ('crs = "cgcs2000"', "2024-05-01.csv", "warning", "warning"),
    ],
)
def test_the_newest_delivery_is_read(root, crs, file, data, inbox):
    configure(root, INBOX.format(crs=crs))
    write_rows(root / "inbox" / file, schools(4))
    found = results(root)
    assert (found["sources.tiles.data"], found["inbox"]) == (data, inbox)


@pytest.mark.parametrize(("stored", "result"), [("1", "warning"), ("99", "problem")])
def test_another_format_is_reported_and_left_as_it_is(root, stored, result):
    with closing(sqlite3.connect(root / "emergency.gpkg")) as database, database:
        database.execute("UPDATE seisync_format SET version_num = ?", (stored,))
    assert results(root)["database"] == result


def test_a_damaged_or_lost_database(root):
    (root / "emergency.gpkg").write_bytes(b"not a database" * 100)
    assert with_result(results(root), "problem") == {"database"}
    (root / "emergency.gpkg").unlink()
    assert results(root)["database"] == "warning"
    (root / "reports/20240501-01").mkdir()
    (root / "reports/20240501-01/report.json").touch()
    assert results(root)["database"] == "problem"


def test_postgis_for_its_owner_and_for_a_reader(root, postgres):
    postgres.sql("CREATE ROLE doctor_reader LOGIN PASSWORD 'reader'")
    owned = Workspace.create(root.with_name("owned"), "140100", postgres.url, "doctor").root
    assert [it.result for it in examine(owned) if it.check == "database"] == ["ok", "ok"]
    postgres.sql("GRANT USAGE ON SCHEMA doctor TO doctor_reader")
    postgres.sql("GRANT SELECT ON ALL TABLES IN SCHEMA doctor TO doctor_reader")
    url = postgres.address(user="doctor_reader", password="reader")
    (owned / "database.toml").write_text(f'url = "{url}"\nschema = "doctor"\n')
    first = next(it for it in examine(owned) if it.check == "database")
    assert (first.result, first.message[:26]) == ("problem", "This account may not write")


def test_folders_disks_and_fonts(root, monkeypatch):
    root.chmod(0o755)
    monkeypatch.setattr(machine, "chinese_fonts", list)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**9))
    assert {"folders", "disk", "fonts"} <= with_result(results(root), "warning")
    root.chmod(0o700)
    (root / "backups").touch()
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**6))
    assert with_result(results(root), "problem") == {"folders", "disk"}


def test_the_command_exits_1_only_for_a_problem(cli, root):
    sound = cli("doctor", "-w", root, "--lang", "zh")
    assert sound.status == 0
    assert "[正常]" in sound.out
    unsound = cli("doctor", "-w", root / "inbox", "--json")
    assert (unsound.status, unsound.json["status"], unsound.json["counts"]["problem"]) == (1, "unsound", 1)
    assert "is not a workspace" in unsound.json["checks"][0]["message"]
