"""Opens what a contractor delivers: a database, a workbook, a folder of files, or a zip of any of them."""

import logging
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

import pandas as pd

from seisync.errors import InputError
from seisync.evaluation.database import ARCHIVE_SUFFIX, GEOMETRY, NAME, ProjectDatabase, table_frame
from seisync.evaluation.dictionary import PROJECT_TABLE, ZONES_BY_INTENSITY, tables
from seisync.evaluation.intake import shapes
from seisync.evaluation.intake.images import PictureFiles
from seisync.evaluation.intake.kinds import found
from seisync.evaluation.intake.naming import GUIDE_SHEET, is_header, table_named, tables_fitting
from seisync.evaluation.intake.report import WORKBOOK
from seisync.evaluation.intake.tables import DATABASES, TableIntake
from seisync.language import Message
from seisync.reading import Table
from seisync.reading.formats import limits
from seisync.reading.formats.archive import unpack
from seisync.reading.formats.delivery import read_delivery
from seisync.reading.formats.detection import find_format, is_geodatabase
from seisync.reading.table import TableRequest, listed

_log = logging.getLogger(__name__)

_TABLE_FILES = re.compile(r"(?i)\.(gpkg|shp|shx|dbf|xls[xmb]?|ods|et|[ct]sv|geojson|zip)")
# Parts of shapefiles, pictures that rows may name, and paperwork: none can be a table gone astray.
_NO_TABLES = re.compile(
    r"(?i)\.(prj|cpg|sb[nx]|qix|qpj|qmd|fix|atx|ai[nh]|xml|jpe?g|png|tiff?|bmp|pdf|docx?|wps|md|html"
    r"|qml|qg[sz]|mxd|aprx|lyrx?|done|ok|md5|sha[0-9]+)"
)


@dataclass
class _Contents:
    """What the reader is kept from: the archive folders, and files that are no tables."""

    archives: list[Path] = field(default_factory=list)
    strays: list[str] = field(default_factory=list)

    def leaves_out(self, path: Path) -> bool:
        if path.name.upper().removesuffix(".ZIP").endswith(ARCHIVE_SUFFIX):
            self.archives.append(path)
            return True
        if path.is_dir():
            return (path / WORKBOOK).is_file() and path.name.endswith("-check")  # An earlier report.
        if _TABLE_FILES.fullmatch(path.suffix):
            return False
        if not _NO_TABLES.fullmatch(path.suffix):
            self.strays.append(path.name)
        return True


@contextmanager
def open_delivery(path: Path | str, *, encoding: str | None = None) -> Iterator[ProjectDatabase]:
    """The delivery as a database. The archive folder of a zip lasts only as long as the block.

    Only a delivery that cannot be read raises `InputError`. What does not fit the standard is in `faults`.
    """
    path = Path(path)
    if path.exists():
        path = path.absolute() if path.name not in ("", "..") else path.resolve()
    _log.info(Message("Reading {file}.", file=path.name))
    with tempfile.TemporaryDirectory(prefix="seisync-") as scratch:
        root, contents = _unpacked(path, Path(scratch, "delivery")), _Contents()
        request = TableRequest(encoding, is_header=is_header, verbatim=True, leaves_out=contents.leaves_out)
        database = ProjectDatabase(path.stem, {})
        delivered = _identify(read_delivery(root, request), database, path.name)
        database.name = _name(delivered, root, path, contents.archives)
        if archive := _archive(database.name, contents.archives, path):
            database.archive = _unpacked(archive, Path(scratch, "archive"))
        folders = [folder for folder in (root, database.archive) if folder and folder.is_dir()]
        _take_tables(database, delivered, PictureFiles(folders))
        database.faults += [
            found("unread", Message("The file was not read."), value=name) for name in contents.strays
        ]
        yield database


def _unpacked(path: Path, scratch: Path) -> Path:
    """The path itself, or for a zip the folder or the one file that it holds."""
    spent_bytes = 0
    for depth in range(limits.ARCHIVE_NESTING):
        if not path.is_file() or find_format(path, path.name) != "zip":
            break
        folder = scratch / str(depth) / path.stem
        folder.mkdir(parents=True)
        spent_bytes = unpack(path, path.name, folder, spent_bytes)
        if is_geodatabase(folder) and folder.suffix.lower() != ".gdb":
            folder = folder.rename(folder.with_name(f"{folder.name}.gdb"))
        inside = [each for each in folder.iterdir() if each.name != "__MACOSX"]
        wraps_one = len(inside) == 1 and (inside[0].is_dir() or inside[0].suffix.lower() == ".zip")
        path = inside[0] if wraps_one else folder
    return path


def _identify(read: list[Table], database: ProjectDatabase, file: str) -> dict[int, list[Table]]:
    """The standard prescribes no table names, so a table that has none of ours is known by its fields."""
    delivered = defaultdict(list)
    for table in read:
        if table.layer != GUIDE_SHEET:
            database.faults += [found("unread", note) for note in table.notes]
        stem = PurePosixPath(table.file).stem
        number = table_named(table.layer or stem) or (None if table.sheet else table_named(stem))
        fitting = [number] if number else tables_fitting(list(table.cells))
        if (by_file := table_named(stem)) in fitting:
            fitting = [by_file]
        if len(fitting) == 1:
            delivered[fitting[0]].append(table)
            if fitting[0] not in (number, by_file):
                database.notes.append(
                    Message(
                        "Table {table} was recognised by its fields, in {where}.",
                        table=fitting[0],
                        where=_where(table),
                    )
                )
        elif fitting and len(table.cells):
            message = Message(
                "Its fields fit tables {tables} alike, so it was not read.", tables=listed(fitting, 24)
            )
            database.faults.append(found("unknown_table", message, value=_where(table), severity="error"))
        elif table.layer != GUIDE_SHEET:
            message = Message(
                "The standard has no such table, so its {rows:,} rows were not read.", rows=len(table.cells)
            )
            database.faults.append(found("unknown_table", message, value=_where(table)))
    if not delivered:
        raise InputError(
            Message(
                "{file} holds none of the tables of DB15/T 3688, only {found}. Check that it is the "
                "right file; `seisync evaluation template` writes the tables expected.",
                file=file,
                found=listed(map(_where, read)),
            )
        )
    projects = dict.fromkeys(table.file for table in delivered.get(PROJECT_TABLE, ()) if len(table.cells))
    if len(projects) > 1:
        raise InputError(
            Message(
                "{file} holds several databases ({projects}). Give one at a time.",
                file=file,
                projects=listed(projects),
            )
        )
    return delivered


def _where(table: Table) -> str:
    return f"{table.file}: {table.layer}" if table.layer else table.file


def _name(delivered: dict[int, list[Table]], root: Path, path: Path, archives: list[Path]) -> str:
    """A database is called what its file is. Loose files go by the nearest folder with a name of the form."""
    main = max(delivered.get(PROJECT_TABLE) or delivered[min(delivered)], key=lambda table: len(table.cells))
    file = PurePosixPath(main.file)
    if main.format in DATABASES:
        return file.stem.removesuffix(".gdb")
    folders = [*reversed(file.parent.parts), root.name, path.stem]
    archived = [archive.stem[: -len(ARCHIVE_SUFFIX)] for archive in archives]
    return next(filter(NAME.fullmatch, (file.stem, *folders, *archived)), path.stem)


def _archive(name: str, inside: list[Path], path: Path) -> Path | None:
    """The archive in the delivery, or else beside it, where other projects' archives may lie too."""
    beside = _Contents()
    for sibling in sorted(path.parent.glob("*[Yy][Ss][Dd][Aa]*")):
        beside.leaves_out(sibling)
    inside = [archive for archive in inside if archive.exists()]
    own = [each for each in (*inside, *beside.archives) if each.stem.upper() == name.upper() + ARCHIVE_SUFFIX]
    only = beside.archives if len(beside.archives) == 1 and not NAME.fullmatch(name) else []
    return next(iter((*own, *inside, *only)), None)


def _take_tables(
    database: ProjectDatabase, delivered: dict[int, list[Table]], pictures: PictureFiles
) -> None:
    typed_in = []
    for number, spec in tables().items():
        if number not in delivered:
            database.tables[number] = table_frame(number)
            database.faults.append(found("missing_table", Message("The delivery lacks this table."), number))
            continue
        # A workbook's empty sheet may stand beside the shapefile that takes its place.
        parts = [table for table in delivered[number] if len(table.cells)] or delivered[number][:1]
        if number not in ZONES_BY_INTENSITY:
            for other in parts[1:]:
                message = Message(
                    "The table is also in {where}, and only that was read.", where=_where(parts[0])
                )
                database.faults.append(found("duplicate_table", message, number, value=_where(other)))
            parts = parts[:1]
        for part in parts:
            _take(database, TableIntake(number, part, pictures))
        if spec.geometry == "Point" and parts[0].geometry is None:
            typed_in.append(number)
    for number in typed_in:
        if len(points := shapes.points_from_fields(number, database.tables)):
            database.tables[number].loc[points.index, GEOMETRY] = points
            database.notes.append(
                Message("Table {table}: points were placed by the coordinates in the tables.", table=number)
            )
            if absent := tuple(name for name in database.absent_fields.pop(number, ()) if name != GEOMETRY):
                database.absent_fields[number] = absent


def _take(database: ProjectDatabase, intake: TableIntake) -> None:
    number, table, frame = intake.number, intake.table, intake.read()
    faults, where = intake.faults, _where(table)
    if (earlier := database.tables.get(number)) is not None:
        shift = int(earlier.index.max())
        frame = table_frame(number, pd.concat([earlier, frame.set_axis(frame.index + shift)]))
        faults = [each.model_copy(update={"row": each.row + shift}) if each.row else each for each in faults]
        database.notes.append(
            Message(
                "Table {table}: the rows of {where} are numbered on from {row}.",
                table=number,
                where=where,
                row=shift,
            )
        )
        where = f"{database.sources[number]}, {where}"
    database.tables[number], database.sources[number] = frame, where
    database.faults += faults
    database.notes += intake.notes
    if intake.absent:
        absent = (*database.absent_fields.get(number, ()), *intake.absent)
        database.absent_fields[number] = tuple(dict.fromkeys(absent))
    if tables()[number].geometry and table.geometry is not None:
        if table.crs is None and table.has_shapes:
            database.crs[number] = None
        elif table.crs and (system := shapes.foreign_system(table.crs)):
            database.crs[number] = system
