"""Each table of the standard as a layer, and its rows as that layer's records."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
import pandas as pd
import shapely

from seisync.evaluation.database import GEOMETRY, table_frame
from seisync.evaluation.dictionary import (
    PROJECT_TABLE,
    SHAPE_KINDS,
    TYPE_IDS,
    FieldSpec,
    GeometryType,
    TableSpec,
    tables,
)
from seisync.geo import shapes
from seisync.layers import Layer
from seisync.layers.definition import Approval, Field
from seisync.model import Model
from seisync.records.changes import Row, rows_of
from seisync.records.record import Record

DELIVERY, EMERGENCY = "delivery", "emergency"
"""The `origin` of a delivered row, and of a synced one."""
CODE = "feature_code"
"""The standard's `ID`, which SQLite could not tell from the record's `id`."""
SYNCED_FROM = "synced_from"
SYNCED_TABLES = (3, 10, 11, 13, 18, 19)
EXACT_SHAPE = "_shape"
"""A shape as delivered, where the layer cannot show it: it has heights, or is of a tolerated other type."""

OUTLINE = "_outline"
"""In table 1's record, the target area's boundary as hex WKB, if one was supplied."""
_RENAMED = {"ID": CODE, "Name": "feature_name"}
_TYPES = {"Double": "real", "Integer": "integer", "Long": "integer"}
_LONGEST_NAME_BYTES = 50


class Extra(Model):
    """A delivered column that the standard does not have."""

    header: str
    column: str
    binary: bool


@cache
def project_layers() -> Mapping[str, Layer]:
    return {spec.name: _layer(spec) for spec in tables().values()}


def layer_of(number: int) -> Layer:
    return project_layers()[tables()[number].name]


def column_of(field: str) -> str:
    return _RENAMED.get(field, field)


def _layer(spec: TableSpec) -> Layer:
    fields = {"name": Field(label_zh="名称")}
    fields |= {column_of(name): _field(field) for name, field in spec.fields.items()}
    if spec.number in SYNCED_TABLES:
        fields[SYNCED_FROM] = Field(label_zh="同步来源记录")
    if spec.number == PROJECT_TABLE:
        fields |= {"archive": Field(label_zh="原始档案"), "outline": Field(label_zh="目标区边界文件")}
    # Not validated, since the rules for users' layers would refuse the standard's own field names.
    return Layer.model_construct(
        name=spec.name,
        label=f"Table {spec.number}: {spec.title_en}",
        label_zh=f"表{spec.number} {spec.title_zh}",
        id_prefix=f"T{spec.number:02}",
        geometry=SHAPE_KINDS.get(spec.geometry or "", "none"),  # type: ignore[arg-type]
        identity="key",
        key=tuple(map(column_of, spec.natural_key)),
        regional=False,
        fields=fields,
        # Whatever touches a delivered row carries a doubt, which sends it to review.
        approval=Approval(move="auto", retire="auto"),
    )


def _field(spec: FieldSpec) -> Field:
    return Field.model_validate({"label_zh": spec.name_zh, "type": _TYPES.get(spec.type, "text")})


def extras_of(number: int, frame: pd.DataFrame, stored: Sequence[str]) -> list[Extra]:
    """Columns for the extra headers, under names that every database can hold and tell apart."""
    known, extras = {column.casefold(): column for column in stored}, list[Extra]()
    standard = {*tables()[number].fields, GEOMETRY}
    for header in (name for name in frame.columns.tolist() if name not in standard):
        column = f"extra_{header}"
        taken = {extra.column.casefold() for extra in extras}
        if len(column.encode()) > _LONGEST_NAME_BYTES or column.casefold() in taken:
            column = f"{column[:16]}_{hashlib.sha256(header.encode()).hexdigest()[:8]}"
        binary = any(isinstance(value, bytes) for value in frame[header])
        extras.append(Extra(header=header, column=known.get(column.casefold(), column), binary=binary))
    return extras


def to_rows(
    number: int, frame: pd.DataFrame, extras: Sequence[Extra], pictures: dict[str, bytes]
) -> list[Row]:
    """A table as rows. Each picture is put into `pictures`, and its row holds the SHA-256."""

    def filed(picture: bytes) -> str:
        pictures[digest := hashlib.sha256(picture).hexdigest()] = picture
        return digest

    spec = tables()[number]
    columns = {
        column_of(name): frame[name].map(filed, na_action="ignore") if field.type == "Image" else frame[name]
        for name, field in spec.fields.items()
    }
    columns |= {e.column: frame[e.header].map(filed if e.binary else str, na_action="ignore") for e in extras}
    values = pd.DataFrame(columns).reset_index(drop=True)
    if spec.geometry:
        values = values.join(_positions(frame[GEOMETRY].to_numpy(dtype=object), spec.geometry))
    return [row | {"name": title_of(number, row)} for row in rows_of(values)]


def title_of(number: int, row: Row) -> str:
    """Serial numbers say little, so an earthquake goes by its time and a fault by its name."""
    telling = [name for name in row if name.endswith(("EarthquakeTime", "FaultName"))]
    parts = [row.get(name) for name in (telling if number in SYNCED_TABLES else layer_of(number).key)]
    return " ".join(str(part) for part in parts if part is not None) or str(row.get(CODE, ""))


def _positions(drawn: shapes.Shapes, geometry: GeometryType) -> pd.DataFrame:
    plain = np.isin(shapely.get_type_id(drawn), TYPE_IDS[geometry]) & ~shapely.has_z(drawn)
    unusual = drawn.copy()
    unusual[plain] = None
    found = pd.DataFrame({EXACT_SHAPE: shapely.to_wkb(unusual, hex=True, byte_order=1)})
    if geometry != "Point":
        drawn = shapes.conform(drawn, "line" if geometry == "Polyline" else "polygon")[0]
        lon, lat = shapes.anchors(drawn)
        return found.assign(lon=lon, lat=lat, geometry=shapes.to_hex(drawn))
    lon, lat = shapely.bounds(shapely.point_on_surface(drawn))[:, :2].T
    return found.assign(lon=lon, lat=lat)


def shape_of(row: Row) -> shapely.Geometry | None:
    # Whoever has since moved the record has replaced the delivered shape.
    exact = None if isinstance(row, Record) and row.setter_of("position") else row.get(EXACT_SHAPE)
    if drawn := exact or row.get("geometry"):
        return shapely.from_wkb(drawn)
    return shapely.Point(row["lon"], row["lat"]) if "lon" in row else None


def to_frame(
    number: int, rows: Sequence[Row], extras: Sequence[Extra], pictures: Mapping[str, bytes]
) -> pd.DataFrame:
    def cells(column: str, binary: bool) -> pd.Series:
        values = [row.get(column) for row in rows]
        return pd.Series([value and pictures[value] for value in values] if binary else values, dtype=object)

    if not rows and not extras:
        return table_frame(number)
    spec = tables()[number]
    columns = {name: cells(column_of(name), field.type == "Image") for name, field in spec.fields.items()}
    columns |= {GEOMETRY: pd.Series(map(shape_of, rows), dtype=object)} if spec.geometry else {}
    columns |= {extra.header: cells(extra.column, extra.binary) for extra in extras}
    return table_frame(number, pd.DataFrame(columns).set_axis(pd.RangeIndex(1, len(rows) + 1)))


def is_synced(row: Row) -> bool:
    return bool(row["origin"] == EMERGENCY)
