"""What the matcher can conclude. Code acts on these values; the reasons beside them are only for people."""

from enum import StrEnum
from functools import lru_cache
from typing import Literal, NamedTuple

from seisync.language import Message

FAINT = 0.2
"""Below this probability, a pair is reason enough not to add a second record, but for nothing else."""


class Verdict(StrEnum):
    """Whether two records stand for the same thing. The values are those of the `decision` column."""

    MATCH = "match"
    REVIEW = "review"
    """A person should decide."""
    NONE = "none"


class Judgement(NamedTuple):
    verdict: Verdict
    doubts: tuple[Message, ...] = ()
    """Why a person should decide, when the verdict is `REVIEW`."""


Relation = Literal["same", "alias", "renamed"]
"""How a name stands to an earlier one: written alike, another way to say it, or a new name."""

Role = Literal["site", "part", "other", "review"]
"""What a POI is: the one that stands for its premises, a part of them, of another class, or in doubt."""


@lru_cache(maxsize=4096)
def recurring(wording: str, /, **arguments: str | float) -> Message:
    """A message that thousands of records share, made once. Mark its wording with `template`."""
    return Message(wording, **arguments)
