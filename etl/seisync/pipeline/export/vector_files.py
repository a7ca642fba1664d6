"""Writes tables as GIS files, whole or not at all."""

import logging
import os
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import shapely

from seisync.errors import InputError
from seisync.files import prepare_to_write
from seisync.geo.shapes import Shapes
from seisync.language import Message, listing
from seisync.store.geopackage import VERSION

_log = logging.getLogger(__name__)

DRIVERS = {".gpkg": "GPKG", ".gdb": "OpenFileGDB", ".shp": "ESRI Shapefile", ".geojson": "GeoJSON"}
_GEOMETRY_TYPES = {"point": "Point", "line": "MultiLineString", "polygon": "MultiPolygon"}
_ROW_NUMBERS = {"GPKG": "fid", "OpenFileGDB": "OBJECTID"}
_TITLES = {"GPKG": "IDENTIFIER", "OpenFileGDB": "LAYER_ALIAS"}
_GEOMETRY_COLUMNS = {"GPKG": "geom", "OpenFileGDB": "SHAPE"}
# GDAL's and pyogrio's. The other kinds are addressed to programmers.
_OF_THE_DATA = (RuntimeWarning, UserWarning)
# What QGIS and ArcGIS keep beside a shapefile. Left from an earlier export, they would hide its new features.
_SHAPEFILE_INDEXES = (".qix", ".sbn", ".sbx")


@dataclass(frozen=True)
class VectorTable:
    name: str
    cells: pd.DataFrame
    ids: pd.Series
    kind: str
    shapes: Shapes | None
    aliases: Mapping[str, str]
    names_are_fixed: bool = False
    """Whether another system looks for these very column names, so that none may be shortened."""
    widths: Mapping[str, int] | None = None
    title: str | None = None
    """What a GIS shows for the layer. With it, a GeoPackage gets the aliases too."""
    metadata: dict[str, str] | None = None


def write_vector(tables: Sequence[VectorTable], out: Path) -> None:
    driver = DRIVERS[out.suffix.lower()]
    if driver in ("GPKG", "OpenFileGDB") and out.exists():
        _refuse_to_lose_layers(out, [table.name for table in tables])
    prepare_to_write(out)
    with tempfile.TemporaryDirectory(dir=out.parent, prefix=".seisync-") as scratch, _unsynced():
        for table in tables:
            _write_table(table, Path(scratch) / out.name, driver, out)
        if out.is_dir():
            shutil.rmtree(out)
        for suffix in _SHAPEFILE_INDEXES if driver == "ESRI Shapefile" else ():
            out.with_suffix(suffix).unlink(missing_ok=True)
        for written in Path(scratch).iterdir():
            if written.is_file():
                with written.open("rb+") as file:
                    os.fsync(file.fileno())
            written.replace(out.parent / written.name)


@contextmanager
def _unsynced() -> Iterator[None]:
    """SQLite would wait for the disk many times in each layer. A draft need reach it only once."""
    import pyogrio

    before = pyogrio.get_gdal_config_option("OGR_SQLITE_SYNCHRONOUS")
    pyogrio.set_gdal_config_options({"OGR_SQLITE_SYNCHRONOUS": "OFF"})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({"OGR_SQLITE_SYNCHRONOUS": before})


def _write_table(table: VectorTable, draft: Path, driver: str, out: Path) -> None:
    import pyarrow as pa
    import pyogrio

    from seisync.pipeline.export import vector_limits as limits

    is_shapefile, cells = driver == limits.SHAPEFILE, table.cells
    if is_shapefile and table.shapes is None:
        raise InputError(
            Message(
                "{out}: {table} has no geometry. Export it to .xlsx, .csv, .gpkg or .gdb.",
                out=out,
                table=table.name,
            )
        )
    target = limits.Target(out, driver, table.name, table.ids, table.names_are_fixed)
    arrow = pa.Table.from_pandas(cells, preserve_index=False)
    fields = []
    for field in arrow.schema:
        kind, about = field.type, {}
        # ArcGIS before Pro 3.2 has no 64-bit integers, and GDAL would turn them into floats.
        if driver == "OpenFileGDB" and pa.types.is_int64(kind) and (cells[field.name].abs() < 2**31).all():
            kind = pa.int32()
        if (driver == "OpenFileGDB" or table.title) and (alias := table.aliases.get(field.name)):
            about["GDAL:OGR:alternative_name"] = alias
        if width := (table.widths or {}).get(field.name):
            about["GDAL:OGR:width"] = str(width)
        fields.append(pa.field(field.name, kind, metadata=about or None))
    arrow, spatial = arrow.cast(pa.schema(fields)), {}
    options: dict[str, str] = {}
    limits.check_values(arrow, target)
    arrow = arrow.rename_columns(limits.fit_names(arrow.column_names, target))
    taken = {name.casefold() for name in arrow.column_names}
    if table.shapes is not None:
        # A table that was exported from ArcGIS to Excel has a column of text called Shape.
        if (geometry := _GEOMETRY_COLUMNS.get(driver, "geom")).casefold() in taken:
            geometry += "_seisync"
            options |= {"GEOMETRY_NAME": geometry} if driver in _GEOMETRY_COLUMNS else {}
        arrow = arrow.append_column(geometry, pa.array(shapely.to_wkb(table.shapes), pa.binary()))
        geometry_type = _GEOMETRY_TYPES[table.kind] + (" Z" if shapely.has_z(table.shapes).any() else "")
        spatial = {"geometry_name": geometry, "geometry_type": geometry_type, "crs": "EPSG:4490"}
    if driver == "OpenFileGDB" and _has_fractions_of_seconds(arrow):
        _log.warning(
            Message(
                "{table} has times finer than a second, so it needs ArcGIS Pro 3.2 or later.",
                table=table.name,
            )
        )
        options["TARGET_ARCGIS_VERSION"] = "ARCGIS_PRO_3_2_OR_LATER"
    if table.title and driver in _TITLES:
        options[_TITLES[driver]] = table.title
    # A table that came from ArcGIS has an OBJECTID of its own, which is text by now and empty in new records.
    if driver in _ROW_NUMBERS and _ROW_NUMBERS[driver].casefold() in taken:
        options["FID"] = f"{_ROW_NUMBERS[driver]}_seisync"
    try:
        with warnings.catch_warnings(record=True, action="always") as remarks:
            pyogrio.write_arrow(
                arrow,
                draft,
                layer=None if is_shapefile else table.name,
                driver=driver,
                **spatial,
                encoding="UTF-8" if is_shapefile else None,
                layer_metadata=table.metadata,
                dataset_options={"VERSION": VERSION} if driver == "GPKG" else None,
                layer_options=options,
            )
    except pyogrio.errors.FieldError as error:
        cause = Message("A column does not fit. GDAL says: {remark}.", remark=str(error).rstrip("."))
        raise target.refusal(cause) from None
    limits.check_size(draft.parent, target)
    limits.heed_remarks((str(it.message) for it in remarks if it.category in _OF_THE_DATA), target)


def _has_fractions_of_seconds(arrow: Any) -> bool:
    times = (column for column in arrow.columns if str(column.type).startswith("timestamp"))
    return any(moment.microsecond for column in times for moment in column.drop_null().to_pylist())


def _refuse_to_lose_layers(out: Path, names: Sequence[str]) -> None:
    import pyogrio

    try:
        others = [name for name, _ in pyogrio.list_layers(out) if name not in names]
    except pyogrio.errors.DataSourceError:
        others = [path.name for path in out.iterdir()] if out.is_dir() else []
    if others:
        raise InputError(
            Message(
                "{out} already holds {others}, which would be lost. Export to a new file.",
                out=out,
                others=listing(others[:5]),
            )
        )
