"""The tables and keys of `seisync.toml`. `settings_file` reads the file."""

from typing import Annotated, Any, Literal

import pydantic
from pydantic import StringConstraints

from seisync.geo.region_settings import RegionSettings
from seisync.layers.definition import Approval, GateLimits
from seisync.model import Model
from seisync.sources import Source
from seisync.workspace.brief import BriefSettings
from seisync.workspace.evaluation import EvaluationSettings
from seisync.workspace.geocoding import GeocodingSettings
from seisync.workspace.operations import Housekeeping, Webhook
from seisync.workspace.pages import PageSettings
from seisync.workspace.risk import RiskSettings

SOURCE_NAME = r"^\w[\w.-]{0,63}$"


class Settings(Model):
    format: Literal[1] = 1
    """The version of this file's layout. Leave it as it is."""
    title: str = ""
    """The title at the top of every report."""
    synthetic: bool = False
    """Marks every report and summary as showing made-up data."""
    vocabulary: tuple[str, ...] = ()
    """TOML files of local words, which the matcher adds to its built-in ones."""
    region: RegionSettings
    """The area that the workspace covers, and any division tables and boundaries of your own."""
    gates: GateLimits = GateLimits()
    """The limits of the quality gates, for every layer. A delivery beyond a limit is blocked."""
    approval: Approval = Approval()
    """How each kind of change is approved: `auto` publishes it, `review` asks a person, and `sample` asks a
    person about some and publishes the rest if those are all accepted."""
    pages: PageSettings = PageSettings()
    """The web pages' background map and upload limit."""
    evaluation: EvaluationSettings = EvaluationSettings()
    """How earthquakes and faults are synced into evaluation projects."""
    # These bear on no layer, and each version of their results records them.
    risk: RiskSettings = pydantic.Field(RiskSettings(), exclude=True)
    """The assessment that `seisync risk` makes."""
    brief: BriefSettings = pydantic.Field(BriefSettings(), exclude=True)
    """Earthquake briefs, and when a feed's event gets one automatically."""
    # No delivery's result depends on it, and each position that it gives has its answer in a snapshot.
    geocoding: GeocodingSettings = pydantic.Field(GeocodingSettings(), exclude=True)
    """How records without a position get one from their address."""
    # These two bear on no result, so they stay out of the configuration's hash.
    webhooks: tuple[Webhook, ...] = pydantic.Field((), exclude=True)
    """Where to send alerts, such as for a blocked or failed night. Give the address in one of three ways:
    `url`, `url_env` or `connection`."""
    housekeeping: Housekeeping = pydantic.Field(Housekeeping(), exclude=True)
    """How many backups are kept, for how long snapshots are kept, and the size of the cache."""
    sources: dict[Annotated[str, StringConstraints(pattern=SOURCE_NAME)], Source] = pydantic.Field(
        default_factory=dict
    )
    """One source of data, which each night reads. Its `kind` is `"inbox"` unless you give another."""
    layers: dict[str, dict[str, Any]] = pydantic.Field(default_factory=dict)
    """A layer of your own, or your changes to the built-in layer of that name."""
