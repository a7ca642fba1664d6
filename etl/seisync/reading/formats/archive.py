"""Open a zip within the limits, and unpack it into one folder and nowhere else."""

import errno
import lzma
import re
import shutil
import stat
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from seisync.errors import InputError
from seisync.language import Message
from seisync.reading.causes import cause_of
from seisync.reading.formats import limits
from seisync.reading.formats.decoding import detect
from seisync.reading.table import shown

# Small files may pack to almost nothing; an empty GeoPackage does.
_RATIO_COUNTS_FROM_BYTES = 100 * 1024**2
_UTF8_NAME, _ENCRYPTED = 0x800, 0x1
_WINDOWS_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|com[0-9]|lpt[0-9])(\..*)?")
# Unlike a full disk, these come from what the archive holds.
_FAULTS_OF_THE_ARCHIVE = (None, errno.EINVAL, errno.ENAMETOOLONG)
ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError, ValueError)


def unpack(path: Path, file: str, folder: Path, spent_bytes: int = 0) -> int:
    """Unpack `path` into the empty `folder`. Returns `spent_bytes` plus what was written."""
    with _opened(path, file, spent_bytes, limits.UNPACKED_BYTES) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        targets = [folder.joinpath(*_safe_parts(member, file)) for member in members]
        try:
            for member, target in zip(members, targets, strict=True):
                target.parent.mkdir(parents=True, exist_ok=True)
                with archive.open(member) as source, target.open("xb") as copy:
                    shutil.copyfileobj(source, copy)
        except (FileExistsError, NotADirectoryError, IsADirectoryError):
            raise InputError(
                Message("{file} holds two entries with one name. Pack the files again.", file=file)
            ) from None
    return spent_bytes + sum(member.file_size for member in members)


@contextmanager
def open_package(path: Path, file: str) -> Iterator[zipfile.ZipFile]:
    """A zip that is one document, such as a .docx or .kmz, whose parts are read into memory."""
    with _opened(path, file, 0, limits.TEXT_BYTES) as package:
        for member in package.infolist():
            _refuse_password(member, file)
        yield package


@contextmanager
def _opened(path: Path, file: str, spent_bytes: int, limit_bytes: int) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            # zipfile gives no more than the size that a member states, so these sums can be trusted.
            size = sum(member.file_size for member in members)
            limits.check(file, len(members), limits.FILES, "files")
            limits.check(file, spent_bytes + size, limit_bytes, "unpacked bytes")
            if size > _RATIO_COUNTS_FROM_BYTES:
                limits.check(file, size // path.stat().st_size, limits.PACKING_RATIO, "times its packed size")
            yield archive
    except (*ZIP_FAULTS, OSError) as error:
        if isinstance(error, OSError) and error.errno not in _FAULTS_OF_THE_ARCHIVE:
            raise
        raise InputError(
            Message(
                "{file} is a damaged or incomplete zip ({cause}). Copy it again.",
                file=file,
                cause=cause_of(error),
            )
        ) from None


def _refuse_password(member: zipfile.ZipInfo, file: str) -> None:
    if member.flag_bits & _ENCRYPTED:
        raise InputError(Message("{file} has a password. Unpack it yourself and give the folder.", file=file))


def entry_name(member: zipfile.ZipInfo) -> str:
    if member.flag_bits & _UTF8_NAME:
        return member.filename
    try:  # Chinese Windows writes names in GBK and does not say so.
        raw = member.filename.encode("cp437")
        return raw.decode(detect(raw, member.filename))
    except (InputError, UnicodeError):
        return member.filename


def _safe_parts(member: zipfile.ZipInfo, file: str) -> list[str]:
    name = entry_name(member).replace("\\", "/")
    parts = [part for part in name.split("/") if part not in ("", ".")]
    leaves = any(not part.strip(". ") or ":" in part or _WINDOWS_DEVICE.fullmatch(part) for part in parts)
    if leaves or not parts or name.startswith("/") or stat.S_ISLNK(member.external_attr >> 16):
        raise InputError(
            Message(
                "{file}: the entry {name} is a link or points outside the archive. Ask for a zip of "
                "plain files.",
                file=file,
                name=shown(name),
            )
        )
    _refuse_password(member, file)
    limits.check(file, len(parts), limits.FOLDER_NESTING, "nested folders")
    return parts
