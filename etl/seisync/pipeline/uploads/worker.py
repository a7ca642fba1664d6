"""Does one task of an upload: `python -m seisync.pipeline.uploads.worker FOLDER TOKEN`."""

import gc
import logging
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from seisync.errors import InputError, explained
from seisync.language import Message, sentences
from seisync.pipeline.locks import taking_turns
from seisync.pipeline.runs import finish_run, leaving_lists_unread
from seisync.pipeline.uploads.preview import preview_delivery
from seisync.pipeline.uploads.runs import digest_of, publish, rehearse
from seisync.pipeline.uploads.staging import Staged, Upload
from seisync.pipeline.uploads.tasks import is_committed
from seisync.workspace import Workspace

_STAGES_KEPT = 8


class _Stages(logging.Handler):
    """Shows on the page what the command line would print as it goes."""

    def __init__(self, staged: Staged) -> None:
        super().__init__(logging.INFO)
        self._staged, self._thread = staged, threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        if isinstance(record.msg, Message) and record.thread == self._thread:
            self.add(record.msg)

    def add(self, stage: Message) -> None:
        with suppress(InputError, OSError), self._staged.locked() as upload:
            if work := upload.work:
                stages = [*work.stages, stage][-_STAGES_KEPT:]
                self._staged.save(upload, work=work.model_copy(update={"stages": stages}))

    @contextmanager
    def listening(self) -> Iterator[None]:
        logger = logging.getLogger("seisync")
        level = logger.level
        logger.setLevel(logging.INFO)
        logger.addHandler(self)
        try:
            yield
        finally:
            logger.removeHandler(self)
            logger.setLevel(level)


def do_task(staged: Staged, token: str) -> None:
    """Do the upload's task, unless it has been discarded or given another meanwhile."""
    root, stages = staged.folder.parents[1], _Stages(staged)
    with suppress(InputError), ExitStack() as stack:
        with staged.locked() as upload:
            if upload.work is None or upload.work.token != token:
                return
            stack.enter_context(staged.sign_of_life(upload.work, "worker"))
        try:
            workspace = Workspace.open(root)
            # One at a time, so that several uploads need no more memory than the largest.
            with stages.listening(), taking_turns(workspace, "uploads"), leaving_lists_unread():
                stages.add(Message("Opening {file}.", file=upload.name))
                found = _TASKS[upload.work.task](workspace, staged, upload)
        except Exception as error:  # whatever went wrong, the page says so
            staged.load()  # A discarded upload's files have gone, which is no fault to be logged.
            found = {"error": str(explained(error, root))}
        with staged.locked() as upload:
            if staged.save(upload, work=None, **found).outcome:
                staged.remove_files()


def _read(workspace: Workspace, staged: Staged, upload: Upload) -> dict[str, object]:
    preview = preview_delivery(workspace, staged.delivery(upload), upload.choices.without_waivers())
    # Once a sheet is chosen, the reader sees no other.
    if upload.choices.sheet and (earlier := staged.preview()):
        preview = preview.model_copy(update={"sheets": earlier.sheets or preview.sheets})
    with staged.locked():
        staged.save_preview(preview)
    return {}


def _rehearse(workspace: Workspace, staged: Staged, upload: Upload) -> dict[str, object]:
    return {"dry_run": rehearse(workspace, staged.delivery(upload), upload.choices, upload.owner)}


def _publish(workspace: Workspace, staged: Staged, upload: Upload) -> dict[str, object]:
    def announce(run_id: str) -> None:
        with staged.locked() as now:
            staged.save(now, run_id=run_id)

    if upload.run_id and is_committed(workspace, upload):
        return {"outcome": digest_of(finish_run(workspace, workspace.store.run(upload.run_id)))}
    assert upload.dry_run is not None
    digest = publish(workspace, staged.delivery(upload), upload.dry_run, upload.owner, announce)
    if is_committed(workspace, staged.load()):
        return {"outcome": digest}
    return {"dry_run": None, "error": sentences(*digest.messages) or digest.verdict}


_TASKS = {"read": _read, "rehearse": _rehearse, "publish": _publish}


def _stop_when_discarded(staged: Staged) -> None:
    while staged.folder.exists():
        time.sleep(1)
    # As an interruption, so that a rehearsal still clears up after itself.
    signal.raise_signal(signal.SIGINT)


def main(folder: str, token: str) -> None:
    staged = Staged(Path(folder))
    gc.set_threshold(1_000_000, 30, 100)
    with suppress(OSError):
        # If memory runs out, Linux is to end this process and not the server.
        Path("/proc/self/oom_score_adj").write_text("1000", encoding="ascii")
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=_stop_when_discarded, args=(staged,), daemon=True).start()
    with suppress(KeyboardInterrupt):
        do_task(staged, token)
    gc.freeze()


if __name__ == "__main__":
    main(*sys.argv[1:])
