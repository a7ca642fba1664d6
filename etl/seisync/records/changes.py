"""The words of a plan: changes, the source records behind them, and questions put to a person."""

from __future__ import annotations

import datetime as dt
import hashlib
import json
from collections.abc import Hashable, Mapping
from itertools import repeat
from typing import Any, Literal

from seisync.language import Message
from seisync.language.storing import Text, Worded
from seisync.layers import Layer
from seisync.libraries import np, pd
from seisync.model import Model
from seisync.records.questions import Question, cited_in, question_of
from seisync.records.record import AN_OPERATOR, OPERATOR, Holder, is_from_address

Row = dict[str, Any]
"""Values by column, whose names come from the layer's definition. An empty value is absent."""

ChangeKind = Literal[
    "import", "add", "restore", "locate", "fill", "update", "rename", "move", "retire", "merge", "match",
    "reshape", "edit", "revert",
]  # fmt: skip

ReviewStatus = Literal[
    "pending",  # a person must decide
    "waiting",  # follows the sample of its batch
    "accepted",  # decided, and not yet published
    "published",
    "corrected",  # published with the person's own values in place of the proposal
    "rejected",
    "reverted",  # published once and rolled back, which counts as a rejection
    "withdrawn",  # the evidence went away before anyone decided
]
OPEN: tuple[ReviewStatus, ...] = ("pending", "waiting")
REFUSED: tuple[ReviewStatus, ...] = ("rejected", "reverted", "corrected")
_GIVEN: dict[frozenset[str], set[str]] = {}


def rows_of(frame: pd.DataFrame) -> list[Row]:
    """Plain rows without their empty values, ready for JSON."""
    if not len(frame):
        return []
    cells = frame.to_numpy(dtype=object)
    is_empty = pd.isna(cells)
    is_used = ~is_empty.all(axis=0)
    names = frame.columns.to_numpy()[is_used].tolist()
    rows = list(map(dict, map(zip, repeat(names), cells[:, is_used].tolist())))
    for row, column in zip(*(places.tolist() for places in np.nonzero(is_empty[:, is_used])), strict=True):
        del rows[row][names[column]]
    return rows


def label_of(row: Row, layer: Layer) -> str:
    """What to call a record in a list. A nameless one goes by its key, or its id."""
    parts = [row["name"], *(str(row[name]) for name in layer.key if name != "name" and name in row)]
    if layer.kind.pairing == "event":
        parts = [row.get("time"), f"M{row['magnitude']:g}" if "magnitude" in row else None, row["name"]]
    return " ".join(filter(None, parts)) or str(row.get("id", layer.label_zh))


def key_of(row: Row, layer: Layer) -> str | None:
    """What tells a new record from every other, in a layer that is not matched by name."""
    if layer.kind.known_by_name:
        return None
    known_by = layer.key or (["geometry"] if layer.has_shapes else [*layer.fields, "lon", "lat"])
    return hashlib.sha256(json.dumps([row.get(name) for name in known_by]).encode()).hexdigest()[:16]


def metres_between(one: Mapping[str, Any], other: Mapping[str, Any]) -> float | None:
    from seisync.geo.distance import between_points_m

    if one.get("lon") is None or other.get("lon") is None:
        return None
    if (one["lon"], one["lat"]) == (other["lon"], other["lat"]):
        return 0.0
    return between_points_m(one["lon"], one["lat"], other["lon"], other["lat"])


class Candidate(Worded):
    """A source record that may be the record under review."""

    source_record: Row
    new: Row
    """What choosing it would write."""
    evidence: Text
    score: float | None = None
    probability: float | None = None
    """The score, where it is the matcher's probability. The overlap of two shapes is none."""
    distance_m: float | None = None
    features: dict[str, float] | None = None
    """What the matcher's model read when the question was put, without the zeros. For `seisync learn`."""


Relevance = Literal["named", "rival", "address", "street", "name", "near", "near_source"]


class Neighbour(Model):
    """Another record, or row of the source, that bears on a review."""

    why: Relevance
    """The reason names it; it is paired with a candidate; it has the same street number, street or a like
    name; it is close to the place under review, or to where the source puts that."""
    side: Literal["record", "source"]
    values: Row
    record_id: str | None = None
    """Its own id, or for a row that of the record which it is paired with."""
    distance_m: float | None = None
    """From the record under review, or the site that would be added. For `near_source`, from the source's."""
    set_aside: Literal["part", "other"] | None = None
    """For a row that is no site: whether it is a part of one, or of another class."""


class Change(Worded):
    kind: ChangeKind
    record_id: str | None = None
    """None for an addition, until it is published."""
    name: str
    county_code: str | None = None
    old: Row = {}
    new: Row = {}
    evidence: Text
    source: str = ""
    authority: str = OPERATOR
    source_record: Row | None = None
    distance_m: float | None = None
    doubt: Text | None = None
    """Why a person must decide, whatever the layer's policy says."""
    candidates: tuple[Candidate, ...] = ()
    """Set when the pairing itself is the question."""
    key: str | None = None
    """What an addition is known by, in a layer where its name does not say."""
    asks: Question | None = None
    """Which question it puts, where its kind has several."""
    typed: tuple[str, ...] = ()
    """The columns of `new` that the reviewer gave in place of the source."""

    def model_post_init(self, _: Any, /) -> None:
        # The names of the fields that were given take a quarter of a change's memory, and are never altered.
        given = self.__pydantic_fields_set__
        object.__setattr__(self, "__pydantic_fields_set__", _GIVEN.setdefault(frozenset(given), given))

    @property
    def giver(self) -> Holder:
        """Whose values these are."""
        return Holder(self.authority, self.source) if self.source else AN_OPERATOR

    @property
    def question(self) -> Question:
        """What a person would be asked about it."""
        return question_of(
            self.kind, self.evidence, self.doubt, has_candidates=bool(self.candidates), asks=self.asks
        )

    @property
    def subject(self) -> Hashable:
        """What is being proposed, apart from positions. See `same_evidence`."""
        if self.kind in ("add", "restore"):
            return ("add", self.key or self.name, None if "lon" in self.new else self.county_code)
        if self.kind == "match":
            return (self.kind, self.record_id, *sorted(c.source_record["name"] for c in self.candidates))
        if self.kind in ("move", "locate"):
            return ("address" if is_from_address(self.new) else "position", self.record_id)
        return (self.kind, self.record_id, json.dumps(self.new, sort_keys=True))

    def with_doubt(self, doubt: Text) -> Change:
        """The change as one that a person must decide. A doubt it already has stands."""
        return self.model_copy(update={"doubt": self.doubt or doubt})

    def same_evidence(self, other: Change, tolerance_m: float) -> bool:
        """Whether two changes with one `subject` also agree on the place. A point that jitters is no news."""
        apart_m = metres_between(self.new, other.new) if self.kind != "match" else None
        return apart_m is None or apart_m <= tolerance_m


class Review(Worded):
    id: str
    status: ReviewStatus
    change: Change
    record: Row | None = None
    """The record as it stood when the question was put."""
    nearby: tuple[Neighbour, ...] = ()
    """What else bore on the question then, the most telling first."""
    raised_on: dt.date
    batch: str | None = None
    sampled: bool = False
    answer: Change | None = None
    """What is to be published: the proposal, with the person's choice or correction."""
    position_corrected: bool = False
    same_as: str | None = None
    """The record that the person said the site, or the missing record, is."""
    rule: str | None = None
    """The standing rule for which it was withdrawn."""
    deferred: bool = False
    """Accepted by the layer's settings and no person, and waiting only for an outside edit to be settled."""
    lifted: tuple[str, ...] = ()
    """In a refusal: the fields whose refused values have since been let in, so that it no longer holds."""
    overruled: bool = False
    """In a refusal: nobody was asked. It keeps out what an operator's own change to the record replaced."""
    decided_by: Text | None = None
    decided_at: dt.datetime | None = None
    reason: Text | None = None

    @property
    def question(self) -> Question:
        return self.change.question

    @property
    def followed_sample(self) -> bool:
        """Whether it was accepted because its batch's sample was, with nobody looking at it."""
        return bool(self.batch) and self.decided_by == Message("sample of {batch}", batch=self.batch)

    @property
    def counterpart(self) -> Row | None:
        """The record that a merger would keep, or the place that a new site may be."""
        named = (each.values for each in self.nearby if each.why == "named")
        return next(named, None) if self.change.kind in ("add", "merge") else None

    @property
    def institution(self) -> str | None:
        """The name of the whole, where the source lists only a gate or a department."""
        return dict(cited_in(self.change.evidence)).get("whole") if self.change.kind == "add" else None

    def asked_again(self) -> Review:
        """The question without any answer to it."""
        asked = {name: getattr(self, name) for name in ("id", "change", "record", "nearby", "raised_on")}
        return Review(status="pending", **asked)

    @property
    def decided_change(self) -> Change:
        """The change that the verdict is about: what was published, if it was, else what was proposed."""
        return self.answer if self.answer and self.status in ("published", "reverted") else self.change
