"""A delivery is a file, a folder or a zip. This finds the tables in it."""

import logging
import re
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from seisync.errors import InputError
from seisync.language import Message
from seisync.reading.formats import limits
from seisync.reading.formats.archive import unpack
from seisync.reading.formats.companions import main_file, sidecar
from seisync.reading.formats.detection import find_format, is_geodatabase, read_file
from seisync.reading.formats.documents import DOCUMENT, Documents
from seisync.reading.table import Table, TableRequest, listed

_log = logging.getLogger(__name__)

_LITTER = re.compile(r"(?i)\..*|~\$.*|__MACOSX|thumbs\.db|desktop\.ini|.*\.(lock|gpkg-(wal|shm|journal))")
_SHAPEFILE_PART = re.compile(r"(?i)(.*)\.(dbf|shx|prj|cpg|sbn|sbx|qix|qpj|qmd|fix|atx|ain|aih|shp\.xml)")
_PAPERWORK = re.compile(
    r"(?i)(readme|licen[cs]e|manifest|metadata|(md5|sha\d+)sums?|checksums?)([._-].*)?|.*说明\.txt"
    r"|.*\.(md|log|md5|sha\d+|qml|qgs|qgz|mxd|aprx|wor|xsl|lyrx?|sld|aux\.xml|done|ok)"
)


@dataclass
class _Walk:
    request: TableRequest
    documents: Documents
    tables: list[Table] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)
    files: int = 0
    rows: int = 0
    unpacked_bytes: int = 0

    def read(self, path: Path, file: str, archives: int = 0, inside: str = "") -> None:
        if path.is_dir() and not is_geodatabase(path):
            members = list(self._members(path, inside, 1))
            for number, (member, name) in enumerate(members, start=1):
                if len(members) > 10 and number % 10 == 1:
                    _log.info(
                        Message(
                            "Reading file {number} of {files}, {file}.",
                            number=number,
                            files=len(members),
                            file=name,
                        )
                    )
                self.read(member, name, archives, f"{name}/")
        elif (format := find_format(path, file)) == "zip":
            limits.check(file, archives + 1, limits.ARCHIVE_NESTING, "nested archives")
            with tempfile.TemporaryDirectory(prefix="seisync-") as scratch:
                # GDAL knows a geodatabase by its folder's name, which a zip may not have kept.
                folder = Path(scratch, "unpacked.gdb")
                folder.mkdir()
                self.unpacked_bytes = unpack(path, file, folder, self.unpacked_bytes)
                self.read(folder, file, archives + 1, f"{file}/")
        else:
            tables = read_file(path, file, format, self.request)
            if not tables:
                raise InputError(
                    Message("{file} holds no table, not even a header. Export it again.", file=file)
                )
            self.keep(tables, file)

    def keep(self, tables: list[Table], file: str) -> None:
        self.rows += sum(len(table.cells) + sum(table.unread.values()) for table in tables)
        limits.check(file, self.rows, limits.ROWS, "rows in the delivery")
        self.tables += tables

    def _members(self, folder: Path, inside: str, depth: int) -> Iterator[tuple[Path, str]]:
        limits.check(inside or folder.name, depth, limits.FOLDER_NESTING, "nested folders")
        for path in sorted(folder.iterdir()):
            name = f"{inside}{path.name}"
            self.files += 1
            limits.check(name, self.files, limits.FILES, "files")
            if _LITTER.fullmatch(path.name) or self.request.leaves_out(path):
                continue
            if path.is_dir():
                yield from (
                    [(path, name)] if is_geodatabase(path) else self._members(path, f"{name}/", depth + 1)
                )
            elif DOCUMENT.fullmatch(path.name) and path.is_file():
                self.documents.add(path, name)
            elif _PAPERWORK.fullmatch(path.name) or DOCUMENT.fullmatch(path.name):
                self.passed_over.append(name)
            elif not path.is_file():
                raise InputError(
                    Message("{file} is a broken link or no ordinary file. Replace or remove it.", file=name)
                )
            elif not (main_file(path) or _belongs_to_shapefile(path, name)):
                yield path, name


def _belongs_to_shapefile(path: Path, name: str) -> bool:
    part = _SHAPEFILE_PART.fullmatch(path.name)
    if part is None:
        return False
    has_shapes = sidecar(path.with_name(f"{part[1]}.shp"), ".shp") is not None
    if not has_shapes and part[2].lower() == "shx":
        raise InputError(
            Message("{file} lacks its .shp. A shapefile is several files; copy them all.", file=name)
        )
    return has_shapes or part[2].lower() != "dbf"


def read_delivery(path: Path, request: TableRequest) -> list[Table]:
    if not path.exists():
        raise InputError(Message("{path} does not exist. Check the path.", path=path))
    if not (path.is_file() or path.is_dir()):
        raise InputError(Message("{path} is a pipe or a device. Save the data as a file first.", path=path))
    walk = _Walk(request, Documents(request))
    try:
        walk.read(path.absolute(), path.name)
    except PermissionError as error:
        # A snapshot or a zip is opened in a temporary folder, which means nothing to the person who is told.
        denied, folder = Path(error.filename or path), path.absolute().parent
        name = denied.relative_to(folder).as_posix() if denied.is_relative_to(folder) else denied.name
        raise InputError(
            Message("{file} may not be read. Close it, or check its permissions.", file=name)
        ) from None
    if not walk.tables:
        walk.keep(walk.documents.take(), path.name)
    if not walk.tables:
        raise InputError(
            Message("{path} holds no data files. Check that the delivery was copied whole.", path=path.name)
        )
    for note in walk.documents.notes():
        walk.tables[0] = walk.tables[0].noting(note)
    if passed_over := sorted(walk.passed_over + walk.documents.letters):
        walk.tables[0] = walk.tables[0].noting(
            Message("Not read, as they hold no records: {files}.", files=listed(passed_over))
        )
    return walk.tables


def read_tables(
    path: Path | str,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    is_header: Callable[[str], bool] = TableRequest.is_header,
) -> list[Table]:
    """Every table in a file, folder or zip, as text, with no meaning given to any column.

    `is_header` says whether a text is a header that the caller expects. Without it, the header is
    taken to be the first row that is about as wide as the table.
    """
    return read_delivery(Path(path), TableRequest(encoding, sheet, is_header))
