"""One year of a layer of statistics, spread over the cells so that every figure is conserved."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from seisync.geo.distance import Floats
from seisync.geo.divisions import Divisions
from seisync.geo.levels import ancestors, level_of, parts_by_total
from seisync.grid.territory import Rows, Territory, joined
from seisync.language import Message
from seisync.layers import Layer
from seisync.reading.table import listed


def apportion(total: float, weights: Floats, *, whole: bool) -> Floats:
    """Shares of `total` by weight. Whole shares go by largest remainder, and so still sum to it."""
    shares: Floats = total * (weights / weights.sum())
    if not whole:
        return shares
    floors: Floats = np.floor(shares)
    floors[np.argsort(floors - shares, kind="stable")[: round(total - floors.sum())]] += 1
    return floors


def _spread_over(division: str | None, *, is_rest: bool) -> Message:
    """Where figures without a boundary went. No `division` stands for the county that each lies in."""
    if division is None and is_rest:
        return Message("No boundary, so spread over the rest of their county")
    if division is None:
        return Message("No boundary, so spread over their county")
    if is_rest:
        return Message("No boundary, so spread over the rest of {division}", division=division)
    return Message("No boundary, so spread over {division}", division=division)


_SPREAD_OVER = {_spread_over(it, is_rest=rest).template for it in (None, "") for rest in (False, True)}


def tells_of_spreading_over(note: object) -> bool:
    """Whether a note of the grid says that figures without a boundary were spread over a wider area."""
    return isinstance(note, Message) and (
        note.template in _SPREAD_OVER or any(map(tells_of_spreading_over, note.arguments.values()))
    )


@dataclass(frozen=True)
class Spread:
    values: pd.DataFrame
    """A column for each field that has figures; empty in a cell for which none is known."""
    left_out: dict[str, float]
    notes: list[str]


class Spreader:
    def __init__(
        self, territory: Territory, divisions: Divisions, area: Floats, built: Floats | None
    ) -> None:
        """With `built`, the floor area in each cell, that is the weight wherever a division has any."""
        self._territory, self._divisions, self._area, self._built = territory, divisions, area, built

    def spread(self, records: pd.DataFrame, layer: Layer) -> Spread:
        table = records.set_index("division")
        self._names = table["name"].to_dict()
        self._remarks: dict[str, dict[str, str]] = defaultdict(dict)
        values = {}
        left_out: dict[str, float] = {}
        for name, field in layer.fields.items():
            figures = table[name].dropna().astype(float) if field.sums else ()
            if not len(figures):
                continue
            whole = field.type == "integer"
            rates = {
                rate: known.to_dict()
                for rate, about in layer.fields.items()
                if about.weighted_by == name and len(known := table[rate].dropna())
            }
            amounts = np.full(len(self._area), np.nan)
            weighted = {rate: np.zeros((2, len(self._area))) for rate in rates}
            for division, amount, rows in self._placings(pd.Series(figures), layer.field_label(name)):
                if not len(rows):
                    left_out[name] = left_out.get(name, 0) + amount
                    continue
                shares = apportion(amount, self._weights(rows), whole=whole)
                amounts[rows] = np.nan_to_num(amounts[rows]) + shares
                for rate, by_division in rates.items():
                    # A unit cost is often set for a whole prefecture or province.
                    nearest = (by_division[c] for c in (division, *ancestors(division)) if c in by_division)
                    weighted[rate][0, rows] += np.where(shares > 0, shares * next(nearest, np.nan), 0)
                    weighted[rate][1, rows] += shares
            values[name] = pd.Series(amounts).astype("Int64" if whole else "float64")
            values |= {rate: pd.Series(top) / pd.Series(bottom) for rate, (top, bottom) in weighted.items()}
        notes: list[str] = [
            Message("{remark}: {divisions}.", remark=words, divisions=listed(labels.values(), 20))
            for words, labels in self._remarks.items()
        ]
        return Spread(pd.DataFrame(values, pd.RangeIndex(len(self._area))), left_out, notes)

    def _weights(self, rows: Rows) -> Floats:
        if self._built is not None and self._built[rows].any():
            return self._built[rows]
        return self._area[rows]

    def _remark(self, words: str, division: str, name: str, amount: float) -> None:
        """Each division is named once, with the first of its figures."""
        label = self._names[division] or self._divisions.name_of(division) or division
        self._remarks[words].setdefault(
            division, Message("{division} ({field} {amount:,.0f})", division=label, field=name, amount=amount)
        )

    def _placings(self, figures: pd.Series, name: str) -> Iterator[tuple[str, float, Rows]]:
        """Each amount with the cells that take it: the finest figures, then what their totals have over."""
        territory, parts = self._territory, parts_by_total(figures.index)
        finest = [division for division in figures.index if division not in parts]
        taken = np.zeros(len(self._area), dtype=bool)
        taken[joined(map(territory.of, finest))] = True

        def unclaimed(rows: Rows) -> Rows:
            return rows[~taken[rows]]

        placed = []
        for division in finest:
            rows = territory.of(division)
            if not len(rows) and (holder := territory.holder(division)):
                rows, label = territory.of(holder), self._divisions.name_of(holder) or holder
                # A county with an unknown code lies where no other county does. A zone overlaps them.
                is_rest = level_of(division) != "zone" and 0 < len(unclaimed(rows)) < len(rows)
                rows = unclaimed(rows) if is_rest else rows
                remark = _spread_over(None if level_of(holder) == "county" else label, is_rest=is_rest)
                self._remark(remark, division, name, figures[division])
            elif not len(rows):
                self._remark(Message("No boundary, so left out"), division, name, figures[division])
            placed.append((division, figures[division], rows))
        yield from placed
        taken[joined(rows for division, _, rows in placed if level_of(division) != "zone")] = True

        below = {division: figures[division] for division in finest}
        for total in sorted(filter(None, parts), key=lambda code: -len(ancestors(code))):
            summed = sum(below[part] for part in parts[total])
            over, rows = figures[total] - summed, unclaimed(territory.of(total))
            below[total] = summed
            if over >= 0 and len(rows):
                taken[rows], below[total] = True, figures[total]
                yield total, over, rows
                if over >= 0.5:
                    self._remark(
                        Message("Beyond its parts, so spread over the rest of its area"), total, name, over
                    )
            elif abs(over) >= 0.5:
                self._remark(Message("Differs from the sum of its parts, which were used"), total, name, over)
