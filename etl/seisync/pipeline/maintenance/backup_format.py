"""What a backup is on disk: a plain folder that appears only when whole, with a list of its files' hashes."""

import datetime as dt
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import pydantic

from seisync.errors import InputError
from seisync.files import prepare_to_write
from seisync.language import Message
from seisync.language.storing import Text
from seisync.model import Model
from seisync.sources.manifest import SnapshotFile
from seisync.workspace.folder import CONFIGURATION

MANIFEST = "backup.json"
# Under another name, a backup is no workspace, and a stray `-w` cannot write into it.
SHELVED = "seisync.toml.saved"
_FORMAT = 1


class Manifest(Model):
    format: int = _FORMAT
    made_at: dt.datetime
    code_version: str
    workspace: str
    routine: bool
    """Whether housekeeping made it, and so may drop it."""
    files: tuple[SnapshotFile, ...]
    warnings: tuple[Text, ...] = ()


@dataclass(frozen=True)
class Backup:
    path: Path
    manifest: Manifest

    def describe(self) -> str:
        files = self.manifest.files
        return Message(
            "{path} ({files:,} files, {megabytes:,.1f} MB)",
            path=self.path,
            files=len(files),
            megabytes=sum(file.size for file in files) / 1e6,
        )


def read_manifest(folder: Path) -> Manifest:
    try:
        manifest = Manifest.model_validate_json((folder / MANIFEST).read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(
            Message(
                "{folder} is no backup: it has no {manifest}. Name a folder that `seisync backup` made.",
                folder=folder,
                manifest=MANIFEST,
            )
        ) from None
    except pydantic.ValidationError:
        raise InputError(
            Message(
                "{file} is damaged, or from a later seisync. Use another backup, or upgrade.",
                file=folder / MANIFEST,
            )
        ) from None
    if manifest.format > _FORMAT:
        raise InputError(
            Message(
                "{folder} is in backup format {format}. Upgrade seisync to read it.",
                folder=folder,
                format=manifest.format,
            )
        )
    return manifest


def copy_durably(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    with source.open("rb") as reader, target.open("wb") as writer:
        shutil.copyfileobj(reader, writer)
        writer.flush()
        os.fsync(writer.fileno())
    with suppress(OSError):  # Some network shares and memory sticks have no modes.
        shutil.copystat(source, target)


@contextmanager
def new_folder(target: Path) -> Iterator[Path]:
    """Yield a draft, for its owner's eyes only, that becomes `target` if the block succeeds."""
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(
            Message(
                "{target} already holds something, and is never written over. Name a new folder.",
                target=target,
            )
        )
    # An empty folder is filled, not replaced: it may be a mount point, or someone's current folder.
    existed = target.exists()
    if not existed:
        prepare_to_write(target)
    with tempfile.TemporaryDirectory(
        prefix=".unfinished-", dir=target if existed else target.parent
    ) as aside:
        draft = Path(aside) / "draft"
        draft.mkdir(mode=0o700)
        yield draft
        if not existed:
            draft.rename(target)
            return
        with suppress(OSError):
            target.chmod(0o700)
        for entry in sorted(draft.iterdir(), key=lambda path: path.name in (MANIFEST, CONFIGURATION)):
            entry.rename(target / entry.name)
