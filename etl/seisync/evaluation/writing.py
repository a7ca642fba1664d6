"""Writes a project's database and its archive folder, never over anything that exists."""

import filecmp
import logging
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from seisync.errors import InputError
from seisync.evaluation.database import ARCHIVE_SUFFIX, GEOMETRY, NAME, ProjectDatabase, empty_database
from seisync.evaluation.dictionary import SHAPE_KINDS, TYPE_IDS, TableSpec, tables
from seisync.evaluation.workbook import write_workbook
from seisync.files import prepare_to_write, replacing
from seisync.language import Message
from seisync.pipeline.export.vector_files import VectorTable, write_vector

_log = logging.getLogger(__name__)

FORMATS = (".gpkg", ".gdb", ".xlsx")
_ARROW_TYPES = {
    "String": pa.string(),
    "Double": pa.float64(),
    "Integer": pa.int32(),
    "Long": pa.int64(),
    "Date": pa.date32(),
    "DateTime": pa.timestamp("ms"),
    "Image": pa.binary(),
}
_KIND_OF_TYPE = {id_: SHAPE_KINDS[geometry] for geometry, ids in TYPE_IDS.items() for id_ in ids}
_AS_MULTIPART = {1: shapely.multilinestrings, 3: shapely.multipolygons}


def write_template(name: str, path: Path) -> Path:
    """Write an empty database with all 85 tables. Returns its archive folder."""
    if not NAME.fullmatch(name):
        raise InputError(
            Message(
                "{name} is no database name. Give the 22 letters and digits of the division code (6 "
                "digits), the project number (8) and the date of the draft report (8), as in "
                "1525012021QP0320220413.",
                name=name,
            )
        )
    return write_database(empty_database(name), path)


def refuse_existing(path: Path) -> None:
    if path.exists() or path.is_symlink():
        raise InputError(
            Message("{path} exists already. Move it away, or write to another folder.", path=path)
        )


def write_database(database: ProjectDatabase, path: Path) -> Path:
    """Write a .gpkg, .gdb or .xlsx, and beside it the archive folder, which is returned.

    An archive folder that is there already is added to, provided that no file in it would change.
    """
    if path.suffix.lower() not in FORMATS:
        raise InputError(Message("{path}: the name must end in .gpkg, .gdb or .xlsx.", path=path))
    refuse_existing(path)
    archive = path.with_name(database.archive.name if database.archive else database.name + ARCHIVE_SUFFIX)
    if archive.exists() and not archive.is_dir():
        raise InputError(
            Message(
                "{archive} exists and is no folder. Move it away, or write to another folder.",
                archive=archive,
            )
        )
    _log.info(Message("Writing {file}.", file=path.name))
    prepare_to_write(path)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".seisync-") as scratch:
        draft, pictures = Path(scratch, path.name), Path(scratch, "pictures", archive.name)
        if path.suffix.lower() == ".xlsx":
            write_workbook(database, draft, pictures)
        else:
            write_vector([_layer(spec, database.tables[spec.number]) for spec in tables().values()], draft)
        _fill_archive(archive, [folder for folder in (database.archive, pictures) if folder])
        # The database comes last, so whoever sees it finds the archive complete.
        draft.rename(path)
    return archive


def _fill_archive(archive: Path, sources: list[Path]) -> None:
    wanted = {archive / path.relative_to(folder): path for folder in sources for path in folder.rglob("*")}
    for target, source in wanted.items():
        if source.is_symlink():
            raise InputError(
                Message("{source} is a link. Put the file itself in the archive folder.", source=source)
            )
        if target.exists() and not (source.is_dir() or filecmp.cmp(source, target, shallow=False)):
            raise InputError(
                Message("{target} exists already and differs. Write to another folder.", target=target)
            )
    archive.mkdir(exist_ok=True)
    for target, source in wanted.items():
        if source.is_dir():
            target.mkdir(parents=True, exist_ok=True)
        elif not target.exists():
            with replacing(target) as draft:
                shutil.copyfile(source, draft)


def _layer(spec: TableSpec, frame: pd.DataFrame) -> VectorTable:
    cells, widths = {}, {}
    for name, column in frame.drop(columns=GEOMETRY, errors="ignore").items():
        field = spec.fields.get(name)
        if field is None:
            is_binary = any(isinstance(value, bytes) for value in column.dropna().head(1))
            values = pa.array(column, pa.binary() if is_binary else None, from_pandas=True)
            values = values.cast(pa.string()) if pa.types.is_null(values.type) else values
        elif field.type in ("Date", "DateTime"):
            values = pa.array(pd.to_datetime(column, format="ISO8601")).cast(_ARROW_TYPES[field.type])
        else:
            values = pa.array(column, from_pandas=True).cast(_ARROW_TYPES[field.type])
        if field and field.length:
            # Text that is too long is a fault to report, never a reason to cut it.
            widths[name] = max([field.length, *map(len, column.dropna())])
        cells[name] = pd.arrays.ArrowExtensionArray(values)
    kind, shapes = _shapes(spec, frame) if spec.geometry else ("table", None)
    aliases = {name: field.name_zh for name, field in spec.fields.items()}
    return VectorTable(
        spec.name, pd.DataFrame(cells), frame["ID"], kind, shapes, aliases, widths=widths, title=spec.title_zh
    )


def _shapes(spec: TableSpec, frame: pd.DataFrame) -> tuple[str, np.ndarray]:
    shapes = np.array(frame[GEOMETRY], dtype=object)
    shapes[pd.isna(shapes)] = None
    types = shapely.get_type_id(shapes)
    kinds = {_KIND_OF_TYPE.get(each, "") for each in types[types >= 0]} or {SHAPE_KINDS[str(spec.geometry)]}
    if len(kinds) > 1 or "" in kinds:
        raise InputError(
            Message(
                "Table {table} has shapes that one layer cannot hold. Make each a {geometry}.",
                table=spec.number,
                geometry=spec.geometry,
            )
        )
    for single, collect in _AS_MULTIPART.items():
        if (rows := types == single).any():
            shapes[rows] = collect(shapes[rows], indices=np.arange(rows.sum()))
    return kinds.pop(), shapes
