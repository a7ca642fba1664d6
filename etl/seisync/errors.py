"""Errors meant for people. Each message gives the place, the cause and the remedy."""

import errno
import os
from pathlib import Path

from seisync.language import Message, either, show, template


class SeisyncError(Exception):
    """Work could not be done. The command line prints the message and exits with `exit_status`."""

    exit_status = 1


class InputError(SeisyncError):
    """A file, an argument or the configuration cannot be used. Retrying will not help."""

    exit_status = 2


class BlockedError(SeisyncError):
    """A quality gate refused the data. Nothing was published for that layer."""

    exit_status = 3


class TransientError(SeisyncError):
    """A fault that may pass by itself, such as a busy database or an unreachable server."""


class ConflictError(TransientError):
    """Someone else changed the same thing first."""


_SYSTEM_FAULTS = {
    errno.ENOENT: template("No such file or directory"),
    errno.EACCES: template("Permission denied"),
    errno.EPERM: template("Operation not permitted"),
    errno.EEXIST: template("File exists"),
    errno.EISDIR: template("Is a directory"),
    errno.ENOTDIR: template("Not a directory"),
    errno.ENOTEMPTY: template("Directory not empty"),
    errno.ENAMETOOLONG: template("File name too long"),
    errno.ELOOP: template("Too many levels of symbolic links"),
    errno.ENOSPC: template("No space left on device"),
    errno.EDQUOT: template("Disk quota exceeded"),
    errno.EFBIG: template("File too large"),
    errno.EROFS: template("Read-only file system"),
    errno.EIO: template("Input/output error"),
    errno.EBUSY: template("Device or resource busy"),
    errno.ESTALE: template("Stale file handle"),
    errno.EMFILE: template("Too many open files"),
    errno.ENOMEM: template("Cannot allocate memory"),
    errno.EPIPE: template("Broken pipe"),
    errno.EADDRINUSE: template("Address already in use"),
    errno.ECONNREFUSED: template("Connection refused"),
    errno.ECONNRESET: template("Connection reset by peer"),
    errno.ETIMEDOUT: template("Connection timed out"),
}
_LONGEST_DETAIL = 500


def system_fault(error: OSError) -> str:
    """The system's own words for the fault, such as `Permission denied`, with Chinese for the common ones."""
    from seisync.redaction import redact

    words = redact(str(error.strerror or error))
    wording = _SYSTEM_FAULTS.get(error.errno or 0)
    if wording is None:
        return words
    return Message(wording) if wording == words else either(words, show(Message(wording), "zh"))


def explained(error: Exception, workspace: Path | None = None, *, run: str | None = None) -> SeisyncError:
    """Any exception as a message for people, with no secret in it.

    An unforeseen one has its traceback logged in the folder `workspace`, under the id of the `run` if one is
    given, and the message names the log. With SEISYNC_DEBUG set, it is raised again instead.
    """
    if isinstance(error, SeisyncError):
        return error
    from seisync.error_log import log_failure
    from seisync.redaction import redact

    if isinstance(error, OSError):
        cause = system_fault(error)
        if error.filename:
            cause = Message("{where}: {cause}", where=redact(str(error.filename)), cause=cause)
        return TransientError(Message("{cause}. Check the path, its permissions and the disk.", cause=cause))
    if os.environ.get("SEISYNC_DEBUG"):
        raise error
    # One error may be explained on several levels, say for an alert and then for the terminal.
    logs = vars(error).setdefault("_seisync_logs", {})
    if (folder := workspace and workspace.resolve()) not in logs:
        logs[folder] = log_failure(error, workspace, run)
    about = {"name": type(error).__name__, "error": " ".join(redact(str(error)).split())[:_LONGEST_DETAIL]}
    if log := logs[folder]:
        wording = template(
            "Unexpected {name}: {error}. This is a fault in seisync; its traceback is in {log}."
        )
        return SeisyncError(Message(wording, **about, log=log))
    return SeisyncError(
        Message(
            "Unexpected {name}: {error}. This is a fault in seisync; set SEISYNC_DEBUG=1 to see where it "
            "arose.",
            **about,
        )
    )
