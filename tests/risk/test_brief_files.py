"""The files of a brief, as a reader opens them."""

import io
import logging
import re
import zipfile
from dataclasses import replace

import docx
import geopandas as gpd
import pandas as pd
import pytest

from seisync import fonts
from seisync.errors import InputError
from seisync.language import show
from seisync.pipeline import import_file
from seisync.reading import ReadOptions
from seisync.risk.brief import files
from seisync.risk.brief.assessing import assess_earthquake
from seisync.risk.brief.maps import brief_maps
from seisync.risk.brief.template import OWN_TEMPLATE, builtin_template, copy_template
from seisync.risk.brief.wording import brief_values
from seisync.risk.earthquake import Earthquake
from seisync.risk.printing import lettering, sheet
from seisync.risk.printing.figures import people, residents, rounded, yuan
from seisync.risk.printing.labels import Wanted, place_labels
from seisync.risk.printing.word import fill_template
from seisync.workspace import Workspace

ODD_NAME = "=云岭<b>&{{ 7*7 }}$x^$医院"
TABLES = {
    "population": "区划代码,年份,常住人口\n140602,2020,563412\n",
    "hospital": f"名称,经度,纬度,床位数\n{ODD_NAME},112.44,39.33,120\n",
    "reservoir": "名称,经度,纬度\n青禾水库,112.50,39.25\n",
}
MARKS = "【演练】【合成数据】"


@pytest.fixture(scope="module")
def brief(tmp_path_factory):
    root = tmp_path_factory.mktemp("brief")
    Workspace.create(root, "140602")
    (root / "seisync.toml").write_text(
        'format = 1\nsynthetic = true\nregion = { code = "140602" }\n', encoding="utf-8"
    )
    workspace = Workspace.open(root)
    for layer, text in TABLES.items():
        (path := root / f"{layer}.csv").write_text(text, encoding="utf-8")
        assert import_file(workspace, path, layer, options=ReadOptions(crs="cgcs2000")).status == "published"
    return assess_earthquake(workspace, Earthquake(112.43, 39.32, 6.1, strike_deg=45, is_drill=True))


@pytest.fixture(scope="module")
def written(brief, tmp_path_factory):
    """By name, without the drill's mark."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(files, "current_language", lambda: "en")
        paths = files.write_brief(brief, tmp_path_factory.mktemp("files"))
    assert all(path.name.startswith("【演练】") for path in paths)
    return {path.name.removeprefix("【演练】"): path for path in paths}


@pytest.fixture
def write_word_only(brief, tmp_path, monkeypatch):
    """Gives the Chinese brief, made without maps, and takes the workspace's template away afterwards."""
    monkeypatch.setattr(files, "brief_maps", lambda it: dict.fromkeys(brief_maps(it)))
    yield lambda: docx.Document(files.write_brief(brief, tmp_path)[0])
    (brief.workspace.root / OWN_TEMPLATE).unlink(missing_ok=True)


def text_of(document):
    rows = ["|".join(cell.text for cell in row.cells) for table in document.tables for row in table.rows]
    return "\n".join([*(paragraph.text for paragraph in document.paragraphs), *rows])


def test_there_is_a_map_only_where_there_is_data_and_each_is_a3(written):
    maps = [f"map-{name}.pdf" for name in ("intensity", "population", "resources", "hazards")]
    assert list(written) == ["brief.docx", "brief.en.docx", *maps, "lists.xlsx", "zones.gpkg"]
    for name in maps:
        size = re.search(rb"/MediaBox \[ 0 0 ([\d.]+) ([\d.]+)", written[name].read_bytes())
        assert [round(float(points) / 72 * 25.4) for points in size.groups()] == [420, 297]
    assert len(docx.Document(written["brief.docx"]).inline_shapes) == len(maps)


def test_the_word_file_rounds_names_what_is_missing_and_keeps_names_as_text(written):
    document = docx.Document(written["brief.docx"])
    text = text_of(document)
    assert document.sections[0].header.paragraphs[0].text == MARKS
    for expected in (
        "仅这部分的常住人口约 56 万人",
        f"医院|{ODD_NAME}|朔城区",
        "水库|1|",
        "活动断层：无数据",
        "2020 年数据",
    ):
        assert expected in text
    assert re.search("以下图层无数据[^。]*桥梁", text)
    assert not re.search(r"563,?412|桥梁\||nan|None|<NA>|\{%", text)
    assert "Active faults: no data." in text_of(docx.Document(written["brief.en.docx"]))


def test_the_chinese_brief_has_no_english_sentence(written):
    text = text_of(docx.Document(written["brief.docx"])).replace(fonts.NO_FONT, "")
    assert not re.findall(r"[a-z]{3,} [a-z]{2,}|north|south", text)


def test_the_workbook_marks_every_sheet_and_has_each_layer_with_its_fields(written):
    sheets = pd.read_excel(written["lists.xlsx"], None, engine="calamine")
    assert {mark for table in sheets.values() for mark in table.iloc[:, 0]} == {MARKS}
    assert {ODD_NAME, 120} <= set(sheets["医院"].iloc[0])
    counts = sheets["设施数量 Facility counts"].set_index("图层 Layer").iloc[:, 1:]
    assert (counts.loc["水库"].sum(), set(counts.loc["桥梁"])) == (1, {"无数据"})
    assert not any(
        b"<f>" in zipfile.ZipFile(written["lists.xlsx"]).read(f"xl/worksheets/sheet{n + 1}.xml")
        for n in range(len(sheets))
    )


def test_the_zones_open_in_a_gis_with_their_areas(written, brief):
    zones = gpd.read_file(written["zones.gpkg"])
    assert (zones["intensity"].tolist(), set(zones["remark"])) == (list(brief.outlines), {MARKS})
    assert (zones.to_crs(6933).area / 1e6).tolist() == pytest.approx(zones["area_km2"].tolist(), rel=0.01)


def test_an_edited_template_is_used_and_cannot_lose_the_mark(brief, write_word_only):
    path = copy_template(brief.workspace)
    with pytest.raises(InputError, match="there already"):
        copy_template(brief.workspace)
    edited = docx.Document(path)
    edited.paragraphs[1].text = "云岭地震局：{{ title }}"
    edited.sections[0].different_first_page_header_footer = True
    edited.save(path)
    document = write_word_only()
    assert re.fullmatch("云岭地震局：.*朔城区 6.1 级地震", document.paragraphs[1].text)
    assert document.sections[0].first_page_header.paragraphs[0].text == MARKS


@pytest.mark.parametrize(("text", "cause"), [("{{ titel }}", "titel"), ("{% if %}", "Syntax"), (None, "")])
def test_a_broken_template_is_reported_and_still_gives_a_brief(brief, write_word_only, caplog, text, cause):
    path = copy_template(brief.workspace)
    if text:
        edited = docx.Document(path)
        edited.add_paragraph(text)
        edited.save(path)
    else:
        path.write_text("not a Word file", encoding="utf-8")
    with caplog.at_level(logging.ERROR, files.__name__):
        found = text_of(write_word_only())
    assert re.search(f"模板 risk/brief-template.docx 无法填写.*{cause}", found)
    assert "仅这部分的常住人口约 56 万人" in found
    assert "could not be filled" in caplog.text


def test_an_earthquake_without_a_zone_counts_nothing_as_zero(brief):
    small = assess_earthquake(brief.workspace, Earthquake(112.43, 39.32, 3))
    values = brief_values(small) | {"maps": dict.fromkeys(brief_maps(small), ""), "warnings": []}
    text = text_of(docx.Document(io.BytesIO(fill_template(builtin_template("zh"), values, "zh"))))
    assert "达不到 VI 度" in text
    assert "没有划出烈度区，未统计设施" in text


def test_without_a_chinese_font_a_map_says_so_and_draws_no_boxes(brief, monkeypatch, recwarn):
    plain = lettering.Lettering(None)
    monkeypatch.setattr(sheet, "machine_lettering", lambda: plain)
    drawn = sheet._Sheet(brief_maps(brief)["resources"], sheet._PICTURE, "zh")
    drawn.saved(format="png", dpi=20)
    texts = " ".join(it.get_text() for it in drawn._figure.artists if hasattr(it, "get_text"))
    assert "DRILL" in texts
    assert "No Chinese font was found" in texts
    assert not [it for it in recwarn if "missing from" in str(it.message)]


def test_a_crowd_of_names_moves_those_that_are_needed_and_drops_the_rest():
    needed = Wanted(50, 50, 20, 4, clearance=1, is_needed=True)
    placed = place_labels([needed] * 12 + [replace(needed, is_needed=False)], (0, 0, 100, 100))
    assert placed.pop() is None
    assert any(it.leader for it in placed)
    assert sum(abs(a.x - b.x) < 19.999 and abs(a.y - b.y) < 3.999 for a in placed for b in placed) == 12


@pytest.mark.parametrize(
    ("found", "chinese"),
    [
        (people(275.4), "280 人"),
        (people(9_996), "1 万人"),
        (people(563_412), "56 万人"),
        (people(0.3), "不足 1 人"),
        (people(0), "0 人"),
        (people(pd.NA), "无数据"),
        (residents(19), "不足 100 人"),
        (residents(pd.NA), "无数据"),
        (yuan(34_400_000), "3400 万元"),
        (yuan(1.26e9), "13 亿元"),
        (rounded(8_312.7), "8,300"),
        (rounded(3.04), "3"),
        (rounded(float("nan")), "无数据"),
    ],
)
def test_a_figure_claims_two_digits_in_chinese_units(found, chinese):
    assert show(found, "zh") == chinese
