"""What a user, and the workspace, can tell the reader about a file."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pydantic

from seisync.geo.crs_names import Rotation, check_system
from seisync.language import Message
from seisync.model import Model
from seisync.reading.cells.captions import parse_unit
from seisync.reading.cells.time_zones import zone_offset_min
from seisync.reading.table import Surveys

if TYPE_CHECKING:
    from seisync.geo.divisions import Divisions


def check_types(types: tuple[str, ...] | None) -> tuple[str, ...] | None:
    """A validator for a list of type codes."""
    if types and not all(entry.strip() for entry in types):
        raise ValueError(Message("A type is empty. To keep every row, give an empty list."))
    return types


class ReadOptions(Model):
    """How to read a file. An ordinary one needs no option, except `crs` where the file's own is no guide."""

    crs: str | None = None
    """gcj02, bd09, wgs84, cgcs2000 or an EPSG code. Overrides the file's own."""
    encoding: str | None = None
    """The text encoding, such as gb18030 or big5. By default it is found from the content."""
    sheet: str | None = None
    """A sheet's name or number, or a layer of a GeoPackage or geodatabase."""
    columns: dict[str, str] = pydantic.Field(default_factory=dict)
    """The header to read each field from, in place of seisync's choice. An empty one leaves a field
    unread."""
    types: tuple[str, ...] | None = None
    """The type codes, names or tags to keep. By default, the layer's. An empty list keeps every row."""
    helmert: tuple[pydantic.FiniteFloat, ...] | None = None
    """To CGCS2000: dx, dy, dz in metres, then optionally rx, ry, rz in arc-seconds and scale in ppm."""
    rotation: Rotation = "coordinate-frame"
    """The sign convention of the rotations in `helmert`."""
    year: int | None = pydantic.Field(default=None, ge=1900, le=2100)
    """The year of a table of statistics that does not state it."""
    units: tuple[str, ...] = ()
    """Units, such as 万元, for the figures of a table of statistics, or the depths, that state none.
    With a field's name, as in `area_m2=公顷`, a unit is for that field alone, in a layer of any kind."""
    timezone: str | None = None
    """beijing, utc or an offset such as +08:00, for the times of a catalogue. Overrides the file's own."""

    @property
    def field_units(self) -> dict[str, str]:
        """The units that were given with a field's name."""
        return {field: unit for field, _, unit in (text.rpartition("=") for text in self.units) if field}

    def units_for(self, field: str) -> tuple[str, ...]:
        """The field's own unit, or else those that were given for any figure."""
        own = self.field_units.get(field)
        return (own,) if own else tuple(text for text in self.units if "=" not in text)

    @pydantic.field_validator("timezone")
    @classmethod
    def _timezone_is_known(cls, timezone: str | None) -> str | None:
        if timezone is not None and zone_offset_min(timezone) is None:
            raise ValueError(
                Message(
                    "{timezone!r} is no time zone. Give beijing, utc or an offset such as +08:00.",
                    timezone=timezone,
                )
            )
        return timezone

    @pydantic.field_validator("units")
    @classmethod
    def _units_are_known(cls, units: tuple[str, ...]) -> tuple[str, ...]:
        written = (text.rpartition("=")[2] for text in units)
        if unknown := [text for text in written if not (unit := parse_unit(text)) or not unit.base]:
            raise ValueError(
                Message(
                    "{unit!r} is no known unit. Give one such as 万人, 亿元 or 万平方米.",
                    unit=unknown[0],
                )
            )
        return units

    @pydantic.field_validator("crs")
    @classmethod
    def _crs_is_known(cls, crs: str | None) -> str | None:
        if crs is not None:
            check_system(crs)
        return crs

    @pydantic.field_validator("encoding")
    @classmethod
    def _encoding_is_known(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(
                Message(
                    "{encoding!r} is not an encoding. Give utf-8, gb18030 or the like.", encoding=encoding
                )
            ) from None
        return encoding

    @pydantic.field_validator("types")
    @classmethod
    def _types_are_filled(cls, types: tuple[str, ...] | None) -> tuple[str, ...] | None:
        check_types(types)
        return types and tuple(entry.strip() for entry in types)

    @pydantic.field_validator("helmert")
    @classmethod
    def _helmert_is_whole(cls, helmert: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if helmert is not None and len(helmert) not in (3, 7):
            raise ValueError(Message("Give three numbers (dx,dy,dz) or seven (dx,dy,dz,rx,ry,rz,ppm)."))
        return helmert


@dataclass(frozen=True)
class ReadContext:
    """What the caller knows beyond the file. `read_records` explains each part."""

    region: str | None
    divisions: Divisions | None
    surveys: Surveys
    misfiled: bool = False
    hash_of: Callable[[str], str] | None = None
