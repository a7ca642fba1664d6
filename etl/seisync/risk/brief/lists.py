"""A brief's full lists as a workbook, and its zones as GIS data."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seisync.geo.shapes import conform
from seisync.language import Message, bilingual, show, translate
from seisync.pipeline.export.vector_files import VectorTable, write_vector
from seisync.risk.brief.result import Brief
from seisync.risk.brief.wording import KINDS, STATES, brief_values, marks_of
from seisync.risk.headers import aliases, headed
from seisync.risk.printing.figures import NO_DATA
from seisync.tables import write_xlsx

_NOT_IN_SHEET_NAMES = re.compile(r"[\[\]:*?/\\']")
_LONGEST_SHEET_NAME = 28
_TENTHS = (
    "area_km2",
    "band_area_km2",
    "area_low_km2",
    "area_high_km2",
    "long_axis_km",
    "short_axis_km",
    "distance_km",
    "length_km",
)
_PLACES = dict.fromkeys(_TENTHS, 1) | {"strike_deg": 0, "region_share": 2, "covered_share": 2}
# A scenario has semi-axes under the same names.
_AXES = {"long_km": "long_axis_km", "short_km": "short_axis_km"}


def write_lists(brief: Brief, path: Path) -> None:
    """A sheet for each table, and one for each layer of facilities with that layer's own fields."""
    labels = {name: layer.label_zh for name, layer in brief.workspace.layers.items()}
    past = brief.past_earthquakes
    counts = brief.facility_counts.rename(columns=lambda at: f"{at} 度").rename_axis("layer")
    tables = {
        bilingual("Remarks"): _remarks(brief),
        bilingual("Zones"): _zones(brief),
        bilingual("By county"): brief.counties,
        bilingual("By town"): brief.towns if len(brief.towns) else None,
        bilingual("Facility counts"): counts.astype(object).fillna(show(NO_DATA, "zh")).reset_index(),
        bilingual("Nearest"): brief.nearest.assign(
            kind=[show(KINDS[it], "zh") for it in brief.nearest["kind"]]
        ),
        bilingual("Past earthquakes"): past
        if past is None
        else past.rename(columns={"magnitude": bilingual("Size of the earthquake")}),
        bilingual("Nearby faults"): brief.faults,
        bilingual("Position unknown"): brief.unplaced,
        bilingual("State of the data"): brief.layers.assign(
            state=[show(STATES[it], "zh") for it in brief.layers["state"]]
        ),
    }
    for name, rows in brief.facilities.groupby("layer", sort=False):
        fields = brief.workspace.layers[name].fields
        if (own := brief.details.get(name)) is not None:
            # Two fields may share a label, so the name follows it, as English does in the other headers.
            rows = rows.join(
                own.rename(columns={key: f"{it.label_zh} {key}" for key, it in fields.items()}), "id"
            )
        title = _NOT_IN_SHEET_NAMES.sub(" ", labels[name])[:_LONGEST_SHEET_NAME]
        is_taken = title.lower() in map(str.lower, tables)
        tables[f"{title} {len(tables)}" if is_taken else title] = rows.dropna(axis=1, how="all")
    write_xlsx({title: _sheet(table, brief, labels) for title, table in tables.items()}, path)


def write_zones(brief: Brief, path: Path) -> None:
    """A polygon for each intensity and above, the widest first so that a GIS draws the others over it."""
    zones = _zones(brief).round(_PLACES)
    rows = zones[zones["intensity"].isin(list(brief.outlines))].reset_index(drop=True)
    quake, marks = brief.earthquake, show(marks_of(brief), "zh")
    rows = rows.assign(
        magnitude=quake.magnitude, lon=quake.lon, lat=quake.lat, version=brief.version.number, remark=marks
    )
    shapes = conform(np.array([brief.outlines[at] for at in rows["intensity"]], dtype=object), "polygon")[0]
    title = marks + translate("Zones", "zh")
    write_vector(
        [
            VectorTable(
                "zones", rows, rows["intensity"], "polygon", shapes, aliases(rows.columns), title=title
            )
        ],
        path,
    )


def _zones(brief: Brief) -> pd.DataFrame:
    return brief.zones.rename(columns=_AXES)


def _remarks(brief: Brief) -> pd.DataFrame:
    values = brief_values(brief)
    cumulative = Message("A zone's figures include the zones inside it. A band is one intensity alone.")
    lines = [
        values["event"],
        values["issue"],
        *values["summary"],
        cumulative,
        *values["method"],
        *values["notes"],
    ]
    return pd.DataFrame({"note": [show(line, "zh") for line in lines]})


def _sheet(table: pd.DataFrame | None, brief: Brief, labels: dict[str, str]) -> pd.DataFrame:
    def in_chinese(value: Any) -> Any:
        return show(value, "zh") if isinstance(value, str) else value

    if table is None or table.empty:
        table = pd.DataFrame(
            {"note": [NO_DATA if table is None else Message("The list is empty.")]}, dtype=object
        )
    table = table.drop(columns="geometry", errors="ignore").rename(columns={"remark": "note"}).round(_PLACES)
    table = table.astype(object).apply(lambda column: column.map(in_chinese))
    if "layer" in table:
        table["layer"] = table["layer"].map(labels)
    for column in {"population", "band_population"} & set(table):
        table[column] = table[column].astype(object).fillna(show(NO_DATA, "zh"))
    if marks := show(marks_of(brief), "zh"):
        table.insert(0, "remark", marks)
    return headed(table)
