"""What a layer is: its fields, geometry, type codes, thresholds and rules of approval."""

from typing import Annotated, Literal, Self

import pydantic
from pydantic import PositiveFloat, PositiveInt, StringConstraints

from seisync.layers.profile import MatchProfile
from seisync.model import Model

Mode = Literal["full-load", "change-detection", "gap-fill"]
Policy = Literal["auto", "sample", "review"]
Authority = Literal["operator", "register", "baseline", "poi"]
Identifier = Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9_]{0,47}$")]
Share = Annotated[float, pydantic.Field(ge=0, le=1)]

# Columns that seisync itself keeps on every record.
SYSTEM_COLUMNS = ("id", "imported_id", "origin", "confirmed_by", "lon", "lat")
RESERVED_COLUMNS = (*SYSTEM_COLUMNS, "fid", "geom", "geometry", "position", "authority", "merged_into")


class Field(Model):
    label_zh: str
    type: Literal["text", "integer", "real", "date"] = "text"
    required: bool = False
    minimum: float | None = None
    maximum: float | None = None
    headers: tuple[str, ...] = ()
    """Column headers that mean this field, besides its name and label."""
    authority: tuple[Authority, ...] = ("operator", "register", "baseline", "poi")
    """Who may overwrite whom, strongest first."""


class Approval(Model):
    """How each kind of change is approved."""

    add: Policy = "auto"
    fill: Policy = "auto"
    update: Policy = "auto"
    rename: Policy = "auto"
    move: Policy = "sample"
    retire: Policy = "review"
    merge: Policy = "review"
    sample_share: Share = 0.1
    sample_minimum: PositiveInt = 5


class GateLimits(Model):
    """The thresholds that the quality suites take as parameters."""

    max_quarantine_share: Share = 0.1
    min_volume_ratio: Share = 0.7
    min_unit_volume_ratio: Share = 0.5
    max_missing_share: Share = 0.4
    max_moved_share: Share = 0.25
    max_displaced_share: Share = 0.6
    max_offset_m: PositiveFloat = 100
    min_offset_pairs: PositiveInt = 5
    tolerated_rows: pydantic.NonNegativeInt = 3
    """So few rows never fail a share: one school in a layer of three is no alarm."""


class Layer(Model):
    name: Identifier
    label: str
    label_zh: str
    id_prefix: Annotated[str, StringConstraints(pattern=r"^[A-Z]{2,6}$")]
    geometry: Literal["point", "line", "polygon", "none"] = "point"
    identity: Literal["name", "shape", "key", "event"] = "name"
    """What makes two rows one record: name and place, overlapping shapes, equal `key`, or time and place."""
    key: tuple[Identifier, ...] = ()
    covers: tuple[Identifier, ...] = ()
    """Fields, such as the year, for whose delivered values alone a delivery speaks."""
    regional: bool = True
    """False for a layer that is kept beyond the region's border too, such as earthquakes."""
    source_authority: Literal["poi", "register"] | None = None
    """What a source counts as unless it says: `register` for a class that comes from departments' tables."""
    mode: Mode = "change-detection"
    fields: dict[Identifier, Field]
    types: dict[str, tuple[str, ...]] = pydantic.Field(default_factory=dict)
    """Type codes by scheme (`amap`, `tiles`, `osm`), used where a source lists none of its own."""
    move_m: PositiveFloat = 100
    long_move_m: PositiveFloat = 1000
    position_authority: tuple[Authority, ...] = ("operator", "poi", "register", "baseline")
    register_source: str | None = None
    """The source whose newest snapshot lists the institutions that this layer's sites belong to."""
    matching: MatchProfile = MatchProfile()
    approval: Approval = Approval()
    gates: GateLimits = GateLimits()

    @pydantic.field_validator("name")
    @classmethod
    def _name_is_free(cls, name: str) -> str:
        if name.startswith(("seisync_", "gpkg_", "rtree_", "sqlite_")):
            raise ValueError("that prefix belongs to the database's own tables; choose another name")
        return name

    @pydantic.model_validator(mode="after")
    def _fields_are_free(self) -> Self:
        if taken := sorted(set(self.fields) & set(RESERVED_COLUMNS)):
            raise ValueError(f"seisync keeps the column {', '.join(taken)} itself; rename the field")
        if unknown := sorted({*self.key, *self.covers} - set(self.fields)):
            raise ValueError(f"key or covers names {', '.join(unknown)}, which is no field of this layer")
        if (self.identity == "key") != bool(self.key):
            raise ValueError('identity = "key" and a list of fields as key go together')
        if self.identity == "shape" and not self.has_shapes:
            raise ValueError('identity = "shape" needs geometry = "line" or "polygon"')
        return self

    @property
    def has_shapes(self) -> bool:
        return self.geometry in ("line", "polygon")

    @property
    def position_columns(self) -> tuple[str, ...]:
        """A line or polygon is hex WKB in `geometry`, with `lon` and `lat` a point on it."""
        return () if self.geometry == "none" else ("lon", "lat", *(["geometry"] if self.has_shapes else []))

    def ranking(self, field: str) -> tuple[Authority, ...]:
        """The order of authority for a field, or for `position`."""
        return self.position_authority if field == "position" else self.fields[field].authority
