"""Scores the matcher against pairs that someone has labelled."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from seisync.columns import among
from seisync.errors import InputError
from seisync.language import Message, template
from seisync.layers import Layer
from seisync.matching.entries import Context
from seisync.matching.evidence import gather_evidence
from seisync.matching.linking import match_records
from seisync.matching.verdicts import Verdict
from seisync.matching.vocabulary import Vocabulary
from seisync.reading import read_tables

_YES = ("1", "true", "yes", "y", "same", "match", "是", "对", "相同")
_NO = ("0", "false", "no", "n", "different", "none", "否", "错", "不同")
_SKIP = ("", "unsure", "不确定")
_UNKNOWN_IDS = {
    "left": template(
        "The labels name {count:,} left ids that the left records lack, such as {id!r}. "
        "Check that the files belong together and are in this order."
    ),
    "right": template(
        "The labels name {count:,} right ids that the right records lack, such as {id!r}. "
        "Check that the files belong together and are in this order."
    ),
}
_ERROR_COLUMNS = ["kind", "left_id", "left_name", "right_id", "right_name", "reason"]


@dataclass(frozen=True)
class Evaluation:
    """A figure is None where nothing was there to measure it on."""

    precision: float | None
    recall: float | None
    f1: float | None
    review_share: float | None
    blocking_recall: float | None
    """The share of records with a counterpart for which one was among the pairs compared."""
    labelled: int
    wanted: int
    claimed: int
    right: int
    unjudged: int
    """Matches that the labels neither confirm nor rule out. They count for nothing."""
    errors: pd.DataFrame
    """kind (wrong, missed or review), left_id, left_name, right_id, right_name, reason."""


def evaluate_matches(
    left: pd.DataFrame,
    right: pd.DataFrame,
    labels: pd.DataFrame,
    layer: Layer,
    *,
    vocabulary: Vocabulary | None = None,
) -> Evaluation:
    """Match the two frames and score the left records that `labels` (left_id, right_id, same) mention.

    A label with no right_id says that the record has no counterpart. A review counts as not found.

    Returns:
        The scores, and a row for each error.

    Raises:
        InputError: A label names an id that its side lacks, or one pair is labelled both ways.
    """
    for side, records in (("left", left), ("right", right)):
        ids = labels[f"{side}_id"].dropna()
        if (unknown := ids[~among(ids, records["id"])]).size:
            raise InputError(Message(_UNKNOWN_IDS[side], count=unknown.nunique(), id=unknown.iloc[0]))
    paired = labels.dropna(subset="right_id")
    same = paired["same"].astype(bool)
    true, false = _pairs(paired[same]), _pairs(paired[~same])
    if clash := sorted(true & false):
        raise InputError(
            Message(
                "The pair {left} and {right} is labelled both ways. Keep one label.",
                left=clash[0][0],
                right=clash[0][1],
            )
        )
    wanted = paired[same].groupby("left_id")["right_id"].min()
    alone = labels.loc[labels["right_id"].isna(), "left_id"]

    found = match_records(left, right, layer, vocabulary=vocabulary).drop_duplicates("left_id")
    found = found[among(found["left_id"], labels["left_id"])]
    pairs = list(zip(found["left_id"], found["right_id"], strict=True))
    matched, has_counterpart = found["decision"] == Verdict.MATCH.value, among(found["left_id"], wanted.index)
    correct = matched & np.array([pair in true for pair in pairs], dtype=bool)
    refused = np.array([pair in false for pair in pairs], dtype=bool)
    wrong = matched & ~correct & (refused | has_counterpart | among(found["left_id"], alone))

    errors = found[wrong | (has_counterpart & ~matched)]
    shown = errors["right_id"].fillna(errors["left_id"].map(wanted))
    errors = errors.assign(
        kind=errors["decision"].map({"match": "wrong", "review": "review", "none": "missed"}),
        left_name=errors["left_id"].map(left.set_index("id")["name"]),
        right_id=shown,
        right_name=shown.map(right.set_index("id")["name"]),
    )
    hits, claimed = int(correct.sum()), int((correct | wrong).sum())
    reached = {pair[0] for pair in true & _compared(left, right, layer, vocabulary)}
    return Evaluation(
        precision=_share(hits, claimed),
        recall=_share(hits, len(wanted)),
        f1=_share(2 * hits, claimed + len(wanted)),
        review_share=_share(int((found["decision"] == Verdict.REVIEW.value).sum()), len(found)),
        blocking_recall=_share(len(reached), len(wanted)),
        labelled=len(found),
        wanted=len(wanted),
        claimed=claimed,
        right=hits,
        unjudged=int(matched.sum()) - claimed,
        errors=errors[_ERROR_COLUMNS].reset_index(drop=True),
    )


def _pairs(labels: pd.DataFrame) -> set[tuple[str, str]]:
    return set(zip(labels["left_id"], labels["right_id"], strict=True))


def _share(part: int, whole: int) -> float | None:
    return round(part / whole, 3) if whole else None


def _compared(
    left: pd.DataFrame, right: pd.DataFrame, layer: Layer, vocabulary: Vocabulary | None
) -> set[tuple[str, str]]:
    context = Context(layer, vocabulary)
    ours, theirs = context.prepare(left), context.prepare(right)
    pairs = gather_evidence(ours, theirs, context).pairs
    return set(zip(ours.id[pairs.a], theirs.id[pairs.b], strict=True))


def read_labels(path: Path) -> pd.DataFrame:
    """Labels from a table of left_id, right_id and optionally same, or of left_id, verdict, same and parts.

    In the second form `same` and `parts` list the right ids, joined by |.

    Returns:
        `left_id`, `right_id` (missing where the record has no counterpart) and `same`, a boolean.

    Raises:
        InputError: The file cannot be read, lacks those columns, or holds no label or an unknown answer.
    """
    table = read_tables(path)[0]
    cells = table.cells.rename(columns=lambda header: str(header).strip().lower()).fillna("")
    listing = {"verdict", "same"} <= set(cells) and "right_id" not in cells
    if "left_id" not in cells or not (listing or "right_id" in cells):
        raise InputError(
            Message(
                "{where}: labels need the columns left_id and right_id, and may have same.", where=table.place
            )
        )
    column = next((it for it in ("verdict", "same", "label", "decision") if it in cells), None)
    labels = []
    for number, row in zip(cells.index, cells.to_dict("records"), strict=True):
        answer = row[column].strip().lower() if column else "yes"
        if answer in _SKIP:
            continue
        if answer not in _YES + _NO or not row["left_id"]:
            fault = (
                Message("{column} is {answer!r}. Write yes, no or unsure", column=column, answer=answer)
                if row["left_id"]
                else Message("Give a left_id")
            )
            raise InputError(
                Message("{where}, row {row}: {cause}.", where=table.place, row=number, cause=fault)
            )
        ids = f"{row['same']}|{row.get('parts', '')}" if listing else row["right_id"]
        rights = [it for it in ids.split("|") if it] if listing else [ids or None]
        labels += [(row["left_id"], it, answer in _YES and it is not None) for it in rights or [None]]
    if not labels:
        raise InputError(Message("{where} holds no labels. Add a row for each pair.", where=table.place))
    frame = pd.DataFrame(labels, columns=["left_id", "right_id", "same"])
    return frame.astype({"left_id": "str", "right_id": "str", "same": bool})
