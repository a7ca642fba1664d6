"""Limits on input, each well above a province's delivery of about three million POIs."""

from seisync.errors import InputError
from seisync.language import Message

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
SHEET_ROWS = 1_048_576
SHEET_CELLS = 50_000_000
ARCHIVE_NESTING = 2
FOLDER_NESTING = 16
JSON_NESTING = 64


def check(place: str, amount: int, limit: int, unit: str) -> None:
    if amount > limit:
        raise InputError(
            Message(
                "{place}: {amount:,} {unit} is past the limit of {limit:,}. Check that it is the right "
                "file, or deliver it in smaller parts.",
                place=place,
                amount=amount,
                unit=unit,
                limit=limit,
            )
        )
