import random
import unicodedata

import pandas as pd
import pytest

from seisync.reading import read_tables
from tests.reading.values import values

HEADERS = ["time", "name", "lon", "lat", "depth", "mag", "place"]
WIDTHS = {
    "screen": lambda text: sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text),
    "characters": len,
    "bytes": lambda text: len(text.encode()),
}


@pytest.fixture
def table(tmp_path):
    def run(text):
        (tmp_path / "a.txt").write_text(text, encoding="utf-8")
        (found,) = read_tables(tmp_path / "a.txt", is_header=lambda text: text.lower() in HEADERS)
        return found

    return run


def rows_of(found):
    return found.cells.fillna("").to_numpy().tolist()


@pytest.mark.parametrize("seed", range(12))
def test_blank_cells_never_shift_a_column(table, seed):
    chance = random.Random(seed)
    rows = [
        [
            f"2021-03-{chance.randint(10, 28)} 01:02:03",
            chance.choice(["云岭中学", "青禾第二实验小学", "Pine Hill", "松柏"]),
            *(
                chance.choice(["", *[f"{chance.uniform(1, top):.{places}f}"] * 3])
                for top, places in ((130, 3), (50, 2), (200, 0), (8, 1))
            ),
            chance.choice(["", "云岭县", "Off the coast"]),
        ]
        for _ in range(chance.randint(2, 12))
    ]
    measure, gap = WIDTHS[chance.choice(list(WIDTHS))], " " * chance.randint(1, 4)
    widths = [max(map(measure, column)) for column in zip(HEADERS, *rows, strict=True)]
    to_right = [chance.random() < 0.5 for _ in HEADERS]

    def line(cells):
        pads = [" " * (width - measure(cell)) for cell, width in zip(cells, widths, strict=True)]
        return gap.join(p + c if right else c + p for c, p, right in zip(cells, pads, to_right, strict=True))

    rule = [line(["-" * width for width in widths])] if seed % 2 else []
    found = table("\n".join(["A list", line(HEADERS), *rule, *map(line, rows), ""]))
    assert (list(found.cells), rows_of(found), len(found.faults)) == (HEADERS, rows, 0)


def test_places_in_aligned_text(read):
    text = (
        "名称          经度      纬度     床位数  电话\n"
        "云岭医院      112.51    37.81    300     5550001\n"
        "青禾医院      112.52    37.82            5550002\n"
        "松柏县第二人民医院分院 112.53 37.83 120  5550003\n"
        "红枫医院                         80\n"
    )
    reading = read(text, "hospital", name="a.txt", crs="wgs84")
    assert values(reading, "lon", "beds", "tel") == [
        [112.51, 300, "5550001"],
        [112.52, None, "5550002"],
        [112.53, 120, "5550003"],
        [None, 80, None],
    ]


@pytest.mark.parametrize(
    "text",
    [
        "name lon lat mag\nAb    112.5   37.5   3.1\nCde   112.6          3.2\nF     112.7   37.7   3.3\n",
        "name\t\tlon\tlat\tmag\nAb\t\t112.5\t37.5\t3.1\nCde\t\t112.6\t\t3.2\nLong name\t112.7\t37.7\t3.3\n",
        "name  lon    lat   mag\nAb    112.5  37.5  3.1\nCde   112.6        3.2\n".replace(" ", "\xa0"),
        "# name  lon    lat   mag\n  Ab    112.5  37.5  3.1\n  Cde   112.6        3.2\n",
        pd.DataFrame(
            [["Ab", 112.5, 37.5, 3.1], ["Cde", 112.6, None, 3.2]], columns=[*HEADERS[1:4], "mag"]
        ).to_string(index=False, na_rep=""),
    ],
    ids=["typed header", "tabs", "from a web page", "comment", "pandas"],
)
def test_other_ways_to_line_up(table, text):
    assert rows_of(table(text))[:2] == [["Ab", "112.5", "37.5", "3.1"], ["Cde", "112.6", "", "3.2"]]


def test_without_alignment_a_short_row_is_read_only_if_it_fits_one_way(table):
    found = table(
        'name lon lat mag place\nAb 112.5 37.5 3.1 North\n"C d" 112.61 37 3.2\nEfghi 112.7 3.3 South\n'
        "J 112.8 37.8 3.4 Far East\n"
    )
    assert found.faults.index.tolist() == [4]
    assert rows_of(found)[1::2] == [
        ["C d", "112.61", "37", "3.2", ""],
        ["J", "112.8", "37.8", "3.4", "Far East"],
    ]


def test_a_last_row_that_was_cut_is_at_fault(table):
    found = table("name  lon    lat   mag\nAb    112.5  37.5  3.1\nCde   112.6  37.6  3.2\nF     112.7  3")
    assert found.faults.index.tolist() == [4]
