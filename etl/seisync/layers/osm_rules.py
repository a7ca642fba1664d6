"""Rules that keep an OpenStreetMap element out of a layer although it bears one of the layer's tags."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from seisync.language import Message

_CONDITION = re.compile(r"([\w:-]+)(!?=)([^=|]+(?:\|[^=|]+)*)")
_STAGES = ("disused", "abandoned", "construction", "proposed", "planned", "demolished", "razed", "destroyed")
# A deserted village or an unfinished tower may well be a sight.
_OUT_OF_USE = (
    *(f"{stage}=yes tourism!=attraction" for stage in _STAGES),
    "building=construction",
    "landuse=construction",
    "operational_status=closed|non_operational",
)


@dataclass(frozen=True)
class TagRule:
    """Conditions that must all hold, such as `subway=yes train!=yes`. `a|b` is either value, `*` any."""

    conditions: tuple[tuple[str, bool, frozenset[str]], ...]
    """Each key, whether it must have one of the values or none, and the values."""

    @classmethod
    def parse(cls, text: str) -> Self:
        found = [_CONDITION.fullmatch(part) for part in text.split()]
        conditions = tuple((it[1], it[2] == "=", frozenset(it[3].split("|"))) for it in found if it)
        if len(conditions) < len(found) or not any(must_have for _, must_have, _ in conditions):
            raise ValueError(Message("write each rule as tags parted by spaces, as in subway=yes train!=yes"))
        return cls(conditions)

    def evidence(self, tags: Mapping[str, object]) -> list[str]:
        """The element's tags by which the rule holds; empty if it does not."""
        found = []
        for key, must_have, values in self.conditions:
            own = [value.strip() for value in str(tags[key]).split(";")] if key in tags else []
            # A station for both subway and train is not merely a subway's.
            if must_have and not (own and ("*" in values or values.issuperset(own))):
                return []
            if not must_have and own and ("*" in values or values.intersection(own)):
                return []
            found += [f"{key}={value}" for value in own if must_have]
        return found


def checked_rule(text: str) -> str:
    TagRule.parse(text)
    return text


def excluding_rules(own: Sequence[str], usual: Sequence[str], wanted: Sequence[str]) -> tuple[TagRule, ...]:
    """A layer's `own` rules and those for places out of use, when the tags `wanted` are read.

    They spare an element whose excluded tag is wanted beyond the layer's `usual` ones: it was asked for.
    """
    tags = dict.fromkeys(tuple(tag.split("=")) for tag in wanted if re.fullmatch(r"[\w:-]+=[^=|\s]+", tag))
    # A closed hospital becomes disused:amenity=hospital, and healthcare=hospital is often left on it.
    former = [f"{stage}:{key}={value} {key}!=*" for key, value in tags for stage in (*_STAGES, "was")]
    rules = [TagRule.parse(text) for text in (*own, *_OUT_OF_USE, *former)] if tags else []
    spared = tuple(
        (key, False, frozenset([value]))
        for key, value in tags
        if f"{key}={value}" not in usual and any(rule.evidence({key: value}) for rule in rules)
    )
    return tuple(TagRule(rule.conditions + spared) for rule in rules)
