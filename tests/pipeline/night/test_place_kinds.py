"""Kinds of place: how they are told, counted, chosen and exported."""

import csv
import json
import tomllib
from pathlib import Path

import pandas as pd
import pydantic
import pytest

from seisync.layers.registry import builtin_layers, define_layer
from seisync.matching.place_kinds import kinds_of
from tests.agency import Agency, schools

# A layer of the user's own, so that nothing here depends on the built-in kinds.
CARE = """
[layers.care]
label = "Care"
label_zh = "医疗点"
id_prefix = "CAR"
matching.type_words = ["医院", "卫生服务站"]
kinds.dental = { label = "Dental", label_zh = "口腔", words = ["口腔"], categories = ["专科医院", "0902"] }
kinds.post = { label = "Health posts", label_zh = "卫生站", words = ["卫生服务站"] }
"""
NAMES = ["云岭医院", "青禾医院", "松柏社区卫生服务站", "丹溪社区卫生服务站", "金川口腔医院"]
PLACES = [row | {"name": name} for row, name in zip(schools(10)[::2], NAMES, strict=True)]


def care(**changes):
    return define_layer("care", tomllib.loads(CARE)["layers"]["care"] | changes)


def kinds(agency, column="kind"):
    return {row["name"]: row[column] for row in agency.records(layer="care").values()}


def figures(result, name):
    return {count["kind"]: count[name] for count in result["layers"][0]["kinds"] if count[name]}


@pytest.mark.parametrize(
    ("name", "category", "kind"),
    [
        ("云岭口腔医院", None, "dental"),
        ("雲嶺社區衛生服務站", None, "post"),
        ("云岭口腔医院青禾社区卫生服务站", None, "post"),
        ("青禾社区卫生服务站云岭口腔医院", None, "dental"),
        ("云岭口腔医院第二医院", None, "dental"),
        ("云岭医院（青禾社区卫生服务站北）", None, "other"),
        ("云岭医院", "医疗保健服务;综合医院|医疗保健服务;专科医院;眼科", "dental"),
        ("云岭医院", "090203", "dental"),
        ("云岭医院", "109020", "other"),
        ("云岭医院", "非专科医院", "other"),
        ("云岭社区卫生服务站", "专科医院", "post"),
        (None, None, "other"),
    ],
)
def test_the_last_unit_of_a_name_decides_then_the_whole_name_then_the_category(name, category, kind):
    assert kinds_of(pd.DataFrame({"name": [name], "category": [category]}), care()).tolist() == [kind]


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"add_kinds": ["posts"]}, "add_kinds names posts.*dental, post, other"),
        ({"kinds": {}, "add_kinds": []}, "the layer has none"),
        ({"kinds": {name: {"label": name, "label_zh": name} for name in "ab"}}, "a, b have neither"),
    ],
)
def test_unclear_kinds_are_refused(changes, complaint):
    with pytest.raises(pydantic.ValidationError, match=complaint):
        care(**changes)


def test_a_users_kind_is_tried_before_the_built_in_ones_whatever_else_they_change():
    own = {"ours": {"label": "Ours", "label_zh": "本局", "words": ["云岭"]}}
    layer = define_layer("hospital", {"kinds": own, "geometry": "polygon"})
    assert list(layer.kinds) == ["ours", *builtin_layers()["hospital"].kinds]


@pytest.mark.both_stores
def test_kinds_are_counted_and_exported_and_follow_a_rename(cli, tmp_path):
    agency = Agency(cli, tmp_path, CARE)
    assert figures(agency.load(PLACES[:3], layer="care"), "added") == {"other": 2, "post": 1}
    result = agency.update(PLACES, layer="care")
    assert figures(result, "added") == {"post": 1, "dental": 1}
    assert figures(result, "records") == {"other": 2, "post": 2, "dental": 1}
    assert "By kind of place" in Path(result["report"]).read_text(encoding="utf-8")
    header = agency.export(layer="care").splitlines()[0]
    assert header.startswith("id,name,")
    assert header.endswith(",kind,position_exactness,lon,lat")

    agency.edit("UPDATE care SET name = '青禾社区卫生服务站' WHERE id = 'S3'")
    agency("adopt")
    assert kinds(agency)["青禾社区卫生服务站"] == "post"


def test_a_map_adds_only_the_chosen_kinds_and_still_finds_records_of_the_others(cli, tmp_path):
    agency = Agency(cli, tmp_path, f'{CARE}add_kinds = ["other"]')
    agency.load(PLACES[2:3], layer="care")
    result = agency.update(PLACES, layer="care")
    assert set(kinds(agency)) == set(NAMES[:3])
    assert figures(result, "left_out") == {"post": 1, "dental": 1}
    assert (result["counts"]["missing"], result["counts"]["unchanged"], agency.reviews()) == (0, 1, [])
    listed = json.loads(Path(result["report_json"]).read_bytes())["outcomes"][0]["set_aside"]
    assert {row["name"]: row["kind"] for row in listed} == {NAMES[3]: "post", NAMES[4]: "dental"}

    options = "--layer", "care", "--crs", "cgcs2000"
    again = agency("--lang", "zh", "update", agency.file(PLACES[::-1]), *options)
    assert "因 add_kinds 未选用而未新增：卫生站 1，口腔 1。" in again.out
    agency.update(PLACES, "--authority", "register", "--source", "list", layer="care")
    assert set(kinds(agency)) == set(NAMES)


@pytest.mark.both_stores
@pytest.mark.parametrize("field", ["", 'fields.kind = { label_zh = "性质" }\n'])
def test_kinds_come_to_a_layer_with_its_own_kind_column_without_a_change(cli, tmp_path, field):
    plain, _, tables = CARE.partition("kinds.dental")
    agency = Agency(cli, tmp_path, plain + field)
    agency.load([row | {"category": "医疗", "kind": "公立"} for row in PLACES], layer="care")
    agency.update(PLACES, layer="care")
    agency.configure(f"kinds.dental{tables}")
    assert agency.update(PLACES, layer="care")["status"] == "unchanged"
    assert (kinds(agency)[NAMES[2]], kinds(agency, "place_kind")[NAMES[2]]) == ("公立", "post")
    agency("verify")


@pytest.mark.parametrize("headers", ["en", "zh"])
def test_an_export_is_imported_without_storing_its_kinds(cli, tmp_path, headers):
    first, second = (Agency(cli, tmp_path / name, CARE) for name in "ab")
    first.load(PLACES, layer="care")
    exported = first.export("--headers", headers, layer="care")
    assert (",卫生站," if headers == "zh" else ",post,") in exported
    second.load(list(csv.DictReader(exported.lstrip("\ufeff").splitlines())), layer="care")
    assert kinds(second) == kinds(first)
    assert set(kinds(second, "category").values()) == {""}
    assert not {"kind", "细类"} & set(second.table("care"))


def test_a_mapped_table_has_the_kind_only_if_it_asks(cli, tmp_path):
    agency = Agency(cli, tmp_path, f'{CARE}export.table = "yiliao"')
    agency.load(PLACES[2:3], layer="care")
    assert "kind" not in agency.export("--mapped", layer="care")
    agency.configure('export.columns = { id = "ID", kind = "CLASS" }')
    assert agency.export("--mapped", layer="care").split() == ["ID,CLASS", "S5,post"]


def test_sites_gives_the_kind_in_its_last_column(cli, tmp_path):
    agency, out = Agency(cli, tmp_path, CARE), tmp_path / "sites.csv"
    options = "--layer", "care", "--crs", "cgcs2000", "--out", out, "--json"
    assert agency("sites", agency.file(PLACES), *options).json["kinds"] == {
        "dental": 1,
        "post": 2,
        "other": 2,
    }
    assert pd.read_csv(out).iloc[:, -1].tolist() == ["other", "other", "post", "post", "dental"]
