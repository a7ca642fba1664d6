"""Probability levels. One is known by a key such as `50a10`: 10% in 50 years."""

import math
import re
import unicodedata
from functools import lru_cache

import pandas as pd

from seisync.evaluation.dictionary import tables
from seisync.evaluation.rules.project import ProjectTables
from seisync.hazard import annual_rate

LEVEL = "ExceedanceProbability"
LEVELS = ("50a63", "100a63", "50a10", "100a10", "50a2", "100a2", "100a1")
"""Those that have fields of their own, from the most frequent to the rarest."""
SLOTS = (1, 2, 3)
PGA_CONTOURS = dict(
    zip(
        ("50a63", "50a10", "50a2", "100a63", "100a10", "100a2", "50a5", "100a5", "100a1"),
        range(53, 62),
        strict=True,
    )
)
SPARE_PGA_CONTOURS = {1: 62, 2: 63, 3: 64}
TG_CONTOURS_AFTER = 12
"""A table of Tg contours comes so many tables after the PGA contours of its level."""

_NUMBER = r"[0-9]{1,5}(?:\.[0-9]{1,6})?"
# A percentage with no period of its own takes the one before it, as in 100年5%、3%.
_NAMED = re.compile(rf"([0-9]{{1,5}})a({_NUMBER})%?|([0-9]{{1,5}}) ?(?:年|y)|({_NUMBER}) ?%")
_OTHERWISE_NAMED = re.compile(r"重现期|一遇|分之|年超越概率[^%]*[0-9][^%]*$|1e-|10\^?-[0-9]|% ?in ?[0-9]")


@lru_cache(maxsize=1024)
def levels_in(text: str) -> tuple[str, ...]:
    """The levels that a text names, in its order: `50a5%`, `100年超越概率3%`."""
    found, years = [], None
    for period, percent, lone_period, lone_percent in _NAMED.findall(_plain(text)):
        years, share = period or lone_period or years, float(percent or lone_percent or 0)
        if years and int(years) and 0 < share < 100:
            found.append(f"{int(years)}a{share:g}")
    return tuple(found)


def names_levels(text: str, count: int) -> bool:
    """Whether a remark names so many levels. A return period or a yearly probability is taken on trust."""
    return len(levels_in(text)) >= count or bool(_OTHERWISE_NAMED.search(_plain(text)))


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def yearly_rate(level: str) -> float:
    years, percent = map(float, level.split("a"))
    return annual_rate(percent / 100, years)


def level_of(texts: pd.Series) -> pd.Series:
    """The key of the one level that each text names."""
    keys = {text: found[0] for text in texts.dropna().unique() if len(found := levels_in(text)) == 1}
    return texts.map(keys).astype("str")


def spares_filled(project: ProjectTables, table: int) -> pd.DataFrame:
    """For each row and each of SLOTS, whether any Backup field of that slot is filled."""
    names = [name for name in tables()[table].fields if name.startswith("Backup")]
    frame = project[table]
    filled = frame[names].notna().to_numpy()
    slots = {slot: filled[:, [name.endswith(str(slot)) for name in names]].any(axis=1) for slot in SLOTS}
    return pd.DataFrame(slots, index=frame.index)


def spare_levels(project: ProjectTables, table: int) -> pd.DataFrame:
    """For each row and each filled slot, the level that Remarks gives it, where the order leaves no doubt."""

    def assign(remark: object, filled: list[bool]) -> list[str | None]:
        named = levels_in(remark) if isinstance(remark, str) else ()
        used = [slot for slot, is_filled in zip(SLOTS, filled, strict=True) if is_filled]
        slots = used if len(named) == len(used) else SLOTS if len(named) == len(SLOTS) else ()
        levels = dict(zip(slots, named, strict=False))
        return [levels.get(slot) if slot in used else None for slot in SLOTS]

    remarks, filled = project[table]["Remarks"], spares_filled(project, table).to_numpy().tolist()
    return pd.DataFrame(list(map(assign, remarks, filled)), index=remarks.index, columns=SLOTS, dtype="str")


def at_level(project: ProjectTables, table: int, parameter: str, level: str) -> pd.Series:
    """Amax, RS, PGA or the like at a level: from its own field, or the spare that stands for it."""
    frame = project[table]
    if level in LEVELS:
        return frame[f"Bedrock{parameter}{level}" if table in (42, 43) else parameter + level]
    named, values = spare_levels(project, table), pd.Series(math.nan, index=frame.index)
    for slot in SLOTS:
        values = values.mask(named[slot] == level, frame[f"Backup{parameter}{slot}"])
    return values
