"""The three gates. Each has a delivery, a plan or a layer measured, and hands that to its suites."""

import datetime as dt
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from seisync.geo.coverage import Coverage
from seisync.geo.region import Region
from seisync.language import Message
from seisync.layers import Layer
from seisync.quality.checks import Check
from seisync.quality.data_dates import NewerData, measure_data_date
from seisync.quality.kinds import measurer_for
from seisync.quality.measures import Measure, Summary
from seisync.quality.proposals import Proposals
from seisync.quality.suite_files import (
    Expectation,
    check_names,
    suite_for,
)
from seisync.quality.suites import FAILING_ROWS_KEPT, validate
from seisync.reading import Reading
from seisync.records.changes import Change
from seisync.records.state import LayerState
from seisync.update.approval import Routing
from seisync.update.plan import Plan


@dataclass(frozen=True)
class Gates:
    layer: Layer
    region: Region
    overrides: Path | None = None
    """A folder whose suites replace the built-in ones."""
    waivers: Mapping[str, str] = field(default_factory=dict)
    """Reasons, by the name of the check that they waive."""

    def suite(self, name: str) -> list[Expectation]:
        return suite_for(self.layer, name, self.overrides)

    def check_names(self) -> list[str]:
        return check_names(self.layer, self.overrides)

    def check_input(
        self, reading: Reading, coverage: Coverage, earlier: Mapping[str, int], *, is_baseline: bool = False
    ) -> list[Check]:
        """Is the delivery fit to use? `earlier` holds the volumes of the last one that passed."""
        measurer = measurer_for(self.layer, self.region)
        summary = measurer.of_input(reading, coverage, earlier, is_baseline=is_baseline)
        idle = self._idle_positions() | self._idle_counties(reading)
        return [
            *self._judge(summary),
            *self._run(self.suite("input_rows"), reading.records, summary.limits, idle=idle),
            *self._judge(*measurer.of_input_rows(reading.records, earlier)),
        ]

    def check_data_date(self, stated: dt.date | None, newer: Iterable[NewerData]) -> list[Check]:
        """Would older data replace newer? Only a delivery that states its date is asked."""
        return self._judge(measure_data_date(stated, list(newer))) if stated else []

    def check_plan(
        self,
        plan: Plan,
        approved: Collection[Change],
        *,
        state: LayerState | None = None,
        routing: Routing | None = None,
    ) -> list[Check]:
        """Is the plan believable as a whole?

        `state` is the layer before the plan. Without it the checks on names and values are not applicable,
        and without `routing` so is the one on reviews.
        """
        measurer = measurer_for(self.layer, self.region)
        proposals = None if state is None else Proposals(plan, approved, state, routing)
        return self._judge(measurer.of_plan(plan, approved, state), *measurer.of_proposals(proposals))

    def check_layer(self, state: LayerState) -> list[Check]:
        """Would the layer be sound after publishing?"""
        return [
            *self._run(self.suite("layer_rows"), state.records, {}, idle=self._idle_positions()),
            *self._judge(*measurer_for(self.layer, self.region).of_layer_rows(state.records)),
        ]

    def _judge(self, *summaries: Summary) -> list[Check]:
        checks = []
        for summary in summaries:
            measures = summary.measures.items()
            frame = pd.DataFrame({column: [it.value] for column, it in measures}, dtype="float64")
            suite = self.suite(summary.suite)
            wanted = [it for it in suite if _column(it) not in summary.unchecked]
            found = self._run(wanted, frame, summary.limits, {column: it.words for column, it in measures})
            for expectation, check in zip(wanted, found, strict=True):
                checks.append(_with_rows(check, summary.measures.get(_column(expectation))))
        return checks

    @property
    def _keeps_to_region(self) -> bool:
        # A shape need only reach into the region, which reading has already seen to.
        return self.layer.regional and not self.layer.has_shapes

    def _idle_positions(self) -> dict[str, str]:
        """Why a check of positions proves nothing by passing, by its name after the gate's."""
        reason = Message("this layer may reach beyond the region")
        return {} if self._keeps_to_region else dict.fromkeys(("longitude", "latitude"), reason)

    def _idle_counties(self, reading: Reading) -> dict[str, str]:
        if not self.layer.regional:
            reason = Message("this layer may reach beyond the region")
            return dict.fromkeys(("county_codes", "county_position"), reason)
        if not self.region.has_boundaries:
            return {"county_position": Message("no county boundaries are loaded")}
        if not reading.counties_compared:
            return {"county_position": Message("no row has both a point and a county of its own")}
        return {}

    def _run(
        self,
        suite: list[Expectation],
        frame: pd.DataFrame,
        parameters: Mapping[str, Any],
        words: Mapping[str, str] | None = None,
        *,
        idle: Mapping[str, str] | None = None,
    ) -> list[Check]:
        bounds = self.region.box if self._keeps_to_region else (-180, -90, 180, 90)
        box = dict(zip(("west", "south", "east", "north"), map(float, bounds), strict=True))
        checks = validate(
            frame, suite, {**self.layer.gates.model_dump(), **box, **parameters}, words, self.layer
        )
        return [self._settled(check, idle or {}) for check in checks]

    def _settled(self, check: Check, idle: Mapping[str, str]) -> Check:
        if check.result == "failed":
            return check.model_copy(update={"waiver": self.waivers.get(check.name)})
        if check.result == "passed" and (reason := idle.get(check.name.partition(".")[2])):
            return check.model_copy(update={"result": "not applicable", "observed": reason})
        return check


def _column(expectation: Expectation) -> str:
    return str(expectation.get("kwargs", {}).get("column", ""))


def _with_rows(check: Check, measure: Measure | None) -> Check:
    if check.result != "failed" or measure is None or not measure.rows:
        return check
    rows = {"failing_count": len(measure.rows), "failing_rows": tuple(measure.rows[:FAILING_ROWS_KEPT])}
    return check.model_copy(update=rows)
