"""Publishes accepted decisions in the background, so that nobody waits for the quality gate.

Each request to publish is a file in the workspace's `.publishing/`, so a restart loses none.
"""

import logging
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from filelock import FileLock

from seisync.errors import SeisyncError, TransientError, explained
from seisync.files import write_text
from seisync.language import Message
from seisync.pipeline import publish_decisions
from seisync.web.review_databases import projects_of
from seisync.workspace import Workspace

# Decisions that come in a burst are published together, once there is a pause.
QUIET_S, LONGEST_WAIT_S = 0.05, 20.0
FIRST_RETRY_S, LONGEST_RETRY_S = 2.0, 300.0

_log = logging.getLogger(__name__)


def _readable_projects(workspace: Workspace) -> Iterator[Workspace]:
    """The queue names a damaged one. Trying it again and again would make every decision look unpublished."""
    for project in projects_of(workspace, workspace.databases.projects()):
        try:
            project.store.format_version()
        except TransientError:
            raise
        except SeisyncError:
            continue
        yield project


class Publisher:
    def __init__(self, root: Path, opened: Callable[[], Workspace] | None = None) -> None:
        """`opened` gives the workspace, for a server that keeps it open."""
        self._opened = opened or partial(Workspace.open, root)
        self._root, self._folder = root, root / ".publishing"
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self.turn = threading.Lock()
        """Held to record or publish. Else the slower of the two would keep planning in vain."""
        self._recording = 0
        self._last_request = 0.0
        self.error: str | None = None
        """Why the last attempt failed. There will be another."""

    def _notes(self) -> list[Path]:
        return sorted(self._folder.glob("[0-9]*.owed"))

    @property
    def is_due(self) -> bool:
        return bool(self._recording or self._notes())

    def request(self, actor: str) -> None:
        write_text(self._folder / f"{time.time_ns()}-{uuid.uuid4().hex[:6]}.owed", actor)
        self._last_request = time.monotonic()
        self.resume()

    @contextmanager
    def owing(self, actor: str) -> Iterator[None]:
        """Record decisions inside this block, and they will be published.

        The first note covers a crash. The second covers a publication that began too early to see them.
        """
        self.request(actor)
        with self._lock:
            self._recording += 1
        try:
            yield
        finally:
            with self._lock:
                self._recording -= 1
            self.request(actor)

    def resume(self) -> None:
        with self._lock:
            if self._thread is None and self._notes():
                self._thread = threading.Thread(target=self._work, name="seisync-publisher", daemon=True)
                self._thread.start()

    def wait(self, seconds: float) -> None:
        """Return when this process has published all that is due, or after `seconds`."""
        with self._lock:
            thread = self._thread
        if thread:
            thread.join(seconds)

    def _work(self) -> None:
        retry_s = FIRST_RETRY_S
        while True:
            with self._lock:
                if not self._notes():
                    self._thread = None
                    return
            deadline = time.monotonic() + LONGEST_WAIT_S
            while (now := time.monotonic()) < deadline and (
                self._recording or now < self._last_request + QUIET_S
            ):
                time.sleep(0.02)
            try:
                self._publish()
            except Exception as error:
                _log.exception(
                    Message(
                        "Accepted changes were not published; trying again in {seconds:.0f} s.",
                        seconds=retry_s,
                    )
                )
                self.error = str(explained(error, self._root))
                time.sleep(retry_s)
                retry_s = min(retry_s * 2, LONGEST_RETRY_S)
            else:
                self.error, retry_s = None, FIRST_RETRY_S

    def _publish(self) -> None:
        # Airflow may run several API workers.
        with self.turn, FileLock(self._folder / "lock"):
            notes, workspace = self._notes(), self._opened()
            actors = sorted({note.read_text(encoding="utf-8") for note in notes})
            for database in [workspace, *_readable_projects(workspace)] if notes else []:
                if any(status == "accepted" for _, status in database.store.tallies()):
                    publish_decisions(database, actor=", ".join(actors))
            for note in notes:
                note.unlink()
