"""Locks that let one process at a time do long work. The system frees a lock when its holder dies."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import filelock

from seisync.errors import ConflictError
from seisync.language import Message
from seisync.workspace import Workspace

LOCKS = ".locks"
_WAIT_S = 3600
_log = logging.getLogger(__name__)


@contextmanager
def taking_turns(workspace: Workspace, name: str) -> Iterator[None]:
    """Hold the workspace's lock called `name`. Raises ConflictError after waiting an hour for it."""
    (workspace.root / LOCKS).mkdir(exist_ok=True)
    lock = filelock.FileLock(workspace.root / LOCKS / f"{name}.lock")
    try:
        held = lock.acquire(timeout=0)
    except filelock.Timeout:
        _log.info(Message("{name}: waiting for another run to finish.", name=name))
        try:
            held = lock.acquire(timeout=_WAIT_S)
        except filelock.Timeout:
            raise ConflictError(
                Message("Another run is still busy with {name}. Try again when it ends.", name=name)
            ) from None
    with held:
        yield
