"""What a night would do to the values of a layer, as the change gate counts it.

That is what would be published, and what is proposed for the first time. What a person has refused, or what
already stands in the queue, is left out: otherwise one bad delivery would block every later night.
"""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from seisync.columns import among
from seisync.records.changes import Change, Review, Row
from seisync.records.state import LayerState
from seisync.update.approval import Routing
from seisync.update.plan import Plan


class Overwrite(NamedTuple):
    """One value that would give way to another."""

    record_id: str | None
    name: str
    field: str
    old: Any
    new: Any
    first_meeting: bool = False
    """The source has never listed this record, and the old value came from another kind of source."""

    def as_row(self) -> Row:
        """For a check's failing rows."""
        known_by = {"id": self.record_id} if self.record_id else {}
        return {**known_by, "name": self.name, self.field: f"{_shown(self.old)} → {_shown(self.new)}"}


def _shown(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Proposals:
    plan: Plan
    approved: Collection[Change]
    state: LayerState
    """The layer before the plan."""
    routing: Routing | None = None

    @cached_property
    def raised(self) -> list[Review]:
        """The reviews that are new tonight."""
        queued = self.routing.queued if self.routing else []
        return [review for review in queued if review.id not in self.state.reviews]

    @cached_property
    def changes(self) -> list[Change]:
        return [*self.approved, *(review.change for review in self.raised)]

    @cached_property
    def compared(self) -> pd.DataFrame:
        """The records that the delivery has a row for."""
        records = self.state.records
        renamed = [change.record_id for change in self.plan.changes if change.kind == "rename"]
        return records[among(records["id"], self.plan.positions["record_id"]) | among(records["id"], renamed)]

    @cached_property
    def overwrites(self) -> dict[str, list[Overwrite]]:
        """By field. A weaker source's different value is a disagreement, which would never be published."""
        found = defaultdict(list)
        for change in self.changes:
            record = self.state.active.get(change.record_id or "")
            if record is None or change.kind not in ("update", "rename"):
                continue
            for field, new in change.new.items():
                old = record.get(field)
                if field not in self.state.layer.fields or old in (None, "", new) or new is None:
                    continue
                holder = record.holder_of(field).authority
                if self._rank(field, change.authority) <= self._rank(field, holder):
                    first = holder != change.authority and not self.state.link(change.source, record.id)
                    found[field].append(Overwrite(record.id, change.name, field, old, new, first))
        return dict(found)

    @cached_property
    def held(self) -> dict[str, int]:
        """For each field that any of them has, how many of the compared records have a value to lose."""
        columns = {field: self.compared[field] for field in self.state.layer.fields}
        counts = {field: int((cells.notna() & (cells != "")).sum()) for field, cells in columns.items()}
        return {field: count for field, count in counts.items() if count}

    def _rank(self, field: str, authority: str) -> int:
        ranking: tuple[str, ...] = self.state.layer.ranking(field)
        return ranking.index(authority) if authority in ranking else len(ranking)
