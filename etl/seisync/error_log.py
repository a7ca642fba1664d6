"""Keeps the traceback of an unexpected error, so that a night's failure can be traced in the morning."""

import os
import shlex
import sys
import tempfile
import traceback
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from seisync import __version__, clock
from seisync.redaction import redact

MOST_BYTES = 1_000_000
"""A log that would grow beyond this becomes `errors.log.1`, in place of the one before."""

_LONGEST_ENTRY = 50_000
_LOCK_WAIT_S = 5
_command: Sequence[str] | None = None


def note_command(command: Sequence[str] | None) -> None:
    """Name the command for later entries. None means the process's own arguments."""
    global _command
    _command = command


def log_failure(error: BaseException, workspace: Path | None, run: str | None = None) -> Path | None:
    """Append the traceback to the workspace's `logs/errors.log`, and return the file.

    Without a workspace that can be written, it goes to the user's state folder, or else to a temporary
    file. None means that nothing could be written anywhere.
    """
    entry = format_entry(error, run).encode(errors="backslashreplace")
    with suppress(OSError):
        if workspace and (workspace / "seisync.toml").is_file():
            return _append(workspace.absolute() / "logs", entry)
    with suppress(OSError, RuntimeError):  # An account may have no home.
        state = os.environ.get("XDG_STATE_HOME") or os.environ.get("LOCALAPPDATA")
        return _append(Path(state or Path.home() / ".local/state") / "seisync", entry)
    with suppress(OSError):
        # Others can write to that folder, so the name must not be one that they can foresee.
        handle, name = tempfile.mkstemp(prefix="seisync-", suffix="-errors.log")
        with os.fdopen(handle, "wb") as file:
            file.write(entry)
        return Path(name)
    return None


def format_entry(error: BaseException, run: str | None = None) -> str:
    """When, which version and what command, then the traceback with its causes. No local variables."""
    about = [clock.now().isoformat(), f"seisync {__version__}", f"process {os.getpid()}"]
    heading = ", ".join([*about, f"run {run}"] if run else about)
    command = shlex.join(map(redact, _command or sys.argv))
    # Redacted before it is cut, since half of a secret would not be recognised.
    trace = redact("".join(traceback.format_exception(error)))
    entry = f"=== {heading}\n$ {command}\n{trace}\n"
    half = _LONGEST_ENTRY // 2
    return entry if len(entry) <= _LONGEST_ENTRY else f"{entry[:half]}\n[…]\n{entry[-half:]}"


def _append(folder: Path, entry: bytes) -> Path:
    from filelock import FileLock

    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    path = folder / "errors.log"
    with FileLock(folder / ".errors.lock", timeout=_LOCK_WAIT_S, mode=0o600):
        if path.is_file() and path.stat().st_size + len(entry) > MOST_BYTES:
            path.replace(folder / "errors.log.1")
        with open(path, "ab", opener=_open_privately) as file:
            path.chmod(0o600)
            file.write(entry)
    return path


def _open_privately(path: str, flags: int) -> int:
    return os.open(path, flags | getattr(os, "O_NOFOLLOW", 0), 0o600)
