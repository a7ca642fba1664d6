"""Limits on input, each well above a province's delivery of about three million POIs."""

from seisync.errors import InputError
from seisync.language import Message, template

GIB = 1024**3

DATABASE_BYTES = 16 * GIB
"""A GeoPackage, shapefile or OpenStreetMap extract."""
TEXT_BYTES = 2 * GIB
"""A file that is parsed in memory: CSV, JSON, XML, or a workbook once unpacked."""
UNPACKED_BYTES = 32 * GIB
PACKING_RATIO = 500
FILES = 20_000
ROWS = 30_000_000
COLUMNS = 2_000
CELLS = 200_000_000
NAME_CHARACTERS = 1_000
SHEET_ROWS = 1_048_576
SHEET_CELLS = 50_000_000
ARCHIVE_NESTING = 2
FOLDER_NESTING = 16
JSON_NESTING = 64
XML_NESTING = 128

_AMOUNTS = {
    "bytes": template("{amount:,} bytes"),
    "unpacked bytes": template("{amount:,} unpacked bytes"),
    "times its packed size": template("{amount:,} times its packed size"),
    "files": template("{amount:,} files"),
    "rows": template("{amount:,} rows"),
    "rows in a sheet": template("{amount:,} rows in a sheet"),
    "rows in the delivery": template("{amount:,} rows in the delivery"),
    "columns": template("{amount:,} columns"),
    "cells": template("{amount:,} cells"),
    "cells in a sheet": template("{amount:,} cells in a sheet"),
    "nested archives": template("{amount:,} nested archives"),
    "nested folders": template("{amount:,} nested folders"),
    "levels of nesting": template("{amount:,} levels of nesting"),
}


def check(where: str, amount: int, limit: int, unit: str) -> None:
    """Raise InputError past the limit. `unit` says what was counted, as a key of `_AMOUNTS`."""
    if amount > limit:
        raise InputError(
            Message(
                "{where}: {amount} is past the limit of {limit:,}. Check that it is the right "
                "file, or deliver it in smaller parts.",
                where=where,
                amount=Message(_AMOUNTS[unit], amount=amount),
                limit=limit,
            )
        )
