"""The 85 tables of DB15/T 3688-2024, from `standard/*.csv`. Templates, suites and docs derive from these."""

import csv
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import MappingProxyType
from typing import Literal, cast

from seisync.language import Message

FieldType = Literal["String", "Double", "Integer", "Long", "Date", "DateTime", "Image"]
GeometryType = Literal["Point", "Polyline", "Polygon"]

STANDARD = "DB15/T 3688-2024"
CRS = "EPSG:4490"
PROJECT_TABLE = 1
GROUPS = {
    "project": Message("Project tables"),
    "region": Message("Region tables"),
    "near_field": Message("Near field tables"),
    "fault_survey": Message("Fault survey tables"),
    "site_investigation": Message("Site investigation tables"),
    "hazard_analysis": Message("Hazard analysis tables"),
    "site_response": Message("Site response tables"),
    "geohazard": Message("Geohazards tables"),
}
FAULT_PREFIXES = {3: "RgnFault", 13: "NearFieldFault", 29: "TargetFieldFault"}
"""By table, what its fields' names begin with."""
EARTHQUAKE_PREFIXES = {10: "Rgn", 11: "ModernRgn", 18: "NearField", 19: "NearFieldMod"}
INTENSITIES = ("VI", "VII", "VIII", "IX")
"""Those for which a geohazard is assessed."""
ZONES_BY_INTENSITY = (78, 81, 83, 85)
SURVEY_LINES, CONTOURS = (20, 21, 22), range(53, 77)
SHAPE_KINDS = {"Point": "point", "Polyline": "line", "Polygon": "polygon"}
TYPE_IDS = {"Point": (0,), "Polyline": (1, 5), "Polygon": (3, 6)}
"""Shapely's ids of the shapes that a layer of each type takes."""
_DTYPES = {"Double": "float64", "Integer": "Int64", "Long": "Int64", "Image": "object"}


@dataclass(frozen=True)
class FieldSpec:
    name: str
    name_zh: str
    type: FieldType
    length: int | None
    """The most characters that a String may have. None for every other type."""
    constraint: Literal["M", "C", "O"]
    """Mandatory, conditional or optional."""
    min: float | None
    min_inclusive: bool
    max: float | None
    max_inclusive: bool
    allowed: tuple[str, ...]
    unit: str
    decimals: int | None
    aliases: tuple[str, ...]
    basis: Literal["table", "prose", "repaired"]
    """`prose` marks a field that a clause lists but its table omits, so a delivery may well lack it."""

    @property
    def required(self) -> bool:
        return self.constraint == "M"

    @property
    def domain(self) -> str:
        """The bounds, as in `≥ 0, ≤ 90`."""
        low = "" if self.min is None else f"{'≥' if self.min_inclusive else '>'} {self.min:g}"
        high = "" if self.max is None else f"{'≤' if self.max_inclusive else '<'} {self.max:g}"
        return ", ".join(filter(None, (low, high)))

    @property
    def dtype(self) -> str:
        """The pandas type of the column. Dates and times are ISO 8601 text, and images are bytes."""
        return _DTYPES.get(self.type, "str")


@dataclass(frozen=True)
class TableSpec:
    number: int
    clause: str
    name: str
    title_zh: str
    title_en: str
    group: str
    geometry: GeometryType | None
    geometry_inferred: bool
    """Appendix B does not list the table; its geometry type follows from its siblings."""
    natural_key: tuple[str, ...]
    aliases: tuple[str, ...]
    fields: Mapping[str, FieldSpec]


@cache
def tables() -> Mapping[int, TableSpec]:
    """Every table, by its number in the standard."""
    fields: dict[str, dict[str, FieldSpec]] = defaultdict(dict)
    for row in _rows("fields.csv"):
        fields[row["table_no"]][row["name"]] = _field(row)
    specs = (
        TableSpec(
            number=int(row["table_no"]),
            clause=row["clause"],
            name=row["name"],
            title_zh=row["title_zh"],
            title_en=row["title_en"],
            group=row["group"],
            geometry=cast(GeometryType | None, row["geometry"] or None),
            geometry_inferred=row["geometry_basis"] == "inferred",
            natural_key=_items(row["natural_key"]),
            aliases=_items(row["aliases"]),
            fields=MappingProxyType(fields[row["table_no"]]),
        )
        for row in _rows("tables.csv")
    )
    return MappingProxyType({spec.number: spec for spec in specs})


def _field(row: dict[str, str]) -> FieldSpec:
    return FieldSpec(
        name=row["name"],
        name_zh=row["name_zh"],
        type=cast(FieldType, row["type"]),
        length=int(row["length"]) if row["type"] == "String" else None,
        constraint=cast(Literal["M", "C", "O"], row["constraint"]),
        min=float(row["min"]) if row["min"] else None,
        min_inclusive=row["min_inclusive"] != "false",
        max=float(row["max"]) if row["max"] else None,
        max_inclusive=row["max_inclusive"] != "false",
        allowed=_items(row["allowed"]),
        unit=row["unit"],
        decimals=int(row["decimals"]) if row["decimals"] else None,
        aliases=_items(row["aliases"]),
        basis=cast(Literal["table", "prose", "repaired"], row["basis"]),
    )


def _rows(file: str) -> list[dict[str, str]]:
    with (Path(__file__).parent / "standard" / file).open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def _items(cell: str) -> tuple[str, ...]:
    return tuple(cell.split("|")) if cell else ()
