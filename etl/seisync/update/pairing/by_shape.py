"""Pairs lines and polygons by where they lie. Many segments share one name, so a name alone pairs nothing."""

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from rapidfuzz import fuzz, process

from seisync.columns import among
from seisync.geo import shapes
from seisync.language import Message
from seisync.layers import Layer
from seisync.matching.trees import search_tree
from seisync.update.pairing.pair import PAIR_COLUMNS, with_evidence

_MATCH_OVERLAP, _REVIEW_OVERLAP, _CLOSE_RIVAL = 0.6, 0.2, 0.1
_ALIKE_NAME = 75
_LONE_COPY = 0.5
# BD-09, the furthest of the datums that get mistaken, is about 1.4 km off.
_SHIFT_M = 2000
_FAR = 1e8
_SAME_SHAPE = Message("the same shape")

Indices = NDArray[np.intp]


def pair_by_shape(records: pd.DataFrame, rows: pd.DataFrame, layer: Layer) -> pd.DataFrame:
    """At most one `match` for each record and each row; `review` where overlap is partial or contested."""
    found = []

    def settle(pairs: pd.DataFrame) -> bool:
        """Take the pairs out of play, and say whether both sides have any left."""
        nonlocal records, rows
        found.append(pairs[PAIR_COLUMNS])
        records = records[~among(records["id"], pairs["record_id"])]
        rows = rows[~among(rows["id"], pairs["source_id"])]
        return bool(len(records) and len(rows))

    records, rows = records.dropna(subset="geometry"), rows.dropna(subset="geometry")
    exact = (["geometry", *layer.fields], ["geometry", "name"], ["geometry"])
    if all(settle(_identical(records, rows, columns, layer)) for columns in exact):
        records, rows = _flattened(records), _flattened(rows)
        if settle(_within_tolerance(records, rows, layer)):
            copies = _copies(records, rows, layer)
            if settle(copies[copies["decision"] == "match"]):
                lone = copies[
                    among(copies["record_id"], records["id"]) & among(copies["source_id"], rows["id"])
                ]
                candidates = pd.concat([_overlapping(records, rows, layer), lone], ignore_index=True)
                candidates = candidates.sort_values("score", ascending=False, kind="stable")
                settle(_assign(candidates.drop_duplicates(["record_id", "source_id"])))
    return pd.concat(found, ignore_index=True)


def _flattened(frame: pd.DataFrame) -> pd.DataFrame:
    """With each shape on the plane, in an order that the file's does not affect."""
    frame = frame[["id", "name", "geometry"]].sort_values(["geometry", "name", "id"])
    flat, scale = shapes.on_mercator(shapes.from_hex(frame["geometry"]))
    return frame.assign(flat=flat, scale=scale)


def _identical(records: pd.DataFrame, rows: pd.DataFrame, columns: list[str], layer: Layer) -> pd.DataFrame:
    """Pair equal rows one to one. Twins are taken in the order of their content, never of the file."""

    def numbered(frame: pd.DataFrame) -> pd.DataFrame:
        frame = frame.sort_values([*layer.fields, "id"])
        return frame[["id", *columns]].assign(twin=frame.groupby(columns, dropna=False).cumcount())

    found = numbered(records).merge(numbered(rows), on=[*columns, "twin"], suffixes=("_record", "_source"))
    pairs = pd.DataFrame({"record_id": found["id_record"], "source_id": found["id_source"]})
    relation = "same" if "name" in columns else "renamed"
    return with_evidence(pairs, _SAME_SHAPE).assign(decision="match", score=1.0, relation=relation)


def _within_tolerance(records: pd.DataFrame, rows: pd.DataFrame, layer: Layer) -> pd.DataFrame:
    """Namesakes that are each other's nearest by far, as after a change of projection or a new survey.

    Overlap alone would confuse the two carriageways of a road, and costs a hundred times as much.
    """
    ours, theirs = shapely.bounds(records["flat"]), shapely.bounds(rows["flat"])
    gaps, nearest = search_tree(theirs).query(ours, k=2, p=np.inf)
    back_gaps, back = search_tree(ours).query(theirs, k=2, p=np.inf)
    left, right = np.arange(len(ours)), nearest[:, 0]
    rival = np.minimum(gaps[:, 1], back_gaps[right, 1])
    same_name = records["name"].to_numpy() == rows["name"].to_numpy()[right]
    keep = (back[right, 0] == left) & (2 * gaps[:, 0] < rival) & same_name
    left, right = left[keep], right[keep]
    size = (ours[left, 2:] - ours[left, :2]).max(axis=1, initial=0)
    limit = np.minimum(layer.move_m * records["scale"].to_numpy()[left], size / 4)
    close = (
        shapely.hausdorff_distance(records["flat"].to_numpy()[left], rows["flat"].to_numpy()[right]) <= limit
    )
    found = _pairs(records, rows, left[close], right[close])
    return with_evidence(found, _SAME_SHAPE).assign(decision="match", score=1.0)


def _pairs(records: pd.DataFrame, rows: pd.DataFrame, left: Indices, right: Indices) -> pd.DataFrame:
    names, their_names = records["name"].to_numpy()[left], rows["name"].to_numpy()[right]
    likeness = process.cpdist(names, their_names, scorer=fuzz.ratio) if len(left) else np.zeros(0)
    return pd.DataFrame(
        {
            "record_id": pd.Series(records["id"].to_numpy()[left], dtype="str"),
            "source_id": pd.Series(rows["id"].to_numpy()[right], dtype="str"),
            "names_conflict": (names != "") & (their_names != "") & (likeness < _ALIKE_NAME),
            "relation": np.where(names == their_names, "same", "renamed"),
        }
    )


def _copies(records: pd.DataFrame, rows: pd.DataFrame, layer: Layer) -> pd.DataFrame:
    """The same name and outline a short way off. Many with one shift are a wrong datum, for the gate to see.

    One alone may be another short, straight segment, so a person decides.
    """
    names = pd.factorize(pd.concat([records["name"], rows["name"]]))[0]
    flat = np.concatenate([records["flat"], rows["flat"]])
    bounds = shapely.bounds(flat)
    size = bounds[:, 2:] - bounds[:, :2]
    kinds = np.column_stack([names, shapely.get_num_coordinates(flat)])
    traits = np.column_stack([kinds * _FAR, size, bounds[:, :2] / _SHIFT_M])
    left = np.arange(len(records))
    right = len(records) + search_tree(traits[len(records) :]).query(traits[left])[1]
    shift = bounds[right, :2] - bounds[left, :2]
    apart = np.abs(shift).max(axis=1) / records["scale"].to_numpy()
    alike = np.abs(size[right] - size[left]).max(axis=1) <= 0.01 * size[left].max(axis=1)
    keep = alike & (kinds[left] == kinds[right]).all(axis=1) & (apart <= _SHIFT_M)
    left, right, shift = left[keep], right[keep], shift[keep]
    common = np.zeros(len(left), dtype=bool)
    if len(left):
        usual = np.median(shift, axis=0)
        common = np.abs(shift - usual).max(axis=1) <= np.abs(usual).max() / 2
        common &= (common.sum() >= layer.gates.min_offset_pairs) & ~pd.Index(right).duplicated(keep=False)
    found = _pairs(records, rows, left, right - len(records))
    return with_evidence(found, Message("the same outline in another place")).assign(
        decision=np.where(common, "match", "review"),
        score=np.where(common, _MATCH_OVERLAP, _LONE_COPY),
    )


def _overlapping(records: pd.DataFrame, rows: pd.DataFrame, layer: Layer) -> pd.DataFrame:
    """Scored by the smaller share that either has of the other. A line's share is within a corridor."""

    def reach(frame: pd.DataFrame) -> shapes.Shapes:
        flat = frame["flat"].to_numpy()
        # Flat ends, or two short segments that merely meet would seem to overlap.
        areas: shapes.Shapes = (
            shapely.make_valid(flat)
            if layer.geometry == "polygon"
            else shapely.buffer(
                flat, 2 * layer.move_m * frame["scale"].to_numpy(), quad_segs=2, cap_style="flat"
            )
        )
        return areas

    our_reach, their_reach = reach(records), reach(rows)
    if layer.geometry == "polygon":
        ours, theirs, measure = our_reach, their_reach, shapely.area
    else:
        ours, theirs, measure = records["flat"].to_numpy(), rows["flat"].to_numpy(), shapely.length
    left, right = shapely.STRtree(theirs).query(our_reach, predicate="intersects")
    overlap = np.minimum(
        measure(shapely.intersection(ours[left], their_reach[right])) / measure(ours[left]),
        measure(shapely.intersection(theirs[right], our_reach[left])) / measure(theirs[right]),
    )
    evidence = (Message("the shapes overlap by {share:.0%}", share=share) for share in overlap)
    found = with_evidence(_pairs(records, rows, left, right), evidence).assign(score=overlap.round(3))
    return found[found["score"] >= _REVIEW_OVERLAP]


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
        ~among(found["record_id"], matches["record_id"]) & ~among(found["source_id"], matches["source_id"])
    ]
    rest = rest[rest["rank"] >= _REVIEW_OVERLAP]
    return pd.concat(
        [matches.assign(decision="match"), rest.groupby("record_id").head(5).assign(decision="review")]
    )
