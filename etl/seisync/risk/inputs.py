"""Gathers what the method needs, with a checklist of what is there, how old it is and what it covers."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from seisync.clock import business_date
from seisync.errors import InputError
from seisync.geo.distance import KM_PER_DEGREE
from seisync.geo.shapes import Shapes, from_hex
from seisync.grid import build_grid
from seisync.grid.cells import unproject
from seisync.hazard import Source
from seisync.hazard.intensity import SITE_CLASSES
from seisync.language import Message, listing
from seisync.reading.table import listed
from seisync.risk.losses import cell_losses, stock
from seisync.risk.parameters import PRICES, REQUIRED, STRUCTURES, Parameters, load_parameters, with_causes
from seisync.risk.project import ProjectModel, read_project_model
from seisync.risk.sources import fault_sources, zone_sources
from seisync.risk.structures import structure_types, unrated_floor_area
from seisync.store import Step
from seisync.workspace import Workspace

_ROUNDING = 0.005
# Earthquakes this near matter to any site, so the sources should be mapped at least so far.
_LEAST_REACH_KM = 100


@dataclass
class Item:
    """One line of the checklist."""

    name: str
    present: bool
    problem: str = ""
    """Why it stops the run, if it does."""
    run_id: str | None = None
    step_id: int | None = None
    age_days: int | None = None
    year: int | None = None
    coverage: float | None = None
    sha256: str | None = None


@dataclass
class Inputs:
    workspace: Workspace
    county: str | None
    items: dict[str, Item] = field(default_factory=dict)
    cells: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The grid's rows. `lon` and `lat` are a point on the row's own part of its cell."""
    shapes: Shapes = field(default_factory=lambda: np.empty(0, dtype=object))
    sources: list[Source] = field(default_factory=list)
    parameters: Parameters | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """What bears on whether the results can be trusted."""
    project: str | None = None
    model: ProjectModel | None = None
    """That project's own sources and relation."""

    def require(self) -> Parameters:
        """Raises InputError naming every input that stops the run."""
        names = {name: layer.shown_name for name, layer in self.workspace.layers.items()}
        causes = [
            Message("{where}: {cause}", where=names.get(item.name, item.name), cause=item.problem)
            for item in self.items.values()
            if item.problem
        ]
        if causes or self.parameters is None:
            raise InputError(
                with_causes(Message("Nothing was computed, because inputs are missing:"), causes)
            )
        return self.parameters

    def read(self, name: str, *, needed: bool = True) -> pd.DataFrame:
        """A layer as one step left it, entered in the checklist with that step's run."""
        store, layer = self.workspace.store, self.workspace.layer(name)
        steps = [step for step in store.steps(layer=name) if step.altered_state]
        state = store.state(layer, steps[-1].id if steps else None)
        records = state.records
        if layer.has_exactness:
            records = records.assign(is_coarse=[record.is_coarse for record in state.active.values()])
        item = self.enter(name, steps[-1] if steps else None, is_present=bool(len(records)))
        if needed and not item.present:
            item.problem = Message(
                "The layer is empty. Load it with `seisync import FILE --layer {layer}`.", layer=name
            )
        return records

    def enter(self, name: str, step: Step | None, *, is_present: bool) -> Item:
        """Put a layer in the checklist, with the run of the step that it was read at."""
        item = self.items[name] = Item(name, is_present)
        if is_present and step:
            item.run_id, item.step_id = step.run_id, step.id
            item.age_days = _age(self.workspace.store.run(step.run_id).date)
        return item

    def cover(self, name: str, known: pd.Series, lack: str) -> None:
        item, area = self.items[name], self.cells["area_km2"]
        item.coverage = float(area[known].sum() / area.sum())
        if not known.all() and not item.problem:
            counties = listing(self.cells.loc[~known, "county_code"].unique()[:8])
            item.problem = Message(
                "Places in {counties} lack {missing}. Add what is missing, or use --county.",
                counties=counties,
                missing=lack,
            )


def gather_inputs(
    workspace: Workspace, *, county: str | None = None, hazard: bool = True, project: str | None = None
) -> Inputs:
    """Without `hazard`, only what a scenario needs. Parameters that fail their gate raise BlockedError.

    `project` names an evaluation project whose own sources and relation are to be used.
    """
    settings = workspace.settings.risk
    inputs = Inputs(workspace, county, project=(project or settings.project) if hazard else None)
    if not inputs.project:
        problem = (
            "" if settings.attenuation else Message("Set attenuation in [risk] to 东部, 中强, 新疆 or 青藏.")
        )
        inputs.items["attenuation"] = Item("attenuation", not problem, problem)
    _parameters(inputs)
    _exposure(inputs)
    if hazard:
        _geology(inputs)
    return inputs


def losses_on(workspace: Workspace, grid: pd.DataFrame) -> tuple[pd.DataFrame, Parameters]:
    """The losses of some rows of the grid, each at its `intensity`.

    Raises InputError for a missing parameter file or figure, and BlockedError for refused parameters.
    """
    inputs = Inputs(workspace, None)
    _parameters(inputs)
    if (parameters := inputs.parameters) is None:
        raise InputError(Message("There are no parameter files. See docs/concepts/risk.md."))
    if problem := unrated_floor_area(
        grid, structure_types(workspace.layer("buildings")), parameters.structures
    ):
        raise InputError(problem)
    cells = _figures(grid, parameters.structures, parameters.costs)
    lost = cell_losses(cells, grid["intensity"].to_numpy(), parameters, workspace.settings.risk.indoor_share)
    is_unhoused = (stock(cells, parameters.structures)[0].sum(axis=1) == 0) & (cells["population"] > 0)
    if lost.isna().any(axis=None) or is_unhoused.any():
        raise InputError(
            Message("Part of the shaken area lacks people, floor area by structure, or its cost.")
        )
    return lost, parameters


def _age(date: dt.date) -> int:
    return (business_date() - date).days


def _parameters(inputs: Inputs) -> None:
    root = inputs.workspace.root
    folder = root / inputs.workspace.settings.risk.parameters
    for name in REQUIRED:
        present = (folder / name).is_file()
        inputs.items[name] = Item(
            name,
            present,
            "" if present else Message("Put it in {folder}. See docs/concepts/risk.md.", folder=folder),
        )
    if all(inputs.items[name].present for name in REQUIRED):
        inputs.parameters = load_parameters(
            folder, root / "expectations", inputs.workspace.layer("buildings")
        )
        for name, digest in inputs.parameters.sha256.items():
            changed = dt.datetime.fromtimestamp((folder / name).stat().st_mtime, dt.UTC)
            inputs.items[name] = Item(name, True, age_days=_age(business_date(changed)), sha256=digest)


def _exposure(inputs: Inputs) -> None:
    by_gdp = inputs.workspace.settings.risk.loss_ratio_of == "gdp"
    layers = ["population", "buildings", *(["economy"] if by_gdp else [])]
    for name in layers:
        inputs.read(name)
    if not any(inputs.items[name].present for name in layers):
        return
    try:
        grid = build_grid(inputs.workspace, county=inputs.county, layers=layers)
    except InputError as error:
        inputs.items["grid"] = Item("grid", False, str(error))
        return
    for name, used in grid.inputs.items():
        inputs.items[name] = Item(name, True, "", used.run_id, used.step_id, _age(used.run_date), used.year)
    inputs.notes += grid.notes
    inputs.shapes = unproject(grid.shapes)
    types = structure_types(inputs.workspace.layer("buildings"))
    rated = (
        inputs.parameters.structures
        if inputs.parameters
        else [it for it in types if it in STRUCTURES or f"{it}_m2" in grid.cells]
    )
    if problem := unrated_floor_area(grid.cells, types, rated):
        inputs.items["buildings"].problem = problem
    cells = inputs.cells = _figures(grid.cells, rated, inputs.parameters.costs if inputs.parameters else None)
    cells[["lon", "lat"]] = shapely.get_coordinates(shapely.point_on_surface(inputs.shapes))
    area, structures, contents = stock(cells, rated)
    value = pd.Series((structures + contents).sum(axis=1), index=cells.index)
    housed = (area.sum(axis=1) > 0) | ~(cells["population"] > 0)
    cells["loss_base_yuan"] = cells["gdp_yuan"] if by_gdp else value
    inputs.cover("population", cells["population"].notna(), Message("a resident population"))
    inputs.cover(
        "buildings", value.notna() & housed, Message("floor area by structure, or its cost and contents")
    )
    if by_gdp:
        inputs.cover("economy", cells["gdp_yuan"].notna(), Message("GDP"))


def _figures(grid: pd.DataFrame, types: Sequence[str], costs: pd.DataFrame | None) -> pd.DataFrame:
    """The grid with a column for every figure that the method uses, and `costs` where it has no price."""
    areas = [f"{name}_m2" for name in types]
    prices = {f"{name}_{price}": (name, price) for name in types for price in PRICES}
    figures = grid.reindex(columns=["population", "gdp_yuan", "floor_area_m2", *areas, *prices]).astype(float)
    # A type left blank is none only where the others make up the total.
    whole = figures[areas].sum(axis=1) >= figures["floor_area_m2"] * (1 - _ROUNDING)
    figures.loc[whole, areas] = figures.loc[whole, areas].fillna(0)
    if costs is not None:
        figures = figures.fillna({column: costs.loc[at] for column, at in prices.items()})
    return grid[["cell_id", "area_km2", "county_code", "town_code", "town_name"]].join(figures)


def _geology(inputs: Inputs) -> None:
    rates = inputs.parameters.fault_rates if inputs.parameters else None
    zoning = _project_zones(inputs, inputs.project) if inputs.project else _layer_zones(inputs)
    zones = np.array([source.geometry for source in inputs.sources], dtype=object)
    sites = inputs.read("site_class", needed=not inputs.workspace.settings.risk.default_site_class)
    faults = inputs.read("fault", needed=rates is not None)
    if rates is not None and len(faults):
        inputs.sources += fault_sources(faults, rates)
    if not inputs.cells.empty:
        _check_zoning(inputs, zoning, zones)
        _class_sites(inputs, sites)


def _check_zoning(inputs: Inputs, item: str, zones: Shapes) -> None:
    cells = inputs.cells
    zoned = pd.Series(_polygon_over(zones, cells) >= 0, index=cells.index)
    if len(zones):
        inputs.cover(item, zoned, Message("a source zone, even a background one"))
    if zoned.all() and (share := _mapped_share(zones, cells)) < 0.98:
        inputs.warnings.append(
            Message(
                "Source zones cover only {percent:.0f}% of the land within {reach_km} km. "
                "Earthquakes in the rest are not counted, which understates the hazard.",
                percent=100 * share,
                reach_km=_LEAST_REACH_KM,
            )
        )


def _class_sites(inputs: Inputs, sites: pd.DataFrame) -> None:
    cells, item = inputs.cells, inputs.items["site_class"]
    over = _polygon_over(from_hex(sites["geometry"]), cells)
    # -1, for a cell under no polygon, picks the None at the end.
    cells["site_class"] = np.append(sites["site_class"].to_numpy(object), [None])[over]
    unknown = cells["site_class"].isna()
    inputs.cover("site_class", ~unknown, Message("a site class (or default_site_class in [risk])"))
    if (default := inputs.workspace.settings.risk.default_site_class) and unknown.any():
        cells["site_class"], item.problem = cells["site_class"].fillna(default), ""
        inputs.notes.append(Message("{cells:,} cells have the default site class.", cells=unknown.sum()))
    if strange := sorted(set(cells["site_class"].dropna()) - set(SITE_CLASSES)):
        item.problem = Message(
            "{found} is none of the classes {choices}. Correct the layer.",
            found=listed(strange),
            choices=listed(SITE_CLASSES),
        )


def _layer_zones(inputs: Inputs) -> str:
    """Add the zones' sources, and give the name of their line in the checklist."""
    belts, zones = inputs.read("seismic_belt"), inputs.read("source_zone")
    if len(belts) and len(zones):
        try:
            inputs.sources += zone_sources(zones, belts, inputs.workspace.settings.risk.directions_from)
        except InputError as error:
            inputs.items["source_zone"].problem = str(error)
    return "source_zone"


def _project_zones(inputs: Inputs, name: str) -> str:
    try:
        model = inputs.model = read_project_model(inputs.workspace, name)
    except InputError as error:
        inputs.items[name] = Item(name, False, str(error))
        return name
    inputs.items[name] = Item(name, True, "", model.run.id, model.step_id, _age(model.run.date))
    inputs.sources += model.sources
    inputs.warnings.append(
        Message(
            "A project stores no spatial distribution function, so magnitudes are shared among its zones "
            "by area."
        )
    )
    if not model.approved:
        inputs.warnings.append(Message("The project {project} is not approved.", project=name))
    return name


def _polygon_over(polygons: Shapes, cells: pd.DataFrame) -> NDArray[np.intp]:
    """Which polygon lies over each cell, or -1. Of overlapping ones, the smallest is the most particular."""
    over = np.full(len(cells), -1)
    polygon, cell = shapely.STRtree(shapely.points(cells[["lon", "lat"]])).query(polygons, "intersects")
    order = np.argsort(shapely.area(polygons)[polygon], kind="stable")
    found, first = np.unique(cell[order], return_index=True)
    over[found] = polygon[order][first]
    return over


def _mapped_share(zones: Shapes, cells: pd.DataFrame) -> float:
    scale = KM_PER_DEGREE * np.array([np.cos(np.radians(cells["lat"].mean())), 1])
    around = shapely.multipoints(cells[["lon", "lat"]].to_numpy() * scale).convex_hull.buffer(_LEAST_REACH_KM)
    mapped = shapely.transform(shapely.union_all(zones), lambda points: points * scale)
    return float(around.intersection(mapped).area / around.area)
