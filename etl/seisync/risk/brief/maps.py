"""What each map of a brief shows. A map for which there is no data is not made."""

from collections.abc import Sequence
from itertools import cycle, pairwise

import numpy as np
import pandas as pd
import shapely

from seisync.geo.distance import KM_PER_DEGREE
from seisync.language import Message, listing, sentences
from seisync.risk.brief.result import Brief
from seisync.risk.brief.wording import (
    data_date,
    degree,
    event_name,
    event_summary,
    issue_line,
    layer_labels,
    marks_of,
)
from seisync.risk.printing.content import UNAPPROVED, Cells, MapLayer, Name, Points, PrintedMap, Shapes
from seisync.risk.printing.figures import NO_DATA
from seisync.risk.printing.labels import Box

_LEAST_REACH_KM, _BACKGROUND_KM = 25, 100
_ZONE_FILLS = ("#ffe98a", "#fdb44b", "#f97432", "#e02d18", "#b00030", "#800070", "#4a1486")
_TRANSLUCENT = "99"
_ZONE_LINE, _FAULT_LINE, _NAMED_FAULT = "#7a3b00", "#d7191c", "#a50f15"
_OLDER_FAULT = "#303030"
_SLIVER_KM2 = 0.02
_DENSITIES = (50, 100, 200, 500, 1000, 5000)
_DENSITY_FILLS = ("#edf8d0", "#ccebc5", "#a8ddb5", "#7bccc4", "#4eb3d3", "#2b8cbe", "#1565a8")
_MAGNITUDES = ((7, np.inf, 7.5, "#7b3294"), (6, 7, 5.2, "#2c7bb6"), (4.7, 6, 3, "#abd9e9"))
_COLOURS = ("#1f78b4", "#33a02c", "#6a3d9a", "#00b8b8", "#e7298a", "#444444", "#b2df8a", "#8c510a", "#ffffff")
_MARKERS = "os^DvPX"
_MOST_NAMES, _MOST_SEATS, _CROWD = 25, 150, 400
_SIZE_FIELDS = ("beds", "capacity_people", "staff")
# Only for ordering names. The digits are Amap's type code for 三级甲等医院.
_BEDS_OF_GRADE = {"三级?甲|^0?90101$": 501, "三级|三乙": 500, "二级|二[甲乙]": 100}
_RESOURCES = (
    "hospital", "emergency_centre", "disease_control_centre", "fire_station", "rescue_team", "police",
    "shelter", "supply_depot",
)  # fmt: skip
_HAZARDS = (
    "hazard_source", "petrol_station", "gas_station", "geohazard", "geohazard_zone", "reservoir", "bridge",
    "tunnel", "road", "railway", "pipeline", "airport", "railway_station", "coach_station",
)  # fmt: skip


def brief_maps(brief: Brief) -> dict[str, PrintedMap | None]:
    """By the name that its file and its placeholder have."""
    others = [name for name in brief.facility_counts.index if name not in _RESOURCES + _HAZARDS]
    return {
        "intensity": _map(
            brief,
            Message("Estimated intensity") if _is_estimate(brief) else Message("Surveyed intensity"),
            _zones(brief),
            is_filled=True,
        ),
        "population": _population(brief),
        "tectonics": _tectonics(brief),
        "resources": _facilities(brief, Message("Rescue, medical care and shelter"), _RESOURCES),
        "hazards": _facilities(brief, Message("Lifelines and hazards"), _HAZARDS),
        "facilities": _facilities(brief, Message("Schools and other facilities"), others),
    }


def _is_estimate(brief: Brief) -> bool:
    return brief.method.strike_from != "survey"


def _zones(brief: Brief) -> list[MapLayer]:
    """As bands that the land shows through, so that what lies outside the region can be told."""
    bands = [outer - inner for outer, inner in pairwise([*brief.outlines.values(), shapely.Polygon()])]
    return [
        Shapes(degree(at), [band], _ZONE_FILLS[at - 6] + _TRANSLUCENT)
        for at, band in zip(brief.outlines, bands, strict=True)
    ]


def _population(brief: Brief) -> PrintedMap | None:
    # A sliver of a cell along a border would be drawn as large as a whole one.
    cells = brief.cells[brief.cells["area_km2"] > _SLIVER_KM2].dropna(subset="population")
    if cells.empty:
        return None
    labels = [f"< {_DENSITIES[0]}", *(f"{a}–{b}" for a, b in pairwise(_DENSITIES)), f"≥ {_DENSITIES[-1]}"]
    classes = np.digitize((cells["population"] / cells["area_km2"]).to_numpy(float), _DENSITIES)
    keys = [
        Shapes(Message("{range} per km²", range=label), [], fill)
        for label, fill in zip(labels, _DENSITY_FILLS, strict=True)
    ]
    layers: list[MapLayer] = [
        Cells(cells[["lon", "lat"]].to_numpy(float), classes, _DENSITY_FILLS, _counties(brief)),
        Shapes(NO_DATA, [], "white"),
        *keys,
    ]
    return _map(brief, Message("Population density"), layers, is_filled=True, sources=["population"])


def _tectonics(brief: Brief) -> PrintedMap | None:
    layers: list[MapLayer] = []
    names = []
    if brief.faults is not None and len(brief.faults):
        active, older = (brief.faults[brief.faults["is_active"] == it] for it in (True, False))
        for kind, rows, colour, width_pt in (
            (Message("Older fault"), older, _OLDER_FAULT, 0.9),
            (Message("Active fault"), active, _FAULT_LINE, 1.6),
        ):
            layers += (
                [Shapes(kind, list(rows["geometry"]), line=colour, width_pt=width_pt)] if len(rows) else []
            )
        view = shapely.box(*_bounds(brief, _BACKGROUND_KM))
        for fault in active[active["name"] != ""].drop_duplicates("name").head(_MOST_NAMES).itertuples():
            if not (seen := fault.geometry.intersection(view)).is_empty:
                at = (
                    shapely.line_interpolate_point(seen, 0.5, normalized=True)
                    if seen.length
                    else seen.centroid
                )
                names.append(Name(fault.name, at.x, at.y, 0.8, _NAMED_FAULT, mark_mm=0.5))
    if (past := brief.past_earthquakes) is not None and len(past):
        for low, high, size_mm, colour in _MAGNITUDES:
            if len(rows := past[past["magnitude"].between(low, high, inclusive="left")]):
                label = f"M {low:.1f}–{high - 0.1:.1f}" if np.isfinite(high) else f"M ≥ {low:.1f}"
                layers.append(Points(label, rows[["lon", "lat"]].to_numpy(float), colour, size_mm=size_mm))
        names += [
            Name(f"{it.date} M{it.magnitude:.1f}", it.lon, it.lat, 0.8, "#08519c", mark_mm=6)
            for it in past.head(8).itertuples()
        ]
    if not layers:
        return None
    title = Message("Active faults and past earthquakes")
    caution = Message("Faults and earthquakes more than 100 km from the epicentre may be left out.")
    return _map(
        brief, title, layers, names, reach_km=_BACKGROUND_KM, sources=["fault", "earthquake"], caution=caution
    )


def _facilities(brief: Brief, title: str, group: Sequence[str]) -> PrintedMap | None:
    if (rows := brief.facilities[brief.facilities["layer"].isin(group)]).empty:
        return None
    layers: list[MapLayer] = []
    size_mm = 2.8 if len(rows) < _CROWD else 1.8
    # The rarest are drawn last, on top.
    counts = rows["layer"].value_counts()
    for (name, count), colour, marker in zip(counts.items(), cycle(_COLOURS), cycle(_MARKERS)):
        layer, own = brief.workspace.layers[name], rows[rows["layer"] == name]
        label = Message("{layer} ({count:,})", layer=layer.shown_label, count=count)
        if layer.has_shapes:
            line = colour.replace("#ffffff", "#000000")
            layers.insert(0, Shapes(label, list(own["geometry"]), line=line, width_pt=1.3))
        else:
            layers.append(Points(label, own[["lon", "lat"]].to_numpy(float), colour, marker, size_mm))
    named = _largest_first(rows.dropna(subset="name"), brief)
    # In a crowd, the names of a few that happen to be nearest would help nobody.
    named = (named if len(rows) < _CROWD else named.dropna(subset="size")).head(_MOST_NAMES)
    names = [Name(it.name, it.lon, it.lat, 0.75, "#08306b", size_mm) for it in named.itertuples()]
    caution = sentences(
        Message("Only facilities in the zones are shown."),
        Message("The largest are named first, where their size or grade is known.")
        if named["size"].notna().any()
        else None,
    )
    return _map(brief, title, layers, names, sources=group, caution=caution)


def _largest_first(rows: pd.DataFrame, brief: Brief) -> pd.DataFrame:
    """Resources with their `size`: each layer's largest, then its second, and so on.

    Other facilities, and resources of unknown size, stay in their order, the most shaken first.
    """
    rows = rows.assign(size=np.nan)
    for name in set(rows["layer"]) & set(_RESOURCES):
        own = rows["layer"] == name
        rows.loc[own, "size"] = rows["id"][own].map(_sizes(brief.details[name]))
    if rows["size"].isna().all():
        return rows
    rank = rows.groupby("layer")["size"].rank(method="first", ascending=False, na_option="bottom")
    return rows.assign(rank=rank).sort_values(["rank", "size"], ascending=[True, False], kind="stable")


def _sizes(details: pd.DataFrame) -> pd.Series:
    """By id: beds, places or staff. A hospital that gives no beds has about the fewest usual at its grade."""
    field = next((name for name in _SIZE_FIELDS if name in details), _SIZE_FIELDS[0])
    sizes = details.reindex(columns=[field])[field].astype(float)
    for column in (name for name in ("grade", "category") if name in details):
        for pattern, beds in _BEDS_OF_GRADE.items():
            sizes = sizes.mask(sizes.isna() & details[column].str.contains(pattern, na=False), beds)
    return sizes


def _counties(brief: Brief) -> list[shapely.Geometry]:
    boundaries = brief.workspace.region.boundaries
    return list(boundaries.shapes.values()) if boundaries else []


def _bounds(brief: Brief, reach_km: float) -> Box:
    lon, lat = brief.earthquake.lon, brief.earthquake.lat
    north = reach_km / KM_PER_DEGREE
    east = north / np.cos(np.radians(lat))
    around = shapely.box(lon - east, lat - north, lon + east, lat + north)
    west, south, east, north = shapely.total_bounds([around, *brief.outlines.values()])
    return west, south, east, north


def _map(
    brief: Brief,
    subject: str,
    layers: Sequence[MapLayer],
    names: Sequence[Name] = (),
    *,
    is_filled: bool = False,
    reach_km: float = _LEAST_REACH_KM,
    sources: Sequence[str] = (),
    caution: str = "",
) -> PrintedMap:
    """With `is_filled` the layers cover the land, and so go under the borders."""
    quake, counties = brief.earthquake, _counties(brief)
    land = [
        Shapes(Message("Outside the region"), [shapely.box(60, 0, 150, 60)], "#e6e6e6"),
        Shapes("", counties, "white", "white"),
    ]
    seats, seat_names = _seats(brief)
    lines = [
        Shapes(Message("County border") if counties else "", counties, line="#808080", width_pt=0.7),
        Shapes(
            Message("Isoseismal") if brief.outlines else "",
            list(brief.outlines.values()),
            line=_ZONE_LINE,
            is_dashed=not is_filled,
            width_pt=1.3,
        ),
    ]
    epicentre = Points(Message("Epicentre"), np.array([[quake.lon, quake.lat]]), "#e00000", "*", 8)
    return PrintedMap(
        Message("{event}: {subject}", event=event_name(brief), subject=subject),
        event_summary(brief),
        _bounds(brief, reach_km),
        [
            *(land if counties else []),
            *([*layers, *lines] if is_filled else [*lines, *layers]),
            seats,
            epicentre,
        ],
        [
            Name("", quake.lon, quake.lat, mark_mm=6.5, is_needed=True),
            *reversed(_zone_names(brief)),
            *(name for name in seat_names if name.is_needed),
            *names,
            *(name for name in seat_names if not name.is_needed),
            *([] if names else _town_names(brief)),
        ],
        sentences(caution, _footer(brief, sources)),
        marks_of(brief),
    )


def _seats(brief: Brief) -> tuple[Points, list[Name]]:
    """Of the neighbouring provinces too, since shaking does not stop at a border. The nearest come first."""
    table = brief.workspace.region.divisions.table.dropna(subset=["lon", "lat"])
    away = np.hypot(table["lon"] - brief.earthquake.lon, table["lat"] - brief.earthquake.lat).sort_values()
    is_county = ~table["code"].str.endswith("00")
    counties = away[is_county].head(_MOST_SEATS)
    # Farther out, only the cities have room on the map of a great earthquake.
    cities = away[~is_county & ~table["code"].str.endswith("0000") & (away > counties.max())].head(
        _MOST_SEATS
    )
    seats = table.loc[[*counties.index, *cities.index]]
    shaken = set(brief.counties["code"].unique()[:_MOST_NAMES])
    names = [
        Name(it.name, it.lon, it.lat, mark_mm=2.6, is_needed=it.code in shaken) for it in seats.itertuples()
    ]
    return Points(
        Message("Seat of a county or city"), seats[["lon", "lat"]].to_numpy(float), "white", size_mm=2.4
    ), names


def _town_names(brief: Brief) -> list[Name]:
    towns = brief.nearest[brief.nearest["kind"] == "town"]
    return [Name(it.name, it.lon, it.lat, 0.8, "#444444", 1.6, has_dot=True) for it in towns.itertuples()]


def _zone_names(brief: Brief) -> list[Name]:
    """Each in its band, north of the epicentre."""
    tops = [max(shapely.get_coordinates(it).tolist(), key=lambda at: at[1]) for it in brief.outlines.values()]
    ends = np.array([*tops, [brief.earthquake.lon, brief.earthquake.lat]])
    return [
        Name(degree(intensity), lon, lat, 1.2, _ZONE_LINE, is_needed=True)
        for intensity, (lon, lat) in zip(brief.outlines, 0.6 * ends[:-1] + 0.4 * ends[1:], strict=True)
    ]


def _footer(brief: Brief, sources: Sequence[str]) -> Message:
    dated = [
        Message(
            "{layer} ({date})",
            layer=brief.workspace.layers[row.layer].shown_label,
            date=data_date(row) if pd.isna(row.year) else row.year,
        )
        for row in brief.layers.itertuples()
        if row.layer in sources and row.state != "none"
    ]
    empty = brief.layers.loc[brief.layers["layer"].isin(sources) & (brief.layers["state"] == "none"), "layer"]
    return sentences(
        Message("{sentence}.", sentence=issue_line(brief)),
        Message("Layers: {layers}.", layers=listing(dated)) if dated else None,
        Message("No data: {layers}.", layers=layer_labels(brief, empty)) if len(empty) else None,
        Message("The intensities come from a model, not from a survey.") if _is_estimate(brief) else None,
        UNAPPROVED,
    )
