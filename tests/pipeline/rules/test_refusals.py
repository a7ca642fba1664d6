"""A refusal is about a value: it stays out, and a different value is a new question."""

import pytest

from tests.pipeline.rules.county import (
    CENSUS,
    MAP,
    QINGXI,
    REGISTER,
    asked,
    by_name,
    first_changed,
    in_gcj02,
    listed,
    mapped,
)

NEW = mapped(7)[6]


def test_a_rolled_back_night_is_not_redone_by_its_second_source(agency):
    agency.configure(MAP + REGISTER)
    agency.deliver("2026-03-01", listed(), "edu")
    agency.deliver("2026-03-01", mapped(), "map")
    agency("rollback", agency.night("2026-03-01")["run"])
    agency.night("2026-03-02")
    assert (agency.records(), asked(agency)) == ({}, [])


@pytest.mark.parametrize("refuse", ["rollback", "reject"])
def test_a_refused_value_stays_out_whatever_else_changes_and_a_corrected_one_gets_in(agency, refuse):
    agency.configure('[approval]\nupdate = "review"' if refuse == "reject" else "")
    agency.update(listed(4))
    run = agency.update(first_changed(listed(4), 学生数=99999))["run"]
    agency(*(("rollback", run) if refuse == "rollback" else ("review", "reject", "--all")))
    for pupils, kept in ((99999, "500"), (505, "505"), (99999, "505")):
        agency.update(first_changed(listed(4), 学生数=pupils, 教师数=41))
        if agency.reviews():
            agency.accept("--all")
        assert [by_name(agency)[QINGXI][name] for name in ("pupils", "teachers")] == [kept, "41"]


def test_a_rolled_back_value_stays_out_when_another_source_offers_it(agency):
    agency.load([row | {"tel": ""} for row in mapped()])
    rows = first_changed([row | {"tel": ""} for row in mapped()], tel="110")
    agency("rollback", agency.update(rows, "--source", "one", mode="gap-fill")["run"])
    agency.update(first_changed(mapped(), tel="110"), "--source", "other", mode="gap-fill")
    assert [row["tel"] for row in by_name(agency).values()] == ["", *(row["tel"] for row in mapped()[1:])]


def test_a_rolled_back_addition_stays_out_when_its_row_changes_and_returns_with_none_of_its_old_values(
    agency,
):
    agency.update(mapped())
    agency("rollback", agency.update([*mapped(), NEW | {"tel": "110"}])["run"])
    agency.update([*mapped(), NEW | {"tel": "", "address": "新街8号"}])
    assert (len(agency.records()), asked(agency)) == (6, [("restore", NEW["name"])])
    agency.accept("--all")
    agency.update([*mapped(), NEW | {"tel": "110", "address": "新街8号"}])
    record = by_name(agency)[NEW["name"]]
    assert (record["id"], record["address"], record["tel"]) == ("MID-000007", "新街8号", "")
    assert asked(agency) == [("fill", NEW["name"])]


def test_an_addition_that_was_rolled_back_in_the_wrong_county_is_asked_about_in_the_right_one(agency):
    agency.update(listed(), "--source", "edu")
    misplaced = listed(7)[6] | {"学校名称": "枣林中学", "行政区划代码": "140122"}
    agency("rollback", agency.update([*listed(), misplaced], "--source", "edu")["run"])
    agency.update(mapped(7), "--source", "map")
    assert (len(agency.records()), asked(agency)) == (6, [("add", NEW["name"])])


@pytest.mark.parametrize("wrong_rows", [1, 3])
def test_a_corrected_census_is_asked_about_in_full_after_a_rollback(agency, wrong_rows):
    wrong = [row | {"常住人口": row["常住人口"] // 10} for row in CENSUS[:wrong_rows]] + CENSUS[wrong_rows:]

    def update(rows):
        return agency.update(rows, "--year", "2020", layer="population")

    agency("rollback", update(wrong)["run"])
    update(wrong)
    assert asked(agency) == []
    update(CENSUS)
    agency.accept("--all")
    figures = [int(row["population"]) for row in agency.records(layer="population").values()]
    assert figures == [row["常住人口"] for row in CENSUS]


@pytest.mark.parametrize(("layer", "word"), [("middle_school", "中学"), ("university", "学院")])
@pytest.mark.parametrize("wrong", ["cgcs2000", "bd09"])
def test_after_a_first_load_in_the_wrong_datum_is_rolled_back_the_right_one_loads(agency, layer, word, wrong):
    true = [row | {"name": row["name"].replace("中学", word)} for row in mapped()]
    run = agency.update(in_gcj02(true), crs=wrong, layer=layer)["run"]
    ids = sorted(agency.records(layer=layer))
    agency("rollback", run)
    assert agency.update(in_gcj02(true), crs=wrong, layer=layer)["status"] == "unchanged"
    agency.update(in_gcj02(true), crs="gcj02", layer=layer)
    records = by_name(agency, layer=layer)
    assert (sorted(row["id"] for row in records.values()), asked(agency)) == (ids, [])
    assert [float(records[row["name"]]["lon"]) for row in true] == pytest.approx(
        [row["lon"] for row in true], abs=1e-5
    )


def test_the_right_datum_loads_where_a_register_had_added_the_records(agency):
    agency.configure(MAP + REGISTER)
    agency.deliver("2026-03-01", listed(), "edu")
    agency.deliver("2026-03-01", in_gcj02(mapped()), "map")
    agency("rollback", agency.night("2026-03-01")["run"])
    agency.deliver("2026-03-02", mapped(), "map")
    agency.night("2026-03-02")
    record = by_name(agency)[QINGXI]
    assert (record["lon"], record["pupils"], len(agency.records()), asked(agency)) == ("112.3", "500", 6, [])


def test_a_rolled_back_pairing_does_not_hide_the_new_school(agency):
    agency.load(mapped())
    rows = first_changed(mapped(), name="清徐县鹤汀实验中学", tel="0351-5999999")
    agency.update(rows)
    agency("rollback", agency.accept("--all")["run"])
    agency.update(rows)
    assert asked(agency) == [("add", "清徐县鹤汀实验中学"), ("retire", QINGXI)]


def test_a_rejected_site_is_not_added_by_another_source_under_another_spelling(agency):
    agency.load(mapped())
    agency.configure('[approval]\nadd = "review"')
    agency.update([*mapped(), NEW], "--source", "one")
    agency("review", "reject", "--all")
    settings = agency.root / "seisync.toml"
    settings.write_text(settings.read_text("utf-8").replace('\nadd = "review"', ""), "utf-8")
    agency.update([*mapped(), NEW | {"name": "枣林中学"}], "--source", "other")
    assert (len(agency.records()), asked(agency)) == (6, [("add", "枣林中学")])


def test_a_rolled_back_magnitude_stays_out_when_the_depth_is_revised(agency):
    event = {"id": "e1", "time": "2026-01-02T03:04:05Z", "lon": 112.5, "lat": 37.7, "mag": 3.2, "depth": 10}
    agency.update([event], layer="earthquake")
    agency("rollback", agency.update([event | {"mag": 4.2}], layer="earthquake")["run"])
    agency.update([event | {"mag": 4.2, "depth": 12}], layer="earthquake")
    (record,) = agency.records(layer="earthquake").values()
    assert (float(record["magnitude"]), float(record["depth_km"])) == (3.2, 12)
