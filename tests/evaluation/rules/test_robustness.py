"""Rules judge what is there, and survive whatever is."""

import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

from seisync.evaluation.database import empty_database, table_frame
from seisync.evaluation.dictionary import tables
from seisync.evaluation.rules import run_rules
from tests.evaluation.rules.edits import drop

SEEDS = int(os.environ.get("SEISYNC_SCRAMBLES", 6))
ODD = {
    "float64": [0, -1, 1e-300, 1e308, -1e308, np.inf, -np.inf, 91, 0.5],
    "Int64": [0, -1, 1, 2**62, -(2**62)],
    "str": [
        "",
        " ",
        "{n}",
        "..\\..",
        "/",
        "0a0%",
        "50a100%",
        "9" * 5000,
        "\x00",
        "２０２４",
        "nan",
        "(",
        "无",
    ],
    "object": [b"", b"\xff\xd8"],
}
ODD_SHAPES = shapely.from_wkt(
    [
        "POINT EMPTY",
        "POLYGON EMPTY",
        "POINT (NaN 1)",
        "POINT Z (112 37 5)",
        "POINT (38500000 4160000)",
        "MULTIPOINT (112 37, 113 38)",
        "LINESTRING (112 37, 112 37)",
        "LINESTRING (0 0, 180 90)",
        "LINESTRING (112 37, Inf 38)",
        "MULTILINESTRING (EMPTY, (112 37, 113 38))",
        "POLYGON ((112 37, 113 38, 113 37, 112 38, 112 37))",
        "POLYGON ((0 0, 180 0, 180 90, 0 0))",
        "GEOMETRYCOLLECTION (POINT (112 37))",
    ]
)


def scrambled(sound, seed):
    """Some tables absent, empty or null; in the rest, columns lost, shuffled, blanked or made absurd."""
    chance = np.random.default_rng(seed)
    harm, frames = (0.03, 0.15, 0.5)[seed % 3], {}
    for number, frame in sound.tables.items():
        fate = chance.choice(["absent", "empty", "null", "kept"], p=[harm / 3] * 3 + [1 - harm])
        if fate == "empty":
            frames[number] = frame[:0]
        elif fate == "null":
            frames[number] = table_frame(number, pd.DataFrame(index=frame.index))
        elif fate == "kept":
            rows = (
                frame.iloc[chance.integers(len(frame), size=len(frame))] if chance.random() < harm else frame
            )
            columns = {
                name: _spoilt(rows[name], chance, harm) for name in rows if chance.random() > harm / 10
            }
            frames[number] = pd.DataFrame(columns, index=rows.index)
    return replace(sound, tables=frames)


def _spoilt(column, chance, harm):
    if chance.random() > 2 * harm:
        return column
    odd = ODD_SHAPES if column.name == "geometry" else ODD[str(column.dtype)]
    values = column.to_numpy(dtype=object, copy=True)
    how = chance.integers(4)
    if how == 0:
        chance.shuffle(values)
    for at in np.flatnonzero(chance.random(len(values)) < (0, 0.4, 0.6, 1)[how]):
        values[at] = odd[chance.integers(len(odd))] if how == 2 else None
    return pd.Series(values, index=column.index, dtype=column.dtype)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.slow
def test_no_rule_fails_on_a_scrambled_project(sound, seed):
    database = scrambled(sound, seed)
    findings = run_rules(database)
    assert findings
    for found in findings:
        assert found.message and found.remedy and found.clause
        assert found.row is None or found.row in database.tables[found.table].index


def test_tables_with_no_rows_or_no_values_break_no_rule_on_values(sound):
    assert run_rules(replace(empty_database(sound.name), archive=sound.archive)) == []
    assert run_rules(replace(sound, tables={})) == []
    blank = {number: table_frame(number, [{}]) for number in tables()}
    lacking = {"R19", "R26", "R56", "R59", "R60", "R70"}
    assert {found.rule for found in run_rules(replace(sound, tables=blank))} == lacking


def test_the_project_row_alone_passes(sound):
    assert run_rules(replace(sound, tables={1: sound.tables[1]})) == []


# Others refer to the boreholes of table 30, and contours come in pairs.
@pytest.mark.parametrize("table", [*range(2, 30), *range(31, 53), *range(77, 86)])
def test_any_one_table_may_be_left_empty(table, edited):
    found = {each.rule for each in edited(drop(table)).findings()}
    # Table 1 still counts the lost lines with the others, and a fault point still names the lost fault.
    assert found == {20: {"R16"}, 21: {"R16"}, 22: {"R16"}, 29: {"R33"}}.get(table, set())


def test_all_conditional_fields_may_be_left_empty(sound):
    def bare(number, frame):
        kept = [name for name, field in tables()[number].fields.items() if field.required]
        return table_frame(number, frame[[*kept, *(["geometry"] if "geometry" in frame else [])]])

    frames = {number: bare(number, frame) for number, frame in sound.tables.items()}
    found = {each.rule for each in run_rules(replace(sound, tables=frames))}
    # These rules are the conditions under which such fields are needed.
    assert found == {"R18", "R51", "R56", "R59", "R60", "R62", "R70"}
