"""A dry run's snapshots: a folder of its own, laid over the real store.

It lies in `snapshots/rehearsals/`, where no other run, backup or check looks.
"""

import builtins
import contextlib
import os
import shutil
import stat
import time
from pathlib import Path

from seisync.files import replacing
from seisync.sources.manifest import Snapshot
from seisync.sources.snapshots import SnapshotStore

_FOLDER = "rehearsals"
_ABANDONED_S = 86_400


class Overlay(SnapshotStore):
    """Reads what the real store holds, and writes only aside."""

    def __init__(self, real: SnapshotStore, name: str) -> None:
        super().__init__(real.root / _FOLDER / name)
        self._real = real

    def list(self, source: str) -> builtins.list[Snapshot]:
        both = {(it.date, it.serial): it for it in (*self._real.list(source), *super().list(source))}
        return [both[key] for key in sorted(both)]

    def sources(self) -> builtins.list[str]:
        return sorted({*self._real.sources(), *super().sources()})

    def is_dropped(self, snapshot: Snapshot) -> bool:
        return self._real.is_dropped(snapshot) and not self._manifest(snapshot).exists()

    def state_path(self, source: str, name: str) -> Path:
        """A copy of the real note, which the source may then write over."""
        own, real = super().state_path(source, name), self._real.state_path(source, name)
        if real.suffix != ".lock" and real.is_file() and not own.exists():
            with replacing(own) as draft:
                shutil.copyfile(real, draft)
        return own

    def remove(self) -> None:
        # Windows will not delete a read-only file.
        for path in self.root.glob("[om]*/*/*") if os.name == "nt" else ():
            path.chmod(stat.S_IREAD | stat.S_IWRITE)
        shutil.rmtree(self.root, ignore_errors=True)

    def _object(self, sha256: str) -> Path:
        own, real = self._own_object(sha256), self._real._object(sha256)
        return real if real.exists() and not own.exists() else own

    def _revive(self, snapshot: Snapshot) -> None:
        if self.is_dropped(snapshot):
            self._write_manifest(snapshot)


def remove_abandoned(real: SnapshotStore) -> None:
    """Remove what dry runs left when they died. Each task of a living one touches its folder."""
    for folder in real.root.glob(f"{_FOLDER}/*"):
        with contextlib.suppress(FileNotFoundError):
            if time.time() - folder.stat().st_mtime > _ABANDONED_S:
                Overlay(real, folder.name).remove()
