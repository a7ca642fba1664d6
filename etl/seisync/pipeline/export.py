"""`export`: a layer's active records, now or on any past date, as a file."""

import datetime as dt
import shutil
import tempfile
import warnings
from pathlib import Path

import pandas as pd
import shapely

from seisync.errors import InputError
from seisync.geo.shapes import from_hex
from seisync.layers import Layer
from seisync.tables import write_csv, write_xlsx
from seisync.update.state import frame_of, natural_order
from seisync.workspace import Workspace

_DRIVERS = {".gpkg": "GPKG", ".gdb": "OpenFileGDB", ".shp": "ESRI Shapefile", ".geojson": "GeoJSON"}
_GEOMETRY_TYPES = {"point": "Point", "line": "MultiLineString", "polygon": "MultiPolygon"}
_DBF_NAME_BYTES, _DBF_TEXT_BYTES = 10, 254


def layer_records(workspace: Workspace, layer_name: str, as_of: dt.date | None = None) -> pd.DataFrame:
    """The active records at the end of `as_of`, or now, in order of id: `id,name,…,lon,lat` in CGCS2000."""
    layer, store = workspace.layer(layer_name), workspace.store
    state = store.state(layer, None if as_of is None else store.step_as_of(layer.name, as_of))
    rows = [state.active[record_id] for record_id in sorted(state.active, key=natural_order)]
    columns = [
        "id",
        *layer.fields,
        *state.extra_columns,
        "imported_id",
        "origin",
        "confirmed_by",
        *layer.position_columns,
    ]
    return frame_of(rows, layer, state.extra_columns)[columns]


def export_layer(
    workspace: Workspace, layer_name: str, out: Path, as_of: dt.date | None = None, *, bom: bool = False
) -> int:
    """Write the records in the format that `out`'s ending names, and return how many there are."""
    layer, suffix = workspace.layer(layer_name), out.suffix.lower()
    if suffix not in (*_DRIVERS, ".csv", ".xlsx"):
        raise InputError(f"{out}: end the name with one of {', '.join(_DRIVERS)}, .xlsx or .csv.")
    if out.resolve() == workspace.store.path:
        raise InputError(f"{out} is the workspace's own database. Export to another file.")
    records = layer_records(workspace, layer.name, as_of)
    if suffix in _DRIVERS:
        _write_vector(records, layer, out)
        return len(records)
    if layer.has_shapes:
        written = shapely.to_wkt(from_hex(records.pop("geometry")), rounding_precision=9)
        records.insert(len(records.columns) - 2, "wkt", pd.Series(written, dtype="str"))
    if suffix == ".csv":
        write_csv(records, out, bom=bom)
    else:
        write_xlsx({layer.name[:31]: records}, out)
    return len(records)


def _write_vector(records: pd.DataFrame, layer: Layer, out: Path) -> None:
    import pyarrow as pa
    import pyogrio

    driver = _DRIVERS[out.suffix.lower()]
    if driver in ("GPKG", "OpenFileGDB") and out.exists():
        _refuse_to_lose_layers(out, layer)
    if layer.has_shapes:
        drawn = shapely.to_wkb(from_hex(records.pop("geometry")))
    elif layer.geometry == "point":
        drawn = shapely.to_wkb(shapely.points(records["lon"], records["lat"]))
        drawn[records["lon"].isna()] = None
    elif driver == "ESRI Shapefile":
        raise InputError(f"{out}: {layer.name} has no geometry. Export it to .xlsx, .csv, .gpkg or .gdb.")
    table = pa.Table.from_pandas(
        _for_shapefile(records, out) if driver == "ESRI Shapefile" else records, preserve_index=False
    )
    fields = []
    for field in table.schema:
        label = (
            {"GDAL:OGR:alternative_name": layer.fields[field.name].label_zh}
            if field.name in layer.fields
            else None
        )
        # ArcGIS before Pro 3.2 has no 64-bit integers, and GDAL would turn them into floats.
        narrow = driver == "OpenFileGDB" and pa.types.is_int64(field.type)
        fields.append(
            pa.field(
                field.name,
                pa.int32() if narrow else field.type,
                metadata=label if driver == "OpenFileGDB" else None,
            )
        )
    table, spatial = table.cast(pa.schema(fields)), {}
    if layer.geometry != "none":
        table = table.append_column("geom", pa.array(drawn, pa.binary()))
        spatial = {
            "geometry_name": "geom",
            "geometry_type": _GEOMETRY_TYPES[layer.geometry],
            "crs": "EPSG:4490",
        }

    out.parent.mkdir(parents=True, exist_ok=True)
    with (
        tempfile.TemporaryDirectory(dir=out.parent, prefix=".seisync-") as scratch,
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", RuntimeWarning)
        pyogrio.write_arrow(
            table,
            Path(scratch) / out.name,
            layer=layer.name if driver != "ESRI Shapefile" else None,
            driver=driver,
            **spatial,
            encoding="UTF-8" if driver == "ESRI Shapefile" else None,
        )
        if out.is_dir():
            shutil.rmtree(out)
        for written in Path(scratch).iterdir():
            written.replace(out.parent / written.name)


def _refuse_to_lose_layers(out: Path, layer: Layer) -> None:
    import pyogrio

    try:
        others = [name for name, _ in pyogrio.list_layers(out) if name != layer.name]
    except pyogrio.errors.DataSourceError:
        others = [path.name for path in out.iterdir()] if out.is_dir() else []
    if others:
        raise InputError(
            f"{out} already holds {', '.join(others[:5])}, which would be lost. Export to a new file."
        )


def _for_shapefile(records: pd.DataFrame, out: Path) -> pd.DataFrame:
    """Shorten names at a whole character, and refuse a value that the format would silently cut."""
    names: dict[str, str] = {}
    for column in records:
        serial, name = 1, column.encode()[:_DBF_NAME_BYTES].decode(errors="ignore")
        while name.casefold() in map(str.casefold, names.values()):
            serial += 1
            name = column.encode()[: _DBF_NAME_BYTES - len(str(serial))].decode(errors="ignore") + str(serial)
        names[column] = name
        if records[column].dtype == "str":
            too_long = records[column].dropna().map(lambda text: len(text.encode())) > _DBF_TEXT_BYTES
            if too_long.any():
                raise InputError(
                    f"{out}: {column} of record {records['id'][too_long.idxmax()]} is longer than the "
                    f"{_DBF_TEXT_BYTES} bytes that a shapefile holds. Export to .gpkg or .gdb instead."
                )
    return records.rename(columns=names)
