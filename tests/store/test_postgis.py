import uuid

import psycopg
import pytest

from seisync.store import Store
from tests.agency import TILE_SOURCE, Agency, schools, shifted

SCHOOLS = schools(12)
PROJECT = "1525012021QP0320220413"


def unused_schema():
    return f"t{uuid.uuid4().hex[:16]}"


@pytest.fixture
def agency(cli, tmp_path, postgres, monkeypatch):
    monkeypatch.setenv("SEISYNC_TEST_DATABASE", postgres.url)
    return Agency(cli, tmp_path)


def with_history(agency):
    agency.load(
        [row | {'a "b" %s :c': "007", "xmin": "1", "很" * 30: "长", "学生数": 800} for row in SCHOOLS]
    )
    agency.update([shifted(SCHOOLS[0], 400), *schools(13)[2:]], "--date", "2026-03-01")
    agency.accept(agency.reviews("move")[0]["id"], "--by", "duty-officer")


def everything(agency):
    store = agency.workspace.store
    exports = agency.export(), agency.export("--as-of", "2026-02-01")
    return (
        exports,
        store.runs(),
        store.steps(),
        store.changes(),
        agency.reviews(),
        agency("verify", "--json").json,
    )


def test_a_workspace_moves_to_postgis_and_back_with_its_history(cli, tmp_path, postgres):
    agency = Agency(cli, tmp_path)
    with_history(agency)
    project = agency.workspace.databases.open(PROJECT)
    run = project.begin_run(agency.workspace.store.runs()[0])
    before, stale = everything(agency), agency.workspace.store

    agency("copy", "--to", postgres.url, "--schema", unused_schema())
    assert (agency.workspace.store.path, everything(agency)) == (None, before)
    assert agency.workspace.databases.open(PROJECT).runs() == [run]
    with pytest.raises(Exception, match="unable to open"):
        stale.begin_run(run)
    assert agency.update(schools(14)[2:])["counts"]["added"] == 1
    before = everything(agency)

    agency("copy", "--to", "geopackage")
    assert (agency.workspace.databases.projects(), everything(agency)) == ([PROJECT], before)
    assert len(agency.table()) == 14
    assert len(list(agency.root.glob("emergency.gpkg.old*"))) == 1


def test_a_copy_never_writes_over_a_store_in_use(agency, cli, tmp_path, postgres, monkeypatch):
    agency.load(SCHOOLS)
    monkeypatch.delenv("SEISYNC_TEST_DATABASE")
    (tmp_path / "other").mkdir()
    other, taken = Agency(cli, tmp_path / "other"), ["--schema", agency.workspace.databases.schema]
    other.load(SCHOOLS[:3])
    assert "already holds runs" in other("copy", "--to", postgres.url, *taken, status=2).err
    assert (
        "another workspace"
        in cli("init", tmp_path / "third", "--region", "140000", "--database", postgres.url, *taken).err
    )
    assert (len(agency.records()), len(other.records()), other.workspace.databases.url) == (12, 3, None)


def test_a_backup_of_postgis_restores_without_the_server_or_its_password(agency, cli, postgres):
    with_history(agency)
    agency.workspace.databases.open(PROJECT)
    agency("backup", "--out", agency.folder / "backup")
    before, files = everything(agency), [*agency.root.rglob("*"), *(agency.folder / "backup").rglob("*")]
    assert [p.name for p in files if p.is_file() and postgres.password.encode() in p.read_bytes()] == [
        "database.toml"
    ]
    assert cli("restore", agency.folder / "backup", agency.folder / "restored").status == 0
    agency.root = agency.folder / "restored"
    assert (agency.workspace.store.path.name, agency.workspace.databases.projects()) == (
        "emergency.gpkg",
        [PROJECT],
    )
    assert everything(agency) == before


def test_no_message_shows_the_password(agency, cli, tmp_path, postgres):
    said = [agency("status").out]
    for url in (
        postgres.address(password="wrong-secret"),
        postgres.address("nowhere"),
        "postgresql://me:wrong-secret@x@127.0.0.1/db",
        "wrong-secret",
    ):
        finished = cli("init", tmp_path / "new", "--region", "140000", "--database", url)
        assert finished.status in (1, 2)
        said.append(finished.err)
    assert "password authentication failed" in said[1]
    assert [text for text in said if postgres.password in text or "wrong-secret" in text] == []
    assert not (tmp_path / "new").exists()


def test_an_auditor_reads_the_views_and_can_change_nothing(agency, postgres):
    with_history(agency)
    schema = agency.workspace.databases.schema
    postgres.sql(f"CREATE ROLE {schema} LOGIN PASSWORD 'reader' IN ROLE seisync_auditor")

    def audit(statement):
        return postgres.sql(statement.replace("@", f"{schema}."), user=schema, password="reader")

    assert audit("SELECT kind, status FROM @seisync_run_log ORDER BY step_id") == [
        (k, "published") for k in ("import", "update", "decision")
    ]
    assert audit("SELECT record_id FROM @seisync_change_log WHERE kind = 'move'") == [("S1",)]
    assert audit("SELECT result FROM @seisync_check_log WHERE check_name = 'change.datum'") == [("passed",)]
    assert audit(
        "SELECT valid_from IS NULL, valid_to IS NULL FROM @seisync_record_history "
        "WHERE record_id = 'S1' ORDER BY 1"
    ) == [(False, True), (True, False)]
    assert audit("SELECT kind, decided_by FROM @seisync_review_log ORDER BY 1") == [
        ("move", "duty-officer"),
        ("retire", None),
    ]
    assert audit("SELECT count(*), min(ST_SRID(geom)) FROM @middle_school") == [(13, 4490)]
    for statement in (
        "DELETE FROM @middle_school",
        "UPDATE @seisync_steps SET hash = ''",
        "CREATE TABLE @mine ()",
    ):
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            audit(statement)
    indexes = postgres.sql(
        f"SELECT indexdef FROM pg_indexes WHERE schemaname = '{schema}' AND tablename = 'middle_school'"
    )
    assert any("gist (geom)" in definition for (definition,) in indexes)


def test_an_ordinary_account_works_and_the_agencys_own_tables_are_left_alone(
    agency, cli, tmp_path, postgres, monkeypatch
):
    name = unused_schema()
    postgres.sql(f"CREATE ROLE {name} LOGIN PASSWORD 'plain'")
    postgres.sql(f"CREATE DATABASE {name} OWNER {name}")
    account = {"database": name, "user": name, "password": "plain"}
    assert (
        "CREATE EXTENSION postgis"
        in cli("init", tmp_path / "no", "--region", "140000", "--database", postgres.address(**account)).err
    )
    postgres.sql("CREATE EXTENSION postgis", database=name)
    postgres.sql("CREATE TABLE public.middle_school AS SELECT 'theirs' AS id", **account)
    monkeypatch.setenv("SEISYNC_TEST_DATABASE", postgres.address(**account))
    (tmp_path / "plain").mkdir()
    assert Agency(cli, tmp_path / "plain").update(SCHOOLS)["counts"]["added"] == 12
    assert postgres.sql("SELECT * FROM public.middle_school", **account) == [("theirs",)]


@pytest.mark.both_stores
def test_steps_in_one_transaction_are_published_together_or_not_at_all(cli, tmp_path):
    agency = Agency(cli, tmp_path)
    agency.load(SCHOOLS)
    store = Store(agency.workspace.databases.backend())
    (step,) = store.steps()
    with pytest.raises(ZeroDivisionError), store.writing():
        store.publish(step)
        assert len(store.steps()) == 2
        raise ZeroDivisionError
    assert store.steps() == [step]


def test_the_extension_may_be_in_a_schema_off_the_search_path(cli, tmp_path, postgres, monkeypatch):
    name = unused_schema()
    postgres.sql(f"CREATE ROLE {name} LOGIN PASSWORD 'plain'")
    postgres.sql(f"CREATE DATABASE {name} OWNER {name}")
    postgres.sql('CREATE SCHEMA "GIS 扩展"; CREATE EXTENSION postgis SCHEMA "GIS 扩展"', database=name)
    account = {"database": name, "user": name, "password": "plain"}
    refused = cli("init", tmp_path / "no", "--region", "140000", "--database", postgres.address(**account))
    grant = f'GRANT USAGE ON SCHEMA "GIS 扩展" TO {name}'
    assert (refused.status, grant in refused.err) == (2, True)

    postgres.sql(grant, database=name)
    monkeypatch.setenv("SEISYNC_TEST_DATABASE", postgres.address(**account))
    agency = Agency(cli, tmp_path, TILE_SOURCE)
    with_history(agency)
    agency.deliver("2026-03-02", schools(14)[2:])
    agency.night("2026-03-02")
    schema, before = agency.workspace.databases.schema, everything(agency)
    placed = f'SELECT count(*), min("GIS 扩展".ST_SRID(geom)) FROM {schema}.middle_school'
    assert postgres.sql(placed, **account) == [(14, 4490)]
    assert postgres.sql(
        f"SELECT count(DISTINCT record_id) FROM {schema}.seisync_record_history", **account
    ) == [(14,)]
    agency("backup", "--out", agency.folder / "backup")
    assert cli("restore", agency.folder / "backup", agency.folder / "restored").status == 0
    agency.root = agency.folder / "restored"
    assert everything(agency) == before
    agency("copy", "--to", postgres.address(**account), "--schema", unused_schema())
    assert everything(agency) == before
