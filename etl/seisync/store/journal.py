"""Runs, their steps, and the hash chain over them."""

import datetime as dt
import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

from seisync.language.storing import AnyWithText, Text, Worded
from seisync.layers.link_model import ModelName
from seisync.memory import batches
from seisync.model import Model
from seisync.records.rules import Rule

RunKind = Literal["nightly", "update", "import", "decision", "rollback", "adoption", "edit", "geocoding"]
Status = Literal["published", "unchanged", "blocked", "replayed", "planned", "failed"]
_MODEL_KEY = "_link_model"
BEGAN_AFTER = "_began_after"
"""Among a stored run's parameters: the last step of any layer when the run began."""
_BETWEEN_PARTS = "\x1f"
_ENCODER = json.JSONEncoder(
    ensure_ascii=False, separators=(",", ":"), sort_keys=True, allow_nan=False, check_circular=False
)


class Run(Model):
    id: str
    kind: RunKind
    date: dt.date
    """The business date."""
    started_at: dt.datetime
    actor: str
    parameters: dict[str, Any] = {}
    code_version: str
    config_hash: str
    link_model: ModelName | None = None
    """The matching model in force. Runs from before there were models have none."""

    def as_row(self, began_after: int | None = None) -> dict[str, Any]:
        """The model is kept among the parameters: a new column would change what old hashes seal."""
        row = self.model_dump(mode="json")
        named = {_MODEL_KEY: model} if (model := row.pop("link_model")) else {}
        named |= {BEGAN_AFTER: began_after} if began_after else {}
        return row | {"parameters": to_json(self.parameters | named)}

    def is_stored_as(self, row: Mapping[Any, Any]) -> bool:
        """After a backup is restored, a run's id may be another run's."""
        own = self.as_row()
        return all(row[column] == own[column] for column in ("id", "kind", "started_at", "actor"))

    @classmethod
    def from_row(cls, row: Mapping[Any, Any]) -> "Run":
        parameters = json.loads(row["parameters"])
        model = parameters.pop(_MODEL_KEY, None)
        parameters.pop(BEGAN_AFTER, None)
        return cls.model_validate({**row, "parameters": parameters, "link_model": model})


class Step(Worded):
    """What one run did to one layer with one snapshot, import or set of decisions: one transaction."""

    id: int = 0
    run_id: str
    kind: RunKind
    layer: str
    status: Status
    date: dt.date
    """The day from which its changes hold. Catching up, that is the snapshot's date, not the run's."""
    source: str | None = None
    snapshot: dict[str, AnyWithText] | None = None
    """Its id, source, date, serial, digest, origin, counts of files and bytes, and any `data_date`."""
    newest_on: dt.date | None = None
    """The run's date, if the source had nothing newer than this snapshot by then."""
    settings_hash: str | None = None
    counts: dict[str, int] = {}
    message: Text | None = None
    volumes: dict[str, int] = {}
    """Usable rows by county or cell, for the next delivery to be compared with."""
    reach: dict[str, Any] | None = None
    """What the snapshot spoke for, as an `update.reach.Reach`. A replay has it if it left no gap to fill."""
    read_as: dict[str, Any] | None = None
    """The reading options that say what the snapshot's bytes mean: datum, year, units and time zone."""
    authority: str | None = None
    """Whether the snapshot was taken for a map (`poi`) or a register. Format 1 does not say."""
    checks: list[dict[str, Any]] = []
    """Each is a `quality.Check` without its failing rows."""
    retry: bool = False
    """Whether a failure may pass by itself, so that the snapshot still counts as unprocessed."""
    reverses: tuple[int, ...] = ()
    """The steps that a rollback undid."""
    rule: Rule | None = None
    """The standing rule that this step made or revoked, as it stood afterwards."""
    kept_out: dict[str, int] = {}
    """How many of the snapshot's sites each standing rule kept out."""
    altered_state: bool = False
    """Whether any record, link or review changed."""
    hash: str = ""

    @property
    def is_reversible(self) -> bool:
        """Whether it did something that a rollback can undo."""
        return self.status == "published" or self.rule is not None

    @property
    def snapshot_id(self) -> str | None:
        return self.snapshot["id"] if self.snapshot else None

    @property
    def snapshot_date(self) -> dt.date | None:
        return dt.date.fromisoformat(self.snapshot["date"]) if self.snapshot else None

    @property
    def digest(self) -> str | None:
        """That of the snapshot's bytes."""
        return (self.snapshot or {}).get("digest")

    @property
    def data_date(self) -> dt.date | None:
        """The day that the snapshot's contents were stated to describe."""
        stated = (self.snapshot or {}).get("data_date")
        return dt.date.fromisoformat(stated) if stated else None


def to_json(value: Any) -> str:
    return _ENCODER.encode(value)


def each_to_json(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """`to_json` of each. Setting the encoder up takes nearly as long as a row does, so it is done once."""
    texts = to_json(rows)[2:-2].split("},{")
    # The same three characters may also be inside a row.
    return [f"{{{text}}}" for text in texts] if len(texts) == len(rows) else list(map(to_json, rows))


@dataclass(frozen=True)
class SealedRows:
    """Rows to be written, held only as the lines that the chain seals, since there may be very many.

    Each is a key, then a word and JSON, and only the key can hold the separator.
    """

    heading: str
    lines: list[bytes]

    @classmethod
    def of(cls, heading: Sequence[str], rows: Iterable[tuple[str, str, str]]) -> Self:
        start = "".join(part + _BETWEEN_PARTS for part in heading)
        return cls(start, [(start + _BETWEEN_PARTS.join(row)).encode() for row in rows])

    def __len__(self) -> int:
        return len(self.lines)

    def __iter__(self) -> Iterator[list[str]]:
        start = len(self.heading)
        return (line.decode()[start:].rsplit(_BETWEEN_PARTS, 2) for line in self.lines)


def chain_hash(
    previous: str, run_row: Iterable[Any], step_row: Iterable[Any], contents: Iterable[Iterable[str] | bytes]
) -> str:
    """Seal a step to the one before it. It hashes stored text, so later models cannot disturb it.

    Each of the `contents` is the parts of a line, or one of the `lines` of `SealedRows`.
    """
    digest = hashlib.sha256(to_json([previous, list(run_row), list(step_row)]).encode())
    # UTF-8 sorts as the characters do.
    lines = sorted(it if isinstance(it, bytes) else _BETWEEN_PARTS.join(it).encode() for it in contents)
    for some in batches(lines):
        digest.update(b"\x1e".join([*some, b""]))
    return digest.hexdigest()
