"""`seisync serve`: Airflow with seisync's DAGs and pages, on loopback.

`airflow standalone` is not used: it listens on every interface and restarts nothing.
"""

import importlib.metadata
import logging
import signal
import socket
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import filelock
import requests

from seisync.errors import InputError, SeisyncError
from seisync.files import bundled, write_text
from seisync.language import Message
from seisync.orchestration.home import LOOPBACK, Home

_START_S = 600
_POLL_S = 0.5
_AIRFLOW = (sys.executable, "-m", "airflow")
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Served:
    url: str
    passwords: dict[str, str]


class _StopAsked(Exception):
    pass


def serve(workspace: Path, port: int, announce: Callable[[Served], None]) -> None:
    """Run until Ctrl-C or SIGTERM. `announce` is called once everything answers. Port 0 takes a free one."""
    version = _airflow_version()
    # Imported only now, since psutil comes with the same extra as Airflow.
    from seisync.orchestration.supervisor import Supervisor, end_leftovers

    home = Home(workspace)
    home.create()
    with _only_one(home), _stop_signals() as received:
        end_leftovers(home.root / "processes.json")
        port, execution_port = _free_ports(port)
        url, execution_url = (f"http://{LOOPBACK}:{number}" for number in (port, execution_port))
        supervisor = Supervisor(home.root / "processes.json", home.environment(port, execution_port))
        probe = _Probe(url, home)

        def start(name: str, *arguments: object) -> None:
            supervisor.start(name, [*_AIRFLOW, *map(str, arguments)], home.log(name))

        def pause() -> None:
            time.sleep(_POLL_S)
            if received:
                raise _StopAsked

        def wait_for(name: str, is_ready: Callable[[], bool], *, watching: bool = True) -> None:
            deadline = time.monotonic() + _START_S
            while not is_ready():
                if time.monotonic() > deadline:
                    raise SeisyncError(
                        Message(
                            "Airflow's {name} did not come up in time. See {log}.",
                            name=name,
                            log=home.log(name),
                        )
                    )
                pause()
                if watching:
                    supervisor.watch()

        try:
            migrated = home.root / "migrated"
            if not (home.database.exists() and migrated.exists() and migrated.read_text() == version):
                _log.info(Message("Preparing Airflow's own database."))
                start("migration", "db", "migrate")
                wait_for("migration", lambda: supervisor.finish("migration"), watching=False)
                write_text(migrated, version)
            _log.info(Message("Starting Airflow. This takes about half a minute."))
            # Apart, so that a slow page can never make a task miss its heartbeat.
            start("task-api", "api-server", "--apps", "execution", "-H", LOOPBACK, "-p", execution_port)
            start("web-server", "api-server", "--apps", "core", "-H", LOOPBACK, "-p", port)
            start("dag-processor", "dag-processor")
            # A task that is due at start-up fails if it finds no one to report to.
            wait_for("task-api", lambda: probe.get(f"{execution_url}/execution/health") is not None)
            start("scheduler", "scheduler", "--skip-serve-logs")
            wait_for("web-server", probe.log_in)
            wait_for("dag-processor", probe.has_dags)
            wait_for("scheduler", probe.has_scheduler)
            announce(Served(url, home.passwords))
            while True:
                pause()
                supervisor.watch()
        except _StopAsked:
            _log.info(Message("Stopping Airflow."))
        finally:
            supervisor.stop()


def _airflow_version() -> str:
    if sys.platform == "win32":
        raise InputError(
            Message(
                "Airflow does not run on Windows. Use WSL, or start `seisync run` from the Task Scheduler."
            )
        )
    try:
        return importlib.metadata.version("apache-airflow")
    except importlib.metadata.PackageNotFoundError:
        raise InputError(
            Message('Airflow is not installed. In seisync\'s checkout, run: pip install ".[airflow]"')
        ) from None


@contextmanager
def _only_one(home: Home) -> Iterator[None]:
    try:
        held = filelock.FileLock(home.root / "serve.lock").acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(
            Message("{workspace} is already being served. Stop that server first.", workspace=home.workspace)
        ) from None
    with held:
        yield


@contextmanager
def _stop_signals() -> Iterator[list[int]]:
    """Note the signals instead of raising, so that a second Ctrl-C cannot cut the clean-up short."""
    received: list[int] = []
    wanted = [signal.SIGINT, signal.SIGTERM]
    # Under nohup, a closed terminal is no reason to stop.
    wanted += [] if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN else [signal.SIGHUP]
    earlier = {number: signal.signal(number, lambda got, _: received.append(got)) for number in wanted}
    try:
        yield received
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def _free_ports(wanted: int) -> tuple[int, int]:
    """The public port, and another for the tasks."""
    try:
        with socket.create_server((LOOPBACK, wanted)) as public, socket.create_server((LOOPBACK, 0)) as inner:
            return public.getsockname()[1], inner.getsockname()[1]
    except OSError:
        raise InputError(
            Message("Port {port} is in use, or not allowed. Choose another with --port.", port=wanted)
        ) from None


class _Probe:
    """Asks the components whether they are ready."""

    def __init__(self, url: str, home: Home) -> None:
        self._url, self._home = url, home
        self._session = requests.Session()
        self._session.trust_env = False

    def get(self, url: str, sent: dict[str, str] | None = None) -> Any:
        try:
            answer = self._session.request("POST" if sent else "GET", url, json=sent, timeout=3)
            return answer.json() if answer.ok else None
        except requests.RequestException:
            return None

    def log_in(self) -> bool:
        login = {"username": "viewer", "password": self._home.passwords["viewer"]}
        if answer := self.get(f"{self._url}/auth/token", login):
            self._session.headers["Authorization"] = f"Bearer {answer['access_token']}"
        return bool(answer)

    def has_dags(self) -> bool:
        listed = {dag["dag_id"] for dag in (self.get(f"{self._url}/api/v2/dags") or {}).get("dags", ())}
        if listed >= {path.stem for path in bundled("dags").glob("seisync_*.py")}:
            return True
        faults = (self.get(f"{self._url}/api/v2/importErrors") or {}).get("import_errors", ())
        for fault in faults:
            _log.warning(
                Message("Airflow could not load {file}. Its home page shows why.", file=fault["filename"])
            )
        return bool(faults)

    def has_scheduler(self) -> bool:
        health = self.get(f"{self._url}/api/v2/monitor/health")
        return bool(health and health["scheduler"]["status"] == "healthy")
