"""Rebuilds the shipped matching model from the labelled link cases, and scores it on unseen provinces.

python -m benchmarks.matcher            # score, each province by a model that never saw it
python -m benchmarks.matcher --nights   # the same, and run each case as a whole night with that model
python -m benchmarks.matcher --write    # the same, and write the model that is trained on them all
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import row, table
from seisync.layers import Layer, find_layer
from seisync.layers.link_model import LinkModel
from seisync.matching import Evaluation, Vocabulary, evaluate_matches, load_vocabulary, read_labels
from seisync.matching.entries import Context
from seisync.matching.evidence import gather_evidence
from seisync.matching.model_choice import SHIPPED_MODEL
from seisync.matching.scoring import fit, probabilities
from seisync.memory import without_collection
from seisync.reading import ReadOptions, read_records

# The case as it is counts as much as this many of its altered copies.
_WEIGHT_AS_IT_IS = 3
# A case of 100 records counts as 200. Larger cases count for more, but not in proportion.
_CASE_WEIGHT = 20
_BANDS = (0, 0.02, 0.2, 0.6, 0.9, 1)


@dataclass(frozen=True)
class Case:
    name: str
    province: str
    layer: Layer
    left: pd.DataFrame
    right: pd.DataFrame
    truth: Path
    vocabulary: Vocabulary
    strangers: frozenset[str] = frozenset()
    """Left records that have been altered into other institutions, and have no counterpart."""

    @cached_property
    def labels(self) -> pd.DataFrame:
        labels = pd.read_csv(self.truth, dtype="str").fillna("")
        return labels[labels["verdict"] != "unsure"]

    def pairs(self, column: str) -> set[tuple[str, str]]:
        labels = self.labels[~self.labels["left_id"].isin(self.strangers)]
        listed = zip(labels["left_id"], labels[column], strict=True)
        return {(left, right) for left, rights in listed for right in rights.split("|") if right}

    def scored(self, model: LinkModel) -> Evaluation:
        layer = self.layer.model_copy(
            update={"matching": self.layer.matching.model_copy(update={"model": model})}
        )
        return evaluate_matches(
            self.left, self.right, read_labels(self.truth), layer, vocabulary=self.vocabulary
        )


def read_cases(folder: Path, pattern: str = "link-*") -> list[Case]:
    cases = []
    for path in sorted(folder.glob(pattern)):
        about = json.loads((path / "case.json").read_text(encoding="utf-8"))
        layer, options = find_layer(about["layer"]), ReadOptions(crs=about["crs"], types=())
        left, right = (read_records(path / f"{it}.csv", layer, options).records for it in ("left", "right"))
        cases.append(
            Case(path.name, about["region"], layer, left, right, path / "truth.csv", load_vocabulary())
        )
    return cases


def without_descriptors(case: Case) -> Case:
    """As if its names were made of words that the vocabulary lacks."""
    lacking = dict.fromkeys(("descriptors", "optional", "towns", "owners"), ())
    return replace(case, vocabulary=case.vocabulary.model_copy(update=lacking))


def without_synonyms(case: Case) -> Case:
    """As if its province had other abbreviations and type words."""
    types = {kind: words[:1] for kind, words in case.vocabulary.types.items()}
    lacking = {"spellings": {}, "fillers": (), "optional": (), "types": types}
    return replace(case, vocabulary=case.vocabulary.model_copy(update=lacking))


def _without_counterparts(case: Case, quarter: int) -> Case:
    """The best candidate that is left is then a false friend."""
    pairs = case.pairs("same") | case.pairs("parts")
    gone = {right for left, right in pairs if zlib.crc32(left.encode()) % 4 == quarter}
    return replace(case, right=case.right[~case.right["id"].isin(gone)])


def _without(case: Case, *columns: str) -> Case:
    return replace(case, left=case.left.drop(columns=list(columns)))


def _reworded(case: Case, one_in: int, *, reformed: bool) -> Case:
    """Some of the left names get a synthetic word: in place of their type word, or before it."""
    names = case.left["name"].tolist()
    for number, name in enumerate(Context(case.layer, case.vocabulary).parser.parse(names)):
        stem = f"{name.core} {name.scope and name.scope.short} {name.ordinal}"
        if name.word and zlib.crc32(stem.encode()) % one_in == 0:
            word = name.word[0] + "甲乙" if reformed else "丙丁" + name.word
            names[number] = names[number].replace(name.word, word, 1)
    return replace(case, left=case.left.assign(name=names))


def _with_false_friends(case: Case) -> Case:
    """A quarter of the records become synthetic neighbours of their counterparts, with nearly their names."""
    left, context = case.left.copy(), Context(case.layer, case.vocabulary)
    changed = set()
    for at, name in zip(left.index, context.parser.parse(left["name"].tolist()), strict=True):
        draw, written = zlib.crc32(name.whole.encode()), left.at[at, "name"]
        if draw % 4 or name.others or not name.word:
            continue
        if name.core:
            ours, theirs = name.core, (name.core[:-1] + "戊", "西" + name.core)[draw // 4 % 2]
        else:
            ours, theirs = name.word, ("第九十九", "戊己")[draw // 4 % 2] + name.word
        if ours in written and not name.ordinal:
            left.loc[at, ["name", "address"]] = [written.replace(ours, theirs, 1), None]
            changed.add(left.at[at, "id"])
    return replace(case, left=left, strangers=frozenset(changed))


def _altered(case: Case) -> Iterator[Case]:
    """Copies that stand for the files that we lack: thinner, less complete, or in unknown words."""
    has_positions = case.left["lon"].notna().any() and case.right["lon"].notna().any()
    has_addresses = min(it["address"].notna().mean() for it in (case.left, case.right)) > 0.5
    bare = _without(case, "lon", "lat", "address") if has_addresses else case
    if has_addresses:
        yield bare
    if has_positions:
        yield _without(case, "lon", "lat")
    if has_positions and has_addresses:
        yield _without(case, "address")
    yield from (
        _without_counterparts(case, 0),
        _without_counterparts(case, 1),
        _reworded(case, 3, reformed=True),
    )
    yield _reworded(_without_counterparts(bare, 2), 3, reformed=False)
    yield _reworded(_without_counterparts(bare, 1), 1, reformed=True)
    yield from (_with_false_friends(case), without_synonyms(case))
    # One vocabulary for the three, so that their names are parsed once.
    thin = without_descriptors(case).vocabulary
    yield from (replace(it, vocabulary=thin) for it in (case, _without_counterparts(case, 3), bare))


@without_collection()
def _labelled_pairs(case: Case) -> pd.DataFrame:
    context = Context(case.layer, case.vocabulary)
    theirs, ours = context.prepare(case.right, keep=True), context.prepare(case.left)
    evidence = gather_evidence(ours, theirs, context)
    ids = [(ours.rows[a].id, theirs.rows[b].id) for a, b in evidence.pairs.rows.tolist()]
    same, part = (np.array(list(map(case.pairs(it).__contains__, ids))) for it in ("same", "parts"))
    pairs = pd.DataFrame(evidence.features.columns).astype(float)
    # A gate is its institution. An office that only shares its yard is neither that nor a stranger.
    same |= part & (pairs["only_a_part"] * pairs["names_close"] > 0).to_numpy()
    pairs = pairs.assign(same=same, left_id=[it[0] for it in ids])
    pairs = pairs[(same | ~part) & ~evidence.rulings.vetoed & pairs["left_id"].isin(case.labels["left_id"])]
    # An institution with twenty gates is not twenty examples.
    counterparts = pairs.groupby("left_id")["same"].transform("sum").clip(lower=1)
    return pairs.drop(columns="left_id").assign(weight=np.where(pairs["same"], counterparts**-0.5, 1))


def examples(cases: Sequence[Case]) -> pd.DataFrame:
    """The features of each labelled pair, with `same`, `weight` and `province`."""
    found = []
    for case in cases:
        copies = [(case, _WEIGHT_AS_IT_IS), *((it, 1) for it in _altered(case))]
        scale = _CASE_WEIGHT / len(case.labels) ** 0.5 / sum(weight for _, weight in copies)
        for copy, weight in copies:
            pairs = _labelled_pairs(copy)
            found.append(pairs.assign(weight=pairs["weight"] * weight * scale, province=case.province))
    return pd.concat(found, ignore_index=True)


def train(pairs: pd.DataFrame, without: str = "") -> LinkModel:
    pairs = pairs[pairs["province"] != without]
    return fit(pairs, pairs["same"], pairs["weight"])


def summary(scores: Sequence[Evaluation]) -> tuple[float, float]:
    """Pooled precision, and mean F1."""
    precision = sum(it.right for it in scores) / sum(it.claimed for it in scores)
    return precision, float(np.mean([it.f1 for it in scores]))


def calibration(pairs: pd.DataFrame, unseen: Mapping[str, LinkModel]) -> dict[str, tuple[float, float]]:
    """For bands of the score: its mean, and the share of those pairs that are one institution."""
    chances = np.zeros(len(pairs))
    for province, model in unseen.items():
        held_out = (pairs["province"] == province).to_numpy()
        chances[held_out] = probabilities(model, pairs[held_out])
    bands = {}
    for low, high in pairwise(_BANDS):
        band = (low < chances) & (chances <= high)
        said, found = (np.average(it[band], weights=pairs["weight"][band]) for it in (chances, pairs["same"]))
        bands[f"{low} to {high}"] = float(said), float(found)
    return bands


def _night(case: Case, model: LinkModel) -> dict[str, int]:
    """The counts of the benchmarks' own script, which is given a copy of seisync that ships `model`."""
    root = Path(__file__).parents[1]
    with tempfile.TemporaryDirectory() as scratch:
        for part in ("etl", "expectations", "sql"):
            shutil.copytree(root / part, Path(scratch, part))
        shutil.copy(root / "pyproject.toml", scratch)
        Path(scratch, SHIPPED_MODEL.relative_to(root)).write_text(model.model_dump_json(), encoding="utf-8")
        command = [sys.executable, case.truth.parents[1] / "night", case.truth.parent]
        environment = os.environ | {"PYTHONPATH": str(Path(scratch, "etl"))}
        return json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout)


def main() -> None:
    folder = Path(os.environ.get("SEISYNC_SHARED", "../shared"), "benchmarks")
    if not (cases := read_cases(folder)):
        sys.exit(f"{folder} holds no link cases. Set SEISYNC_SHARED to the public test data.")
    pairs = examples(cases)
    models = {province: train(pairs, without=province) for province in {it.province for it in cases}}
    table(
        "Each province scored by a model that never saw it", "Case", "Precision", "Recall", "F1", "To review"
    )
    scores = [case.scored(models[case.province]) for case in cases]
    for case, it in zip(cases, scores, strict=True):
        row(
            case.name,
            *(f"{figure:.3f}" for figure in (it.precision, it.recall, it.f1)),
            f"{it.review_share:.1%}",
        )
    for title, found in (
        ("All", scores),
        ("All, without descriptors", [without_descriptors(it).scored(models[it.province]) for it in cases]),
        ("All, without synonyms", [without_synonyms(it).scored(models[it.province]) for it in cases]),
    ):
        precision, f1 = summary(found)
        row(title, f"{precision:.3f}", "", f"{f1:.3f}", "")
    table("The score as a probability", "Score", "Mean", "Share that is one institution")
    for band, figures in calibration(pairs, models).items():
        row(band, *(f"{it:.3f}" for it in figures))
    if "--nights" in sys.argv:
        counted = ("records", "wrong", "doubled", "reviews")
        table("Whole nights", "Case", *(it.capitalize() for it in counted))
        for case in cases:
            counts = _night(case, models[case.province])
            row(case.name, *(str(counts[it]) for it in counted))
    if "--write" in sys.argv:
        model = train(pairs)
        SHIPPED_MODEL.write_text(model.model_dump_json(indent=2) + "\n", encoding="utf-8")
        print(f"\nWrote {model.name} to {SHIPPED_MODEL.name}.")


if __name__ == "__main__":
    main()
