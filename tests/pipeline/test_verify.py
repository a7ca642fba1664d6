import datetime as dt
import json
import shutil
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

from seisync.pipeline import Request, import_file, roll_back, update_from_file
from seisync.pipeline.verify import verify_workspace
from seisync.reading import ReadOptions
from seisync.sources.manifest import SnapshotFile, digest_of
from seisync.store import geopackage
from seisync.store.journal import chain_hash
from seisync.workspace import Workspace
from tests.agency import schools, shifted
from tests.wording import assert_chinese

SNAPSHOT = "file-middle_school/2026-03-01.1"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """Four steps: an import; changes, links and a review; their rollback; and a blocked delivery."""
    folder = tmp_path_factory.mktemp("built")
    workspace, options = Workspace.create(folder / "workspace", "140000"), ReadOptions(crs="cgcs2000")

    def file(name, rows):
        pd.DataFrame(rows).to_csv(folder / name, index=False)
        return folder / name

    def update(day, rows):
        request = Request(date=dt.date(2026, 3, day))
        return update_from_file(workspace, file(f"{day}.csv", rows), "middle_school", request, options)

    rows = schools(14)
    import_file(workspace, file("baseline.csv", rows[:12]), "middle_school", options)
    first = update(1, [shifted(rows[0], 300), *rows[1:]])
    roll_back(workspace, [first.run.id])
    assert update(2, rows[:2]).status == "blocked"
    return workspace.root


@pytest.fixture
def root(built, tmp_path):
    return shutil.copytree(built, tmp_path / "workspace")


@pytest.fixture
def verify(cli, root):
    def run(*more, status=1):
        finished = cli("verify", "--json", "-w", root, *more)
        assert finished.status == status, finished.out + finished.err
        if status == 1 and not more:
            for fault in verify_workspace(Workspace.open(root)).faults:
                assert_chinese(fault.message)
                assert_chinese(fault.remedy)
        return finished.json

    return run


def sql(root, *statements):
    with closing(sqlite3.connect(root / "emergency.gpkg")) as database, database:
        return [database.execute(statement).fetchall() for statement in statements][-1]


def messages(result, kind):
    return " ".join(fault["message"] for fault in result["faults"] if fault["kind"] == kind)


def overwrite(path, content):
    path.chmod(0o600)
    path.write_text(content, encoding="utf-8")


def manifest_of(root):
    return root / "snapshots" / "manifests" / f"{SNAPSHOT}.json"


def object_of(root):
    sha256 = json.loads(manifest_of(root).read_bytes())["files"][0]["sha256"]
    return root / "snapshots" / "objects" / sha256[:2] / sha256


def test_a_sound_workspace_gives_its_head_and_is_not_touched(cli, root, verify):
    before = (root / "emergency.gpkg").read_bytes()
    hashes = [step.hash for step in Workspace.open(root).store.steps()]
    result = verify("--expect", hashes[-1], "--expect", hashes[1][:16].upper(), status=0)
    assert (result["status"], result["head"], result["faults"]) == ("sound", hashes[-1], [])
    assert list(result["expected"].values()) == [4, 2]
    assert result["checked"].items() >= {"runs": 4, "steps": 4, "snapshots": 3, "reports": 4}.items()
    assert f"Head hash: {hashes[-1]}" in cli("verify", "-w", root).out
    assert (root / "emergency.gpkg").read_bytes() == before
    assert "no chain hash" in verify("--expect", "ab", status=2)["error"]


def test_a_new_workspace_is_sound(agency):
    assert agency("verify", "--json").json["head"] is None


@pytest.mark.parametrize(
    ("damage", "steps"),
    [
        ("UPDATE seisync_runs SET actor = 'other' WHERE number = 2", [2]),
        ("UPDATE seisync_runs SET actor = x'ff' WHERE number = 2", [2]),
        ("DELETE FROM seisync_runs WHERE number = 2", [2]),
        ("UPDATE seisync_steps SET status = 'published' WHERE id = 4", [4]),
        ("UPDATE seisync_steps SET data = 'cut' WHERE id = 1", [1]),
        ("UPDATE seisync_steps SET hash = 'f' WHERE id = 2", [2, 3]),
        ("DELETE FROM seisync_steps WHERE id = 2", [2]),
        ("DELETE FROM seisync_steps WHERE id = 1", [1]),
        ("UPDATE seisync_changes SET data = replace(data, '中学', '小学') WHERE id = 1", [1]),
        ("DELETE FROM seisync_changes WHERE step_id = 3", [3]),
        ("INSERT INTO seisync_changes VALUES (999, 4, 'S1', 'retire', '{}')", [4]),
        ("UPDATE seisync_records SET data = replace(data, '中学', '小学') WHERE opened_step = 2", [2]),
        ("UPDATE seisync_records SET data = 'cut' WHERE key = 'S3'", [1]),
        ("UPDATE seisync_records SET closed_step = 4 WHERE key = 'S3'", [4]),
        ("DELETE FROM seisync_records WHERE key = 'S3'", [1]),
        ("UPDATE seisync_links SET status = 'absent' WHERE opened_step = 2", [2]),
        ("UPDATE seisync_reviews SET status = 'accepted' WHERE opened_step = 2", [2]),
    ],
)
@pytest.mark.slow
def test_damage_to_the_history_names_its_step(root, verify, damage, steps):
    sql(root, damage)
    assert [fault["step"] for fault in verify()["faults"] if fault["kind"] == "chain"] == steps


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (
            "UPDATE seisync_records SET layer = 'square' WHERE key = 'S3'",
            "S3 opened by step 1, which is no step",
        ),
        ("UPDATE seisync_records SET closed_step = 9 WHERE key = 'S3'", "S3 closed by step 9"),
        (
            "INSERT INTO seisync_links VALUES (999, 'square', 'k', 'present', '{}', 9, NULL)",
            "k opened by step 9",
        ),
        ("INSERT INTO seisync_changes VALUES (999, 9, 'S1', 'retire', '{}')", "step 9, which does not exist"),
        (
            "UPDATE seisync_records SET closed_step = 4 WHERE closed_step = 3",
            "from step 2 overlaps that of step 3",
        ),
        ("UPDATE seisync_records SET closed_step = 1 WHERE closed_step = 3", "is closed before it begins"),
    ],
)
@pytest.mark.slow
def test_versions_that_do_not_fit_together(root, verify, damage, words):
    sql(root, damage)
    assert words in messages(verify(), "versions")


def test_a_chain_cut_short_is_noticed_by_a_report_or_a_kept_hash_and_by_nothing_else(root, verify):
    head = verify(status=0)["head"]
    ((run_id,),) = sql(root, "SELECT run_id FROM seisync_steps WHERE id = 4")
    sql(root, "DELETE FROM seisync_steps WHERE id = 4", "DELETE FROM seisync_runs WHERE number = 4")
    assert f"run {run_id} holds step 4, which the database lacks" in messages(verify(), "report")
    shutil.rmtree(root / "reports" / run_id)
    assert verify(status=0)["head"] != head
    assert head in messages(verify("--expect", head), "expected")


def test_a_step_rewritten_with_a_fresh_hash_disagrees_with_its_report(root, verify):
    (run,) = sql(
        root,
        "UPDATE seisync_runs SET actor = 'other' WHERE number = 4",
        "SELECT * FROM seisync_runs WHERE number = 4",
    )
    earlier, step = sql(root, "SELECT * FROM seisync_steps WHERE id >= 3 ORDER BY id")
    sql(root, f"UPDATE seisync_steps SET hash = '{chain_hash(earlier[-1], run, step[:-1], [])}' WHERE id = 4")
    (fault,) = verify()["faults"]
    assert "step 4, with another hash" in fault["message"]


def replace_delivery(root):
    """The manifest is rewritten to name other stored bytes, and is sound in itself."""
    manifest = json.loads(manifest_of(root).read_bytes())
    files = json.loads(manifest_of(root).with_name("2026-03-02.1.json").read_bytes())["files"]
    digest = digest_of(SnapshotFile(**file) for file in files)
    overwrite(manifest_of(root), json.dumps(manifest | {"files": files, "digest": digest}))


def rename_in_manifest(root):
    overwrite(manifest_of(root), manifest_of(root).read_text(encoding="utf-8").replace("1.csv", "9.csv"))


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda root: overwrite(object_of(root), "id,name"), "1.csv was altered"),
        (lambda root: object_of(root).unlink(), "1.csv is missing"),
        (lambda root: manifest_of(root).unlink(), f"{SNAPSHOT}, which step 2 used, is missing"),
        (lambda root: overwrite(manifest_of(root), "{"), "no longer a snapshot's manifest"),
        (rename_in_manifest, "its list of files was altered"),
        (replace_delivery, "is not the one that step 2 used"),
    ],
)
def test_damage_to_a_snapshot(root, verify, damage, words):
    damage(root)
    result = verify()
    assert words in messages(result, "snapshot")
    assert {fault["kind"] for fault in result["faults"]} == {"snapshot"}


def test_a_snapshot_that_retention_dropped_is_no_fault(root, verify):
    snapshots = Workspace.open(root).snapshots
    snapshots.drop(snapshots.list("file-middle_school")[:1], "tester")
    assert not object_of(root).exists()
    assert verify(status=0)["dropped_snapshots"] == 1


def test_rows_edited_in_a_gis_are_named_until_they_are_adopted(cli, root, verify):
    with geopackage.open_engine(root / "emergency.gpkg").begin() as connection:
        connection.exec_driver_sql("UPDATE middle_school SET address = '手改5号' WHERE id = 'S3'")
        connection.exec_driver_sql("DELETE FROM middle_school WHERE id = 'S4'")
        connection.exec_driver_sql("INSERT INTO middle_school (name) VALUES ('鹤汀中学')")
    assert [fault["record_id"] for fault in verify()["faults"]] == ["S3", None, "S4"]
    finished = cli("verify", "-w", root)
    assert finished.status == 1
    for words in (
        "became '手改5号'",
        "鹤汀中学",
        "deleted",
        "`seisync adopt --layer middle_school`",
        "3 faults",
    ):
        assert words in finished.out
    assert cli("adopt", "--layer", "middle_school", "-w", root).status == 0
    assert verify(status=0)["checked"]["steps"] == 5


def test_a_forged_history_is_never_offered_as_the_row_to_put_back(root, verify):
    sql(root, "UPDATE seisync_records SET data = replace(data, '中学', '小学') WHERE key = 'S3'")
    (edit,) = [fault for fault in verify()["faults"] if fault["kind"] == "edit"]
    assert (edit["record_id"], "--discard" in edit["remedy"]) == ("S3", False)


@pytest.mark.parametrize(
    ("damage", "kind"),
    [
        (lambda root: (root / "emergency.gpkg").unlink(), "database"),
        (lambda root: overwrite(root / "emergency.gpkg", "not a database" * 99), "database"),
        (lambda root: sql(root, "DROP TABLE seisync_links"), "database"),
        (lambda root: overwrite(next(root.glob("reports/*/report.json")), "{"), "report"),
    ],
)
def test_what_cannot_be_read_is_a_fault(root, verify, damage, kind):
    damage(root)
    assert [fault["kind"] for fault in verify()["faults"]] == [kind]
