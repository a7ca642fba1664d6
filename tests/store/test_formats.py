"""What a released seisync stored must open whole in every later one."""

import json

import pytest

from seisync.pipeline import layer_records
from seisync.store import FORMAT_VERSION, Store, schema
from seisync.workspace import Workspace
from tests.agency import schools
from tests.store.kept import unpacked


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_workspace_of_each_format_opens_whole_and_goes_on(cli, tmp_path, version):
    unpacked(f"format-{version}", tmp_path)

    def run(*arguments, status=0):
        finished = cli(*arguments, "--json", "-w", tmp_path)
        assert finished.status == status, finished.err
        return finished.json

    workspace = Workspace.open(tmp_path)
    for layer, rows in json.loads((tmp_path / "expected.json").read_bytes()).items():
        assert json.loads(layer_records(workspace, layer)[list(rows[0])].to_json(orient="records")) == rows
    run("verify")
    assert [found["status"] for found in run("runs")["runs"]] == [
        *["published"] * 3,
        "blocked",
        *["published"] * 5,
    ]
    reviews = {review["status"]: review["id"] for review in run("review", "list", "--all")["reviews"]}
    assert reviews.keys() == {"pending", "published", "rejected", "reverted"}
    assert [found["status"] for found in run("history", "S3")["records"][0]["versions"]] == [
        "active",
        "retired",
    ]
    assert "input.volume" in run("run", "--date", "2026-03-04", status=3)["layers"][0]["message"]
    assert run("review", "accept", reviews["pending"])["counts"]["renamed"] == 1
    run("verify")


@pytest.mark.both_stores
def test_a_migration_keeps_a_copy_first_and_one_that_fails_changes_nothing(agency, monkeypatch):
    def migrate(connection):
        connection.exec_driver_sql(f"UPDATE seisync_format SET version_num = '{FORMAT_VERSION + 1}'")
        connection.exec_driver_sql("DELETE FROM middle_school")
        if failing:
            raise ZeroDivisionError

    agency.load(schools(5))
    databases, failing = agency.workspace.databases, True
    with monkeypatch.context() as later_release:
        later_release.setattr(schema, "FORMAT_VERSION", FORMAT_VERSION + 1)
        later_release.setattr(schema, "migrate", migrate)
        with pytest.raises(ZeroDivisionError):
            databases.open()
    assert len(agency.table()) == 5

    failing = False
    monkeypatch.setattr(schema, "FORMAT_VERSION", FORMAT_VERSION + 1)
    monkeypatch.setattr(schema, "migrate", migrate)
    store = databases.open()
    monkeypatch.setattr(schema, "FORMAT_VERSION", FORMAT_VERSION)
    kept = Store(store.path.with_name(f"emergency.gpkg.format{FORMAT_VERSION}")) if store.path else store
    with kept.reading() as connection:
        table = "middle_school" if store.path else f"format{FORMAT_VERSION}_{databases.schema}.middle_school"
        assert connection.exec_driver_sql(f"SELECT count(*) FROM {table}").scalar() == 5
