"""An export as one file in memory, for a browser to save."""

import io
import logging
import os
import tempfile
import threading
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from logging.handlers import BufferingHandler
from pathlib import Path

import pandas as pd

from seisync.errors import InputError
from seisync.language import Language, show
from seisync.layers import Layer
from seisync.pipeline.export.exporting import export_records
from seisync.pipeline.queries.layer_rows import Filters, LayerRows

WARNINGS_FILE = "warnings.txt"
_TABLES = ("xlsx", "csv")
# GDAL's settings and warnings belong to the process.
_writing = threading.Lock()


@dataclass(frozen=True)
class Download:
    name: str
    content: bytes
    warnings: list[str]


def formats_of(layer: Layer) -> tuple[str, ...]:
    return (*_TABLES, "gpkg", "gdb", *(("shp", "geojson") if layer.position_columns else ()))


def download_of(rows: LayerRows, filters: Filters, name: str, language: Language) -> Download:
    """The records that pass, in the format that `name`'s ending names.

    Several files come zipped. So does a file with warnings, which are then beside it wherever it is sent.
    """
    records = rows.matching(filters)
    if filters.status != "active":
        records = _with_status(records, rows.is_retired)
    headers = language if name.endswith(_TABLES) else "en"
    with _writing, tempfile.TemporaryDirectory(prefix="seisync-") as scratch, _logged() as logged:
        folder = Path(scratch)

        def told(message: object) -> str:
            text = show(message, language) if isinstance(message, str) else str(message)
            return text.replace(scratch + os.sep, "")

        try:
            export_records(rows.layer, records, folder / name, headers)
        except InputError as error:
            raise InputError(told(error.args[0])) from error
        warnings = [told(record.msg) for record in logged]
        if warnings:
            (folder / WARNINGS_FILE).write_text("\n".join(warnings) + "\n", "utf-8-sig", newline="\r\n")
        files = sorted(path for path in folder.rglob("*") if path.is_file())
        if files == [folder / name]:
            return Download(name, files[0].read_bytes(), warnings)
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            for path in files:
                archive.write(path, path.relative_to(folder))
        return Download(f"{name}.zip", packed.getvalue(), warnings)


def _with_status(records: pd.DataFrame, is_retired: pd.Series) -> pd.DataFrame:
    """Any other export holds active records alone, so one with retired records must say which they are."""
    column, taken, marked = "status", {name.casefold() for name in records}, records.copy()
    while column in taken:
        column = f"record_{column}"
    statuses = is_retired[records.index].map({True: "retired", False: "active"}).astype("str")
    marked.insert(list(records).index("imported_id"), column, statuses)
    return marked


@contextmanager
def _logged() -> Iterator[list[logging.LogRecord]]:
    """The warnings that the exporter gives in this thread."""
    handler, log, thread = (
        BufferingHandler(capacity=2**31),
        logging.getLogger(__package__),
        threading.get_ident(),
    )
    handler.setLevel(logging.WARNING)
    handler.addFilter(lambda record: record.thread == thread)
    log.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        log.removeHandler(handler)
