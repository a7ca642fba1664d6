import pandas as pd
import pytest

from seisync.errors import InputError
from seisync.tables import write_csv


def by_id(reading):
    records = reading.records.drop(columns=["source_row", "序号"], errors="ignore")
    return records.sort_values("id", ignore_index=True).sort_index(axis=1)


@pytest.mark.parametrize("ids", [[None] * 5, ["1", "1", "1", "2", None]])
def test_order_of_rows_and_columns_does_not_matter(read, ids):
    frame = pd.DataFrame(
        {
            "编号": ids,
            "名称": ["一院", "一院", "一院", "二院", "二院"],
            "地址": ["东街", "东街", "西街", "东街", "东街"],
            "床位": [10, 20, 10, 5, 5],
        }
    )
    shuffled = frame.iloc[::-1, ::-1]
    first, second = (
        read(each.assign(序号=range(5)).to_csv(index=False), "hospital") for each in (frame, shuffled)
    )
    assert len(first.records) == 4
    pd.testing.assert_frame_equal(by_id(first), by_id(second))


def test_a_derived_id_outlives_a_new_attribute(read):
    before, after = (read(f"名称,地址,床位\n一院,东街,{beds}\n", "hospital") for beds in (10, 20))
    assert before.records["id"].item() == after.records["id"].item()
    assert not before.has_ids


def test_repeats_pool_their_types_and_report_disagreement(read):
    reading = read("id,name,typecode,tel,beds\nB1,一院,090100,,10\nB1,一院,090200,120,20\n", "hospital")
    assert reading.records[["id", "category", "tel"]].values.tolist() == [["B1", "090100|090200", "120"]]
    assert "B1 disagree on beds" in reading.notes[0]


@pytest.mark.parametrize(
    ("header", "cells", "types", "kept"),
    [
        ("typecode", ["90100.0", "050100|090202", "090601"], None, ["090100", "050100|090202"]),
        ("类别", ["090101", "141201"], None, ["090101"]),
        ("类别", ["100001", "100002"], None, ["100001", "100002"]),
        ("类别代码", ["3000001", "3000002"], None, ["3000001", "3000002"]),
        ("类别", ["1", "12"], ("1",), ["1"]),
        ("类别", ["医疗;综合医院", "医疗;药房"], None, ["医疗;综合医院", "医疗;药房"]),
        ("类别", ["医疗;综合医院", "医疗;非综合医院"], ("综合医院",), ["医疗;综合医院"]),
        ("typecode", ["090100", "090601"], ("0906",), ["090601"]),
        ("typecode", ["090100", "090601"], (), ["090100", "090601"]),
    ],
)
def test_type_filter(read, header, cells, types, kept):
    content = f"name,{header}\n" + "".join(f"第{number}院,{cell}\n" for number, cell in enumerate(cells))
    assert read(content, "hospital", types=types).records["category"].tolist() == kept


@pytest.mark.parametrize("content", ["name\n一院\n", "name,类别\n一院,综合医院\n"])
def test_types_that_cannot_apply_are_refused(read, content):
    with pytest.raises(InputError, match="--column category="):
        read(content, types=("0901",))


def test_an_export_reads_back_whole(read, tmp_path):
    frame = pd.DataFrame(
        {
            "id": ["HOS-1", "HOS-2"],
            "name": ["=一院", "二院"],
            "category": ["2090102", "2010101"],
            "register_id": ["4114010108", None],
            "tel": ["+86 351", None],
            "beds": pd.array([None, 7], "Int64"),
            "lon": [112.123456789, None],
            "lat": [37.123456789, None],
            "imported_id": ["007", None],
            "origin": ["baseline", "poi"],
            "confirmed_by": [None, "register"],
        }
    )
    write_csv(frame, tmp_path / "export.csv")
    reading = read(tmp_path / "export.csv", "hospital", crs="cgcs2000")
    pd.testing.assert_frame_equal(reading.records[frame.columns], frame, check_exact=True)
    assert reading.extra_columns == ("imported_id", "origin", "confirmed_by")


def test_other_columns_are_renamed_only_where_they_collide(read):
    assert read("name,source_row,备注\n一院,9,民办\n").extra_columns == ("file_source_row", "备注")


@pytest.mark.parametrize(
    ("content", "region", "code"),
    [
        ("名称,区县\n一中,朝阳区\n", None, ""),
        ("名称,区县\n一中,朝阳区\n", "220000", "220104"),
        ("名称,城市,区县\n一中,北京市,朝阳区\n", None, "110105"),
        ("名称,省,市,地址\n一中,山西省,太原市,山西省太原市小店区坞城路\n", None, "140105"),
        ("名称,地址\n一中,太原市小店区坞城路\n", None, "140105"),
        ("名称,区县\n一中,140105001\n", None, "140105"),
        ("名称,Code\n一中,140105\n", None, "140105"),
        ("名称,Code\n一中,149901\n", None, ""),
        ("名称,所在地\n山西省（1所）,\n一中,某新区\n", None, "140000"),
    ],
)
def test_county_codes(read, content, region, code):
    assert read(content, region=region).records["county_code"].fillna("").tolist() == [code]
