"""How exact a position is."""

from enum import StrEnum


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
