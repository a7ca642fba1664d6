"""Each fault must leave every layer in its old state or its new one, and a rerun must mend the rest."""

import multiprocessing
import os
import random
import shutil
import signal
import sqlite3
import subprocess
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import pyogrio
import pytest

from seisync.errors import SeisyncError
from seisync.pipeline import Decision, decide, run_night
from seisync.quality import Gates
from seisync.store import geopackage, postgis
from seisync.workspace import Workspace
from tests.faults.night import LAYERS, NIGHT, clone, contents, faults_of, prepare, run_and_die

pytestmark = [pytest.mark.both_stores, pytest.mark.slow]
KILLS = int(os.environ.get("SEISYNC_KILLS", "4"))


@dataclass
class Scene:
    start: Workspace
    old: dict
    new: dict

    def published(self, workspace):
        """The layers in their new state. Every other must be wholly in its old one."""
        found = {name: contents(workspace, name) for name in LAYERS}
        assert all(found[name] in (self.old[name], self.new[name]) for name in LAYERS)
        return {name for name in LAYERS if found[name] == self.new[name]}

    def recovers(self, workspace):
        workspace = Workspace.open(workspace.root)
        assert run_night(workspace, NIGHT).exit_status == 0
        assert (self.published(workspace), faults_of(workspace)) == (set(LAYERS), [])


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    start = prepare(tmp_path_factory.mktemp("start"))
    undisturbed = clone(start, tmp_path_factory.mktemp("undisturbed"))
    counts = run_night(undisturbed, NIGHT).counts
    assert (counts["added"], counts["moved"], counts["review"]) == (40, 1, 2)
    return Scene(start, *({name: contents(w, name) for name in LAYERS} for w in (start, undisturbed)))


@pytest.fixture
def workspace(scene, tmp_path):
    return clone(scene.start, tmp_path / "workspace", os.environ.get("SEISYNC_TEST_DATABASE"))


def test_sigkill_at_any_moment(scene, tmp_path, store_kind):
    """Half the kills come at a random time. The rest come at a random write, which timing rarely hits."""
    children = multiprocessing.get_context("forkserver")
    children.set_forkserver_preload(["great_expectations", "tests.faults.night"])

    def night(number, **fate):
        workspace = clone(scene.start, tmp_path / str(number), os.environ.get("SEISYNC_TEST_DATABASE"))
        moments = children.Value("i", 0, lock=False)
        child = children.Process(target=run_and_die, args=(workspace.root, moments), kwargs=fate)
        child.start()
        started = time.monotonic()
        child.join(600)
        return workspace, child.exitcode, moments.value, time.monotonic() - started

    _, status, moments, seconds = night("whole")
    assert status == 0
    dice, outcomes, attempt = random.Random(store_kind), [], 0
    throws = [dice.random() for _ in range(KILLS)]
    while len(outcomes) < KILLS:
        attempt += 1
        # The last stretch goes by writes, so that a kill follows a publish however busy the machine is.
        by_time = (KILLS - len(outcomes)) % 2 == 0
        # Each kill has its own stretch of the night, so that a few of them still cover it.
        share = (len(outcomes) + throws[len(outcomes)]) / KILLS
        fate = {"after_s": share * seconds} if by_time else {"at_moment": 1 + int(share * moments)}
        workspace, status, _, took = night(attempt, **fate)
        if status == 0:
            seconds = 0.8 * min(seconds, took)
            assert by_time
            continue
        assert status == -signal.SIGKILL
        outcomes.append(len(scene.published(workspace)))
        scene.recovers(workspace)
    print(f"{store_kind}: kills by the number of layers published: {dict(Counter(outcomes))}")
    assert len(set(outcomes)) > 1


@contextmanager
def small_disk(folder):
    """A real file system that can be filled. Yields a function that leaves only so many kilobytes free."""
    folder.mkdir()
    if (
        not shutil.which("mount")
        or subprocess.run(
            ["mount", "-t", "tmpfs", "-o", "size=200m", "tmpfs", folder], capture_output=True
        ).returncode
    ):
        pytest.skip("this account cannot mount a small file system")

    def leave(free_kb):
        (folder / "ballast").unlink(missing_ok=True)
        if free_kb is not None:
            with (folder / "ballast").open("wb") as file:
                os.posix_fallocate(file.fileno(), 0, shutil.disk_usage(folder).free - free_kb * 1024)

    try:
        yield leave
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


def test_the_workspaces_disk_fills(scene, tmp_path):
    with small_disk(tmp_path / "disk") as leave:
        for free_kb in (0, 40, 150):
            workspace = clone(
                scene.start, tmp_path / "disk" / str(free_kb), os.environ.get("SEISYNC_TEST_DATABASE")
            )
            leave(free_kb)
            try:
                said = run_night(workspace, NIGHT).model_dump_json()
            except (SeisyncError, OSError) as error:  # there may be no room for the report either
                said = str(error)
            leave(None)
            assert "disk is full" in said or "No space left" in said
            scene.published(workspace)
            scene.recovers(workspace)


@pytest.mark.one_store
def test_the_database_servers_disk_fills(scene, tmp_path, postgres):
    with TemporaryDirectory() as scratch, small_disk(Path(scratch, "disk")) as leave:
        space = Path(scratch, "disk", "space")
        space.mkdir()
        Path(scratch).chmod(0o755)
        shutil.chown(space, "postgres")
        postgres.sql(f"CREATE TABLESPACE small LOCATION '{space}'")
        postgres.sql("CREATE DATABASE cramped TABLESPACE small")
        try:
            workspace = clone(scene.start, tmp_path / "workspace", postgres.address("cramped"))
            leave(0)
            report = run_night(workspace, NIGHT)
            leave(None)
            assert report.status == "failed"
            assert "No space left" in report.model_dump_json()
            assert scene.published(workspace) != set(LAYERS)
            scene.recovers(workspace)
        finally:
            postgres.sql("DROP DATABASE cramped WITH (FORCE)")
            postgres.sql("DROP TABLESPACE small")


@pytest.mark.one_store
def test_the_connection_drops_before_the_commit(scene, tmp_path, postgres, monkeypatch):
    def cut(backend, connection, name):
        if name == "middle_school":
            own = connection.exec_driver_sql("SELECT pg_backend_pid()").scalar()
            postgres.sql(f"SELECT pg_terminate_backend({own}, 60000)")

    workspace = clone(scene.start, tmp_path / "workspace", postgres.url)
    with monkeypatch.context() as patch:
        patch.setattr(postgis.PostGIS, "after_writing_features", cut)
        report = run_night(workspace, NIGHT)
    (failed,) = [outcome.step for outcome in report.outcomes if outcome.step.status == "failed"]
    assert (failed.retry, scene.published(workspace)) == (True, {"square"})
    assert postgres.password not in report.model_dump_json()
    scene.recovers(workspace)


def test_a_corrupt_snapshot(scene, workspace):
    delivery = workspace.inbox / "tiles/2026-03-02.csv"
    snapshot = workspace.snapshots.add("tiles", NIGHT.date, delivery)
    (stored,) = workspace.snapshots.root.glob(f"objects/*/{snapshot.files[0].sha256}")
    sound = delivery.read_bytes()
    delivery.unlink()
    stored.chmod(0o600)
    stored.write_bytes(sound.replace(b"112.", b"113."))
    report = run_night(workspace, NIGHT)
    assert (report.status, scene.published(workspace)) == ("failed", {"square"})
    assert "was altered" in " ".join(faults_of(workspace))
    delivery.write_bytes(sound)
    scene.recovers(workspace)


def test_a_corrupt_tile(scene, workspace):
    delivery, tile = (
        workspace.inbox / "tiles/2026-03-02.csv",
        workspace.inbox / "tiles/2026-03-02/N37E112.gpkg",
    )
    sound = delivery.read_bytes()
    delivery.unlink()
    tile.parent.mkdir()
    tile.write_bytes(b"SQLite format 3\0" + random.Random(1).randbytes(5000))
    report = run_night(workspace, NIGHT)
    assert (report.exit_status, scene.published(workspace)) == (2, {"square"})
    shutil.rmtree(tile.parent)
    delivery.write_bytes(sound)
    scene.recovers(workspace)


@pytest.mark.one_store
def test_a_reader_in_the_middle_of_a_query_delays_the_night_and_an_idle_one_does_not(
    scene, workspace, monkeypatch
):
    monkeypatch.setattr(geopackage, "_BUSY_TIMEOUT_S", 0.2)
    workspace = Workspace.open(workspace.root)
    with closing(sqlite3.connect(workspace.store.path, isolation_level=None)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM middle_school").fetchone()
        with pytest.raises(SeisyncError, match="is locked"):
            run_night(workspace, NIGHT)
        reader.execute("ROLLBACK")
        assert scene.published(workspace) == set()
        scene.recovers(workspace)
        assert reader.execute("SELECT count(*) FROM middle_school").fetchone() == (40,)
    assert pyogrio.read_info(workspace.store.path, layer="square")["features"] == 40


def test_two_nights_at_once(scene, workspace):
    with ThreadPoolExecutor() as pool:
        reports = list(pool.map(lambda _: run_night(Workspace.open(workspace.root), NIGHT), range(2)))
    assert [report.exit_status for report in reports] == [0, 0]
    assert sum(report.counts["added"] for report in reports) == 40
    assert (scene.published(workspace), faults_of(workspace)) == (set(LAYERS), [])


def test_a_decision_that_arrives_during_the_night(scene, workspace, tmp_path, monkeypatch):
    decision = [Decision(review_id="MID-R1", verdict="reject")]
    check_layer, decided = Gates.check_layer, []

    def decide_meanwhile(gates, state):
        if state.layer.name == "middle_school" and not decided:
            decided.append(decide(Workspace.open(workspace.root), decision))
        return check_layer(gates, state)

    monkeypatch.setattr(Gates, "check_layer", decide_meanwhile)
    assert run_night(workspace, NIGHT).counts["added"] == 40
    active, _, links, reviews, *_ = contents(workspace, "middle_school")
    assert (active, links) == (scene.new["middle_school"][0], scene.new["middle_school"][2])
    assert {key: review.status for key, review in reviews.items()} == {
        "MID-R1": "rejected",
        "MID-R2": "pending",
    }
    assert faults_of(workspace) == []
