"""Pairs lines and polygons by where they lie. Many segments share one name, so a name alone pairs nothing."""

import numpy as np
import pandas as pd
import shapely
from rapidfuzz import fuzz, process

from seisync.geo import shapes
from seisync.layers import Layer

_MATCH_OVERLAP, _REVIEW_OVERLAP, _CLOSE_RIVAL = 0.6, 0.2, 0.1
_ALIKE_NAME = 75
# A copy shifted by a wrong datum must still pair, so that the gate sees the common offset.
_SHIFT_DEG = 0.02
_METRES_PER_DEG_AT_MOST = 60_000
_COLUMNS = ["record_id", "source_id", "decision", "score", "evidence", "relation"]


def pair_by_shape(records: pd.DataFrame, rows: pd.DataFrame, layer: Layer) -> pd.DataFrame:
    """At most one `match` for each record and each row; `review` where overlap is partial or contested."""
    same = []
    for columns in (["geometry", *layer.fields], ["geometry", "name"], ["geometry"]):
        same.append(_identical(records, rows, columns, layer))
        records = records[~records["id"].isin(same[-1]["record_id"])]
        rows = rows[~rows["id"].isin(same[-1]["source_id"])]
    pairs = pd.concat([*same, _assign(_candidates(records, rows, layer))], ignore_index=True)
    return pairs[_COLUMNS]


def _identical(records: pd.DataFrame, rows: pd.DataFrame, columns: list[str], layer: Layer) -> pd.DataFrame:
    """Pair equal rows one to one. Twins are taken in the order of their content, never of the file."""

    def numbered(frame: pd.DataFrame) -> pd.DataFrame:
        frame = frame.dropna(subset="geometry").sort_values([*layer.fields, "id"])
        return frame[["id", *columns]].assign(twin=frame.groupby(columns, dropna=False).cumcount())

    found = numbered(records).merge(numbered(rows), on=[*columns, "twin"], suffixes=("_record", "_source"))
    pairs = pd.DataFrame({"record_id": found["id_record"], "source_id": found["id_source"]})
    relation = "same" if "name" in columns else "renamed"
    return pairs.assign(decision="match", score=1.0, evidence="the same shape", relation=relation)


def _candidates(records: pd.DataFrame, rows: pd.DataFrame, layer: Layer) -> pd.DataFrame:
    ours, theirs = shapes.from_hex(records["geometry"]), shapes.from_hex(rows["geometry"])
    corridor_m = 2 * layer.move_m
    tree = shapely.STRtree(theirs)
    left, right = tree.query(
        ours, predicate="dwithin", distance=max(_SHIFT_DEG, corridor_m / _METRES_PER_DEG_AT_MOST)
    )
    names, their_names = records["name"].to_numpy()[left], rows["name"].to_numpy()[right]
    likeness = process.cpdist(names, their_names, scorer=fuzz.ratio) if len(left) else np.zeros(0)
    congruent = (names == their_names) & _congruent(ours[left], theirs[right])
    near = shapely.dwithin(ours[left], theirs[right], corridor_m / _METRES_PER_DEG_AT_MOST)
    keep = congruent | near
    left, right, likeness, congruent = left[keep], right[keep], likeness[keep], congruent[keep]
    names, their_names = names[keep], their_names[keep]

    overlap = _overlap(*shapes.side_by_side(ours[left], theirs[right]), corridor_m, layer)
    named = (names != "") & (their_names != "")
    found = pd.DataFrame(
        {
            "record_id": pd.Series(records["id"].to_numpy()[left], dtype="str"),
            "source_id": pd.Series(rows["id"].to_numpy()[right], dtype="str"),
            "score": np.where(congruent, np.maximum(overlap, _MATCH_OVERLAP), overlap).round(3),
            "names_conflict": named & (likeness < _ALIKE_NAME),
            "relation": np.where(names == their_names, "same", "renamed"),
            "evidence": [
                "the same outline in another place"
                if copy and share < _MATCH_OVERLAP
                else f"the shapes overlap by {share:.0%}"
                for copy, share in zip(congruent, overlap, strict=True)
            ],
        }
    )
    return found[found["score"] >= _REVIEW_OVERLAP]


def _congruent(ours: shapes.Shapes, theirs: shapes.Shapes) -> np.ndarray:
    """The same number of vertices, and the same extent to a hundredth, a short way apart."""
    one, other = shapely.bounds(ours), shapely.bounds(theirs)
    size, shift = one[:, 2:] - one[:, :2], other - one
    alike = np.abs(shift[:, 2:] - shift[:, :2]).max(axis=1, initial=0) <= 0.01 * size.max(axis=1, initial=0)
    near = np.abs(shift).max(axis=1, initial=0) <= _SHIFT_DEG
    congruent: np.ndarray = (
        alike & near & (shapely.get_num_coordinates(ours) == shapely.get_num_coordinates(theirs))
    )
    return congruent


def _overlap(ours: shapes.Shapes, theirs: shapes.Shapes, corridor_m: float, layer: Layer) -> np.ndarray:
    """The smaller of the two shares that each shape has of the other; a line's share is within a corridor."""
    if layer.geometry == "polygon":
        ours, theirs = shapely.make_valid(ours), shapely.make_valid(theirs)
        common = shapely.area(shapely.intersection(ours, theirs))
        shares = [common / shapely.area(ours), common / shapely.area(theirs)]
    else:
        shares = [
            # Flat ends, or two short segments that merely meet would seem to overlap.
            shapely.length(
                shapely.intersection(one, shapely.buffer(other, corridor_m, quad_segs=2, cap_style="flat"))
            )
            / shapely.length(one)
            for one, other in ((ours, theirs), (theirs, ours))
        ]
    smaller: np.ndarray = np.minimum(*shares)
    return smaller


def _assign(found: pd.DataFrame) -> pd.DataFrame:
    """A pair is a match only if it is clearly the best for both sides."""
    found = found.assign(rank=found["score"] - 0.3 * found["names_conflict"])
    found = found.sort_values(["rank", "record_id", "source_id"], ascending=[False, True, True])
    clear = (found["score"] >= _MATCH_OVERLAP) & ~found["names_conflict"]
    for side in ("record_id", "source_id"):
        runner_up = found.groupby(side)["rank"].shift(-1).fillna(-1)
        clear &= ~found.duplicated(side) & (found["rank"] - runner_up >= _CLOSE_RIVAL)
    matches = found[clear]
    rest = found[
        ~found["record_id"].isin(matches["record_id"]) & ~found["source_id"].isin(matches["source_id"])
    ]
    rest = rest[rest["rank"] >= _REVIEW_OVERLAP]
    return pd.concat(
        [matches.assign(decision="match"), rest.groupby("record_id").head(5).assign(decision="review")]
    )
