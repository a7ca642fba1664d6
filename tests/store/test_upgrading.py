"""Every way of meeting a store in format 1. The archives were made by the release that wrote that format."""

import datetime as dt
import json
import os
import sqlite3
import stat
import uuid
from contextlib import closing
from pathlib import Path

import psycopg
import pytest

from seisync.errors import InputError
from seisync.pipeline.maintenance.relocation import move_stores
from seisync.store import FORMAT_VERSION, schema
from seisync.workspace import Workspace
from seisync.workspace.databases import Databases
from tests.store.kept import unpacked
from tests.wording import assert_chinese

PROJECT = "1525012021QP0320220413"
VERSION = "SELECT version_num FROM seisync_format"
CURRENT = str(FORMAT_VERSION)


def version_of(path):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(VERSION).fetchone()[0]


def version_in(postgres, name):
    return postgres.sql(VERSION.replace("seisync_format", f'"{name}".seisync_format'))[0][0]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def longest_schema():
    return f"t{uuid.uuid4().hex[:23]}"


@pytest.fixture
def root(tmp_path, monkeypatch):
    """A workspace in format 1, with an evaluation project."""
    root = unpacked("format-1", tmp_path / "workspace")
    with monkeypatch.context() as earlier:
        earlier.setattr(schema, "FORMAT_VERSION", 1)
        Databases(root).open(PROJECT)
    return root


@pytest.fixture
def run(cli, root):
    def run(*arguments, status=0, folder=root):
        finished = cli(*arguments, "-w", folder)
        assert finished.status == status, finished.out + finished.err
        return finished

    return run


@pytest.fixture
def in_postgis(root, postgres, monkeypatch):
    """Moves the workspace, still in format 1, to a schema with the longest name allowed. Gives that name."""
    name = longest_schema()
    with monkeypatch.context() as earlier:
        earlier.setattr(schema, "FORMAT_VERSION", 1)
        move_stores(Workspace.open(root), postgres.url, name)
    assert version_in(postgres, name) == "1"
    return name


def assert_only_reads(root, run):
    assert run("verify", "--json").json["checked"]["projects"] == 1
    assert len(run("runs", "--json").json["runs"]) == 9
    run("export", "--layer", "middle_school", "--out", root.parent / "schools.csv")
    store = Workspace.open(root).store
    with pytest.raises(InputError, match="is in format 1, and must be upgraded") as raised:
        store.begin_run(store.runs()[0])
    assert_chinese(str(raised.value))


def test_kept_copies_are_private_and_are_neither_projects_nor_backed_up(root, run):
    (root / "emergency.gpkg.format1").write_text("left by someone")
    (root / "emergency.gpkg.format1").chmod(0o644)
    assert list(run("verify", "--json").json["project_heads"]) == [PROJECT]
    for store in (root / "emergency.gpkg", root / f"evaluation/{PROJECT}.gpkg"):
        kept = store.with_suffix(".gpkg.format1")
        assert (version_of(store), version_of(kept)) == (CURRENT, "1")
        assert stat.S_IMODE(kept.stat().st_mode) == 0o600
    assert Workspace.open(root).project_names() == [PROJECT]
    made = run("backup", "--json").json
    assert (made["warnings"], list(Path(made["backup"]).rglob("*.format1"))) == ([], [])


def test_the_kept_copy_can_be_put_back(root, run):
    head = run("verify", "--json").json["head"]
    (root / "emergency.gpkg.format1").replace(root / "emergency.gpkg")
    assert run("verify", "--json").json["head"] == head


@pytest.mark.parametrize("protected", ["files", "folders"])
def test_a_read_only_workspace_is_read_as_it_is(root, run, monkeypatch, protected):
    stores = list(root.rglob("*.gpkg"))
    before = [store.read_bytes() for store in stores]
    # Modes do not bind root, whom the tests may run as.
    closed, access = set(stores if protected == "files" else (s.parent for s in stores)), os.access
    monkeypatch.setattr(
        os,
        "access",
        lambda path, mode, **more: not (path in closed and mode & os.W_OK) and access(path, mode, **more),
    )
    assert_only_reads(root, run)
    assert ([store.read_bytes() for store in stores], list(root.rglob("*.format1"))) == (before, [])


def test_an_earlier_backup_restores_and_is_never_altered(cli, root, run, tmp_path):
    backup = unpacked("backup-of-format-1", root / "backups" / "earlier")
    manifest = json.loads((backup / "backup.json").read_bytes())
    manifest |= {"workspace": str(root), "made_at": str(dt.datetime(2020, 1, 1, tzinfo=dt.UTC))}
    (backup / "backup.json").write_text(json.dumps(manifest), "utf-8")
    before, restored = contents(backup), tmp_path / "restored"

    assert cli("restore", backup, restored).status == 0
    assert run("verify", "--json", folder=restored).json == run("verify", "--json").json
    assert version_of(restored / "emergency.gpkg") == CURRENT
    assert run("housekeeping", "--json").json["dropped_backups"] == []
    assert (contents(backup), version_of(backup / "emergency.gpkg")) == (before, "1")

    with (root / "seisync.toml").open("a", encoding="utf-8") as settings:
        settings.write("\n[housekeeping]\nkeep_backups = 2\n")
    assert run("housekeeping", "--json").json["dropped_backups"] == [str(backup)]


def test_a_workspace_in_format_1_is_copied_to_postgis(root, run, postgres):
    name = longest_schema()
    run("copy", "--to", postgres.url, "--schema", name)
    assert [version_in(postgres, it) for it in (name, f"{name}_{PROJECT}")] == [CURRENT] * 2
    assert run("verify", "--json").json["checked"]["runs"] == 9


def test_postgis_is_migrated_after_a_copy_that_only_its_owner_reads(root, run, postgres, in_postgis):
    assert list(run("verify", "--json").json["project_heads"]) == [PROJECT]
    for name in (in_postgis, f"{in_postgis}_{PROJECT}"):
        assert (version_in(postgres, name), version_in(postgres, f"format1_{name}")) == (CURRENT, "1")
        assert postgres.sql(f"SELECT count(*) FROM pg_tables WHERE schemaname::text = 'format1_{name}'") != [
            (0,)
        ]
    exactness = f"SELECT DISTINCT position_exactness FROM {in_postgis}.middle_school ORDER BY 1"
    assert postgres.sql(exactness) == [("poi",), ("surveyed",)]
    postgres.sql(f"CREATE ROLE {in_postgis} LOGIN PASSWORD 'reader' IN ROLE seisync_auditor")
    auditor = {"user": in_postgis, "password": "reader"}
    assert postgres.sql(f"SELECT count(DISTINCT run_id) FROM {in_postgis}.seisync_run_log", **auditor) == [
        (9,)
    ]
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        postgres.sql(f"SELECT * FROM format1_{in_postgis}.middle_school", **auditor)
    run("run", "--date", "2026-03-04", status=3)
    run("verify")


def test_postgis_in_format_1_is_copied_to_geopackages(root, run, in_postgis):
    run("copy", "--to", "geopackage")
    assert version_of(root / "emergency.gpkg") == CURRENT
    assert list(run("verify", "--json").json["project_heads"]) == [PROJECT]


def test_a_postgis_auditor_reads_format_1_as_it_is(root, run, postgres, in_postgis):
    postgres.sql(f"CREATE ROLE {in_postgis} LOGIN PASSWORD 'reader' IN ROLE seisync_auditor")
    Databases(root, postgres.address(user=in_postgis, password="reader"), in_postgis).save()
    assert_only_reads(root, run)
    assert version_in(postgres, in_postgis) == "1"


def test_a_postgis_schema_with_the_kept_copys_name_is_left_alone(run, postgres, in_postgis):
    kept = f"format1_{in_postgis}"
    postgres.sql(f"CREATE SCHEMA {kept}; CREATE TABLE {kept}.theirs AS SELECT 7 AS n")
    run("status")
    assert (postgres.sql(f"SELECT n FROM {kept}.theirs"), version_in(postgres, f"{kept}_2")) == ([(7,)], "1")


def test_another_workspaces_postgis_store_is_refused_without_being_migrated(
    cli, run, tmp_path, postgres, in_postgis
):
    other, address = unpacked("format-1", tmp_path / "other"), [postgres.url, "--schema", in_postgis]
    assert "already holds runs" in run("copy", "--to", *address, status=2, folder=other).err
    assert (
        "another workspace" in cli("init", tmp_path / "new", "--region", "140000", "--database", *address).err
    )
    assert version_in(postgres, in_postgis) == "1"
