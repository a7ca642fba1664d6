"""Checks that a source has something to give, and that it can be read."""

import datetime as dt
from pathlib import Path

from seisync.language import Message
from seisync.layers import Layer
from seisync.orchestration.doctor.configuration import Configuration
from seisync.orchestration.doctor.findings import Result, Verdicts
from seisync.reading import read_records
from seisync.sources import Source
from seisync.sources.crawl.plan import plan_crawl
from seisync.sources.deliveries import InboxDelivery, find_deliveries
from seisync.sources.inbox import stray_entries
from seisync.sources.settings import AmapSource, HttpSource, InboxSource, TiandituSource

# A larger delivery takes too long for a check that people run again after each repair.
_LARGEST_READ = 20 * 10**6
_WAITING = Message("This needs sound settings and boundaries. Mend those first.")


def check_inbox(root: Path, sources: dict[str, Source | None]) -> Verdicts:
    names = [name for name, source in sources.items() if source is None or isinstance(source, InboxSource)]
    strays = stray_entries(root / "inbox", names)
    for stray in strays:
        yield Result.WARNING, stray
    if not strays:
        yield Result.OK, Message("Nothing in the inbox lies outside a source's folder.")


def check_data(name: str, source: Source, configuration: Configuration) -> Verdicts:
    if isinstance(source, InboxSource):
        yield from _check_folder(name, source, configuration)
    elif isinstance(source, HttpSource):
        yield from _check_crs(name, source, configuration)
    elif isinstance(source, AmapSource | TiandituSource):
        if not (configuration.layers and configuration.region):
            yield Result.NOT_CHECKED, _WAITING
            return
        plan = plan_crawl(name, source, configuration.region, configuration.layers)
        yield Result.OK, Message("The crawl has an area and types to search for.")
        for doubt in plan.provider.doubts(configuration.layers):
            yield Result.WARNING, doubt


def _layers(name: str, source: Source, configuration: Configuration) -> list[Layer]:
    layers = configuration.layers.values()
    return [it for it in layers if it.name in source.layers or it.register_source == name]


def _check_crs(name: str, source: Source, configuration: Configuration) -> Verdicts:
    """For a source whose files are not at hand. Tables and catalogues of earthquakes need no `crs`."""
    if not source.crs and any(
        it.kind.reader == "places" and it.geometry != "none" for it in _layers(name, source, configuration)
    ):
        yield (
            Result.WARNING,
            Message(
                "It has no crs. If its files have coordinates and name no system, they will be refused: "
                "set crs in [sources.{name}].",
                name=name,
            ),
        )


def _check_folder(name: str, source: InboxSource, configuration: Configuration) -> Verdicts:
    folder = configuration.root / "inbox" / name
    deliveries, strays = find_deliveries(folder) if folder.is_dir() else ([], [])
    for stray in strays:
        yield Result.WARNING, Message("inbox/{source}/{warning}", source=name, warning=stray)
    if deliveries:
        yield from _check_delivery(
            name, source, max(deliveries, key=lambda it: it.date or dt.date.max), configuration
        )
        return
    if folder.is_dir():
        yield Result.WARNING, Message("inbox/{name}/ holds no delivery. Put one there.", name=name)
    else:
        yield (
            Result.WARNING,
            Message("There is no folder inbox/{name}/. Make it, and put a delivery there.", name=name),
        )
    yield from _check_crs(name, source, configuration)


def _check_delivery(
    name: str, source: InboxSource, delivery: InboxDelivery, configuration: Configuration
) -> Verdicts:
    contents, label, region = delivery.contents(), delivery.label, configuration.region
    layers = _layers(name, source, configuration)
    if contents.unfinished:
        yield (
            Result.WARNING,
            Message("{label} cannot be taken yet: {why}.", label=label, why=contents.unfinished[0]),
        )
    elif not (layers and region):
        yield Result.NOT_CHECKED, _WAITING
    elif sum(size for _, size, _, _ in contents.stamps) > _LARGEST_READ:
        yield (
            Result.NOT_CHECKED,
            Message("{label} is too large to read here. Try `seisync run --dry-run`.", label=label),
        )
        yield from _check_crs(name, source, configuration)
    else:
        layer, options = layers[0], source.read_options(layers[0].name)
        readings = [
            read_records(part, layer, options, region=region.code, divisions=region.divisions)
            for part in delivery.parts
        ]
        about = {"label": label, "layer": layer.name, "count": sum(len(it.records) for it in readings)}
        if about["count"]:
            yield Result.OK, Message("{label} can be read (records for {layer}: {count:,}).", **about)
        else:
            yield (
                Result.WARNING,
                Message(
                    "{label} gives no record for {layer}. See why with `seisync read`, and check types.",
                    **about,
                ),
            )
