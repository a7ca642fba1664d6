"""The maps, as SVG paths in the frame that the run report's map has."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
import shapely

from seisync.language import Message
from seisync.reports import map as base
from seisync.risk.assessment import Assessment
from seisync.risk.inputs import Inputs
from seisync.risk.losses import GRADES
from seisync.risk.scenario import FACILITIES, ROMAN, Scenario

_COLOURS = ("#ffffcc", "#fed976", "#fd8d3c", "#e31a1c", "#800026", "#49006a", "#222222")
_STAR = "m0-9l2.6 5.9 6.4.6-4.8 4.3 1.4 6.3-5.6-3.3-5.6 3.3 1.4-6.3-4.8-4.3 6.4-.6z"
_FACILITY_MARKS = {
    Message("Schools"): ("new", "#08519c"),
    Message("Hospitals"): ("values", "#00a0a0"),
    Message("Shelters"): ("position", "#238b45"),
    Message("Hazard sources"): ("gone", "#000000"),
}


@dataclass(frozen=True)
class Sheet:
    title: str
    fills: list[tuple[str, str, str]]
    """Label, colour and path."""
    frame: base.Map


def assessment_maps(assessment: Assessment) -> list[Sheet]:
    inputs = assessment.inputs
    level, cells = inputs.workspace.settings.risk.map_level, inputs.cells
    view, frame = _frame(inputs, [])
    pixels, results = shapely.transform(inputs.shapes, view.pixels), assessment.cells[level]
    divisions = assessment.divisions.query("level == @level and kind != 'city'").set_index("code")

    def sheet(title: str, labels: Sequence[str], classes: pd.Series) -> Sheet:
        paths = [
            base.path_of(shapely.union_all(shapely.make_valid(pixels[classes == label]))) for label in labels
        ]
        return Sheet(title, list(zip(labels, _COLOURS, paths, strict=False)), frame)

    def binned(title: str, values: pd.Series, bounds: Sequence[float]) -> Sheet:
        labels = [f"< {bounds[0]:g}", *(f"{a:g} - {b:g}" for a, b in pairwise(bounds)), f"≥ {bounds[-1]:g}"]
        return sheet(title, labels, pd.Series(np.array(labels)[np.digitize(values, bounds)]))

    def graded(title: str, column: str) -> Sheet:
        return sheet(title, GRADES, cells["town_code"].fillna(cells["county_code"]).map(divisions[column]))

    return [
        binned(Message("Surface PGA (gal)"), results["pga_gal"], (40, 90, 140, 190, 280, 380)),
        binned(Message("Deaths per km²"), results["deaths"] / cells["area_km2"], (0.01, 0.1, 1, 10)),
        graded(Message("Casualty grade"), "death_grade"),
        binned(
            Message("Direct loss (million yuan per km²)"),
            results["direct_loss_yuan"] / cells["area_km2"] / 1e6,
            (0.1, 1, 10, 100),
        ),
        graded(Message("Loss grade"), "loss_grade"),
    ]


def scenario_map(scenario: Scenario) -> Sheet:
    view, frame = _frame(scenario.inputs, list(scenario.ellipses.values()))
    fills = [
        (ROMAN[degree], _COLOURS[degree - 6], base.path_of(shapely.transform(ellipse, view.pixels)))
        for degree, ellipse in scenario.ellipses.items()
    ]
    kinds = scenario.facilities["layer"].map(FACILITIES)
    for kind, (family, colour) in _FACILITY_MARKS.items():
        places = scenario.facilities.loc[kinds == kind, ["lon", "lat"]].to_numpy(float)
        fills.append((kind, colour, base.marks_at(view.pixels(places), family)))
    ((x, y),) = view.pixels(np.array([[scenario.earthquake["lon"], scenario.earthquake["lat"]]]))
    fills.append((Message("Epicentre"), "#d400ff", f"M{x:.1f} {y:.1f}{_STAR}"))
    return Sheet(Message("Intensity and facilities"), fills, frame)


def _frame(inputs: Inputs, focus: Sequence[shapely.Geometry]) -> tuple[base.MapProjection, base.Map]:
    view = base.MapProjection(shapely.total_bounds(focus or inputs.shapes).reshape(2, 2))
    counties = inputs.cells.groupby("county_code").indices
    pixels = shapely.make_valid(shapely.transform(inputs.shapes, view.pixels))
    outlines = "".join(base.path_of(shapely.union_all(pixels[rows])) for rows in counties.values())
    return view, base.empty_map(view, inputs.workspace.region, Counter(list(counties)), outlines)
