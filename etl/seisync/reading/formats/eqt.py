"""The format that only earthquake catalogues come in: fixed-width EQT."""

import re

import pandas as pd

from seisync.columns import message_column, starts_like
from seisync.language import Message
from seisync.reading.cells.text import trim
from seisync.reading.formats.layout import check_size
from seisync.reading.table import Table

# Fields touch, as in 118.107.50, so only their columns tell them apart.
_COLUMNS = {
    "year": (0, 5), "month": (5, 7), "day": (7, 9), "hour": (9, 11), "minute": (11, 13), "second": (13, 15),
    "lat": (15, 21), "lon": (21, 28), "magnitude": (28, 32), "depth_km": (32, 35), "sequence": (35, 38),
    "place": (38, None),
}  # fmt: skip
_LINE = r"[ 0-9-]{18}\.[0-9]{2}[ 0-9-]{4}\.[0-9]{2}[ 0-9-]{1,2}\.[0-9]"
_SAMPLE_CHARACTERS = 1 << 14


def is_eqt(text: str) -> bool:
    lines = [line for line in text[:_SAMPLE_CHARACTERS].splitlines() if line.strip()]
    return sum(bool(re.match(_LINE, line)) for line in lines) > len(lines) / 2


def read_eqt(text: str, file: str) -> Table:
    lines = pd.Series(re.split(r"\r*\n|\r", text), dtype="str")
    check_size(file, len(lines), len(_COLUMNS))
    lines.index += 1
    lines = lines[trim(lines).notna()]
    cells = pd.DataFrame({name: trim(lines.str.slice(*span)) for name, span in _COLUMNS.items()})
    # A line that stops inside the depth would give 1 for 120.
    shifted = ~starts_like(lines, _LINE) | lines.str.rstrip().str.len().isin([31, 33, 34])
    advice = Message("The line does not keep to the columns of EQT. Align it with the others, or delete it.")
    return Table(file, "eqt", cells, faults=message_column(advice, lines.index[shifted]))
