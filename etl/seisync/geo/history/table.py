"""Reading the built-in table: every division in use, and each that was given up since 1995."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

TABLE = Path(__file__).with_name("divisions.csv")
LAST_YEAR = 2024


class Division(NamedTuple):
    code: str
    name: str
    ended: int
    """The first year without this code and name, or 0 while they are in use."""
    heirs: tuple[str, ...]
    """The codes in use that hold its land. Empty for a division in use, or one whose fate is unknown."""
    renamed: bool
    """The first heir is this same division, and did not merely absorb it."""
    lon: float
    lat: float


@cache
def known_divisions() -> tuple[Division, ...]:
    """Those in use by code, then the others, oldest first."""
    rows = (line.split(",") for line in TABLE.read_text(encoding="utf-8").splitlines()[1:])
    return tuple(
        Division(
            code,
            name,
            int(ended or 0),
            tuple(heirs.split()),
            bool(same),
            float(x or "nan"),
            float(y or "nan"),
        )
        for code, name, ended, heirs, same, x, y in rows
    )
