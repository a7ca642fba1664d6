"""What a pull gives back, the notes that a source keeps between pulls, and where its secret is found."""

import json
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from seisync.errors import InputError
from seisync.language import Message, phrases
from seisync.sources.manifest import Snapshot

Secrets = Callable[[str], str | None]


@dataclass(frozen=True)
class Pulled:
    taken: list[Snapshot] = field(default_factory=list)
    """The snapshots that this pull added."""
    warnings: list[str] = field(default_factory=list)


def recall(path: Path) -> dict[str, Any]:
    """A note kept between runs. One that is missing or damaged only means doing the work again."""
    try:
        note = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return {}
    return note if isinstance(note, dict) else {}


def secret_for(where: str, variable: str | None, connection: str | None, secret: Secrets | None) -> str:
    """The connection's secret when Airflow is there to ask, else the environment's."""
    found = secret(connection) if secret and connection else None
    if found := (found or os.environ.get(variable or "", "")).strip():
        return found
    ways = []
    if variable:
        ways.append(Message("set the environment variable {variable}", variable=variable))
    if connection:
        ways.append(
            Message(
                "run under Airflow with it as the password of the connection {connection}",
                connection=connection,
            )
        )
    remedy = Message("{first} or {second}", first=ways[0], second=ways[1]) if ways[1:] else phrases(*ways)
    raise InputError(
        Message(
            "{where}: its key or password was not found. To supply it, {remedy}.",
            where=where,
            remedy=remedy,
        )
    )
