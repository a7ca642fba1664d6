"""Links the records of one table to those of another."""

import logging
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from seisync.columns import as_arrow, from_arrow, places_in
from seisync.geo.distance import Floats
from seisync.language import Message
from seisync.layers import Layer
from seisync.matching.assignment import Shown, assign
from seisync.matching.blocking import NO_PAIRS, distances, distinct, is_among
from seisync.matching.coded import Ints, objects
from seisync.matching.comparison import NameComparer
from seisync.matching.entries import Context, Entries
from seisync.matching.evidence import Evidence, gather_evidence
from seisync.matching.likenesses import relations
from seisync.matching.reasons import reasons
from seisync.matching.verdicts import Verdict
from seisync.matching.vocabulary import Vocabulary
from seisync.matching.weighing import Edge, Weighed, weigh
from seisync.memory import without_collection

MATCH_COLUMNS = ("left_id", "right_id", "decision", "score", "distance_m", "reason", "relation")
"""The columns that `match_records` returns and describes."""

_LINKED_BEFORE = Message("linked before")
_NO_CANDIDATE = Message("no free record has a like name or the same place")
_NO_NAME = Message("it has no name")
_WORTH_ANNOUNCING = 20_000

log = logging.getLogger(__name__)


def match_records(
    left: pd.DataFrame,
    right: pd.DataFrame,
    layer: Layer,
    *,
    known: pd.DataFrame | None = None,
    barred: pd.DataFrame | None = None,
    vocabulary: Vocabulary | None = None,
    repeat_known: bool = True,
    with_features: bool = False,
) -> pd.DataFrame:
    """Find each left record among the right ones, by name and place.

    Neither row order nor the ids' values affect a decision, except that the ids choose between rows that are
    otherwise identical.

    Args:
        left: Records with `id` and `name`. Where present, `lon`, `lat` (CGCS2000), `address`, `county_code`,
            `district`, `category`, `tel` and `register_id` are evidence too.
        right: The records to search, in the same columns.
        layer: Its matching profile gives the type words and the distances.
        known: Pairs (`left_id`, `right_id`) that were linked before. They hold their right records against
            other institutions.
        barred: Pairs (`left_id`, `right_id`) that must never come back.
        vocabulary: The words that names are made of; by default the built-in ones.
        repeat_known: Whether the `known` pairs come back as matches, or their left records get no row.
        with_features: Whether to add the column `features`: for a `review` row, what the model read.

    Returns:
        For each left record, in order, one `match` row, up to five `review` rows (best first), or one
        `none` row, with the `MATCH_COLUMNS`:

        - `left_id`, `right_id`: the pair. A `none` row has no `right_id`, `distance_m` or `relation`.
        - `decision`: the value of a `Verdict`.
        - `score`: the probability that the two are one institution. The layer's `match_cut` and
          `review_cut` turn it into the decision; a close rival or a known kind of false friend makes even a
          probable pair a `review`.
        - `distance_m`: missing where either record has no position.
        - `reason`: a `Message`, in a column of dtype object.
        - `relation`: how the right name stands to the left, as in `name_relations`.

    Raises:
        InputError: An id occurs twice on one side.
    """
    announce(len(left), len(right))
    with without_collection():
        context = Context(layer, vocabulary)
        return match_entries(
            context.prepare(left),
            context.prepare(right),
            context,
            known=known,
            barred=barred,
            repeat_known=repeat_known,
            with_features=with_features,
        )


def announce(left: int, right: int) -> None:
    """Say that so many records are being matched, if that will take a while."""
    if left + right >= _WORTH_ANNOUNCING:
        log.info(Message("Matching {left:,} records against {right:,}.", left=left, right=right))


def match_entries(
    ours: Entries,
    theirs: Entries,
    context: Context,
    *,
    known: pd.DataFrame | None = None,
    barred: pd.DataFrame | None = None,
    repeat_known: bool = True,
    with_features: bool = False,
    with_relations: bool = True,
) -> pd.DataFrame:
    """`match_records`, for records that have been prepared."""
    refused = _row_pairs(ours, theirs, barred)
    given = distinct(_row_pairs(ours, theirs, known), len(theirs))
    given = given[~is_among(given, refused, len(theirs))]
    given = given[np.diff(given[:, 0], prepend=-1) > 0]
    evidence = gather_evidence(ours, theirs, context, given, refused)
    weighed = weigh(evidence, context.profile)
    shown = assign(ours, theirs, context, weighed, given)
    alone = np.ones(len(ours), dtype=bool)
    alone[given[:, 0]] = alone[weighed.left[shown.pairs]] = False
    parts = [_found(evidence, weighed, shown), _unfound(ours, np.flatnonzero(alone))]
    parts += [_repeated(ours, theirs, given)] if repeat_known else []
    rows = _Rows(*map(np.concatenate, zip(*parts, strict=True)))
    order = np.argsort(ours.source_rows[rows.left], kind="stable")
    rows = _Rows._make(column[order] for column in rows)
    matches = _table(ours, theirs, rows)
    if with_relations:
        matches["relation"] = _texts(_relations(ours, theirs, rows, context.comparer), matches.index)
    if with_features:
        features = [None if pair < 0 else evidence.features.of(pair) for pair in rows.reviewed.tolist()]
        matches["features"] = pd.Series(objects(features), dtype=object)
    return matches


def weigh_pairs(left: Entries, right: Entries, context: Context) -> list[Edge]:
    """Every pair worth a match or a review, before any choice among rivals."""
    weighed = weigh(gather_evidence(left, right, context), context.profile)
    return weighed.edges(weighed.kept)


def _row_pairs(left: Entries, right: Entries, pairs: pd.DataFrame | None) -> Ints:
    """The entries that (left_id, right_id) pairs name. A pair with an absent record is dropped."""
    if pairs is None or pairs.empty:
        return NO_PAIRS
    rows = np.column_stack([_places(pairs["left_id"], left), _places(pairs["right_id"], right)])
    return rows[(rows >= 0).all(axis=1)].astype(np.int64)


def _places(ids: pd.Series, entries: Entries) -> NDArray[np.intp]:
    return places_in(ids, from_arrow(entries.ids, pd.RangeIndex(len(entries))))


class _Rows(NamedTuple):
    """Rows of the result."""

    left: Ints
    right: Ints
    """-1 if there is no pair."""
    score: Floats
    metres: Floats
    reason: NDArray[np.object_]
    reviewed: Ints
    """A review's place in the evidence, and otherwise -1."""


def _found(evidence: Evidence, weighed: Weighed, shown: Shown) -> _Rows:
    pairs = shown.pairs
    return _Rows(
        weighed.left[pairs],
        weighed.right[pairs],
        weighed.probability[pairs],
        evidence.where.true_metres[pairs],
        reasons(evidence, pairs, weighed.sure[pairs], shown.remarks).array(),
        np.where(shown.is_match, -1, pairs),
    )


def _unfound(left: Entries, rows: Ints) -> _Rows:
    why = objects([_NO_NAME, _NO_CANDIDATE])[left.name.whole.take(rows).present.astype(int)]
    nothing = np.full(len(rows), -1)
    return _Rows(rows, nothing, np.zeros(len(rows)), np.full(len(rows), np.nan), why, nothing)


def _repeated(left: Entries, right: Entries, given: Ints) -> _Rows:
    count, why = len(given), objects([_LINKED_BEFORE]).repeat(len(given))
    return _Rows(
        given[:, 0], given[:, 1], np.ones(count), distances(left, right, given), why, np.full(count, -1)
    )


def _relations(left: Entries, right: Entries, rows: _Rows, comparer: NameComparer) -> NDArray[np.object_]:
    paired = rows.right >= 0
    a, b = rows.left[paired], rows.right[paired]
    relation = np.full(len(paired), None)
    relation[paired] = relations(left.name.take(a), right.name.take(b), comparer).array()
    return relation


def _table(left: Entries, right: Entries, rows: _Rows) -> pd.DataFrame:
    """All the columns but the last, `relation`."""
    paired = rows.right >= 0
    verdicts = objects([it.value for it in (Verdict.NONE, Verdict.MATCH, Verdict.REVIEW)])
    index = pd.RangeIndex(len(paired))
    columns = (
        from_arrow(left.ids.take(rows.left), index),
        from_arrow(right.ids.take(pa.array(rows.right, mask=~paired)), index),
        _texts(verdicts[paired.astype(int) + (rows.reviewed >= 0)], index),
        rows.score.round(3),
        rows.metres.round(1),
        # Left to itself, pandas would make plain text of the reasons.
        pd.Series(rows.reason, index, dtype=object),
    )
    return pd.DataFrame(dict(zip(MATCH_COLUMNS[:-1], columns, strict=True)))


def _texts(cells: NDArray[np.object_], index: pd.Index) -> pd.Series:
    return from_arrow(as_arrow(cells), index)


def name_relations(
    left_names: pd.Series, right_names: pd.Series, layer: Layer, *, vocabulary: Vocabulary | None = None
) -> pd.Series:
    """Row by row, how the right name stands to the left, for pairs that are known to be one institution.

    Returns:
        Indexed like `left_names`: `same` if the two are written alike, `alias` if the right is another way
        to say the left (原平一中 for 原平市第一中学) or is empty, and otherwise `renamed`.

    Raises:
        ValueError: The two series differ in length.
    """
    if len(left_names) != len(right_names):
        raise ValueError("The two series of names differ in length.")
    context = Context(layer, vocabulary)
    with without_collection():
        ours, theirs = (
            context.parser.columns(it.astype("str").fillna("").tolist()) for it in (left_names, right_names)
        )
        return _texts(relations(ours, theirs, context.comparer).array(), left_names.index)
