"""The `[region]` table of seisync.toml, and the files that it names."""

import hashlib
import re
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Self

import pydantic

from seisync.errors import InputError
from seisync.geo.crs_names import check_system
from seisync.language import Message
from seisync.model import Model

Box = tuple[float, float, float, float]

_TABLES = (".csv", ".txt", ".xls", ".xlsx")
_VECTORS = (".json", ".geojson", ".shp", ".gpkg", ".gdb", ".zip")
_SUFFIXES = {"boundaries": _VECTORS, "divisions": _TABLES, "towns": _TABLES, "town_boundaries": _VECTORS}


def as_division_code(value: Any) -> str:
    code = str(value).strip()
    if not re.fullmatch(r"[1-9][0-9]{5}", code):
        raise ValueError(
            Message(
                "{code!r} is no division code. Names are refused because divisions share them; give the "
                "six digits of GB/T 2260, such as 140000 for Shanxi",
                code=code,
            )
        )
    return code


def _as_list(value: Any) -> Any:
    return (value,) if isinstance(value, str | Path) else value


DivisionCode = Annotated[str, pydantic.BeforeValidator(as_division_code)]
_Files = Annotated[tuple[Path, ...], pydantic.BeforeValidator(_as_list)]


class RegionSettings(Model):
    """The `[region]` table. Each file setting takes a path, a folder, a pattern, or a list of them."""

    code: DivisionCode
    """The six-digit GB/T 2260 code of the province, prefecture or county."""
    divisions: _Files = ()
    """Tables of division codes and names, oldest first, in place of the built-in ones. Like the other file
    settings, it takes a path, a folder, a pattern or a list of them."""
    towns: _Files = ()
    """Tables of nine-digit town codes and names. A town's name then gives its county."""
    boundaries: _Files = ()
    """Files of polygons with a column of division codes, in place of the built-in county outlines."""
    town_boundaries: _Files = ()
    """Files of town polygons. Only the grid uses them, so they need not cover the region."""
    boundaries_crs: str | None = None
    """The coordinate system of the boundary files. It is required with them, and overrides their own."""
    builtin_boundaries: bool = True
    """Whether to use the built-in county outlines when `boundaries` is not set."""

    @pydantic.field_validator("boundaries_crs")
    @classmethod
    def _crs_is_known(cls, crs: str | None) -> str | None:
        if crs:
            check_system(crs)
        return crs

    @pydantic.model_validator(mode="after")
    def _datum_is_declared(self) -> Self:
        if (self.boundaries or self.town_boundaries) and not self.boundaries_crs:
            raise ValueError(
                Message(
                    "boundaries need boundaries_crs (gcj02, bd09, wgs84, cgcs2000 or an EPSG code), "
                    "because such files often hold GCJ-02 whatever they declare"
                )
            )
        return self

    def files(self, key: str, base: Path) -> list[Path]:
        """Those that one of the settings names. Relative paths start at `base`."""
        files = []
        for entry in getattr(self, key):
            path = base.absolute() / entry.expanduser()
            if path.is_dir() and path.suffix.lower() != ".gdb":
                found = [file for file in path.iterdir() if file.suffix.lower() in _SUFFIXES[key]]
            else:
                found = [path] if path.exists() else list(path.parent.glob(path.name))
            if not found:
                raise InputError(
                    Message(
                        "[region] {key}: no file was found at {path}. Correct the path.", key=key, path=path
                    )
                )
            files += sorted(found)
        return files

    def digest(self, base: Path) -> str:
        """Of all that the region is built from, found without building it."""
        digest = hashlib.sha256(self.model_dump_json().encode())
        for path in (it for key in ("boundaries", "divisions", "towns") for it in self.files(key, base)):
            # A shapefile is all the files of its name, and a geodatabase is a folder.
            beside = (it for it in path.parent.iterdir() if it.name.lower().startswith(path.stem.lower()))
            for part in sorted(filter(Path.is_file, path.rglob("*") if path.is_dir() else beside)):
                with suppress(OSError):  # Loading it will say what is wrong.
                    digest.update(ascii(str(part)).encode() + hashlib.sha256(part.read_bytes()).digest())
        return digest.hexdigest()
