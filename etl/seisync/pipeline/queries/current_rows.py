"""A few columns of every current review or record, in memory, so that a filter never waits for the store."""

import io
import threading
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute
import pyarrow.json
import sqlalchemy as sa

from seisync.records.questions import question_of
from seisync.store import Store
from seisync.store.schema import RECORDS, REVIEWS, STEPS

_TEXT, _REAL = pa.string(), pa.float64()
_CHANGE = {"kind": _TEXT, "record_id": _TEXT, "name": _TEXT, "county_code": _TEXT, "distance_m": _REAL}
_CHANGE |= {"evidence": _TEXT, "doubt": _TEXT, "asks": _TEXT}
# Candidates are only counted.
_CHANGE |= {"candidates": pa.list_(pa.struct({"score": _REAL}))}
_REVIEW = {"change": pa.struct(_CHANGE), "batch": _TEXT, "sampled": pa.bool_(), "raised_on": _TEXT}
_RECORD = {"name": _TEXT, "county_code": _TEXT, "lon": _REAL, "lat": _REAL}
# Empty for most surveyed positions and POIs, and never for one that came from an address.
_RECORD |= {"position_exactness": _TEXT}
_RECORD |= {"address": _TEXT}
_BATCH_ROWS = 10_000

Recoding = Callable[[pd.Series], pd.Series]


class CurrentRows:
    """Follows the store by its steps: only versions opened or closed since the last look are read."""

    def __init__(
        self,
        store: Store,
        table: sa.TableClause,
        fields: dict[str, pa.DataType],
        today: Recoding | None = None,
    ) -> None:
        self._today = today
        self._store, self._table, self._schema = store, table, pa.schema(fields)
        self._lock = threading.Lock()
        self._head: tuple[int, str] = (0, "")
        self._frame = self._parse([])

    @classmethod
    def of_reviews(cls, store: Store, today: Recoding | None = None) -> "CurrentRows":
        """With `today`, a review under a retired division code is listed under its present county."""
        return cls(store, REVIEWS, _REVIEW, today)

    @classmethod
    def of_records(cls, store: Store) -> "CurrentRows":
        return cls(store, RECORDS, _RECORD)

    def frame(self) -> pd.DataFrame:
        """`version`, `layer`, `id`, `status` and `opened_step`, then the fields. Shared: never alter it."""
        table = self._table
        with self._lock, self._store.reading() as connection:
            steps = sa.select(STEPS.c.id, STEPS.c.hash)
            last = connection.execute(steps.order_by(STEPS.c.id.desc()).limit(1)).first()
            head = (last.id, last.hash) if last else (0, "")
            if head == self._head:
                return self._frame
            since, kept = 0, self._frame.iloc[:0]
            # After a backup is restored, the step last seen is gone or is another one.
            if (
                tuple(connection.execute(steps.where(STEPS.c.id == self._head[0])).first() or ())
                == self._head
            ):
                since = self._head[0]
                closed = connection.scalars(sa.select(table.c.id).where(table.c.closed_step > since)).all()
                kept = self._frame[~self._frame["version"].isin(closed)]
            query = sa.select(
                *(table.c[name] for name in ("id", "layer", "key", "status", "opened_step", "data"))
            )
            # `+ 0` keeps SQLite off the index of closed steps, through which it would visit every open row.
            current = (table.c.closed_step + 0).is_(None) & (table.c.opened_step > since)
            batches = connection.execute(query.where(current)).partitions(_BATCH_ROWS)
            self._frame = pd.concat([kept, *(self._parse(rows) for rows in batches)], ignore_index=True)
            self._head = head
            return self._frame

    def _parse(self, rows: Sequence[Sequence[Any]]) -> pd.DataFrame:
        keys = {
            "version": pa.int64(),
            "layer": _TEXT,
            "id": _TEXT,
            "status": _TEXT,
            "opened_step": pa.int64(),
        }
        parsed = parse_fields([row[-1] for row in rows], self._schema)
        for position, field in enumerate(parsed.schema):
            if pa.types.is_list(field.type):
                lengths = pyarrow.compute.list_value_length(parsed[position]).fill_null(0)
                parsed = parsed.set_column(position, field.name, lengths)
        for position, (name, kind) in enumerate(keys.items()):
            parsed = parsed.append_column(name, pa.array([row[position] for row in rows], kind))
        frame = parsed.to_pandas()
        if rows and self._today:
            frame["county_code"] = self._today(frame["county_code"])
        return _with_questions(frame) if self._table is REVIEWS else frame


def parse_fields(stored: Sequence[str], schema: pa.Schema) -> pa.Table:
    """Some fields of stored JSON objects. One inside another object becomes a column of its own name."""
    parsed = schema.empty_table()
    if stored:
        lines = "\n".join(stored).encode()
        parsed = pyarrow.json.read_json(
            io.BytesIO(lines),
            pyarrow.json.ReadOptions(use_threads=False, block_size=len(lines) + 1),
            pyarrow.json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore"),
        )
    parsed = parsed.flatten()
    return parsed.rename_columns([name.rpartition(".")[2] for name in parsed.column_names])


def _with_questions(reviews: pd.DataFrame) -> pd.DataFrame:
    parts = (reviews[name].fillna("").tolist() for name in ("kind", "evidence", "doubt", "asks"))
    questions = [
        question_of(kind, evidence, doubt, has_candidates=candidates > 0, asks=asks).value
        for kind, evidence, doubt, asks, candidates in zip(
            *parts, reviews["candidates"].tolist(), strict=True
        )
    ]
    return reviews.drop(columns=["evidence", "doubt", "asks"]).assign(
        question=pd.Series(questions, dtype="str")
    )


def containing(frame: pd.DataFrame, text: str, columns: list[str]) -> pd.Series:
    """The rows that have every word of `text` in one of `columns`."""
    found = pd.Series(True, index=frame.index)
    for word in text.split():
        hits = [frame[name].str.contains(word, case=False, regex=False) for name in columns]
        found &= pd.concat(hits, axis=1).any(axis=1)
    return found
