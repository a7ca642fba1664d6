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
from seisync.reading.options import check_types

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
    """The update mode for this source and layer, where it differs from the layer's own."""

    @pydantic.field_validator("types")
    @classmethod
    def _types_are_filled(cls, types: tuple[str, ...] | None) -> tuple[str, ...] | None:
        return check_types(types)


class _Source(ReadOptions):
    model_config = pydantic.ConfigDict(hide_input_in_errors=True)

    layers: dict[str, Feed] = {}
    """A layer that the source feeds. The table may be empty. Every source needs one, unless it is
    only a layer's `register_source`."""
    authority: Literal["poi", "register"] = "poi"
    """`poi` for a map, or `register` for a statutory list, whose names and values outrank a map's. If you
    leave it out, the layer's `source_authority` comes first."""
    coverage: tuple[DivisionCode, ...] | None = None
    """The codes of the divisions that each delivery covers in full. A record counts as missing only inside
    them. By default, the tiles or counties that the delivery contains."""
    stale_after_days: PositiveInt | None = None
    """The report warns when the newest delivery is older than this. If it is not set, 90 days, or 400 for a
    register."""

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
    """The kind of source."""
    settle_s: Annotated[float, pydantic.Field(ge=0, le=600)] = 2
    """How long a file must have been unchanged before it is read, so that a copy can finish."""


class _Remote(Model):
    model_config = pydantic.ConfigDict(hide_input_in_errors=True)

    connection: str | None = None
    """The Airflow connection whose password is the secret or key. It is tried before the environment."""
    timeout_s: PositiveFloat = 30
    """How long to wait for a connection, and for each read."""
    retries: NonNegativeInt = 4
    """How often to try again after a timeout, a broken connection, or HTTP 408, 425, 429 or 5xx."""
    backoff_s: NonNegativeFloat = 1
    """The wait before the first retry. It doubles each time."""


class WebSource(_Remote, _Source):
    """What every source at a plain web address has."""

    url: _Address = pydantic.Field(repr=False)
    """The address to fetch. It may not contain a user name or password."""
    filename: Annotated[str, pydantic.StringConstraints(pattern=r"^[^./\\:][^/\\:]*$")] | None = None
    """The file's name in the snapshot, in place of the one that the server gives."""
    username: str | None = None
    """The user name, for a server that asks for one."""
    secret_env: _Variable | None = None
    """The environment variable that holds the password for `username`, or without one a bearer token."""
    max_mb: PositiveFloat = 4096
    """A larger download is refused."""

    @pydantic.model_validator(mode="after")
    def _username_has_a_password(self) -> Self:
        if self.username and not (self.secret_env or self.connection):
            raise ValueError(Message("username needs its password: set secret_env or connection"))
        return self


class HttpSource(WebSource):
    """A file that is downloaded whenever the server has a new one."""

    kind: Literal["http"] = "http"
    """The kind of source."""


class CencSource(WebSource):
    """CENC's JSON list of recent earthquakes."""

    kind: Literal["cenc"] = "cenc"
    """The kind of source."""
    timezone: str | None = "beijing"
    max_mb: PositiveFloat = 100
    stale_after_days: PositiveInt | None = 7


class FdsnSource(WebSource):
    """An FDSN event service. `url` ends in /fdsnws/event/1."""

    kind: Literal["fdsn"] = "fdsn"
    """The kind of source."""
    format: Literal["geojson", "text"] = "geojson"
    """Every service has `text`. Only `geojson`, as USGS serves it, tells of deletions and former ids."""
    timezone: str | None = "utc"
    start: dt.date | None = None
    """The first day to keep current. By default, 30 days before the source's first snapshot."""
    box: Box | None = None
    """Ask only for events inside this box: west, south, east and north, in degrees."""
    min_magnitude: pydantic.FiniteFloat | None = None
    """Ask only for events of at least this magnitude."""
    max_events: Annotated[int, pydantic.Field(ge=2)] = 20_000
    """The most events to ask for in one request. It is halved while the service refuses it."""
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
    """The service's address. Change it only to go through a gateway of your own."""
    key_env: _Variable
    """The environment variable that holds your key for the service."""
    calls_per_second: PositiveFloat = 2
    """The most calls in a second."""
    max_calls: PositiveInt = 1000
    """The most calls in one day, over all runs and with retries. Work that needs more goes on the next
    night."""


class AmapAccess(MapAccess):
    url: _Address = "https://restapi.amap.com"
    key_env: _Variable = "AMAP_KEY"
    signing_key_env: _Variable | None = None
    """The environment variable that holds the private key, if your requests must be signed."""
    signing_connection: str | None = None
    """The Airflow connection whose password is the signing key."""


class TiandituAccess(MapAccess):
    url: _Address = "https://api.tianditu.gov.cn"
    key_env: _Variable = "TIANDITU_KEY"
    calls_per_second: PositiveFloat = 2.8
    """The most calls in a second. Tianditu refuses a quick run, and 350 ms apart is known to pass."""


class CrawlSource(MapAccess, _Source):
    """What every crawl of a map has."""

    every_days: PositiveInt = 1
    """The days from one finished crawl to the next. Set it to fit your allowance of calls."""
    resume_within_days: PositiveInt = 60
    """An unfinished crawl that began more days ago than this starts again."""
    start_deg: float = 0.4
    """The width in degrees of the first squares that are searched: 0.1, 0.2, 0.4 or 0.8."""
    box: Box | None = None
    """Crawl only the part of the region inside this box: west, south, east and north, in degrees."""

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
    """The kind of source."""
    crs: Literal["gcj02"] = "gcj02"
    """The coordinate system that Amap answers in."""
    api: Literal["v3", "v5"] = "v3"
    """The version of Amap's search. `v5` costs more calls, since it gives no total to split a square by."""


class TiandituSource(TiandituAccess, CrawlSource):
    """A crawl of Tianditu's polygon search. Its `types` are the names of Tianditu's categories."""

    kind: Literal["tianditu"] = "tianditu"
    """The kind of source."""
    crs: Literal["cgcs2000"] = "cgcs2000"
    """The coordinate system that Tianditu answers in."""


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
