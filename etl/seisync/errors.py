"""Errors meant for people. Each message gives the place, the cause and the remedy."""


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
