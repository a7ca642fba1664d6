"""`seisync match` beside Splink, on 100,000 synthetic records and as many POIs."""

import csv
from itertools import accumulate, groupby
from pathlib import Path

from benchmarks.timing import COST_HEADERS, SEISYNC, median_of, python, row, table, timed

_SPLINK = Path(".venv/splink/bin/python")


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _scores(folder: Path, links: list[dict[str, str]], *, tune: bool) -> list[str]:
    """Precision and F1. With `tune`, at the threshold on the score that the truth shows to be best."""
    left, right = (
        {it["id"]: it["site"] for it in _rows(folder / f"{side}-truth.csv")} for side in ("left", "right")
    )
    findable = sum(map(set(right.values()).__contains__, left.values()))
    ranked = sorted(links, key=lambda link: -float(link["score"]))
    steps = [list(tied) for _, tied in groupby(ranked, lambda link: link["score"])] if tune else [ranked]
    made = accumulate(map(len, steps))
    correct = accumulate(sum(left[it["left_id"]] == right[it["right_id"]] for it in step) for step in steps)
    f1, precision = max(
        (2 * good / (count + findable), good / count) for count, good in zip(made, correct, strict=True)
    )
    return [f"{precision:.3f}", f"{f1:.3f}"]


def measure(folder: Path) -> None:
    timed(python("province:write_pair", folder))
    table("Linking", "Tool", "Precision", "F1", *COST_HEADERS)
    files, out = [folder / "left.csv", folder / "right.csv"], folder / "seisync.csv"
    cost = median_of(
        3, [*SEISYNC, "match", *files, "--layer", "primary_school", "--crs", "cgcs2000", "--out", out]
    )
    matches = [link for link in _rows(out) if link["decision"] == "match"]
    row("`seisync match`", *_scores(folder, matches, tune=False), *cost.cells())
    if not _SPLINK.exists():
        print("Splink was not timed. `make bench` installs it.")
        return
    cost = median_of(3, [_SPLINK, Path(__file__).with_name("splink_match.py"), folder])
    row("Splink", *_scores(folder, _rows(folder / "splink.csv"), tune=True), *cost.cells())
