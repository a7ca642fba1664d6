"""Small deliveries as a contractor's tools would write them, without seisync's own writer."""

import warnings

import geopandas as gpd
import pandas as pd
import pyogrio

from seisync.evaluation import check_database, open_delivery
from seisync.evaluation.dictionary import tables
from seisync.evaluation.intake.kinds import KINDS
from tests.wording import assert_chinese


def write_layer(path, number, frame, *, layer=None, crs=4490, **options):
    """Adds a layer to a GeoPackage or geodatabase, or writes a shapefile, which has no pictures."""
    frame, is_shapefile = frame.copy(), path.suffix in (".shp", ".dbf")
    for name, field in tables()[number].fields.items():
        if name in frame and field.type == "Date":
            frame[name] = pd.to_datetime(frame[name]).astype("date32[pyarrow]")
        elif name in frame and field.type == "DateTime" and not is_shapefile:
            frame[name] = pd.to_datetime(frame[name], format="ISO8601")
        elif name in frame and field.type == "Image" and frame[name].dtype == object:
            frame[name] = (
                pd.Series(None, dtype="str") if is_shapefile else frame[name].astype("binary[pyarrow]")
            )
    if "geometry" in frame:
        frame = gpd.GeoDataFrame(frame, geometry="geometry", crs=4490)
        frame = frame.to_crs(crs) if crs else frame.set_crs(None, allow_override=True)
    layer = None if is_shapefile else layer or tables()[number].name
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pyogrio.write_dataframe(frame.reset_index(drop=True), path, layer=layer, use_arrow=True, **options)
    return path


def as_sheet(number, frame, chinese=False):
    """The table without pictures or shapes, for a spreadsheet."""
    fields = tables()[number].fields
    sheet = frame.drop(columns="geometry", errors="ignore")
    sheet = sheet.assign(**{name: None for name, field in fields.items() if field.type == "Image"})
    return sheet.rename(columns={name: field.name_zh for name, field in fields.items()}) if chinese else sheet


def read(path, **options):
    with open_delivery(path, **options) as database:
        for wording in (*database.notes, *(fault.message for fault in database.faults)):
            assert_chinese(wording)
        return database


def places(findings):
    return [(each.rule, each.severity, each.table, each.row, each.field) for each in findings]


def field_findings(database):
    """The findings on structure and fields, leaving aside that a small delivery lacks most tables."""
    return check_database(database, KINDS.keys() - {"missing_table", "project"})
