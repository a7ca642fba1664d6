import datetime

import openpyxl
import pytest

from seisync.layers.registry import define_layer

LAYER = define_layer(
    "hospital",
    {
        "fields": {
            "opened": {"label_zh": "开业日期", "type": "date"},
            "area": {"label_zh": "面积", "type": "real"},
        }
    },
)


@pytest.fixture
def column(read, tmp_path):
    """Read a workbook with these cells under one header."""

    def run(header, *cells):
        book = openpyxl.Workbook()
        book.active.append(["名称", header])
        for number, cell in enumerate(cells):
            book.active.append([f"第{number}医院", cell])
        book.save(tmp_path / "book.xlsx")
        return read(tmp_path / "book.xlsx", LAYER, types=())

    return run


def test_text_codes_keep_their_zeros_beside_a_blank(column):
    assert column("类别", "090101", None, "010100").records["category"].fillna("").tolist() == [
        "090101",
        "",
        "010100",
    ]


@pytest.mark.parametrize("cell", [510104, 510104.0, "510104", "510104.0", "５１０１０４", "5.10104E+05"])
def test_a_code_is_one_key_however_it_is_stored(column, cell):
    assert column("编号", cell).records["id"].tolist() == ["510104"]
    assert column("行政区划代码", cell).records["county_code"].tolist() == ["510104"]


@pytest.mark.parametrize("header", ["统一社会信用代码", "id"])
@pytest.mark.parametrize(
    "cell",
    [float("125100004507561391"), "125100004507561392", "125100004507561000", "5.10104E+11", "4.11E+09"],
)
def test_a_rounded_code_is_rejected_with_its_row(column, header, cell):
    reading = column(header, cell)
    assert reading.records.empty
    assert reading.quarantine["source_row"].tolist() == [2]
    assert "export that column as text" in reading.quarantine["reason"].item()


def test_whole_long_codes_are_kept(column):
    # The second lies on a float's grid, but its check digit is right.
    codes = ["125100004507561391", "121400004057000768", "91350100M000100Y43"]
    records = column("统一社会信用代码", *codes).records
    assert records["register_id"].tolist() == records["id"].tolist() == codes


def test_a_rounded_telephone_number_is_dropped_and_noted(column):
    reading = column("电话", "1.38E+10")
    assert reading.records["tel"].isna().all()
    assert "rounded 电话 in row 2" in reading.notes[0]


@pytest.mark.parametrize(
    "cell",
    [
        "2024-02-13",
        "2024/2/13",
        "2024.02.13",
        "2024年2月13日",
        "20240213",
        "13/02/2024",
        "2/13/2024",
        "13 Feb 2024",
        "February 13, 2024",
        "2024-02-13T08:00:00",
        "２０２４／２／１３",
        45335,
        datetime.date(2024, 2, 13),
    ],
)
def test_dates(column, cell):
    assert column("开业日期", cell).records["opened"].tolist() == ["2024-02-13"]


def test_the_column_settles_day_and_month(column):
    assert column("开业日期", "01/02/2024", "13/02/2024").records["opened"].tolist() == [
        "2024-02-01",
        "2024-02-13",
    ]


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1,234", "1,234.5", "1.2万"], [1234, 1234.5, 12000]),
        (["1,234", "12,5", "1.234,5"], [1.234, 12.5, 1234.5]),
    ],
)
def test_the_column_settles_what_a_comma_means(column, cells, numbers):
    assert column("面积", *cells).records["area"].tolist() == numbers


@pytest.mark.parametrize(
    ("header", "cell", "reason"),
    [
        ("床位", "很多", "床位 is 很多, which is not a number"),
        ("床位", "20.5", "not a whole number"),
        ("床位", "-3", "below 0"),
        ("面积", "1e999", "not a number"),
        ("开业日期", "01/02/2024", "either number could be the month"),
        ("开业日期", "2023-02-29", "no date"),
    ],
)
def test_an_unreadable_value_is_left_empty_with_its_reason(column, header, cell, reason):
    reading = column(header, cell)
    (unread,) = reading.unread_cells.itertuples()
    assert reason in unread.reason
    assert reading.records[unread.field].isna().tolist() == [True]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (["12.345;1,000", "2.5;120,80", "3.75;"], [[12.345, -1], [2.5, -1], [3.75, -1]]),
        (
            ["2.5;1,000", "3.5;120,80", "4.5;", "12.345;", "5.5;"],
            [[2.5, 1000], [3.5, -1], [4.5, -1], [12.345, -1], [5.5, -1]],
        ),
        (["1,250;5.200", "2,5;80"], [[1.25, 5200], [2.5, 80]]),
    ],
)
def test_one_stray_comma_changes_no_other_number(read, rows, expected):
    lines = [f"云岭{at}园;{row}" for at, row in enumerate(rows)]
    records = read("\n".join(["名称;面积;容纳人数", *lines]), "shelter").records
    assert records[["area_m2", "capacity_people"]].astype(float).fillna(-1).to_numpy().tolist() == expected


@pytest.mark.parametrize("written", ["140,105", "140.105", "140\xa0105"])
def test_a_division_code_whose_digits_were_grouped(read, written):
    assert read(f"名称;区县代码\n云岭医院;{written}\n", "hospital").records["county_code"].tolist() == [
        "140105"
    ]
