"""What a delivery spoke for, and plans that are kept to a part of that."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Self

import pandas as pd

from seisync.columns import among
from seisync.geo.coverage import Coverage
from seisync.geo.divisions import Divisions
from seisync.layers import Layer
from seisync.model import Model
from seisync.records.changes import Change, Row
from seisync.records.state import LayerState, frame_of
from seisync.update.delivery import Delivery
from seisync.update.plan import Plan

Chooser = Callable[[pd.DataFrame], pd.Series]
"""Given records or a delivery's rows, says which of them are meant."""


class Reach(Model):
    coverage: Coverage = Coverage()
    values: dict[str, list[Any]] = {}
    """The values of the layer's `covers` fields, such as the years of a table of statistics."""
    delivered: Coverage | None = None
    """In a run that was kept to one division: what the delivery itself covered, which may not include it."""
    in_part: tuple[str, ...] = ()
    """The counties outside the coverage in which it had a few stray rows."""

    @classmethod
    def of(cls, records: pd.DataFrame, coverage: Coverage, layer: Layer) -> Self:
        return cls(
            coverage=coverage,
            values={name: sorted(records[name].dropna().unique().tolist()) for name in layer.covers},
        )

    def may_hold(self, rows: pd.DataFrame) -> pd.Series:
        """Which rows the delivery could have spoken of. In doubt, it could."""
        units = self.coverage.unit_of(rows)
        held = self.coverage.includes(units) | (units == "")
        for code in self.coverage.divisions or ():
            # A row that is known only by its prefecture or province may be in any county of it.
            held |= units.isin([f"{code[:4]}00", f"{code[:2]}0000"])
        for name, values in self.values.items():
            held &= rows[name].isin(values)
        return held


def beyond(reaches: Sequence[Reach], divisions: Divisions) -> Chooser:
    """Chooses the rows that none of these deliveries spoke for."""

    def choose(rows: pd.DataFrame) -> pd.Series:
        rows = rows.assign(county_code=divisions.current(rows["county_code"]))
        chosen = pd.Series(True, rows.index)
        for reach in reaches:
            # What an earlier delivery covered may be recorded under codes that have since changed.
            old = reach.coverage.divisions or ()
            today = Coverage(divisions=tuple(heir for code in old for heir in (code, *divisions.heirs(code))))
            chosen &= ~(reach.model_copy(update={"coverage": today}) if old else reach).may_hold(rows)
        return chosen

    return choose


def restrict_to_division(
    plan: Plan, state: LayerState, delivery: Delivery, code: str, divisions: Divisions
) -> tuple[Plan, Delivery]:
    area = Coverage(divisions=tuple(divisions.current(pd.Series([code], dtype="str"))))
    plan, delivery = restrict_plan(
        plan, state, delivery, lambda rows: area.includes(divisions.current(rows["county_code"]).fillna(""))
    )
    return plan, replace(delivery, coverage=area) if len(delivery.records) else delivery


def restrict_plan(
    plan: Plan, state: LayerState, delivery: Delivery, inside: Chooser
) -> tuple[Plan, Delivery]:
    """The chosen part of a plan. Matching is done first, so a pair across the part's border holds."""

    state = state.as_evidence

    def subject(change: Change) -> Row:
        record: Row = state.record(change.record_id) or {}
        row = record if change.record_id in state.active else record | change.new
        return row | {"county_code": change.county_code}

    ids = frozenset(state.records.loc[inside(state.records), "id"])
    wanted = inside(frame_of(map(subject, plan.changes), state.layer))
    restricted = replace(
        plan,
        changes=[change for change, keep in zip(plan.changes, wanted, strict=True) if keep],
        links=[link for link in plan.links if link.record_id in ids],
        positions=plan.positions[among(plan.positions["record_id"], ids)],
        judged_ids=plan.judged_ids & ids,
        missing_ids=plan.missing_ids & ids,
        newly_missing_ids=plan.newly_missing_ids & ids,
        not_found={record_id: why for record_id, why in plan.not_found.items() if record_id in ids},
        disagreements=[each for each in plan.disagreements if each.record_id in ids],
    )
    rows = delivery.records[inside(delivery.records)]
    return restricted, replace(delivery, records=rows, coverage=Coverage(divisions=()))
