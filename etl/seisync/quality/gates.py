"""The gates: what is measured for each suite, and the limits that the suite is given."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from seisync.columns import among
from seisync.errors import InputError
from seisync.geo.coverage import Coverage
from seisync.geo.region import Region
from seisync.language import Message
from seisync.layers import Layer
from seisync.quality import statistics
from seisync.quality.checks import Check
from seisync.quality.offset import measure_offset
from seisync.quality.suites import SUITES, Expectation, field_expectations, load_suite, validate
from seisync.reading import Reading
from seisync.records.changes import Change
from seisync.records.state import LayerState
from seisync.update.events.plan import EventPlan
from seisync.update.plan import Plan

# A county or tile with fewer rows can halve by chance.
_UNIT_MINIMUM_ROWS = 10

Measures = dict[str, tuple[float | None, str]]
"""By column: the value, None where it does not apply, and the same in words."""


def count_volumes(records: pd.DataFrame, coverage: Coverage, earlier: Mapping[str, int]) -> dict[str, int]:
    """Rows by county or cell. Units outside the coverage keep their `earlier` count."""
    before = pd.Series(earlier, dtype="int64")
    kept = before[~_within(coverage, before.index)]
    now = coverage.unit_of(records).value_counts()
    return {
        str(unit): int(rows) for unit, rows in [*kept.items(), *now[_within(coverage, now.index)].items()]
    }


def _within(coverage: Coverage, units: pd.Index) -> Any:
    named = pd.Series(units, dtype="str")
    return (coverage.includes(named) | (named == "")).to_numpy()


@dataclass(frozen=True)
class Gates:
    layer: Layer
    region: Region
    overrides: Path | None = None
    """A folder whose suites replace the built-in ones."""
    waivers: Mapping[str, str] = field(default_factory=dict)
    """Reasons, by the name of the check that they waive."""

    def suite(self, name: str) -> list[Expectation]:
        gate, _, subject = name.partition("_")
        return load_suite(name, self.overrides) + (
            field_expectations(self.layer, gate) if subject == "rows" else []
        )

    def check_names(self) -> list[str]:
        return [expectation["meta"]["check"] for name in SUITES for expectation in self.suite(name)]

    def check_input(
        self, reading: Reading, coverage: Coverage, earlier: Mapping[str, int], *, is_baseline: bool = False
    ) -> list[Check]:
        """Is the delivery fit to use? `earlier` holds the volumes of the last one that passed."""
        limits = self.layer.gates
        used, quarantined = len(reading.records), len(reading.quarantine)
        aside = [f"{rows:,} {reason}" for reason, rows in reading.filtered.items() if rows]
        aside += [Message("{quarantined:,} quarantined", quarantined=quarantined)] if quarantined else []
        words = Message("{used:,} of {rows_in:,} rows are usable", used=used, rows_in=reading.rows_in) + (
            f" ({'; '.join(aside)})" if aside else ""
        )
        measures: Measures = {
            "rows_used": (
                used,
                words if reading.rows_in else Message("the delivery is empty: it has no rows"),
            ),
            "quarantine_share": _share(quarantined, used + quarantined, Message("rows are quarantined")),
        }
        of_statistics = []
        if self.layer.kind.has_totals:
            found = {
                "unequal_totals": statistics.measure_totals(reading.records, self.layer),
                "counties_lacking": statistics.measure_new_years(
                    reading.records, earlier, self.region.divisions
                ),
            }
            of_statistics = self._summary("input_statistics", found, {})
            earlier = statistics.of_same_years(reading.records, earlier)
        volume, parameters = self._volume(reading.records, coverage, earlier)
        if self.layer.kind.accumulates and not is_baseline:
            # A quiet day has no earthquakes and a sequence thousands, and neither is a fault.
            volume = dict.fromkeys(volume, (None, Message("the number of events varies by nature")))
            if not used and not quarantined:
                measures["rows_used"] = (None, Message("the catalogue lists no events"))
        parameters["max_quarantine_share"] = self._tolerant(limits.max_quarantine_share, used + quarantined)
        # A baseline may hold a site just over the border, which `input.county_position` then points out.
        prefix = "" if is_baseline or not self.layer.regional else self.region.code[:2]
        parameters["county_pattern"] = f"^{prefix}[0-9]{{{6 - len(prefix)}}}$"
        # A baseline follows no delivery, so there are no volumes to compare.
        summary = self._summary("input_summary", measures | volume, parameters, volume if is_baseline else ())
        return [
            *summary,
            *self._run(self.suite("input_rows"), reading.records, parameters),
            *of_statistics,
        ]

    def check_plan(self, plan: Plan, approved: Collection[Change]) -> list[Check]:
        """Is the plan believable as a whole?"""
        if isinstance(plan, EventPlan):
            # Catalogues place one event kilometres apart and revise it, so offsets and moves say nothing.
            shifted = _share(
                plan.zone_shifted, plan.unmatched, Message("new events are known ones, 8 hours out")
            )
            # Any share of a large catalogue may overlap the layer, and chance gives under 1 in 100.
            limit = self._tolerant(self.layer.gates.max_zone_shifted_share, plan.unmatched)
            return self._summary(
                "change_events", {"zone_shifted_share": shifted}, {"max_zone_shifted_share": limit}
            )
        limits, positions = self.layer.gates, plan.positions
        # Positions that the source itself gave can show that its datum has changed, but not that it is right.
        witnessed, of_all = (
            measure_offset(pairs, limits.min_offset_pairs, limits.max_offset_m)
            for pairs in (positions[positions["independent"]], positions)
        )
        offset = max(of_all, witnessed, key=lambda found: found.common_m or 0)
        measures: Measures = {
            "common_offset_m": (offset.common_m, offset.words),
            "offset_pairs": (
                witnessed.pairs,
                witnessed.words
                if witnessed.common_m is None
                else Message("{pairs:,} pairs", pairs=witnessed.pairs),
            ),
        }
        if self.layer.geometry == "none":
            measures = dict.fromkeys(measures, (None, Message("this layer has no positions")))
        elif not plan.has_positions:
            measures = dict.fromkeys(measures, (None, Message("this delivery has no positions")))
        parameters = {}
        unreviewed = among(
            positions["record_id"],
            [change.record_id for change in approved if change.kind in ("move", "reshape")],
        )
        known = positions["source_moved_m"].notna() | unreviewed
        moved = (positions["source_moved_m"] > self.layer.move_m) | unreviewed
        apart_m = positions["distance_m"]
        first = ~known & pd.notna(apart_m)
        for column, kind, part, whole, words in (
            (
                "missing_share",
                "retire",
                len(plan.newly_missing_ids),
                len(plan.judged_ids),
                Message("covered records are newly missing"),
            ),
            ("moved_share", "move", moved.sum(), known.sum(), Message("places seen before have moved")),
            (
                "displaced_share",
                "move",
                (first & (apart_m > self.layer.move_m)).sum(),
                first.sum(),
                Message(
                    "newly matched records are over {move_m:g} m from the source's position",
                    move_m=self.layer.move_m,
                ),
            ),
        ):
            applies = kind in plan.rules.kinds
            measures[column] = (
                _share(part, whole, words)
                if applies
                else (None, Message("this mode does not {kind} records", kind=kind))
            )
            parameters[f"max_{column}"] = self._tolerant(getattr(limits, f"max_{column}"), whole)
        return self._summary("change_summary", measures, parameters)

    def check_layer(self, state: LayerState) -> list[Check]:
        """Would the layer be sound after publishing?"""
        checks = self._run(self.suite("layer_rows"), state.records, {})
        if self.layer.kind.has_totals:
            totals = statistics.measure_totals(state.records, self.layer)
            checks += self._summary("layer_statistics", {"unequal_totals": totals}, {})
        return checks

    def _volume(
        self, records: pd.DataFrame, coverage: Coverage, earlier: Mapping[str, int]
    ) -> tuple[Measures, dict[str, Any]]:
        limits = self.layer.gates
        before = pd.Series(earlier, dtype="int64")
        lost = sorted(before.index[~_within(coverage, before.index)])
        before = before[_within(coverage, before.index)]
        now = coverage.unit_of(records).value_counts().reindex(before.index, fill_value=0)
        nothing = (None, Message("no earlier delivery covered this area"))
        measures: Measures = {
            "volume_ratio": nothing,
            "unit_volume_ratio": nothing,
            "units_not_covered": nothing,
        }
        if earlier:
            names = ", ".join(map(self._unit_name, lost[:8])) + (
                Message(" and {n} more", n=len(lost) - 8) if len(lost) > 8 else ""
            )
            measures["units_not_covered"] = (
                len(lost),
                Message("not covered this time: {names}", names=names) if lost else Message("all covered"),
            )
        if total := int(before.sum()):
            # Rows that have gained or lost a county since last time still count towards the whole.
            rows = len(records) if "" in earlier or coverage == Coverage() else int(now.sum())
            measures["volume_ratio"] = (
                rows / total,
                Message(
                    "{rows:,} rows where the last delivery had {total:,} ({rows_2:.0%})",
                    rows=rows,
                    total=total,
                    rows_2=rows / total,
                ),
            )
            ratios = (now / before)[(before >= _UNIT_MINIMUM_ROWS) & (before.index != "")]
            measures["unit_volume_ratio"] = (None, Message("no county or tile is large enough to judge"))
            if len(ratios) and coverage != Coverage():
                unit = ratios.idxmin()
                words = Message(
                    "{unit} is lowest: {now:,} rows against {before:,}",
                    unit=self._unit_name(unit),
                    now=now[unit],
                    before=before[unit],
                )
                measures["unit_volume_ratio"] = (ratios[unit], words)
        return measures, {"min_volume_ratio": 1 - self._tolerant(1 - limits.min_volume_ratio, total)}

    def _unit_name(self, unit: str) -> str:
        name = self.region.divisions.name_of(unit)
        return f"{name} ({unit})" if name else unit

    def _tolerant(self, share: float, whole: int) -> float:
        """A limit on a share, widened so that a handful of rows in a small layer never fails it."""
        return min(1.0, max(share, self.layer.gates.tolerated_rows / max(whole, 1)) + 1e-9)

    def _summary(
        self, suite: str, measures: Measures, parameters: Mapping[str, Any], without: Collection[str] = ()
    ) -> list[Check]:
        frame = pd.DataFrame({column: [value] for column, (value, _) in measures.items()}, dtype="float64")
        wanted = [it for it in self.suite(suite) if it.get("kwargs", {}).get("column") not in without]
        return self._run(
            wanted, frame, parameters, {column: words for column, (_, words) in measures.items()}
        )

    def _run(
        self,
        suite: list[Expectation],
        frame: pd.DataFrame,
        parameters: Mapping[str, Any],
        words: Mapping[str, str] | None = None,
    ) -> list[Check]:
        # A shape need only reach into the region, which reading has already seen to.
        bounds = (
            self.region.box if self.layer.regional and not self.layer.has_shapes else (-180, -90, 180, 90)
        )
        box = dict(zip(("west", "south", "east", "north"), map(float, bounds), strict=True))
        checks = validate(frame, suite, {**self.layer.gates.model_dump(), **box, **parameters}, words)
        return [
            check.model_copy(update={"waiver": self.waivers.get(check.name)})
            if check.result == "failed"
            else check
            for check in checks
        ]


def require_known_checks(waivers: Mapping[str, str], gates: Collection[Gates]) -> None:
    known = {name for gate in gates for name in gate.check_names()}
    for name, reason in waivers.items():
        if name not in known:
            raise InputError(
                Message(
                    "There is no check called {name!r} to waive. The checks are: {known}.",
                    name=name,
                    known=", ".join(sorted(known)),
                )
            )
        if not reason.strip():
            raise InputError(
                Message("A waiver is recorded with its reason. Say why {name} may be waived.", name=name)
            )


def _share(part: int, whole: int, words: str) -> tuple[float | None, str]:
    if not whole:
        return None, Message("nothing to compare")
    return part / whole, Message(
        "{part:,} of {whole:,} {words} ({part_2:.0%})",
        part=part,
        whole=whole,
        words=words,
        part_2=part / whole,
    )
