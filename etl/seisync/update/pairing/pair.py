"""What every way of pairing gives: frames of pairs, and one of their rows as a `Pair`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from seisync.columns import message_column
from seisync.records.changes import rows_of

SAME_PREMISES_M = 50.0
PAIR_COLUMNS = ["record_id", "source_id", "decision", "score", "evidence", "relation"]
"""The columns of a frame of pairs. `Pair` says what each holds."""


@dataclass(frozen=True, kw_only=True, slots=True)
class Pair:
    record_id: str
    source_id: str
    """The delivery's row that the record matched, which may be a gate or a building."""
    site_id: str
    """The row that stands for that row's premises."""
    decision: Literal["match", "review", "premises"]
    """`premises` is an unknown name on the spot of a record that is no longer listed: a likely rename."""
    evidence: str
    relation: Literal["same", "alias", "renamed"] | None = None
    """How the two names stand to each other."""
    score: float | None = None
    distance_m: float | None = None
    shares_site: bool = False
    """Whether another record matched the same site."""
    doubt: str | None = None
    """Why a person must see whatever would follow from this match."""
    features: dict[str, float] | None = None
    """What the matcher's model read, for a doubtful pair that it weighed."""


@dataclass(frozen=True)
class Pairing:
    """Each frame has `PAIR_COLUMNS` and `site_id`."""

    matched: pd.DataFrame
    doubtful: pd.DataFrame
    """Candidates for a person, best first."""
    returning: pd.DataFrame
    """Retired records whose site is listed."""
    new_site_ids: pd.Series
    """Sites, certain or not, that are no record and no candidate."""
    addition_doubts: Mapping[str, str] = field(default_factory=dict)
    """For some of the new sites, why they may not be new after all."""
    listed_again: Mapping[str, str] = field(default_factory=dict)
    """For each site that a person said is a record which has another row, that record."""


def pairs_in(frame: pd.DataFrame) -> list[Pair]:
    return [Pair(**row) for row in rows_of(frame[[name for name in Pair.__slots__ if name in frame]])]


def sites_of(rows: pd.DataFrame) -> pd.Series:
    """`Delivery.site_of` for rows that are at hand."""
    return rows["site_id"].fillna(rows["id"])


def with_evidence(pairs: pd.DataFrame, evidence: Iterable[str] | str) -> pd.DataFrame:
    """The pairs with one message for all, or one for each."""
    return pairs.assign(evidence=message_column(evidence, pairs.index))
