"""`restore`: makes a workspace from a backup, which is only read."""

from pathlib import Path

from seisync.errors import InputError
from seisync.language import Message
from seisync.pipeline.maintenance.backup_format import (
    SHELVED,
    copy_durably,
    new_folder,
    read_manifest,
)
from seisync.sources.manifest import sha256_of
from seisync.workspace import Workspace
from seisync.workspace.folder import CONFIGURATION, WORKING_FOLDERS


def restore(source: Path, target: Path) -> Workspace:
    """Make a workspace from a backup, in a new or empty folder, checking every file on the way."""
    manifest, target = read_manifest(source), target.resolve()
    with new_folder(target) as draft:
        for file in manifest.files:
            restored = draft / (CONFIGURATION if file.name == SHELVED else file.name)
            if (source / file.name).is_file():
                copy_durably(source / file.name, restored)
            if not restored.is_file() or sha256_of(restored) != file.sha256:
                raise InputError(
                    Message(
                        "{file} is missing or has been altered, so nothing was restored. Use another backup.",
                        file=source / file.name,
                    )
                )
        for name in WORKING_FOLDERS:
            (draft / name).mkdir(exist_ok=True)
    return Workspace.open(target)
