"""Starts an upload's tasks, each in a process of its own, and tells how they stand.

A file that exhausts the memory, or crashes a library, then cannot take the server with it. The process
outlives a restart of the server.
"""

import subprocess
import sys
import threading
import uuid
from dataclasses import dataclass

from seisync import clock
from seisync.errors import ConflictError, InputError
from seisync.language import Message
from seisync.pipeline.uploads.choices import Choices
from seisync.pipeline.uploads.staging import Staged, Task, Upload, Work
from seisync.workspace import Workspace


@dataclass(frozen=True)
class Standing:
    upload: Upload
    is_busy: bool

    @property
    def was_interrupted(self) -> bool:
        return self.upload.work is not None and not self.is_busy


def standing_of(staged: Staged) -> Standing:
    with staged.locked() as upload:
        return Standing(upload, staged.is_worked_on(upload))


def is_committed(workspace: Workspace, upload: Upload) -> bool:
    """Whether the delivery is in the database, even if its worker did not live to say so."""
    steps = workspace.store.steps(run_id=upload.run_id) if upload.run_id else []
    return any(step.snapshot and step.status in ("published", "unchanged") for step in steps)


def start_preparing(workspace: Workspace, staged: Staged, choices: Choices, *, rehearse: bool) -> None:
    """Read the upload with these choices, or rehearse it. Either voids the last dry run."""
    choices.check(workspace)
    task: Task = "rehearse" if rehearse else "read"
    with staged.locked() as upload:
        if upload.outcome or is_committed(workspace, upload):
            raise ConflictError(Message("This upload has been published. Reload the page."))
        if upload.work and staged.is_worked_on(upload):
            if (upload.work.task, upload.choices) == (task, choices):
                return
            raise ConflictError(
                Message("This upload is still being worked on. Reload the page to see how far it is.")
            )
        if not staged.is_whole(upload):
            raise InputError(Message("{file} did not arrive whole. Upload it again.", file=upload.name))
        preview = staged.preview() if rehearse else None
        if rehearse and not (preview and preview.balance and preview.choices == choices.without_waivers()):
            raise ConflictError(
                Message("The file has not been read with these choices. Read it again first.")
            )
        _start(staged, upload.model_copy(update={"choices": choices, "dry_run": None, "run_id": None}), task)


def start_publishing(workspace: Workspace, staged: Staged, dry_run_id: str) -> None:
    """Publish what the dry run showed. Asking again, meanwhile or afterwards, publishes nothing more."""
    with staged.locked() as upload:
        dry_run = upload.dry_run
        if dry_run is None or dry_run.digest.run_id != dry_run_id:
            raise ConflictError(
                Message("That dry run no longer holds, as the choices have changed. Reload the page.")
            )
        if upload.outcome or staged.is_worked_on(upload):
            return
        if not is_committed(workspace, upload):
            if not dry_run.may_be_published:
                raise ConflictError(Message("This dry run did not pass, so there is nothing to publish."))
            if outdated := dry_run.why_outdated(workspace):
                raise ConflictError(outdated)
        _start(staged, upload, "publish")


def _start(staged: Staged, upload: Upload, task: Task) -> None:
    work = Work(token=uuid.uuid4().hex, task=task, began_at=clock.now())
    # Stands for the worker until that has started far enough to hold its own.
    alive = staged.sign_of_life(work, "server")

    def watch() -> None:
        try:
            run_worker(staged, work.token)
        finally:
            alive.release()

    alive.acquire()
    try:
        staged.save(upload, work=work, error=None)
        threading.Thread(target=watch, name="seisync-upload", daemon=True).start()
    except BaseException:
        alive.release()
        raise


def run_worker(staged: Staged, token: str) -> None:
    command = [sys.executable, "-P", "-m", "seisync.pipeline.uploads.worker", str(staged.folder), token]
    subprocess.run(command, stdin=subprocess.DEVNULL, start_new_session=True, check=False)
