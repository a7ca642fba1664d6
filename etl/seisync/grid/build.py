"""From a workspace's statistics and boundaries to the grid."""

import datetime as dt
import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from seisync.errors import InputError
from seisync.geo.place_names import within
from seisync.geo.region import Region
from seisync.geo.shapes import Shapes
from seisync.grid.cells import Town, cut_cells
from seisync.grid.footprints import floor_area
from seisync.grid.spreading import Spread, Spreader
from seisync.grid.territory import Territory
from seisync.language import Message, listing, sentences
from seisync.layers import Layer
from seisync.reading.table import listed
from seisync.region.files import load_towns
from seisync.region.statistics import succession_notes
from seisync.store import Step
from seisync.workspace import Workspace

_log = logging.getLogger(__name__)

_FOOTPRINTS, _BUILDINGS = "building_footprint", "buildings"
_CELL_RANGE_M = range(100, 1001)


@dataclass(frozen=True)
class GridInput:
    """The state of a layer that the grid was made from."""

    layer: str
    year: int | None
    """None for footprints."""
    step_id: int
    run_id: str
    run_date: dt.date
    coverage: float
    """The share of the grid's area for which the layer has figures."""
    left_out: dict[str, float]
    """By field, what is on no cell for want of any boundary, in the whole region."""


@dataclass(frozen=True)
class Grid:
    cells: pd.DataFrame
    """cell_id, lon and lat of the centre, area_km2, county_code, town_code, town_name, then the figures.

    A cell on a border has one row for each county and town, with that part's area and figures. A figure
    that is not known is empty, never 0, and a field that no division has is no column.
    """
    shapes: Shapes
    """Each row's polygon, in GRID_CRS."""
    cell_m: int
    inputs: dict[str, GridInput]
    """By layer. A layer without figures is absent."""
    notes: tuple[str, ...]
    synthetic: bool


def build_grid(
    workspace: Workspace,
    *,
    year: int | None = None,
    county: str | None = None,
    layers: Sequence[str] = (),
    cell_m: int = 1000,
    footprints: bool = False,
    as_points: bool = False,
) -> Grid:
    """Spread each layer's newest year, or its newest up to `year`, over cells of equal area.

    `county` is any division's code, and only selects rows: they are those of the whole region's grid.
    With `footprints`, figures follow floor area instead of land, and footprints stand in for an empty
    layer of buildings. Raises InputError if there are no boundaries or no figures at all.

    `as_points` spares most of the memory: `shapes` is empty, and `lon` and `lat` are on each row's own part
    of its cell. Footprints need the shapes, and override it.
    """
    region = workspace.region
    if cell_m not in _CELL_RANGE_M:
        raise InputError(
            Message(
                "A cell of {cell_m} m is not between 100 and 1000 m. Choose a size that is.", cell_m=cell_m
            )
        )
    if county and not (len(county) == 6 and county.isdigit() and region.admits(county)):
        raise InputError(
            Message(
                "{county} is no division of {region}. Give its six digits.", county=county, region=region.name
            )
        )
    tables, notes = _tables(workspace, _statistical_layers(workspace, layers), year)
    outlines = _records(workspace, workspace.layer(_FOOTPRINTS)) if footprints else None
    if footprints and outlines is None:
        raise InputError(
            Message(
                "There are no footprints. Load them with `seisync import FILE --layer {layer}`.",
                layer=_FOOTPRINTS,
            )
        )
    if not tables and outlines is None:
        advice = Message("There is nothing to grid. Load a table with `seisync update FILE --layer LAYER`.")
        raise InputError(sentences(*notes, advice))
    if is_of_towns_alone(workspace):
        region = Region(region.code, region.divisions)
    cells = _cells(workspace, region, cell_m, notes, as_points=as_points and not footprints)
    spreads: dict[str, tuple[Spread, int | None, Step]] = {}
    built = None
    if outlines is not None:
        counted = floor_area(outlines[0], cells)
        built = counted.values["floor_area_m2"].fillna(0).to_numpy()
        spreads[_FOOTPRINTS] = counted, None, outlines[1]
    spreader = Spreader(Territory(cells, region), region.divisions, cells["area_km2"].to_numpy(), built)
    for name, (records, step) in tables.items():
        _log.info(Message("Spreading {layer} over the cells.", layer=workspace.layers[name].shown_name))
        spreads[name] = spreader.spread(records, workspace.layers[name]), int(records["year"].iloc[0]), step
        notes += _about(workspace.layers[name], succession_notes(records, region.divisions))

    if county:
        cells = _cells_of(cells, county, region)
    inputs = {}
    for name, (spread, of_year, step) in spreads.items():
        values = spread.values.loc[cells.index]
        known = values.notna().any(axis=1)
        notes += _about(
            workspace.layers[name],
            [*spread.notes, *_gap_notes(cells, values, workspace, workspace.layers[name])],
        )
        coverage = float(cells["area_km2"][known].sum() / cells["area_km2"].sum())
        date = workspace.store.run(step.run_id).date
        inputs[name] = GridInput(name, of_year, step.id, step.run_id, date, coverage, spread.left_out)
        if name != _FOOTPRINTS or _BUILDINGS not in tables:
            cells = cells.join(values.rename(columns={c: f"{name}_{c}" for c in values if c in cells}))
    shapes = cells.pop("shape").to_numpy() if "shape" in cells else np.empty(0, dtype=object)
    return Grid(
        cells.reset_index(drop=True), shapes, cell_m, inputs, tuple(notes), workspace.settings.synthetic
    )


def is_of_towns_alone(workspace: Workspace) -> bool:
    """Whether the grid holds only the user's towns, whose lines the built-in counties would not meet."""
    return bool(workspace.settings.region.town_boundaries and not workspace.settings.region.boundaries)


def _about(layer: Layer, notes: Sequence[str]) -> list[str]:
    return [Message("{where}: {cause}", where=layer.shown_name, cause=note) for note in notes]


def _statistical_layers(workspace: Workspace, names: Sequence[str]) -> list[Layer]:
    """Those named, or all."""
    statistical = [layer for layer in workspace.layers.values() if layer.kind.has_totals]
    wanted = [workspace.layer(name) for name in names] or statistical
    if others := [layer.name for layer in wanted if not layer.kind.has_totals]:
        raise InputError(
            Message(
                "{layers} holds no statistics. Choose from {choices}.",
                layers=listed(others),
                choices=listed(s.name for s in statistical),
            )
        )
    return wanted


def _cells_of(cells: pd.DataFrame, division: str, region: Region) -> pd.DataFrame:
    counties = within(cells["county_code"].unique(), region.divisions.heirs(division))
    if (own := cells[cells["county_code"].isin(counties)]).empty:
        raise InputError(
            Message(
                "The boundaries hold no part of {division}. Check the code, or add its boundary.",
                division=division,
            )
        )
    return own


def _records(workspace: Workspace, layer: Layer) -> tuple[pd.DataFrame, Step] | None:
    """The records as one step left them, so that a run that publishes meanwhile cannot falsify the record."""
    steps = [step for step in workspace.store.steps(layer=layer.name) if step.altered_state]
    if not steps:
        return None
    records = workspace.store.state(layer, steps[-1].id).records
    return (records, steps[-1]) if len(records) else None


def _tables(
    workspace: Workspace, layers: Sequence[Layer], year: int | None
) -> tuple[dict[str, tuple[pd.DataFrame, Step]], list[str]]:
    tables = {}
    notes: list[str] = []
    for layer in layers:
        if (found := _records(workspace, layer)) is None:
            notes.append(Message("{layer}: The layer is empty.", layer=layer.shown_name))
            continue
        records, step = found
        years = sorted(records["year"].unique())
        if not (usable := [each for each in years if year is None or each <= year]):
            notes.append(
                Message(
                    "{layer}: There are no figures up to {year}, only of {years}.",
                    layer=layer.shown_name,
                    year=year,
                    years=listed(years),
                )
            )
            continue
        if year is not None and usable[-1] != year:
            notes.append(
                Message(
                    "{layer}: There are no figures of {year}, so those of {year_used} were used.",
                    layer=layer.shown_name,
                    year=year,
                    year_used=usable[-1],
                )
            )
        records = records[records["year"] == usable[-1]].sort_values("division")
        if len(twice := records.loc[records["division"].duplicated(), "division"]):
            raise InputError(
                Message(
                    "{layer} has {divisions} twice in {year}. Roll back the later run.",
                    layer=layer.shown_name,
                    divisions=listed(twice),
                    year=usable[-1],
                )
            )
        if waiting := len(workspace.store.reviews(layer.name, ["pending"])):
            notes.append(
                Message(
                    "{layer}: {changes:,} changes await review, and are not in the grid.",
                    layer=layer.shown_name,
                    changes=waiting,
                )
            )
        tables[layer.name] = records, step
    return tables, notes


def _cells(
    workspace: Workspace, region: Region, cell_m: int, notes: list[str], *, as_points: bool
) -> pd.DataFrame:
    parts = defaultdict(list)
    for entry, shape in load_towns(workspace.settings.region, workspace.root):
        heirs = region.divisions.heirs(entry.code[:6])
        if within(heirs, [region.code]):
            parts[entry.code, heirs[0] if len(heirs) == 1 else entry.code[:6]].append((entry.name, shape))
    towns = [
        Town(code, drawn[0][0] or code, county, shapely.union_all([shape for _, shape in drawn]))
        for (code, county), drawn in parts.items()
    ]
    if region.boundaries is None:
        if not towns:
            raise InputError(
                Message(
                    "The grid needs boundaries in {region}. Name their files as boundaries or "
                    "town_boundaries in [region] of seisync.toml.",
                    region=region.name,
                )
            )
        notes.append(
            Message("There are no county boundaries, so each county is taken to be the towns drawn in it.")
        )
    elif region.boundaries.is_builtin:
        notes.append(
            Message("The counties are the built-in outlines, which are not approved for publication.")
        )
    _log.info(Message("Cutting {region} into cells of {cell_m} m.", region=region.name, cell_m=cell_m))
    return cut_cells(
        region.boundaries.shapes if region.boundaries else {}, towns, cell_m, as_points=as_points
    )


def _gap_notes(cells: pd.DataFrame, values: pd.DataFrame, workspace: Workspace, of: Layer) -> list[str]:
    """The counties in which a summed figure is unknown somewhere, with the fields that share each list."""
    rates = {name for layer in workspace.layers.values() for name, f in layer.fields.items() if f.weighted_by}
    fields_by_gap = defaultdict(list)
    for name in values.columns.difference(list(rates), sort=False):
        if gap := tuple(cells.loc[values[name].isna(), "county_code"].unique()):
            fields_by_gap[gap].append(name)
    name_of = workspace.region.divisions.name_of
    return [
        Message(
            "No figure for {fields} in all or part of {counties}.",
            fields=listing(map(of.field_label, names)),
            counties=listed(name_of(code) or code for code in gap),
        )
        for gap, names in fields_by_gap.items()
    ]
