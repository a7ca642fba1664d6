"""One table, laid out at random as departments and yearbooks do, reads back the same or is refused."""

import random
from decimal import Decimal
from typing import NamedTuple

import pytest

from seisync.errors import InputError
from seisync.layers import find_layer
from seisync.reading import ReadOptions, read_records
from tests.reading.sheets import FORMATS, LEFT, UP, write_sheet

AMBIGUOUS = "104m2"


class Measure(NamedTuple):
    field: str
    header: str
    english: str
    units: dict[str, int]


PEOPLE = {"人": 1, "万人": 10**4, "千人": 10**3, "×10⁴人": 10**4, "10^4人": 10**4, "百万人": 10**6}
AREA = {"平方米": 1, "㎡": 1, "万平方米": 10**4, "hm²": 10**4, "10⁴m²": 10**4, "km²": 10**6, AMBIGUOUS: 10**4}
MONEY = {"元": 1, "万元": 10**4, "亿元": 10**8, "10⁸元": 10**8, "百万元": 10**6}
SHELTERS = (
    "名称",
    [Measure("area_m2", "面积", "Area", AREA), Measure("capacity_people", "容纳人数", "Capacity", PEOPLE)],
    {
        "青禾公园": (25_000, 20_000),
        "白鹭广场": (120_000, 50_000),
        "云杉中学": (8000, 2020),
        "红枫小学": (5000, 900),
    }
    | {"松柏体育场": (31_500, 12_000)},
)
ECONOMY = (
    "地区",
    [
        Measure("gdp_yuan", "地区生产总值", "Gross Product", MONEY),
        Measure("primary_yuan", "第一产业", "Primary", MONEY),
    ],
    {"小店区": (12 * 10**10, 5 * 10**8), "迎泽区": (11 * 10**10, 10**7), "清徐县": (3 * 10**10, 202 * 10**7)}
    | {"阳曲县": (7 * 10**9, 8 * 10**8), "娄烦县": (4 * 10**9, 3 * 10**8)},
)


def figure(value, year):
    """Each year has other figures, so that a year read from the wrong column shows."""
    return value * (year - 2020) if year else value


def block(draw, stub, measures, records, years, halves):
    """Captions, header and records of one table."""
    measures = draw.sample(list(enumerate(measures)), len(measures))
    units_in = draw.choice(["header", "slash", "row", "caption", "group"])
    years_in = draw.choice(["header", "above", "below"]) if years != [None] else None
    is_bilingual, has_serial = draw.random() < 0.25, draw.random() < 0.5
    units = {measure.field: draw.choice(list(measure.units)) for _, measure in measures}
    if units_in == "caption":
        by_kind = {id(measure.units): units[measure.field] for _, measure in measures}
        units = {measure.field: by_kind[id(measure.units)] for _, measure in measures}
    pairs = [(measure, year) for measure in measures for year in years]
    pairs = sorted(pairs, key=lambda pair: pair[1]) if years_in == "above" else pairs
    stacks = []
    for (_, measure), year in pairs:
        unit = units[measure.field]
        name = f"{year}年" * (years_in == "header") + measure.header
        name += {"header": f"（{unit}）", "slash": f"/{unit}"}.get(units_in, "")
        stacks.append(
            [f"{year}年"] * (years_in == "above")
            + [f"指标（{unit}）"] * (units_in == "group")
            + [name]
            + [measure.english] * is_bilingual
            + [f"{year}年"] * (years_in == "below")
            + [f"（{unit}）"] * (units_in == "row")
        )
    depth = len(stacks[0])
    header = [
        [*["序号" if row == 0 else UP] * has_serial, stub if row == 0 else UP]
        + [
            LEFT if at and row < depth - 1 and stack[: row + 1] == stacks[at - 1][: row + 1] else stack[row]
            for at, stack in enumerate(stacks)
        ]
        for row in range(depth)
    ]
    body = [
        [*[str(number)] * has_serial, name]
        + [f"{Decimal(figure(values[at], year)) / m.units[units[m.field]]:f}" for (at, m), year in pairs]
        for number, (name, values) in enumerate(records, start=1)
    ]
    height, gap = -(-len(body) // halves), [""] * draw.randint(0, 1)
    sides = [header + body[at : at + height] for at in range(0, len(body), height)]
    sides[-1] += [[""] * len(header[0])] * (len(sides[0]) - len(sides[-1]))
    rows = [[cell for part in parts for cell in part + gap] for parts in zip(*sides, strict=True)]
    return [["单位：" + "、".join(dict.fromkeys(units.values()))]] * (units_in == "caption") + rows


def layout(draw, table, years):
    stub, measures, records = table
    records = list(records.items())
    rows = [["云岭市统计表", LEFT, LEFT]] * draw.randint(0, 1)
    if draw.random() < 0.4:
        rows += block(draw, stub, measures, records[:2], years, 1) + draw.choice([[], [[""]], [["续表"]]])
        rows += block(draw, stub, measures, records[2:], years, 1)
    else:
        rows += block(draw, stub, measures, records, years, draw.choice([1, 1, 2, 3]))
    return rows + [["注：数据为初步统计数"]] * draw.randint(0, 1)


@pytest.mark.parametrize(
    ("layer", "table", "seeds"), [("shelter", SHELTERS, range(32)), ("economy", ECONOMY, range(12))]
)
def test_a_table_reads_back_the_same_in_any_layout(tmp_path, layer, table, seeds):
    _, measures, records = table
    refused = []
    for seed in seeds:
        draw = random.Random(seed)
        years = draw.choice([[2022], [2021, 2022]]) if layer == "economy" else [None]
        rows = layout(draw, table, years)
        path = write_sheet(tmp_path, rows, FORMATS[seed % len(FORMATS)])
        try:
            reading = read_records(path, find_layer(layer), ReadOptions(), region="140000")
        except InputError as error:
            refused.append((seed, str(error), AMBIGUOUS in str(rows)))
            continue
        read = reading.records.assign(year=reading.records.get("year"))
        found = read[["name", "year", *(measure.field for measure in measures)]].to_numpy().tolist()
        wanted = [
            [name, year, *(figure(value, year) for value in values)]
            for name, values in records.items()
            for year in years
        ]
        assert sorted(found) == sorted(wanted), (seed, rows)
        assert reading.quarantine.empty, (seed, rows)
    assert [each for each in refused if not each[2]] == [], "only a lost superscript is ambiguous"
    assert len(refused) <= len(seeds) / 4
