"""Snapshots: the bytes that a source gave on a date, immutable, addressed by hash and stored once.

objects/ab/ab12…                      each distinct file, read-only, named by its SHA-256
manifests/SOURCE/2026-01-05.1.json    one snapshot; written last, so it exists only when whole
manifests/SOURCE/dropped/…            who dropped a snapshot's files, and when; its manifest stays
state/SOURCE/                         what a source remembers between nights
rehearsals/                           what dry runs have taken, until they end
tmp/                                  copies under way, and snapshots that are open
"""

import builtins
import contextlib
import datetime as dt
import json
import logging
import os
import re
import shutil
import stat
import tempfile
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import filelock

from seisync import clock
from seisync.errors import ConflictError, InputError, SeisyncError
from seisync.files import write_text
from seisync.geo.coverage import Coverage
from seisync.language import Message
from seisync.reading.table import Surveys
from seisync.sources.manifest import (
    FILES_AT_ONCE,
    FORMAT,
    Members,
    Snapshot,
    SnapshotFile,
    describe_members,
    digest_of,
    members_of,
    sha256_of,
)

_ALL_SOURCES = Message("the snapshots")
_LOCK_WAIT_S = 600
_ABANDONED_S = 2 * 86_400
_log = logging.getLogger(__name__)


class SnapshotStore:
    """Safe to use from several processes at once. A crash leaves a whole snapshot or none."""

    def __init__(self, root: Path) -> None:
        self.root = Path(root).absolute()
        self._sound: dict[str, tuple[int, ...]] = {}
        self._surveys: tuple[str, Surveys] = ("", {})

    def add(
        self,
        source: str,
        date: dt.date,
        path: Path,
        *,
        coverage: Coverage | None = None,
        origin: str | None = None,
    ) -> Snapshot:
        """Store a file or folder. What equals the date's newest snapshot gives that snapshot back."""
        members = members_of(Path(path))
        described = describe_members(
            source, date, members, coverage=coverage, origin=origin or Path(path).name
        )
        return self.keep(described, members)[0]

    def keep(self, described: Snapshot, members: Members) -> tuple[Snapshot, bool]:
        """Store what was described, and say whether that made a new snapshot."""
        self._store_objects(described.files, members)
        with self.locked(described.source, "manifests"), self.locked(_ALL_SOURCES, "objects"):
            # Retention may since have removed a file that only an old snapshot had in common with this one.
            self._store_objects((f for f in described.files if not self._object(f.sha256).exists()), members)
            same_date = [taken for taken in self.list(described.source) if taken.date == described.date]
            last = same_date[-1] if same_date else None
            if last and (last.digest, last.coverage) == (described.digest, described.coverage):
                self._revive(last)
                return last, False
            snapshot = described.model_copy(update={"serial": last.serial + 1 if last else 1})
            self._write_manifest(snapshot)
        _log.info(
            Message(
                "Took a snapshot of {source} for {date}: {origin}.",
                source=snapshot.source,
                date=snapshot.date,
                origin=snapshot.origin,
            )
        )
        return snapshot, True

    def store_files(self, snapshot: Snapshot, members: Members) -> None:
        """Copy in each of a snapshot's files that the store lacks, or holds damaged, if not dropped."""
        if not self.is_dropped(snapshot):
            self._store_objects(snapshot.files, members)

    def drop(self, snapshots: Iterable[Snapshot], actor: str) -> int:
        """Remove the files that only dropped snapshots hold, and say how many bytes that freed.

        The manifests stay, as the record of what was delivered and so that the inbox is not taken again.
        """
        with self.locked(_ALL_SOURCES, "objects"):
            for snapshot in snapshots:
                note = {"id": snapshot.id, "digest": snapshot.digest, "at": str(clock.now()), "by": actor}
                write_text(self._tombstone(snapshot), json.dumps(note, ensure_ascii=False, indent=1))
                _sync_folder(self._tombstone(snapshot).parent)
            held: dict[bool, set[str]] = {True: set(), False: set()}
            for snapshot in (snapshot for source in self.sources() for snapshot in self.list(source)):
                held[self.is_dropped(snapshot)].update(file.sha256 for file in snapshot.files)
            freed = 0
            for stored in filter(Path.exists, map(self._own_object, held[True] - held[False])):
                freed += stored.stat().st_size
                # Windows will not delete a read-only file.
                stored.chmod(stat.S_IREAD | stat.S_IWRITE)
                stored.unlink()
        return freed

    def is_dropped(self, snapshot: Snapshot) -> bool:
        return self._tombstone(snapshot).exists()

    def list(self, source: str) -> builtins.list[Snapshot]:
        """A source's snapshots, oldest first: by date, then in the order taken."""
        paths = (self.root / "manifests" / _folder_name(source)).glob("[0-9]*.json")
        return sorted(map(_read_manifest, paths), key=lambda snapshot: (snapshot.date, snapshot.serial))

    def sources(self) -> builtins.list[str]:
        """Every source that has a snapshot, configured or not."""
        firsts = (next(folder.glob("[0-9]*.json"), None) for folder in self.root.glob("manifests/*"))
        return sorted(_read_manifest(path).source for path in firsts if path)

    def check(self, snapshot: Snapshot, *, again: bool = True) -> builtins.list[str]:
        """What is wrong with a stored snapshot; nothing if every byte is as it was taken.

        Without `again`, a file that this object has hashed is trusted while its size and time stay the same.
        """
        faults: builtins.list[str] = []
        if digest_of(snapshot.files) != snapshot.digest:
            faults.append(
                Message("Snapshot {snapshot}: its list of files was altered.", snapshot=snapshot.id)
            )
        for file in () if self.is_dropped(snapshot) else snapshot.files:
            stored = self._object(file.sha256)
            if not stored.is_file():
                faults.append(
                    Message(
                        "Snapshot {snapshot}: {file} is missing ({stored}).",
                        snapshot=snapshot.id,
                        file=file.name,
                        stored=stored,
                    )
                )
            elif again or self._sound.get(file.sha256) != _stamp(stored):
                stamp = _stamp(stored)
                if sha256_of(stored) == file.sha256:
                    self._sound[file.sha256] = stamp
                else:
                    faults.append(
                        Message(
                            "Snapshot {snapshot}: {file} was altered ({stored}).",
                            snapshot=snapshot.id,
                            file=file.name,
                            stored=stored,
                        )
                    )
        return faults

    @contextlib.contextmanager
    def open(self, snapshot: Snapshot) -> Iterator[Path]:
        """The snapshot's file or folder under its original names, to be read and not written."""
        if self.is_dropped(snapshot):
            raise InputError(
                Message(
                    "Snapshot {snapshot} was dropped by retention. Only a backup holds it now.",
                    snapshot=snapshot.id,
                )
            )
        if faults := self.check(snapshot, again=False):
            raise SeisyncError(
                Message("{fault} Restore it from a backup, or deliver the same file again.", fault=faults[0])
            )
        try:
            with self.scratch() as folder:
                top = folder / snapshot.date.isoformat()
                for file in snapshot.files:
                    _link(self._object(file.sha256), top / file.name)
                yield top / snapshot.entry
        finally:
            # Windows deletes a link only after lifting the read-only mark, which all links share.
            for file in snapshot.files if os.name == "nt" else ():
                self._object(file.sha256).chmod(stat.S_IREAD)

    def surveys(self, snapshot: Snapshot) -> Surveys:
        """For the reader's notes on the snapshot last asked about, since one delivery feeds many layers."""
        if (kept := self._surveys)[0] != snapshot.digest:
            kept = self._surveys = snapshot.digest, {}
        return kept[1]

    @contextlib.contextmanager
    def scratch(self) -> Iterator[Path]:
        """A temporary folder on the store's own disk, or in the system's if the store is read-only."""
        parent = self.root / "tmp"
        with contextlib.suppress(OSError):
            parent.mkdir(parents=True, exist_ok=True)
            for left in parent.iterdir():
                if time.time() - left.stat().st_mtime > _ABANDONED_S:
                    shutil.rmtree(left, ignore_errors=True)
        usable = parent if os.access(parent, os.W_OK) else None
        with tempfile.TemporaryDirectory(dir=usable, ignore_cleanup_errors=True) as folder:
            yield Path(folder)

    def state_path(self, source: str, name: str) -> Path:
        """Where a source keeps a note to itself. Losing one costs time or calls, never data."""
        return self.root / "state" / _folder_name(source) / name

    @contextlib.contextmanager
    def locked(self, source: str, purpose: str) -> Iterator[None]:
        path = self.state_path(source, f"{purpose}.lock")
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            held = filelock.FileLock(path).acquire(timeout=_LOCK_WAIT_S)
        except filelock.Timeout:
            raise ConflictError(
                Message("Another process is still pulling {source}. Try again when it ends.", source=source)
            ) from None
        with held:
            yield

    def _object(self, sha256: str) -> Path:
        """Where a file is read. It is written at `_own_object`, which an overlay keeps apart."""
        return self._own_object(sha256)

    def _own_object(self, sha256: str) -> Path:
        return self.root / "objects" / sha256[:2] / sha256

    def _manifest(self, snapshot: Snapshot) -> Path:
        return (
            self.root
            / "manifests"
            / _folder_name(snapshot.source)
            / f"{snapshot.date}.{snapshot.serial}.json"
        )

    def _write_manifest(self, snapshot: Snapshot) -> None:
        manifest = self._manifest(snapshot)
        write_text(manifest, snapshot.model_dump_json(indent=1))
        manifest.chmod(stat.S_IRUSR | stat.S_IRGRP | stat.S_IROTH)
        _sync_folder(manifest.parent)

    def _revive(self, snapshot: Snapshot) -> None:
        self._tombstone(snapshot).unlink(missing_ok=True)

    def _tombstone(self, snapshot: Snapshot) -> Path:
        manifest = self._manifest(snapshot)
        return manifest.parent / "dropped" / manifest.name

    def _store_objects(self, files: Iterable[SnapshotFile], members: Members) -> None:
        originals = {file.sha256: members.paths[file.name] for file in files}
        with ThreadPoolExecutor(FILES_AT_ONCE) as pool:
            list(pool.map(self._store_object, originals.values(), originals))

    def _store_object(self, original: Path, sha256: str) -> None:
        stored = self._object(sha256)
        if stored.is_file():
            stamp = _stamp(stored)
            if sha256_of(stored) == sha256:
                self._sound[sha256] = stamp
                return
        stored = self._own_object(sha256)
        # A copy, never a link: the user may write over their own file tomorrow.
        with self.scratch() as folder:
            draft = folder / sha256
            with draft.open("wb") as writer:
                seen = sha256_of(original, copy_to=writer)
                writer.flush()
                os.fsync(writer.fileno())
            if seen != sha256:
                raise ConflictError(
                    Message(
                        "{original} changed while it was being read. Try again when it is whole.",
                        original=original,
                    )
                )
            stored.parent.mkdir(parents=True, exist_ok=True)
            with contextlib.suppress(FileNotFoundError):
                # Windows will not replace a damaged copy while it is read-only.
                stored.chmod(stat.S_IREAD | stat.S_IWRITE)
            draft.replace(stored)
            stored.chmod(stat.S_IRUSR | stat.S_IRGRP | stat.S_IROTH)
        _sync_folder(stored.parent)
        self._sound[sha256] = _stamp(stored)


def _stamp(path: Path) -> tuple[int, ...]:
    about = path.stat()
    return about.st_ino, about.st_size, about.st_mtime_ns


def _folder_name(source: str) -> str:
    """One folder for each name, even where the file system ignores case or gives dots a meaning."""
    if not source:
        raise InputError(Message("A snapshot needs the name of its source."))
    return re.sub(r"[^a-z0-9_\-\u4e00-\u9fff]", lambda odd: "%" + odd[0].encode().hex("%"), source)


def _read_manifest(path: Path) -> Snapshot:
    try:
        content = json.loads(path.read_bytes())
        if content["format"] > FORMAT:
            raise SeisyncError(
                Message(
                    "{path} is in snapshot format {format}. Upgrade seisync to read it.",
                    path=path,
                    format=content["format"],
                )
            )
        return Snapshot.model_validate(content)
    except (ValueError, KeyError, TypeError):
        raise SeisyncError(
            Message("{path} is no longer a snapshot's manifest. Restore it from a backup.", path=path)
        ) from None


def _link(stored: Path, place: Path) -> None:
    place.parent.mkdir(parents=True, exist_ok=True)
    try:
        place.hardlink_to(stored)
    except OSError:
        # FAT and some network shares have no links.
        shutil.copyfile(stored, place)


def _sync_folder(folder: Path) -> None:
    """Make a rename outlast a power cut, where the system lets a folder be synced."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
