"""What a snapshot consists of, and how a file or folder is described as one."""

import datetime as dt
import hashlib
import io
import json
import re
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Annotated, BinaryIO, NamedTuple

import pydantic

from seisync import clock
from seisync.errors import InputError
from seisync.geo.coverage import Coverage
from seisync.language import Message
from seisync.model import Model
from seisync.reading.formats.companions import COMPANIONS, main_file
from seisync.sources.origins import origin_in_words

FORMAT = 1
FILES_AT_ONCE = 4
_BLOCK_BYTES = 1 << 22
"""After each block a thread waits for its turn at the interpreter, which is long while another imports."""
SIDECARS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".shp.xml")
# What file managers, archivers and GIS programs leave beside the data, and rewrite as they please.
_LITTER = re.compile(
    r"\.ds_store|thumbs\.db|desktop\.ini|__macosx|\._.*|\.(git)?keep|.*\.(sr|rd|ed|wr)\.lock|.*\.gpkg-shm",
    re.I,
)


def _stays_inside(name: str) -> str:
    if name and (re.match(r"[A-Za-z]:", name) or {"", ".", ".."} & set(re.split(r"[/\\]", name))):
        raise ValueError(Message("a name must stay inside the snapshot"))
    return name


_Name = Annotated[str, pydantic.AfterValidator(_stays_inside)]
_Hash = Annotated[str, pydantic.StringConstraints(pattern=r"^[0-9a-f]{64}$")]


class SnapshotFile(Model):
    name: _Name
    sha256: _Hash
    size: int


class Snapshot(Model):
    format: int = FORMAT
    source: str
    date: dt.date
    serial: int = 1
    """Counts the snapshots of one date: a correction is the second."""
    digest: _Hash
    """Of the files' names and bytes, so the same delivery has the same digest on any date."""
    files: tuple[SnapshotFile, ...]
    entry: _Name = ""
    """The file or geodatabase to read; empty for the whole folder."""
    coverage: Coverage | None = None
    origin: Annotated[str, pydantic.AfterValidator(origin_in_words)] = ""
    taken_at: dt.datetime
    data_date: dt.date | None = None
    """The day that its contents describe, where someone has stated it."""

    def describing(self, data_date: dt.date | None) -> "Snapshot":
        """The snapshot with the age that one run states for it. Its stored manifest stays as it is."""
        return self.model_copy(update={"data_date": data_date}) if data_date else self

    def hash_of(self, name: str) -> str:
        """A hash of all that is read under this name. A tile keeps its own from one delivery to the next."""
        # More than one file begins so if a GeoPackage has its write-ahead log beside it.
        own = [file for file in self.files if file.name.startswith(name)]
        return (
            own[0].sha256 if [file.name for file in own] == [name] else f"{self.digest}/{self.entry}/{name}"
        )

    @property
    def id(self) -> str:
        """Unique in a store, which a digest is not: a correction may go back to earlier bytes."""
        return f"{self.source}/{self.date}.{self.serial}"


class Members(NamedTuple):
    """The files of a delivery by their names in the snapshot, and the one to read, if not all."""

    paths: dict[str, Path]
    entry: str = ""


def is_litter(path: Path) -> bool:
    return bool(_LITTER.fullmatch(path.name))


def members_of(path: Path) -> Members:
    """A folder's files, or one file with the sidecars that belong to it."""
    if not path.exists():
        raise InputError(Message("{path}: there is no such file or folder. Check the path.", path=path))
    if path.is_dir():
        whole = path.suffix.lower() == ".gdb"
        top = path.parent if whole else path
        paths = {file.relative_to(top).as_posix(): file for file in _files_under(path, frozenset())}
        return Members(paths, path.name if whole else "")
    if path.suffix.lower() == ".shp":
        wanted = {path.stem.lower() + suffix for suffix in SIDECARS}
    elif path.suffix.lower() in COMPANIONS or main_file(path):
        path = main_file(path) or path
        wanted = {path.stem.lower() + suffix for suffix in COMPANIONS[path.suffix.lower()]}
    else:
        # An open GeoPackage holds its newest rows in its write-ahead log.
        wanted = {f"{path.name}-wal".lower()}
    beside = [file for file in path.parent.iterdir() if file.name.lower() in wanted and file.stat().st_size]
    return Members({file.name: file for file in (path, *beside)}, path.name)


def _files_under(folder: Path, above: frozenset[Path]) -> Iterator[Path]:
    if folder.resolve() in above:
        raise InputError(Message("{folder} links to a folder that holds it. Remove the link.", folder=folder))
    for path in sorted(folder.iterdir()):
        if is_litter(path):
            continue
        if path.is_dir():
            yield from _files_under(path, above | {folder.resolve()})
        else:
            yield path


def sha256_of(path: Path, *, copy_to: BinaryIO | None = None) -> str:
    """The hash of a file. `copy_to` is given the very bytes that were hashed."""
    digest = hashlib.sha256()
    with path.open("rb") as file:
        # One buffer serves every block, since fresh memory for each would double the time.
        block = memoryview(bytearray(min(_BLOCK_BYTES, path.stat().st_size + io.DEFAULT_BUFFER_SIZE)))
        while size := file.readinto(block):
            digest.update(block[:size])
            if copy_to:
                copy_to.write(block[:size])
    return digest.hexdigest()


def digest_of(files: Iterable[SnapshotFile]) -> str:
    return hashlib.sha256(json.dumps(sorted((file.name, file.sha256) for file in files)).encode()).hexdigest()


def describe(source: str, date: dt.date, path: Path, *, coverage: Coverage | None = None) -> Snapshot:
    """The snapshot that a file or folder would make. Nothing is stored."""
    return describe_members(source, date, members_of(Path(path)), coverage=coverage, origin=Path(path).name)


def describe_members(
    source: str, date: dt.date, members: Members, *, coverage: Coverage | None, origin: str
) -> Snapshot:
    if not members.paths:
        raise InputError(
            Message("{origin}: the folder holds no files. Put the delivery in it.", origin=origin)
        )
    paths = dict(sorted(members.paths.items()))
    for name, path in paths.items():
        if not path.is_file():
            raise InputError(
                Message(
                    "{path} is a broken link or no ordinary file. Replace it with the file itself.", path=path
                )
            )
        try:
            _stays_inside(name).encode()
        except ValueError:
            raise InputError(
                Message(
                    "{path}: the name is not UTF-8 or cannot be used on every system. Rename the file.",
                    path=ascii(str(path)),
                )
            ) from None
    with ThreadPoolExecutor(FILES_AT_ONCE) as pool:
        files = [
            SnapshotFile(name=name, sha256=sha256, size=paths[name].stat().st_size)
            for name, sha256 in zip(paths, pool.map(sha256_of, paths.values()), strict=True)
        ]
    return Snapshot(
        source=source,
        date=date,
        digest=digest_of(files),
        files=tuple(files),
        entry=members.entry,
        coverage=coverage,
        origin=origin,
        taken_at=clock.now(),
    )
