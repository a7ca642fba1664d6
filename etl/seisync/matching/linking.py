"""Links the records of one table to those of another."""

import logging
import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from seisync.columns import places_in
from seisync.language import Message
from seisync.layers import Layer
from seisync.matching.assignment import Assignment
from seisync.matching.blocking import Ints, distances, distinct, is_among
from seisync.matching.comparison import NameComparer, Tier, stem
from seisync.matching.entries import Context, Entries
from seisync.matching.evidence import Evidence, gather_evidence
from seisync.matching.names import Name
from seisync.matching.verdicts import Relation, Verdict
from seisync.matching.vocabulary import Vocabulary
from seisync.matching.weighing import Edge, weigh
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
    if len(left) + len(right) >= _WORTH_ANNOUNCING:
        log.info(Message("Matching {left:,} records against {right:,}.", left=len(left), right=len(right)))
    with without_collection():
        context = Context(layer, vocabulary)
        ours, theirs = context.prepare(left), context.prepare(right)
        assignment, evidence = link(ours, theirs, context, known, barred)
        wanted = np.argsort(ours.source_rows).tolist()
        wanted = wanted if repeat_known else [row for row in wanted if row not in assignment.settled]
        rows = list(_rows(wanted, evidence, assignment, context.comparer))
    # Left to itself, pandas would make plain text of the reasons.
    matches = pd.DataFrame(rows, columns=[*MATCH_COLUMNS, "features"], dtype=object)
    matches = matches if with_features else matches.drop(columns="features")
    texts = dict.fromkeys(("left_id", "right_id", "decision", "relation"), "str")
    return matches.astype(texts | {"score": "float64", "distance_m": "float64"})


def link(
    left: Entries,
    right: Entries,
    context: Context,
    known: pd.DataFrame | None = None,
    barred: pd.DataFrame | None = None,
) -> tuple[Assignment, Evidence]:
    count, refused = len(right.rows), row_pairs(left, right, barred)
    given = distinct(row_pairs(left, right, known), count)
    given = given[~is_among(given, refused, count)]
    given = given[np.unique(given[:, 0], return_index=True)[1]]
    settled = {
        a: Edge(a, b, Tier.EQUAL, math.inf, True, True, metres, (_LINKED_BEFORE,))
        for a, b, metres in zip(*given.T.tolist(), distances(left, right, given).tolist(), strict=True)
    }
    evidence = gather_evidence(left, right, context, given, refused)
    assignment = Assignment(left, right, context, settled)
    assignment.decide(weigh(evidence, context.profile))
    return assignment, evidence


def weigh_pairs(left: Entries, right: Entries, context: Context) -> list[Edge]:
    """Every pair worth a match or a review, before any choice among rivals."""
    return weigh(gather_evidence(left, right, context), context.profile)


def row_pairs(left: Entries, right: Entries, pairs: pd.DataFrame | None) -> Ints:
    """The entries that (left_id, right_id) pairs name. A pair with an absent record is dropped."""
    if pairs is None or pairs.empty:
        return np.zeros((0, 2), dtype=np.int64)
    rows = np.column_stack(
        [
            places_in(pairs[column], [row.id for row in side.rows])
            for side, column in ((left, "left_id"), (right, "right_id"))
        ]
    )
    return rows[(rows >= 0).all(axis=1)].astype(np.int64)


def _rows(
    wanted: list[int], evidence: Evidence, assignment: Assignment, comparer: NameComparer
) -> Iterator[tuple[object, ...]]:
    left, right = evidence.pairs.left, evidence.pairs.right
    for row in wanted:
        ours = left.rows[row]
        match = assignment.matches.get(row)
        verdict, edges = (Verdict.MATCH, [match]) if match else (Verdict.REVIEW, assignment.reviews(row))
        if not edges:
            reason = _NO_CANDIDATE if ours.name.whole else _NO_NAME
            yield ours.id, None, Verdict.NONE.value, 0.0, math.nan, reason, None, None
        for edge in edges:
            theirs = right.rows[edge.right]
            score = round(edge.probability, 3)
            relation = _relation(ours.name, theirs.name, comparer)
            features = None if match or edge.pair is None else evidence.features.of(edge.pair)
            yield (
                ours.id,
                theirs.id,
                verdict.value,
                score,
                round(edge.metres, 1),
                edge.reason,
                relation,
                features,
            )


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
    context = Context(layer, vocabulary)
    with without_collection():
        ours, theirs = (
            context.parser.parse(it.astype("str").fillna("").tolist()) for it in (left_names, right_names)
        )
        relations = [_relation(a, b, context.comparer) for a, b in zip(ours, theirs, strict=True)]
    return pd.Series(relations, index=left_names.index, dtype="str")


def _relation(old: Name, new: Name, comparer: NameComparer) -> Relation:
    if old.written == new.written:
        return "same"
    current = (new, *(it for it in new.others if not it.former))
    tier = comparer.best((old, *old.others), current).tier
    if tier >= Tier.SHORTENED or not new.whole:
        return "alias"
    # Maps drop words from names all the time. Only a word that is new shows a new name.
    shorter = (
        new.kind in ("", old.kind)
        and new.descriptors <= old.descriptors
        and stem(new) in old.whole
        and new.branch in old.branch
    )
    return "alias" if tier == Tier.CLOSE and shorter else "renamed"
