"""The `[sources.NAME]` tables of seisync.toml."""

import datetime as dt
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

import pydantic
from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from seisync.geo.coverage import Coverage
from seisync.geo.region_settings import Box, DivisionCode
from seisync.language import Message, listing
from seisync.layers import Layer, Mode
from seisync.model import Model
from seisync.reading import ReadOptions

STALE_AFTER_DAYS = {"poi": 90, "register": 400}


def _check_address(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError(Message("give a whole address that starts with http:// or https://"))
    if parts.username is not None:
        raise ValueError(Message("keep credentials out of the address; use username and secret_env"))
    return url


def _check_variable(name: str) -> str:
    if not name.isidentifier() or name != name.upper():
        raise ValueError(
            Message("give the name of an environment variable, in capitals, and not the secret itself")
        )
    return name


_Address = Annotated[str, pydantic.AfterValidator(_check_address)]
_Variable = Annotated[str, pydantic.AfterValidator(_check_variable)]


class Feed(Model):
    """What a source gives one layer."""

    types: tuple[str, ...] | None = None
    """The source's type codes for this layer, where they differ from the layer's own."""
    mode: Mode | None = None

    @pydantic.field_validator("types")
    @classmethod
    def _types_are_filled(cls, types: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if types and not all(entry.strip() for entry in types):
            raise ValueError(Message("A type is empty. To keep every row, give an empty list."))
        return types


class _Source(ReadOptions):
    model_config = pydantic.ConfigDict(hide_input_in_errors=True)

    layers: dict[str, Feed] = {}
    """Empty only for a register that layers are merely reconciled with."""
    authority: Literal["poi", "register"] = "poi"
    coverage: tuple[DivisionCode, ...] | None = None
    stale_after_days: PositiveInt | None = None

    def read_options(self, layer_name: str) -> ReadOptions:
        options = {key: getattr(self, key) for key in ReadOptions.model_fields}
        feed = self.layers.get(layer_name)
        if feed and feed.types is not None:
            options["types"] = feed.types
        return ReadOptions(**options)

    def authority_for(self, layer: Layer) -> Literal["poi", "register"]:
        """The source's own setting, or else what the layer's sources usually are."""
        return self.authority if "authority" in self.model_fields_set else layer.source_authority or "poi"

    @property
    def declared_coverage(self) -> Coverage | None:
        return Coverage(divisions=self.coverage) if self.coverage else None

    @property
    def days_until_stale(self) -> int:
        return self.stale_after_days or STALE_AFTER_DAYS[self.authority]


class InboxSource(_Source):
    """Files that someone puts in `inbox/NAME/`."""

    kind: Literal["inbox"] = "inbox"
    settle_s: Annotated[float, pydantic.Field(ge=0, le=600)] = 2
    """How long a file must have been left alone."""


class _Remote(Model):
    model_config = pydantic.ConfigDict(hide_input_in_errors=True)

    connection: str | None = None
    """The Airflow connection whose password is the secret."""
    timeout_s: PositiveFloat = 30
    retries: NonNegativeInt = 4
    backoff_s: NonNegativeFloat = 1
    """The wait before the first retry. It doubles each time."""


class WebSource(_Remote, _Source):
    """What every source at a plain web address has."""

    url: _Address = pydantic.Field(repr=False)
    filename: Annotated[str, pydantic.StringConstraints(pattern=r"^[^./\\:][^/\\:]*$")] | None = None
    username: str | None = None
    secret_env: _Variable | None = None
    """Holds the password for `username`, or without one a bearer token."""
    max_mb: PositiveFloat = 4096

    @pydantic.model_validator(mode="after")
    def _username_has_a_password(self) -> Self:
        if self.username and not (self.secret_env or self.connection):
            raise ValueError(Message("username needs its password: set secret_env or connection"))
        return self


class HttpSource(WebSource):
    """A file that is downloaded whenever the server has a new one."""

    kind: Literal["http"] = "http"


class CencSource(WebSource):
    """CENC's JSON list of recent earthquakes."""

    kind: Literal["cenc"] = "cenc"
    timezone: str | None = "beijing"
    max_mb: PositiveFloat = 100
    stale_after_days: PositiveInt | None = 7


class FdsnSource(WebSource):
    """An FDSN event service. `url` ends in /fdsnws/event/1."""

    kind: Literal["fdsn"] = "fdsn"
    format: Literal["geojson", "text"] = "geojson"
    """Every service has `text`. Only `geojson`, as USGS serves it, tells of deletions and former ids."""
    timezone: str | None = "utc"
    start: dt.date | None = None
    """The first day to keep current; 30 days before the source's first snapshot if None."""
    box: Box | None = None
    min_magnitude: pydantic.FiniteFloat | None = None
    max_events: Annotated[int, pydantic.Field(ge=2)] = 20_000
    """In one answer."""
    overlap_days: PositiveInt = 7
    """How far before the last pull revisions are asked for again, so that a blocked night loses none."""
    max_mb: PositiveFloat = 100
    stale_after_days: PositiveInt | None = 7

    @pydantic.field_validator("box")
    @classmethod
    def _box_is_in_order(cls, box: Box | None) -> Box | None:
        if box and not (-360 <= box[0] < box[2] <= 360 and -90 <= box[1] < box[3] <= 90):
            raise ValueError(Message("give west, south, east and north in degrees"))
        return box


class MapAccess(_Remote):
    """How a map's web service is called, by a crawl or by a geocoder."""

    url: _Address
    key_env: _Variable
    calls_per_second: PositiveFloat = 2
    max_calls: PositiveInt = 1000
    """In one day, over all runs. Work that needs more goes on the next night."""


class AmapAccess(MapAccess):
    url: _Address = "https://restapi.amap.com"
    key_env: _Variable = "AMAP_KEY"
    signing_key_env: _Variable | None = None
    signing_connection: str | None = None
    """The Airflow connection whose password is the signing key."""


class TiandituAccess(MapAccess):
    url: _Address = "https://api.tianditu.gov.cn"
    key_env: _Variable = "TIANDITU_KEY"
    calls_per_second: PositiveFloat = 2.8
    """Tianditu refuses a quick run of calls. Calls 350 ms apart are known to pass."""


class CrawlSource(MapAccess, _Source):
    """What every crawl of a map has."""

    every_days: PositiveInt = 1
    resume_within_days: PositiveInt = 60
    start_deg: float = 0.4
    box: Box | None = None

    @pydantic.field_validator("start_deg")
    @classmethod
    def _quarters_into_cells(cls, degrees: float) -> float:
        if degrees not in (0.1, 0.2, 0.4, 0.8):
            raise ValueError(Message("choose 0.1, 0.2, 0.4 or 0.8"))
        return degrees

    @pydantic.field_validator("box")
    @classmethod
    def _box_is_in_order(cls, box: Box | None) -> Box | None:
        if box and not (70 <= box[0] < box[2] <= 140 and 0 <= box[1] < box[3] <= 56):
            raise ValueError(Message("give west, south, east and north in degrees, within China"))
        return box


class AmapSource(AmapAccess, CrawlSource):
    """A crawl of the Amap web service's polygon search."""

    kind: Literal["amap"] = "amap"
    crs: Literal["gcj02"] = "gcj02"
    api: Literal["v3", "v5"] = "v3"


class TiandituSource(TiandituAccess, CrawlSource):
    """A crawl of Tianditu's polygon search. Its `types` are the names of Tianditu's categories."""

    kind: Literal["tianditu"] = "tianditu"
    crs: Literal["cgcs2000"] = "cgcs2000"


_KINDS: dict[str, type[_Source]] = {
    "inbox": InboxSource,
    "http": HttpSource,
    "amap": AmapSource,
    "tianditu": TiandituSource,
    "fdsn": FdsnSource,
    "cenc": CencSource,
}


def _by_kind(value: Any) -> Any:
    # Chosen here and not by a tagged union, which would put the tag into the key of every mistake.
    if isinstance(value, _Source):
        return value
    if not isinstance(value, dict):
        raise ValueError(Message("a source is a table: [sources.NAME]"))
    model = _KINDS.get(str(value.get("kind", "inbox")))
    if model is None:
        raise ValueError(Message("kind is one of {kinds}", kinds=listing(_KINDS)))
    return model.model_validate(value)


Source = Annotated[
    InboxSource | HttpSource | AmapSource | TiandituSource | FdsnSource | CencSource,
    pydantic.BeforeValidator(_by_kind),
]
