"""What the gates measure for each kind of layer. Nothing else in this package asks a layer for its kind.

To add a check, add its measure to a `Summary` and an expectation on that column to the summary's suite.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import pandas as pd

from seisync.geo.coverage import Coverage
from seisync.geo.region import Region
from seisync.language import Message
from seisync.layers import Layer
from seisync.quality import figures, statistics
from seisync.quality.inputs import measure_input
from seisync.quality.measures import Measure, Summary
from seisync.quality.plans import measure_event_plan, measure_plan
from seisync.quality.proposals import Proposals
from seisync.quality.values import measure_values, unmeasured_values
from seisync.quality.volumes import VOLUME_COLUMNS
from seisync.reading import Reading
from seisync.records.changes import Change
from seisync.records.state import LayerState
from seisync.update.events.plan import EventPlan
from seisync.update.plan import Plan


@dataclass(frozen=True)
class Measurer:
    """Measures named places, shapes and keyed rows. The other kinds override what differs."""

    layer: Layer
    region: Region

    def of_input(
        self, reading: Reading, coverage: Coverage, earlier: Mapping[str, int], *, is_baseline: bool
    ) -> Summary:
        return measure_input(reading, coverage, earlier, self.layer, self.region, is_baseline=is_baseline)

    def of_input_rows(self, records: pd.DataFrame, earlier: Mapping[str, int]) -> list[Summary]:
        """What must hold between the rows of a delivery."""
        return []

    def of_plan(self, plan: Plan, approved: Collection[Change], state: LayerState | None) -> Summary:
        return measure_plan(plan, approved, self.layer)

    def of_proposals(self, proposals: Proposals | None) -> list[Summary]:
        """What the plan would do to names and values, and to the queue."""
        if proposals is None:
            return [unmeasured_values(Message("the layer's records were not given"))]
        return [measure_values(proposals, self.region.divisions)]

    def of_layer_rows(self, records: pd.DataFrame) -> list[Summary]:
        """What must hold between the records that would be published."""
        return []


class _EventMeasurer(Measurer):
    def of_input(
        self, reading: Reading, coverage: Coverage, earlier: Mapping[str, int], *, is_baseline: bool
    ) -> Summary:
        summary = super().of_input(reading, coverage, earlier, is_baseline=is_baseline)
        if is_baseline:
            return summary
        # A quiet day has no earthquakes and a sequence thousands, and neither is a fault.
        excused = dict.fromkeys(
            VOLUME_COLUMNS, Measure(None, Message("the number of events varies by nature"))
        )
        if not len(reading.records) and not len(reading.quarantine):
            excused["rows_used"] = Measure(None, Message("the catalogue lists no events"))
        return replace(summary, measures=summary.measures | excused)

    def of_plan(self, plan: Plan, approved: Collection[Change], state: LayerState | None) -> Summary:
        # Catalogues place one event kilometres apart and revise it, so offsets and moves say nothing.
        if isinstance(plan, EventPlan):
            return measure_event_plan(plan, self.layer, is_first=state is not None and not state.active)
        return super().of_plan(plan, approved, state)

    def of_proposals(self, proposals: Proposals | None) -> list[Summary]:
        # A better catalogue revises every event, and a sequence brings doubtful ones by the hundred.
        return []


class _StatisticsMeasurer(Measurer):
    def of_input(
        self, reading: Reading, coverage: Coverage, earlier: Mapping[str, int], *, is_baseline: bool
    ) -> Summary:
        comparable = statistics.of_same_years(reading.records, earlier)
        return super().of_input(reading, coverage, comparable, is_baseline=is_baseline)

    def of_input_rows(self, records: pd.DataFrame, earlier: Mapping[str, int]) -> list[Summary]:
        measures = {
            "unequal_totals": statistics.measure_totals(records, self.layer),
            "counties_lacking": statistics.measure_new_years(records, earlier, self.region.divisions),
            "impossible_figures": figures.measure_impossible(records, self.layer),
        }
        return [Summary("input_statistics", measures)]

    def of_proposals(self, proposals: Proposals | None) -> list[Summary]:
        (values,) = super().of_proposals(proposals)
        if proposals is None:
            return [values, Summary("change_statistics", {"repeated_share": values.measures["jumps"]})]
        # One division's wrong figure spoils every total and loss that is worked out from it.
        jumps = {"jumps": figures.measure_figure_jumps(proposals, self.region.divisions)}
        strict = Summary(
            values.suite, values.measures | jumps, {**values.limits, "max_jumps": 0}, ["tolerated_jumps"]
        )
        repeats = figures.measure_repeats(proposals, self.region.divisions)
        return [strict, Summary("change_statistics", {"repeated_share": repeats})]

    def of_layer_rows(self, records: pd.DataFrame) -> list[Summary]:
        return [
            Summary("layer_statistics", {"unequal_totals": statistics.measure_totals(records, self.layer)})
        ]


def measurer_for(layer: Layer, region: Region) -> Measurer:
    if layer.kind.accumulates:
        return _EventMeasurer(layer, region)
    if layer.kind.has_totals:
        return _StatisticsMeasurer(layer, region)
    return Measurer(layer, region)
