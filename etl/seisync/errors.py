"""Errors meant for people. Each message gives the place, the cause and the remedy."""

import os
from pathlib import Path

from seisync.language import Message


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


def explained(error: Exception, workspace: Path | None = None) -> SeisyncError:
    """Any exception as a message for people. With SEISYNC_DEBUG set, an unforeseen one is raised again."""
    if isinstance(error, SeisyncError):
        return error
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return TransientError(
            Message(
                "{place}{strerror}. Check the path, its permissions and the disk.",
                place=place,
                strerror=error.strerror or error,
            )
        )
    if os.environ.get("SEISYNC_DEBUG"):
        raise error
    return SeisyncError(
        Message(
            "Unexpected {name}: {error}. This is a fault in seisync; set SEISYNC_DEBUG=1 to see where it "
            "arose.",
            name=type(error).__name__,
            error=error,
        )
    )
