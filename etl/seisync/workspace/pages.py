"""The `[pages]` table of `seisync.toml`."""

import re
from typing import Annotated, Literal, Self

import pydantic

from seisync.language import Message
from seisync.model import Model

# Narrow, because the origin is copied into the pages' Content-Security-Policy.
_ORIGIN = re.compile(r"https?://[A-Za-z0-9.-]+(:[0-9]+)?(?=/)")


class PageSettings(Model):
    tile_url: str | None = None
    """The agency's own Web Mercator tiles, with {z}, {x} and {y}. Without it, maps have no background."""
    tile_crs: Literal["cgcs2000", "wgs84", "gcj02"] | None = None
    """The datum that the tiles are drawn in."""
    tile_max_zoom: Annotated[int, pydantic.Field(ge=3, le=22)] = 18
    """The highest zoom level that the tile server has."""
    upload_limit_mb: pydantic.PositiveInt = 500
    """The largest delivery that the upload page takes, counting all its files."""

    @pydantic.field_validator("tile_url")
    @classmethod
    def _is_a_template(cls, url: str | None) -> str | None:
        if url is not None and not (_ORIGIN.match(url) and all(f"{{{axis}}}" in url for axis in "zxy")):
            raise ValueError(
                Message("write it as in {example}", example="http://tiles.example/{z}/{x}/{y}.png")
            )
        return url

    @pydantic.model_validator(mode="after")
    def _datum_is_declared(self) -> Self:
        if self.tile_url and not self.tile_crs:
            raise ValueError(
                Message(
                    "tile_url needs tile_crs (cgcs2000, wgs84 or gcj02): on tiles of another datum, "
                    "every point is drawn hundreds of metres off"
                )
            )
        return self

    @property
    def tile_origin(self) -> str | None:
        found = _ORIGIN.match(self.tile_url or "")
        return found[0] if found else None
