"""The three gates. Each has a delivery, a plan or a layer measured, and hands that to its suites."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from seisync.errors import InputError
from seisync.geo.coverage import Coverage
from seisync.geo.region import Region
from seisync.language import Message, listing
from seisync.layers import Layer
from seisync.quality.checks import Check
from seisync.quality.kinds import measurer_for
from seisync.quality.measures import Summary
from seisync.quality.suites import SUITES, Expectation, field_expectations, load_suite, validate
from seisync.reading import Reading
from seisync.records.changes import Change
from seisync.records.state import LayerState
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
        measurer = measurer_for(self.layer, self.region)
        summary = measurer.of_input(reading, coverage, earlier, is_baseline=is_baseline)
        return [
            *self._judge(summary),
            *self._run(self.suite("input_rows"), reading.records, summary.limits),
            *self._judge(*measurer.of_input_rows(reading.records, earlier)),
        ]

    def check_plan(self, plan: Plan, approved: Collection[Change]) -> list[Check]:
        """Is the plan believable as a whole?"""
        return self._judge(measurer_for(self.layer, self.region).of_plan(plan, approved))

    def check_layer(self, state: LayerState) -> list[Check]:
        """Would the layer be sound after publishing?"""
        return [
            *self._run(self.suite("layer_rows"), state.records, {}),
            *self._judge(*measurer_for(self.layer, self.region).of_layer_rows(state.records)),
        ]

    def _judge(self, *summaries: Summary) -> list[Check]:
        checks = []
        for summary in summaries:
            measures = summary.measures.items()
            frame = pd.DataFrame({column: [it.value] for column, it in measures}, dtype="float64")
            suite = self.suite(summary.suite)
            wanted = [it for it in suite if it.get("kwargs", {}).get("column") not in summary.unchecked]
            checks += self._run(wanted, frame, summary.limits, {column: it.words for column, it in measures})
        return checks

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
                    known=listing(sorted(known)),
                )
            )
        if not reason.strip():
            raise InputError(
                Message("A waiver is recorded with its reason. Say why {name} may be waived.", name=name)
            )
