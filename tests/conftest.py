import io
import json
import os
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

    def build(folder):
        with redirect_stdout(io.StringIO()) as printed, pytest.raises(SystemExit, match="0"):
            main(["demo", str(folder)])
        (folder / "printed.txt").write_text(printed.getvalue(), encoding="utf-8")

    return built_once("demo", build)


@pytest.fixture
def demo_copy(demo_folder, tmp_path):
    return shutil.copytree(demo_folder, tmp_path / "demo")


def pytest_collection_modifyitems(items):
    """The longest files go first, so that neither worker is left alone with one at the end."""
    longest = (
        "test_cluster",
        "test_demo.py",
        "test_in_airflow",
        "test_serve.py",
        "test_faults.py",
        "/projects/",
    )
    items.sort(
        key=lambda item: next(
            (n for n, part in enumerate(longest) if part in item.nodeid.split("::")[0]), len(longest)
        )
    )


def pytest_generate_tests(metafunc):
    if metafunc.definition.get_closest_marker("both_stores") and not metafunc.definition.get_closest_marker(
        "one_store"
    ):
        metafunc.parametrize("store_kind", ["geopackage", "postgis"], indirect=True)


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
