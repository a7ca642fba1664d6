"""Checks of the database, the folders, the disks and the fonts."""

import os
import shutil
import tempfile
from pathlib import Path

from seisync.fonts import NO_FONT, chinese_fonts
from seisync.language import Message, listing
from seisync.orchestration.doctor.findings import Result, Verdicts
from seisync.store.health import health_of
from seisync.store.schema import FORMAT_VERSION
from seisync.workspace.databases import Databases

_GB = 10**9
_LEAST_FREE = _GB // 10
_COMFORTABLY_FREE = 2 * _GB


def check_database(root: Path) -> Verdicts:
    databases = Databases.of(root)
    backend = databases.backend()
    health, place = health_of(backend, databases.schema), backend.place
    if not health.format and any(root.glob("reports/*/report.json")):
        yield (
            Result.PROBLEM,
            Message("{database} is missing. Put it back or restore a backup.", database=place),
        )
    elif not health.is_writable:
        yield (
            Result.PROBLEM,
            Message(
                "This account may not write to {place}. Grant it that right, or use the owner's.", place=place
            ),
        )
    elif not health.format:
        yield (
            Result.WARNING,
            Message("{place} is not there yet. The next run makes an empty one.", place=place),
        )
    elif health.format < FORMAT_VERSION:
        yield (
            Result.WARNING,
            Message(
                "{place} is in format {format}. The next command keeps a copy of it and upgrades it.",
                place=place,
                format=health.format,
            ),
        )
    else:
        yield Result.OK, Message("{place} opens, is up to date, and may be written.", place=place)
    if health.postgis:
        yield Result.OK, Message("PostGIS {version} is enabled.", version=health.postgis)
    elif backend.path is None:
        yield (
            Result.PROBLEM,
            Message(
                "PostGIS is not enabled. Have an administrator run `CREATE EXTENSION postgis` in that "
                "database."
            ),
        )


def _nearest_existing(path: Path) -> Path:
    return next(it for it in (path, *path.parents) if os.path.lexists(it))


def check_folders(root: Path, backups: Path) -> Verdicts:
    """A folder that is not there yet is made when it is needed, if the one above it allows that."""
    written = [root, *(root / name for name in ("snapshots", "reports", "evaluation")), backups]
    barred = [
        it
        for it in dict.fromkeys(map(_nearest_existing, written))
        if not (it.is_dir() and os.access(it, os.R_OK | os.W_OK | os.X_OK))
    ]
    if barred:
        yield (
            Result.PROBLEM,
            Message(
                "This account cannot write in {folders}. Each must be a folder that it may read and write.",
                folders=listing(barred),
            ),
        )
    else:
        yield Result.OK, Message("Snapshots, reports and backups can be written.")
    if os.name == "posix" and root.stat().st_mode & 0o007:
        yield (
            Result.WARNING,
            Message("Every account on this machine can enter {root}. Run `chmod o-rwx` on it.", root=root),
        )


def check_disks(root: Path, backups: Path) -> Verdicts:
    """A backup and an upgrade each copy the database, and archives are unpacked in the temporary folder."""
    stored = sum(
        it.stat().st_size for it in (*root.glob("*.gpkg"), *root.glob("evaluation/*.gpkg")) if it.is_file()
    )
    folders = map(_nearest_existing, (root, root / "snapshots", backups, Path(tempfile.gettempdir())))
    disks: dict[int, Path] = {}
    for folder in folders:
        disks.setdefault(folder.stat().st_dev, folder)
    wanted = max(_COMFORTABLY_FREE, 2 * stored)
    for folder in disks.values():
        free = shutil.disk_usage(folder).free
        about = {"folder": folder, "free": free / _GB}
        if free >= wanted:
            yield Result.OK, Message("{folder} has {free:,.1f} GB free.", **about)
        else:
            yield (
                Result.PROBLEM if free < _LEAST_FREE else Result.WARNING,
                Message(
                    "{folder} has only {free:,.2f} GB free. Make room for at least {wanted:,.1f} GB.",
                    wanted=wanted / _GB,
                    **about,
                ),
            )


def check_fonts() -> Verdicts:
    """The printed maps of briefs and risk reports are drawn on this machine. The nights need no font."""
    fonts = chinese_fonts()
    if fonts:
        yield Result.OK, Message("Printed maps have a Chinese font: {font}.", font=fonts[0])
    else:
        yield Result.WARNING, NO_FONT
