"""`backup`: copies a workspace while runs go on, and lists and removes its backups."""

import datetime as dt
import logging
import sqlite3
import tempfile
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from seisync import __version__, clock
from seisync.errors import InputError, SeisyncError
from seisync.files import write_text
from seisync.language import Message
from seisync.pipeline.locks import LOCKS, taking_turns
from seisync.pipeline.maintenance.backup_format import (
    MANIFEST,
    SHELVED,
    Backup,
    Manifest,
    copy_durably,
    new_folder,
    read_manifest,
)
from seisync.pipeline.uploads.staging import UPLOADS
from seisync.sources import SnapshotStore
from seisync.sources.manifest import SnapshotFile, sha256_of
from seisync.store import Store, geopackage
from seisync.store.transfer import transfer
from seisync.workspace import Workspace
from seisync.workspace.databases import DATABASE_FILE
from seisync.workspace.folder import CONFIGURATION, WORKING_FOLDERS
from seisync.workspace.tokens import TOKENS_FILE

_DATABASE = "emergency.gpkg"
_SQLITE_SIDECARS = (".gpkg-wal", ".gpkg-shm", ".gpkg-journal")
_log = logging.getLogger(__name__)


def backup_folder(workspace: Workspace) -> Path:
    return (workspace.root / workspace.settings.housekeeping.backup_folder).resolve()


def list_backups(workspace: Workspace) -> list[Backup]:
    """This workspace's backups in its backup folder, which others may share. Oldest first."""
    found = []
    for path in backup_folder(workspace).glob(f"[!.]*/{MANIFEST}"):
        with suppress(InputError):
            found.append(Backup(path.parent, read_manifest(path.parent)))
    own = (backup for backup in found if backup.manifest.workspace == str(workspace.root))
    return sorted(own, key=lambda backup: backup.manifest.made_at)


def back_up(workspace: Workspace, target: Path | None = None, *, routine: bool = False) -> Backup:
    """Copy the workspace, while runs go on, into a new folder that appears only when it is whole."""
    with taking_turns(workspace, "housekeeping"):
        made_at = dt.datetime.now(clock.SHANGHAI)
        target = (target or _new_name(backup_folder(workspace), made_at)).resolve()
        _refuse_misplaced(workspace, target)
        # One made by hand shares nothing, so that it is a copy of its own.
        earlier = [backup for backup in list_backups(workspace) if routine and backup.manifest.routine]
        with new_folder(target) as draft:
            _log.info(Message("Backing up to {folder}.", folder=target))
            copy = _Copy(workspace.root, draft, earlier[-1].path if earlier else None)
            _copy_workspace(workspace, copy, target)
            manifest = Manifest(
                made_at=made_at,
                code_version=__version__,
                workspace=str(workspace.root),
                routine=routine,
                files=tuple(copy.files),
                warnings=tuple(copy.warnings),
            )
            write_text(draft / MANIFEST, manifest.model_dump_json(indent=1))
    return Backup(target, manifest)


def _copy_workspace(workspace: Workspace, copy: "_Copy", target: Path) -> None:
    """The order keeps the copy consistent: each part refers only to what is copied after it."""
    root, snapshots = workspace.root, workspace.snapshots.root
    apart = [root / name for name in ("inbox", "airflow", LOCKS, UPLOADS, _DATABASE, DATABASE_FILE)]
    # Restoring the tokens would bring back those that have been revoked since.
    apart.append(root / TOKENS_FILE)
    apart += [snapshots, backup_folder(workspace), target, copy.draft.parent]
    for path in _files_under(root, {path.resolve() for path in apart}):
        # A copy kept from before a migration would double the size of every later backup.
        if not geopackage.is_kept_copy(path):
            (copy.geopackage if path.suffix.lower() == ".gpkg" else copy.file)(path)
    for project in workspace.databases.projects() if workspace.store.path is None else ():
        name = f"evaluation/{project}.gpkg"
        copy_store(workspace.databases.open(project), copy.draft / name)
        copy.note(name)
    copy_store(workspace.store, copy.draft / _DATABASE)
    copy.note(_DATABASE)
    used = _snapshots_used(workspace)
    for part in ("state", "manifests"):
        for path in _files_under(snapshots / part, ()):
            if path.suffix != ".lock":
                copy.file(path)
    for path in _files_under(snapshots / "objects", ()):
        copy.snapshot_object(path)
    copy.warnings += _snapshot_warnings(copy, used)


def _snapshots_used(workspace: Workspace) -> set[str]:
    """The ids that the history names. A damaged history is for `verify` to report, and is still copied."""
    with suppress(ValueError, TypeError, KeyError):
        return {step.snapshot_id for step in workspace.store.steps() if step.snapshot_id}
    return set()


def _snapshot_warnings(copy: "_Copy", used: set[str]) -> Iterator[str]:
    """What the copy lacks of the snapshots. Any warning stops housekeeping from dropping older backups."""
    held, copied = {file.sha256 for file in copy.files}, SnapshotStore(copy.draft / "snapshots")
    snapshots = [snapshot for source in copied.sources() for snapshot in copied.list(source)]
    for snapshot in snapshots:
        if not (copied.is_dropped(snapshot) or held.issuperset(file.sha256 for file in snapshot.files)):
            yield Message(
                "The snapshot {snapshot} is damaged or incomplete in the workspace.", snapshot=snapshot.id
            )
    # As when the folder was deleted, or is on a disk that is not mounted.
    if lost := used - {snapshot.id for snapshot in snapshots}:
        yield Message(
            "Snapshots that runs have used are missing from the workspace: {n:,} in all, such as {snapshot}. "
            "Restore snapshots/ from an earlier backup.",
            n=len(lost),
            snapshot=min(lost),
        )


def copy_store(store: Store, target: Path) -> None:
    """Write a store of either kind, as of one moment, to a GeoPackage."""
    if store.path is None:
        with store.reading() as source, Store(target).writing() as copy:
            return transfer(source, copy)
    try:
        return geopackage.copy_file(store.path, target)
    except sqlite3.DatabaseError as error:
        raise SeisyncError(
            Message(
                "{path} could not be backed up: {error}. Check the disk; if the file is damaged, restore "
                "an earlier backup.",
                path=store.path,
                error=geopackage.cause_of(error),
            )
        ) from error


def remove_backup(backup: Backup) -> None:
    """Move it aside first, so that a part of a backup is never taken for a whole one."""
    with tempfile.TemporaryDirectory(prefix=".", dir=backup.path.parent) as aside:
        backup.path.rename(Path(aside) / "dropped")


@dataclass
class _Copy:
    root: Path
    draft: Path
    earlier: Path | None
    files: list[SnapshotFile] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, name: str, sha256: str | None = None) -> None:
        path = self.draft / name
        self.files.append(SnapshotFile(name=name, sha256=sha256 or sha256_of(path), size=path.stat().st_size))

    def file(self, path: Path) -> None:
        name = self._name(path)
        try:
            copy_durably(path, self.draft / name)
        except FileNotFoundError:
            # A running task's scratch file may go between the listing and the copy.
            if path.exists():
                raise
        else:
            self.note(name)

    def geopackage(self, path: Path) -> None:
        name = self._name(path)
        try:
            geopackage.copy_file(path, self.draft / name)
        except sqlite3.DatabaseError as error:
            self.warnings.append(
                Message(
                    "{name} is no sound GeoPackage ({error}). Its bytes were copied as they are.",
                    name=name,
                    error=geopackage.cause_of(error),
                )
            )
            self.file(path)
        else:
            self.note(name)

    def snapshot_object(self, path: Path) -> None:
        """These never change, so a sound copy in the previous backup is linked instead of copied again."""
        name = self._name(path)
        with suppress(OSError):
            if self.earlier and sha256_of(self.earlier / name) == path.name:
                (self.draft / name).parent.mkdir(parents=True, exist_ok=True)
                (self.draft / name).hardlink_to(self.earlier / name)
                self.note(name, path.name)
                return
        self.file(path)

    def _name(self, path: Path) -> str:
        name = path.relative_to(self.root).as_posix()
        return SHELVED if name == CONFIGURATION else name


def _files_under(folder: Path, apart: Collection[Path]) -> Iterator[Path]:
    """Links are followed, since a large folder is often moved to another disk; but never in a circle."""
    apart = {*apart, folder.resolve()}
    for path in sorted(folder.iterdir()) if folder.is_dir() else ():
        if path.resolve() in apart or path.name.lower().endswith(_SQLITE_SIDECARS):
            continue
        if path.is_file():
            yield path
        elif not (path / MANIFEST).exists():
            yield from _files_under(path, apart)


def _new_name(folder: Path, moment: dt.datetime) -> Path:
    path, serial = folder / f"{moment:%Y%m%d-%H%M%S}", 1
    while path.exists():
        serial += 1
        path = folder / f"{moment:%Y%m%d-%H%M%S}-{serial}"
    return path


def _refuse_misplaced(workspace: Workspace, target: Path) -> None:
    for name in WORKING_FOLDERS:
        if target.is_relative_to((workspace.root / name).resolve()):
            raise InputError(
                Message(
                    "{target} is inside the workspace's {name}/. Keep backups somewhere else.",
                    target=target,
                    name=name,
                )
            )
