"""Where uploads wait. All is kept as files, so that every server process sees it, and a restart loses none.

.uploads/ID/upload.json     whose it is, what was chosen, and how far it has got
.uploads/ID/preview.json    how it was last read
.uploads/ID/files/NAME/     the delivery, until it is published
"""

import datetime as dt
import re
import shutil
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Literal

import filelock
import pydantic

from seisync import clock
from seisync.errors import ConflictError, InputError, SeisyncError
from seisync.files import write_text
from seisync.language import Message
from seisync.language.storing import Text, Worded
from seisync.model import Model
from seisync.pipeline.uploads.choices import Choices
from seisync.pipeline.uploads.preview import Preview
from seisync.pipeline.uploads.runs import DryRun, RunDigest
from seisync.sources.manifest import members_of
from seisync.workspace import Workspace

UPLOADS = ".uploads"
MEGABYTE = 1_000_000
ABANDONED_S = 86_400
_MOST_UNFINISHED = 10
_NAME_BYTES = 200
_COPIES = 3
"""The staged file, its snapshot, and room to unpack it."""

Task = Literal["read", "rehearse", "publish"]


class Part(Model):
    """One file of a delivery."""

    name: str
    size: pydantic.NonNegativeInt


class Work(Worded):
    """A task that was begun and has not ended."""

    token: str
    task: Task
    began_at: dt.datetime
    stages: list[Text] = []


class Upload(Worded):
    owner: str
    began_at: dt.datetime
    parts: list[Part]
    choices: Choices
    work: Work | None = None
    error: Text | None = None
    """Why the last task came to nothing."""
    dry_run: DryRun | None = None
    run_id: str | None = None
    """The run that publishes it, noted before that changes anything."""
    outcome: RunDigest | None = None

    @property
    def name(self) -> str:
        main = next((part for part in self.parts if part.name.lower().endswith(".shp")), self.parts[0])
        return main.name if len(self.parts) == 1 else f"{main.name} +{len(self.parts) - 1}"

    @property
    def size(self) -> int:
        return sum(part.size for part in self.parts)


@dataclass(frozen=True)
class Staged:
    """One upload's folder."""

    folder: Path

    @property
    def id(self) -> str:
        return self.folder.name

    def load(self) -> Upload:
        try:
            return Upload.model_validate_json((self.folder / "upload.json").read_bytes())
        except (FileNotFoundError, ValueError):
            raise _gone() from None

    def save(self, upload: Upload, **changed: object) -> Upload:
        """To be called within `locked`."""
        upload = upload.model_copy(update=changed)
        write_text(self.folder / "upload.json", upload.model_dump_json())
        return upload

    @contextmanager
    def locked(self) -> Iterator[Upload]:
        """The upload, which nobody else changes meanwhile."""
        # One lock for all uploads, since a lock inside this folder could not guard the folder's removal.
        with filelock.FileLock(self.folder.with_name("lock")):
            yield self.load()

    def sign_of_life(self, work: Work, holder: Literal["server", "worker"]) -> filelock.BaseFileLock:
        """Held for as long as a task lasts. The system frees it if its holder dies."""
        return filelock.FileLock(self.folder / f"{work.token}.{holder}", timeout=0, thread_local=False)

    def is_worked_on(self, upload: Upload) -> bool:
        """To be called within `locked`, or two who ask at once would take each other for a worker."""
        if upload.work is None:
            return False
        try:
            with self.sign_of_life(upload.work, "server"), self.sign_of_life(upload.work, "worker"):
                return False
        except filelock.Timeout:
            return True

    def preview(self) -> Preview | None:
        with suppress(FileNotFoundError, ValueError):
            return Preview.model_validate_json((self.folder / "preview.json").read_bytes())
        return None

    def save_preview(self, preview: Preview) -> None:
        write_text(self.folder / "preview.json", preview.model_dump_json())

    def files(self, upload: Upload) -> list[Path]:
        # Reports cite a delivery of several tables by its folder's name.
        return [self.folder / "files" / upload.name / part.name for part in upload.parts]

    def is_whole(self, upload: Upload) -> bool:
        return all(path.is_file() for path in self.files(upload))

    def delivery(self, upload: Upload) -> Path:
        """What one would give the command line: the one file, a shapefile's .shp, or else the folder."""
        files = self.files(upload)
        filled = {path.name for path in files if path.stat().st_size}
        mains = (
            files
            if len(files) == 1
            else [path for path in files if path.suffix.lower() in (".shp", ".tab", ".mif")]
        )
        return next((path for path in mains if filled <= members_of(path).paths.keys()), files[0].parent)

    @contextmanager
    def receiving(self, number: int) -> Iterator[tuple[BinaryIO, int]]:
        """A file to write a part into, and its size. It counts only if it gets exactly that size."""
        upload = self.load()
        if not 0 <= number < len(upload.parts):
            raise _gone()
        part, path = upload.parts[number], self.files(upload)[number]
        # What was read and rehearsed must be what is published.
        arrived = ConflictError(Message("{file} has already arrived. Reload the page.", file=part.name))
        if path.exists() or upload.outcome:
            raise arrived
        draft = self.folder / f"{uuid.uuid4().hex}.part"
        try:
            with draft.open("wb") as file:
                yield file, part.size
            if draft.stat().st_size != part.size:
                raise InputError(Message("{file} did not arrive whole. Upload it again.", file=part.name))
            with self.locked():
                if path.exists():
                    raise arrived
                path.parent.mkdir(parents=True, exist_ok=True)
                draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    def remove_files(self) -> None:
        shutil.rmtree(self.folder / "files", ignore_errors=True)
        (self.folder / "preview.json").unlink(missing_ok=True)

    def discard(self) -> None:
        """A worker that is reading or rehearsing it notices, and stops."""
        with self.locked() as upload:
            if upload.work and upload.work.task == "publish" and self.is_worked_on(upload):
                raise ConflictError(
                    Message("This upload is being published, and can no longer be discarded.")
                )
            shutil.rmtree(self.folder, ignore_errors=True)


def begin_upload(workspace: Workspace, owner: str, parts: Sequence[Part], choices: Choices) -> Staged:
    """Make room for a delivery, or refuse it before a byte is sent."""
    choices.check(workspace)
    parts = [Part(name=plain_name(part.name), size=part.size) for part in parts]
    upload = Upload(owner=owner, began_at=clock.now(), parts=parts, choices=choices)
    if len({part.name.casefold() for part in parts}) < len(parts):
        raise InputError(Message("Two of these files have the same name. Rename one."))
    if upload.size > (limit_mb := workspace.settings.pages.upload_limit_mb) * MEGABYTE:
        raise InputError(too_large(limit_mb))
    remove_abandoned_uploads(workspace)
    if sum(not other.outcome for _, other in uploads_of(workspace, owner)) >= _MOST_UNFINISHED:
        raise InputError(
            Message("You have {n} unfinished uploads. Publish or discard one first.", n=_MOST_UNFINISHED)
        )
    if shutil.disk_usage(workspace.root).free < upload.size * _COPIES:
        raise SeisyncError(
            Message("The server's disk has no room for this delivery. Tell your administrator.")
        )
    staged = Staged(workspace.root / UPLOADS / uuid.uuid4().hex)
    for folder in (staged.folder.parent, staged.folder):
        folder.mkdir(mode=0o700, exist_ok=True)
    staged.save(upload)
    return staged


def too_large(limit_mb: int) -> Message:
    return Message(
        "This delivery is larger than the limit of {limit:,} MB. Pack it as a zip or split it by county, or "
        "ask your administrator to put it in the inbox or to raise upload_limit_mb under [pages].",
        limit=limit_mb,
    )


def plain_name(name: str) -> str:
    """The user's own name for a file, changed only where it could not be one file's name in a folder."""
    name = "".join(letter if letter.isprintable() and letter not in "/\\" else "_" for letter in name)
    path = Path(name.strip().lstrip(".") or "upload")
    suffix = path.suffix[:10]
    return path.stem.encode()[: _NAME_BYTES - len(suffix.encode())].decode(errors="ignore") + suffix


def find_upload(workspace: Workspace, upload_id: str, owner: str) -> Staged:
    """Another person's upload is refused just as one that does not exist."""
    staged = Staged(workspace.root / UPLOADS / upload_id)
    if not re.fullmatch("[0-9a-f]{32}", upload_id) or staged.load().owner != owner:
        raise _gone()
    return staged


def uploads_of(workspace: Workspace, owner: str) -> list[tuple[Staged, Upload]]:
    """A person's uploads, newest first."""
    found = []
    for staged in _all(workspace):
        with suppress(InputError):
            if (upload := staged.load()).owner == owner:
                found.append((staged, upload))
    return sorted(found, key=lambda each: each[1].began_at, reverse=True)


def remove_abandoned_uploads(workspace: Workspace) -> None:
    """Remove the uploads that nobody has touched for a day."""
    for staged in _all(workspace):
        # A task that is still going has noted a stage far more recently than that.
        with suppress(FileNotFoundError):
            if time.time() - staged.folder.stat().st_mtime > ABANDONED_S:
                shutil.rmtree(staged.folder, ignore_errors=True)


def _all(workspace: Workspace) -> list[Staged]:
    return [Staged(folder) for folder in workspace.root.glob(f"{UPLOADS}/*") if folder.is_dir()]


def _gone() -> InputError:
    return InputError(
        Message(
            "You have no such upload. One that is left alone for a day is removed. Upload the file again."
        )
    )
