"""The hierarchy of the divisions that statistics are kept for.

A division is its code (six digits, nine for a town), or `140100:name` for a part that has no code.
"""

from collections.abc import Iterable
from typing import Literal

Level = Literal["province", "prefecture", "county", "zone", "town", "village"]


def named_part(parent: str, name: str) -> str:
    return f"{parent}:{name}"


def level_of(division: str) -> Level:
    code, _, name = division.partition(":")
    if name:
        return "zone" if code.endswith("00") else "town"
    if len(code) > 6:
        return "town" if len(code) == 9 else "village"
    if code.endswith("00"):
        return "province" if code.endswith("0000") else "prefecture"
    # The statistics bureaus number development zones from 71, which GB/T 2260 leaves unused.
    return "zone" if code[4] == "7" else "county"


def ancestors(division: str) -> list[str]:
    """The divisions that hold this one, nearest first."""
    above = (division[:6], division[:4] + "00", division[:2] + "0000")
    return [code for code in dict.fromkeys(above) if code != division]


def parts_by_total(divisions: Iterable[str]) -> dict[str | None, list[str]]:
    """Each division under the nearest of the others that holds it, or under None."""
    listed = dict.fromkeys(divisions)
    parts: dict[str | None, list[str]] = {}
    for division in listed:
        parts.setdefault(next((code for code in ancestors(division) if code in listed), None), []).append(
            division
        )
    return parts
