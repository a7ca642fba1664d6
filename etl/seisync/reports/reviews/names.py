"""How two names relate as they are written, for telling a person."""

import re

from rapidfuzz import fuzz

from seisync.matching.places import gazetteer
from seisync.matching.text import NUMERALS, normalise

# A shorter name, such as 中小学, is part of too many others.
SHORTEST_NAME = 4
_LIKE_NAMES = 70
_BRANCH = re.compile("(?:[院校]区|分[院校部园]|[东西南北][院校区])$")


def bare_name(name: str) -> str:
    """Without the divisions and the 第 before it, and the brackets after it."""
    return gazetteer().split(normalise([name])[0])[1].partition("(")[0].removeprefix("第")


def numerals_in(name: str) -> list[str]:
    return re.findall(f"[{NUMERALS}]+", name)


def likeness(ours: str, theirs: str) -> tuple[bool, float]:
    """Whether two names are alike, and how much."""
    one, other = bare_name(ours), bare_name(theirs)
    ratio = fuzz.ratio(one, other)
    return one in other or other in one or ratio >= _LIKE_NAMES, ratio


def one_extends_the_other(one: str, other: str) -> bool:
    """Whether they are one name, or one only adds an ending, as 云岭医院门诊部 does to 云岭医院."""
    short, long = sorted((bare_name(one), bare_name(other)), key=len)
    return short == long or (len(short) >= SHORTEST_NAME and long.startswith(short))


def is_branch_of(name: str, whole: str) -> bool:
    """Whether `name` is `whole` with a campus added, as 云岭医院南院区 or 云岭医院(南院区)."""
    own, rest = bare_name(whole), gazetteer().split(normalise([name])[0])[1].removeprefix("第")
    is_plain = not _BRANCH.search(normalise([whole])[0].rstrip(")"))
    return is_plain and rest.startswith(own) and bool(_BRANCH.search(rest.removeprefix(own).rstrip(")")))


def names_a_settlement(name: str) -> bool:
    """A table sometimes has the village where the name should be."""
    return name.endswith(("村", "镇", "乡", "社区", "街道"))
