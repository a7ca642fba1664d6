"""How exact a position is."""

from enum import StrEnum
from typing import TYPE_CHECKING

from seisync.language import either

if TYPE_CHECKING:
    import pandas as pd

COLUMN, LABEL_ZH = "position_exactness", "位置精度"
"""What the layer tables and the exports call it."""


class Exactness(StrEnum):
    """What a position was taken from. The members stand in order, the most exact first."""

    SURVEYED = "surveyed"
    POI = "poi"
    STREET_NUMBER = "street_number"
    STREET = "street"
    VILLAGE = "village"
    TOWN = "town"

    def is_better_than(self, other: "Exactness") -> bool:
        members = list(Exactness)
        return members.index(self) < members.index(other)

    @property
    def is_from_address(self) -> bool:
        """Such a position shows a record on the map, and is evidence for nothing."""
        return self in FROM_ADDRESS

    @property
    def is_coarse(self) -> bool:
        """Whether it gives only the street, village or town, and not the premises."""
        return self in COARSE

    @property
    def in_words(self) -> str:
        return either("POI" if self is Exactness.POI else self.replace("_", " "), LABELS_ZH[self])


COARSE = frozenset({Exactness.STREET, Exactness.VILLAGE, Exactness.TOWN})
FROM_ADDRESS = COARSE | {Exactness.STREET_NUMBER}
# Not in the catalogue: files that were exported must read back whatever becomes of the translations.
LABELS_ZH = {
    Exactness.SURVEYED: "实测",
    Exactness.POI: "POI",
    Exactness.STREET_NUMBER: "门牌号",
    Exactness.STREET: "道路",
    Exactness.VILLAGE: "村庄",
    Exactness.TOWN: "乡镇",
}
SPELLINGS = {word: each for each, label in LABELS_ZH.items() for word in (each.value, label.casefold())}


def without_guesses(records: "pd.DataFrame") -> "pd.DataFrame":
    """The records without the positions that came from an address, which are evidence for nothing."""
    if COLUMN not in records:
        return records
    words = [word for word, each in SPELLINGS.items() if each.is_from_address]
    is_guess = records[COLUMN].astype("str").str.strip().str.lower().isin(words)
    return records.assign(
        **{axis: records[axis].mask(is_guess) for axis in ("lon", "lat") if axis in records}
    )


def exactness_named(cell: object) -> Exactness | None:
    """What a cell says, in either language. None if it is empty or says something else."""
    return SPELLINGS.get(str(cell).strip().casefold())
