"""Checks of seisync.toml and of the files that it names."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import pydantic

from seisync.errors import SeisyncError
from seisync.geo.builtin_boundaries import BuiltinBoundaries
from seisync.geo.region import Region
from seisync.geo.region_settings import RegionSettings
from seisync.language import Message
from seisync.layers import Layer
from seisync.orchestration.doctor.findings import Result, Verdicts
from seisync.quality.suite_files import SUITES, load_suite
from seisync.region.files import load_region, load_towns
from seisync.sources import Source
from seisync.workspace.folder import CONFIGURATION, Workspace
from seisync.workspace.geocoding import GeocodingSettings
from seisync.workspace.operations import Housekeeping, Webhook
from seisync.workspace.settings_file import load_settings, parse_settings_file

_T = TypeVar("_T")
UNREADABLE = Message("Its settings cannot be read. Mend seisync.toml first.")


@dataclass
class Configuration:
    """Each table of seisync.toml that is sound by itself, and None for each that is not."""

    root: Path
    sources: dict[str, Source | None] | None = None
    webhooks: list[Webhook | None] | None = None
    geocoding: GeocodingSettings | None = None
    housekeeping: Housekeeping | None = None
    region_settings: RegionSettings | None = None
    layers: dict[str, Layer] = field(default_factory=dict)
    """Empty unless the whole file is sound."""
    region: Region | None = None
    """Set by `check_boundaries`."""

    @classmethod
    def salvage(cls, root: Path) -> "Configuration":
        found = cls(root)
        with suppress(SeisyncError, OSError):
            raw = parse_settings_file(root / CONFIGURATION)
            if isinstance(sources := raw.get("sources", {}), dict):
                adapter: pydantic.TypeAdapter[Source] = pydantic.TypeAdapter(Source)
                found.sources = {name: _sound(adapter, table) for name, table in sources.items()}
            if isinstance(webhooks := raw.get("webhooks", []), list):
                found.webhooks = [_sound(pydantic.TypeAdapter(Webhook), table) for table in webhooks]
            found.geocoding = _sound(pydantic.TypeAdapter(GeocodingSettings), raw.get("geocoding", {}))
            found.housekeeping = _sound(pydantic.TypeAdapter(Housekeeping), raw.get("housekeeping", {}))
            found.region_settings = _sound(pydantic.TypeAdapter(RegionSettings), raw.get("region"))
        # Whatever is wrong here, `check_settings` meets it again and reports it.
        with suppress(Exception):
            found.layers = load_settings(root / CONFIGURATION)[1]
        return found


def _sound(adapter: pydantic.TypeAdapter[_T], table: Any) -> _T | None:
    try:
        return adapter.validate_python(table)
    except (ValueError, TypeError):
        return None


def check_settings(root: Path) -> Verdicts:
    workspace = Workspace.open(root)
    _ = workspace.vocabulary
    for suite in SUITES:
        load_suite(suite, root / "expectations")
    yield Result.OK, Message("seisync.toml, the vocabulary, the suites and the matching model can be read.")
    if not workspace.settings.sources:
        yield (
            Result.WARNING,
            Message(
                "No source is declared, so a night has nothing to do. Add [sources.NAME] to seisync.toml."
            ),
        )


def check_boundaries(configuration: Configuration) -> Verdicts:
    if not (settings := configuration.region_settings):
        yield Result.NOT_CHECKED, UNREADABLE
        return
    region = configuration.region = load_region(settings, configuration.root)
    if region.boundaries is None:
        yield (
            Result.WARNING,
            Message(
                "{region} has no boundaries, so positions are checked only against a coarse box. Name a "
                "file of county polygons as boundaries in [region].",
                region=region.name,
            ),
        )
    else:
        about = {"region": region.name, "count": len(region.boundaries.shapes)}
        if isinstance(region.boundaries, BuiltinBoundaries):
            yield Result.OK, Message("{region} has the built-in outlines ({count:,} in all).", **about)
        else:
            yield Result.OK, Message("{region} has your own boundaries ({count:,} in all).", **about)
    load_towns(settings, configuration.root)
