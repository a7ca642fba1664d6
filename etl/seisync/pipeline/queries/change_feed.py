"""What another system has to do to bring its copy of a layer up to date.

The feed lists every record that any step in between touched, as it is at the end. It never compares the two
ends, so it is also right for a copy that was taken at some unknown moment between them.
"""

from dataclasses import dataclass
from typing import Literal

import pandas as pd
import sqlalchemy as sa

from seisync import __version__
from seisync.pipeline.queries.layer_rows import Filters
from seisync.pipeline.queries.pinned_layer import Cursor, PinnedLayer, check_cursor
from seisync.records.record import Record
from seisync.records.state import natural_order
from seisync.store import versions
from seisync.store.schema import RECORDS


@dataclass(frozen=True)
class Removal:
    id: str
    reason: Literal["retired", "merged", "rolled_back"]
    merged_into: str | None = None


@dataclass(frozen=True)
class Feed:
    upserts: pd.DataFrame
    """Whole rows of the layer, to be added or to replace those with their ids. In order of id."""
    removals: list[Removal]
    """In order of id. The copy may never have had some of them."""


def changes_since(pinned: PinnedLayer, cursor: Cursor) -> Feed:
    """From a copy of the layer at `cursor` to `pinned`. Raises `LostCursorError` for another history's."""
    check_cursor(pinned.workspace, pinned.layer, cursor)
    return _feed(pinned, cursor.step, redefined=cursor.definition != pinned.cursor.definition)


def changes_since_run(pinned: PinnedLayer, run_id: str) -> Feed:
    """From a copy that was taken at any time after a run began, to `pinned`.

    The run's own changes are included. Neither its first nor its last step would be a safe start: a run
    that began earlier may publish before them, and after the copy was taken.
    """
    workspace = pinned.workspace
    run = workspace.store.run(run_id)
    redefined = (run.config_hash, run.code_version) != (workspace.config_hash, __version__)
    return _feed(pinned, workspace.store.step_before(run), redefined=redefined)


def _feed(pinned: PinnedLayer, after_step: int, *, redefined: bool) -> Feed:
    """Under another definition any record may read differently, so all are repeated."""
    name, last = pinned.layer.name, pinned.cursor.step
    opened, closed = (RECORDS.c[end].between(after_step + 1, last) for end in ("opened_step", "closed_step"))
    keys = sa.select(RECORDS.c.key).where(RECORDS.c.layer == name, opened | closed)
    leaving = versions.versions_at(RECORDS, name, last).where(RECORDS.c.status == "retired", opened)
    touched, retired = set[str](), dict[str, Record]()
    # Most calls find nothing new, and are spared the search.
    if after_step < last:
        with pinned.workspace.store.reading() as connection:
            touched = set(connection.scalars(keys))
            retired = versions.load_rows(connection, leaving, Record)
    active = pinned.rows.matching(Filters())
    changed = active[active["id"].astype(object).isin(touched)]
    gone = sorted(touched.difference(changed["id"].tolist()), key=natural_order)
    return Feed(active if redefined else changed, [_removal(id_, retired.get(id_)) for id_ in gone])


def _removal(record_id: str, record: Record | None) -> Removal:
    if record is None or record.is_rolled_back:
        return Removal(record_id, "rolled_back")
    return Removal(record_id, "merged" if record.merged_into else "retired", record.merged_into)
