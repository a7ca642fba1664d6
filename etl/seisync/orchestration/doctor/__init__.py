"""`seisync doctor`: what to mend in a workspace before its first night. It changes nothing."""

import os
from collections.abc import Iterator
from pathlib import Path

from seisync.language import Message
from seisync.orchestration.doctor.configuration import (
    UNREADABLE,
    Configuration,
    check_boundaries,
    check_settings,
)
from seisync.orchestration.doctor.deliveries import check_data, check_inbox
from seisync.orchestration.doctor.findings import Finding, Result, judged
from seisync.orchestration.doctor.machine import check_database, check_disks, check_folders, check_fonts
from seisync.orchestration.doctor.services import geocoder_findings, source_findings, webhook_findings
from seisync.workspace.folder import CONFIGURATION
from seisync.workspace.operations import Housekeeping

__all__ = ["Finding", "Result", "examine"]


def examine(folder: Path, *, online: bool = False, test_webhooks: bool = False) -> Iterator[Finding]:
    """Every finding, as it is made. A check that fails hides no other that can run without it.

    `online` makes one call to each source and geocoder. `test_webhooks` sends each webhook one message.
    """
    root = Path(os.path.realpath(folder))
    yield from judged("settings", check_settings(root))
    if not os.access(root / CONFIGURATION, os.F_OK):
        return
    configuration = Configuration.salvage(root)
    backups = root / (configuration.housekeeping or Housekeeping()).backup_folder
    yield from judged("database", check_database(root))
    yield from judged("folders", check_folders(root, backups))
    yield from judged("disk", check_disks(root, backups))
    yield from judged("fonts", check_fonts())
    yield from judged("boundaries", check_boundaries(configuration))
    yield from _sources(configuration, online)
    yield from _geocoders(configuration, online)
    yield from _webhooks(configuration, test_webhooks)


def _sources(configuration: Configuration, online: bool) -> Iterator[Finding]:
    if configuration.sources is None:
        yield Finding("sources", Result.NOT_CHECKED, UNREADABLE)
        return
    yield from judged("inbox", check_inbox(configuration.root, configuration.sources))
    for name, source in configuration.sources.items():
        if source is None:
            yield Finding(f"sources.{name}", Result.NOT_CHECKED, UNREADABLE)
        else:
            yield from judged(f"sources.{name}.data", check_data(name, source, configuration))
            yield from source_findings(name, source, online=online)


def _geocoders(configuration: Configuration, online: bool) -> Iterator[Finding]:
    if (geocoding := configuration.geocoding) is None:
        yield Finding("geocoding", Result.NOT_CHECKED, UNREADABLE)
    elif geocoding.online:
        for geocoder in geocoding.geocoders:
            yield from geocoder_findings(geocoder, online=online)
    elif geocoding.geocoders:
        unused = Message("The geocoders are not called until [geocoding] has `online = true`.")
        yield Finding("geocoding", Result.NOT_CHECKED, unused)


def _webhooks(configuration: Configuration, send: bool) -> Iterator[Finding]:
    if configuration.webhooks is None:
        yield Finding("webhooks", Result.NOT_CHECKED, UNREADABLE)
    elif not configuration.webhooks:
        silent = Message("Nobody is told when a night fails. Add a [[webhooks]] table to seisync.toml.")
        yield Finding("webhooks", Result.WARNING, silent)
    for number, webhook in enumerate(configuration.webhooks or (), 1):
        if webhook is None:
            yield Finding(f"webhooks.{number}", Result.NOT_CHECKED, UNREADABLE)
        else:
            yield from webhook_findings(number, webhook, send=send)
