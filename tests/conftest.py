import gc
import io
import json
import os
import pickle
import shutil
import tempfile
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import pytest
from filelock import FileLock

from seisync import error_log
from seisync.cli import main

ROOT = Path(__file__).parents[1]
# A whole run keeps well under a gigabyte. Docker's default of 64 MB is passed over.
_MEMORY, _MEMORY_NEEDED = Path("/dev/shm"), 4 * 2**30


def pytest_configure():
    """Settings for the whole session, which the workers and every program that a test starts inherit."""
    os.environ["SEISYNC_LANG"] = "en"
    # The tests already fill the cores, so NumPy's spare threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # In memory, a commit waits for no disk. The product still makes every call that it would on one.
    roomy = os.access(_MEMORY, os.W_OK) and shutil.disk_usage(_MEMORY).free > _MEMORY_NEEDED
    if roomy and "TMPDIR" not in os.environ:
        os.environ["TMPDIR"], tempfile.tempdir = str(_MEMORY), None
    # As `main` does. Otherwise collecting the tests, and those that run first, pay for it.
    gc.set_threshold(1_000_000, 30, 100)


@pytest.fixture(scope="session")
def shared():
    """`shared("data/poi/x.csv")` gives a path into the public test data, or skips the test."""
    folder = Path(os.environ.get("SEISYNC_SHARED", ROOT.parent / "shared")).resolve()

    def find(relative):
        if not (folder / relative).exists():
            pytest.skip(f"{relative} is absent: point SEISYNC_SHARED at the public test data")
        return folder / relative

    return find


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path_factory):
    """Run the command line in this process: `cli("status", "-w", folder)`.

    An unexpected error takes its production path, and then fails the test with its traceback, so that it
    cannot pass for an ordinary exit 1. A test that provokes one passes `unexpected=True`.
    """
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.getbasetemp() / "state"))
    log_failure = error_log.log_failure

    def run(*arguments, unexpected=False):
        capsys.readouterr()
        # A file, so that a forked worker's errors arrive too.
        with tempfile.TemporaryFile("a+b", buffering=0) as traces, pytest.MonkeyPatch.context() as patch:

            def log_twice(error, workspace, run=None):
                traces.write(error_log.format_entry(error, run).encode(errors="replace"))
                return log_failure(error, workspace, run)

            patch.setattr(error_log, "log_failure", log_twice)
            with pytest.raises(SystemExit) as stopped:
                main([str(argument) for argument in arguments])
            traces.seek(0)
            if (trace := traces.read().decode()) and not unexpected:
                pytest.fail(f"An unexpected error was logged:\n{trace}", pytrace=False)
        return Finished(stopped.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def agency(cli, tmp_path):
    """An empty Shanxi workspace."""
    from tests.agency import Agency

    return Agency(cli, tmp_path)


@pytest.fixture(scope="session")
def built_once(tmp_path_factory):
    """`built_once("demo", build)` gives a folder that `build(folder)` filled, once for all the workers.

    Tests share it, so one that writes must work on a copy.
    """
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def find(name, build):
        folder, finished = base / f"once-{name}", base / f"once-{name}.done"
        with FileLock(base / f"once-{name}.lock"):
            if not finished.exists():
                shutil.rmtree(folder, ignore_errors=True)
                folder.mkdir()
                build(folder)
                finished.touch()
        return folder

    return find


@pytest.fixture(scope="session")
def demo_folder(built_once):
    """The workspace of `seisync demo`, with what the command printed in `printed.txt`. Only for reading."""
    return built_once("demo", build_demo)


def build_demo(folder, *options):
    with redirect_stdout(io.StringIO()) as printed, pytest.raises(SystemExit, match="0"):
        main(["demo", str(folder), *options])
    (folder / "printed.txt").write_text(printed.getvalue(), encoding="utf-8")


@pytest.fixture
def demo_copy(demo_folder, tmp_path):
    return shutil.copytree(demo_folder, tmp_path / "demo")


@pytest.fixture(scope="session")
def synthetic_project(built_once):
    """`synthetic_project(key, **options)` gives what `build_project` does, built once for all workers."""

    def find(key, **options):
        from seisync.demo.evaluation_project import build_project

        def build(folder):
            (folder / "project.pickle").write_bytes(pickle.dumps(build_project(folder / key, **options)))

        return pickle.loads((built_once(f"project-{key}", build) / "project.pickle").read_bytes())

    return find


@pytest.fixture(scope="session")
def sound(synthetic_project):
    """The synthetic evaluation project. Tests change copies of it only."""
    return synthetic_project("sound")


_MARKED_BY_FIXTURE = {
    "airflow": "server",
    "postgres": "server",
    "chromium": "browser",
    "demo_folder": "slow",
    "shared": "slow",
    "whole": "slow",
}
# These drive whole commands, at a second or more a test, or build all 85 tables. `make test` runs them.
_SLOW_FILES = (
    "cli/test_tutorial.py",
    "evaluation/projects/",
    "evaluation/rules/test_rules.py",
    "export/test_chinese_headers.py",
    "manual/test_site.py",
    "night/test_earthquakes.py",
    "night/test_emergency_layers.py",
    "night/test_gates.py",
    "night/test_importing_again.py",
    "night/test_rehearsals.py",
    "night/test_shapes_and_tables.py",
    "pipeline/rules/",
    "pipeline/test_gis_edits.py",
    "pipeline/test_spliced_names.py",
    "queries/test_standing.py",
    "reviews/test_review_sheets.py",
    "simulation/",
    "store/test_field_types.py",
)
_LONGEST_FIRST = (
    "test_cluster.py",
    "test_serve.py",
    "test_in_airflow.py",
    "test_demo.py",
    "/projects/",
    "matching/test_benchmarks.py",
    "test_faults.py",
    "/night/",
)


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(items):
    """Mark the tests before `-m` selects among them, and order them after pytest has."""
    for item in items:
        for fixture in _MARKED_BY_FIXTURE.keys() & item.fixturenames:
            item.add_marker(_MARKED_BY_FIXTURE[fixture])
        if any(part in item.nodeid.split("::")[0] for part in _SLOW_FILES):
            item.add_marker("slow")
    yield
    items.sort(key=_turn)


def _turn(item):
    """The longest files go first, so that no worker is left alone with one at the end."""
    file = item.nodeid.split("::")[0]
    return next((turn for turn, part in enumerate(_LONGEST_FIRST) if part in file), len(_LONGEST_FIRST))


def pytest_generate_tests(metafunc):
    if metafunc.definition.get_closest_marker("both_stores") and not metafunc.definition.get_closest_marker(
        "one_store"
    ):
        kinds = ["geopackage", pytest.param("postgis", marks=pytest.mark.server)]
        metafunc.parametrize("store_kind", kinds, indirect=True)


@pytest.fixture(autouse=True)
def store_kind(request, monkeypatch):
    """In a test marked `both_stores`, every Agency keeps its data in each kind of store in turn."""
    kind = getattr(request, "param", "geopackage")
    if kind == "postgis":
        monkeypatch.setenv("SEISYNC_TEST_DATABASE", request.getfixturevalue("postgres").url)
    return kind


@pytest.fixture(scope="session")
def postgres():
    from tests.services import postgres_server

    with postgres_server() as server:
        yield server
