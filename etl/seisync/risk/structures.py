"""Structure types. The `buildings` layer defines them, and the parameter files say which are in use."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from seisync.language import Message, either, listing
from seisync.layers import Layer

_AREA_WORDS = re.compile(r"(房屋|建筑)?面积$|[（(].*")


def structure_types(buildings: Layer) -> dict[str, Message]:
    """What to call each type. A field `NAME_m2` that is part of `floor_area_m2` defines the type NAME."""
    return {
        name: either(name.replace("_", " "), _bare(buildings.fields[f"{name}_m2"].label_zh))
        for name in _names(buildings)
    }


def structure_spellings(buildings: Layer) -> dict[str, str]:
    """The type that each word means: a parameter file may call it whatever a table of floor area may."""
    fields = {name: buildings.fields[f"{name}_m2"] for name in _names(buildings)}
    return {_bare(word): name for name, field in fields.items() for word in (*field.headers, field.label_zh)}


def unrated_floor_area(grid: pd.DataFrame, types: Mapping[str, str], rated: Sequence[str]) -> str:
    """The problem, if a type has floor area and no parameters, since its losses would go uncounted."""
    unrated = [name for name in types if name not in rated and f"{name}_m2" in grid]
    if built := [types[name] for name in unrated if grid[f"{name}_m2"].sum() > 0]:
        return Message(
            "There is floor area of {types}, but the parameter files have no rows for it. Add them.",
            types=listing(built),
        )
    return ""


def _names(buildings: Layer) -> list[str]:
    parts = (name for name, field in buildings.fields.items() if field.part_of == "floor_area_m2")
    return [name.removesuffix("_m2") for name in parts if name.endswith("_m2")]


def _bare(label: str) -> str:
    """砖木 from 砖木建筑面积（平方米）."""
    return _AREA_WORDS.sub("", _AREA_WORDS.sub("", label)) or label
