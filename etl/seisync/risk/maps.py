"""What the maps of hazard and risk show: for the page as SVG paths, and for print."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
import shapely

from seisync.hazard.intensity import ROMAN
from seisync.language import Message, sentences
from seisync.reports import map as base
from seisync.risk.assessment import Assessment
from seisync.risk.inputs import Inputs
from seisync.risk.losses import GRADES
from seisync.risk.printing.content import UNAPPROVED, Name, PrintedMap, Shapes
from seisync.risk.printing.labels import Wanted, place_labels
from seisync.risk.scenario import FACILITIES, Scenario
from seisync.risk.summaries import area_name, level_name

_NAME_PX = 11
# The names keep clear of the degrees along two edges, and of the scale and the remark along the third.
_NAMED_BOX = (40, 16, base.WIDTH - 2, base.HEIGHT - 40)
_COLOURS = ("#ffffcc", "#fed976", "#fd8d3c", "#e31a1c", "#800026", "#49006a", "#222222")
_STAR = "m0-9l2.6 5.9 6.4.6-4.8 4.3 1.4 6.3-5.6-3.3-5.6 3.3 1.4-6.3-4.8-4.3 6.4-.6z"
_FACILITY_MARKS = {
    Message("Schools"): ("new", "#08519c"),
    Message("Hospitals"): ("values", "#00a0a0"),
    Message("Shelters"): ("position", "#238b45"),
    Message("Hazard sources"): ("gone", "#000000"),
}


Districts = list[tuple[str, shapely.Geometry]]
"""The name and the land of each."""


@dataclass(frozen=True)
class Theme:
    """One map's classes, each with its label, colour and land."""

    title: str
    classes: list[tuple[str, str, shapely.Geometry]]


@dataclass(frozen=True)
class Sheet:
    title: str
    fills: list[tuple[str, str, str]]
    """Label, colour and path."""
    frame: base.Map


def assessment_themes(assessment: Assessment) -> list[Theme]:
    inputs = assessment.inputs
    level, cells = inputs.workspace.settings.risk.map_level, inputs.cells
    shapes, results = shapely.make_valid(inputs.shapes), assessment.cells[level]
    divisions = assessment.divisions.query("level == @level and kind != 'city'").set_index("code")

    def theme(title: str, labels: Sequence[str], classes: pd.Series) -> Theme:
        lands = [shapely.union_all(shapes[classes == label]) for label in labels]
        return Theme(title, list(zip(labels, _COLOURS, lands, strict=False)))

    def binned(title: str, values: pd.Series, bounds: Sequence[float]) -> Theme:
        labels = [f"< {bounds[0]:g}", *(f"{a:g} - {b:g}" for a, b in pairwise(bounds)), f"≥ {bounds[-1]:g}"]
        return theme(title, labels, pd.Series(np.array(labels)[np.digitize(values, bounds)]))

    def graded(title: str, column: str) -> Theme:
        return theme(title, GRADES, cells["town_code"].fillna(cells["county_code"]).map(divisions[column]))

    return [
        binned(Message("Surface PGA (gal)"), results["pga_gal"], (40, 90, 140, 190, 280, 380)),
        binned(Message("Deaths per km²"), results["deaths"] / cells["area_km2"], (0.01, 0.1, 1, 10)),
        graded(Message("Casualty grade"), "death_grade"),
        binned(
            Message("Direct loss (10,000 yuan per km²)"),
            results["direct_loss_yuan"] / cells["area_km2"] / 1e4,
            (10, 100, 1000, 10_000),
        ),
        graded(Message("Loss grade"), "loss_grade"),
    ]


def assessment_maps(themes: Sequence[Theme], inputs: Inputs, districts: Districts) -> list[Sheet]:
    view, frame = _frame(inputs, districts, [])

    def path(land: shapely.Geometry) -> str:
        return base.path_of(shapely.transform(land, view.pixels))

    return [
        Sheet(theme.title, [(label, colour, path(land)) for label, colour, land in theme.classes], frame)
        for theme in themes
    ]


def printed_maps(
    themes: Sequence[Theme], inputs: Inputs, districts: Districts, marks: str
) -> list[PrintedMap]:
    borders = Shapes(Message("County border"), [land for _, land in districts], line="#555555")
    west, south, east, north = shapely.total_bounds(borders.shapes)
    names = [Name(name, *_middle(land), 0.9, is_needed=True) for name, land in districts]
    return [
        PrintedMap(
            Message("{event}: {subject}", event=area_name(inputs), subject=theme.title),
            level_name(inputs.workspace.settings.risk.map_level),
            (west, south, east, north),
            [*(Shapes(label, [land], colour) for label, colour, land in theme.classes), borders],
            names,
            sentences(Message("This is a screening, not a certified assessment."), UNAPPROVED),
            marks,
        )
        for theme in themes
    ]


def districts_of(inputs: Inputs) -> Districts:
    """The smallest first, since they have least room for their names."""
    shapes, name_of = shapely.make_valid(inputs.shapes), inputs.workspace.region.divisions.label_of
    rows = inputs.cells.groupby("county_code").indices
    lands = [(name_of(code), shapely.union_all(shapes[own])) for code, own in rows.items()]
    return sorted(lands, key=lambda district: district[1].area)


def scenario_map(scenario: Scenario) -> Sheet:
    view, frame = _frame(scenario.inputs, districts_of(scenario.inputs), list(scenario.ellipses.values()))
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


def _middle(land: shapely.Geometry) -> tuple[float, float]:
    point = land.centroid if land.contains(land.centroid) else land.point_on_surface()
    return point.x, point.y


def _frame(
    inputs: Inputs, districts: Districts, focus: Sequence[shapely.Geometry]
) -> tuple[base.MapProjection, base.Map]:
    """Every district in view is named. A name that had to move has a line to its district."""
    view = base.MapProjection(shapely.total_bounds(focus or inputs.shapes).reshape(2, 2))
    lands = shapely.transform([land for _, land in districts], view.pixels)
    names, wanted = [], []
    for (name, _), land in zip(districts, shapely.clip_by_rect(lands, *_NAMED_BOX), strict=True):
        if not land.is_empty:
            names.append(name)
            wanted.append(Wanted(*_middle(land), _NAME_PX * len(name) + 2, _NAME_PX + 2, is_needed=True))
    places, leaders = [], ""
    for name, want, at in zip(names, wanted, place_labels(wanted, _NAMED_BOX), strict=True):
        x, y = (at.x, at.y) if at else (want.x, want.y)
        places.append((round(x), round(y + 0.36 * _NAME_PX), name))
        if at and at.leader:
            leaders += "M{:.1f} {:.1f}L{:.1f} {:.1f}".format(want.x, want.y, *at.leader)
    return view, replace(base.empty_map(view, base.path_of(lands) + leaders), places=places)
