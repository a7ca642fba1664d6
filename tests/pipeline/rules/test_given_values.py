"""Every published value was given by someone, for that very record."""

import pytest

from tests.agency import shifted
from tests.pipeline.rules.county import CENSUS, QINGXI, asked, by_name, first_changed, listed, mapped, outcome

CANTEEN = {"id": "C", "name": f"{QINGXI}食堂", "address": "食堂楼", "adcode": "140121", "tel": "13900000000"}
CANTEEN |= {"lon": 112.301, "lat": 37.6}


@pytest.mark.parametrize("ours", [f"{QINGXI}校", f"山西省{QINGXI}"])
def test_a_register_that_corrects_its_spelling_to_ours_renames_nothing(agency, ours):
    agency.load(first_changed(mapped(2), name=ours))
    agency.update(listed(2))
    agency.update(first_changed(listed(2), 学校名称=ours, 学生数=510))
    assert (by_name(agency)[ours]["pupils"], asked(agency)) == ("510", [])


def test_a_register_and_a_map_given_to_update_keep_their_own_links(agency):
    agency.load(mapped())
    agency.update([row | {"name": row["name"].removeprefix("清徐县")} for row in mapped()])
    agency.update(listed())
    assert list(by_name(agency)) == [row["name"] for row in mapped()]
    # The register's word still stands against the map's silence.
    agency.update(mapped()[1:])
    assert asked(agency) == []


def test_a_register_corrects_the_very_name_that_it_gave(agency):
    agency.update(first_changed(listed(), 学校名称=f"山西省{QINGXI}"))
    agency.update(listed())
    assert QINGXI in by_name(agency)


@pytest.mark.parametrize("mode", ["change-detection", "gap-fill"])
def test_a_canteen_shows_that_its_school_is_there_and_gives_it_nothing(agency, mode):
    school = mapped()[0] | ({"tel": ""} if mode == "gap-fill" else {})
    agency.update([school, *mapped()[1:], CANTEEN])
    before = agency.export()
    result = agency.update([*mapped()[1:], CANTEEN], mode=mode)
    assert (agency.export(), asked(agency)) == (before, [])
    assert ("address", "食堂楼") in [(row["field"], row["theirs"]) for row in outcome(result).disagreements]


@pytest.mark.parametrize(("mode", "kind"), [("change-detection", "rename"), ("gap-fill", "fill")])
def test_two_codes_that_changed_places_publish_nothing_unasked(agency, mode, kind):
    agency.update([row | {"教师数": ""} for row in listed(12)])
    before, (one, other, *rest) = agency.export(), listed(12)
    swapped = [one | {"学校标识码": other["学校标识码"]}, other | {"学校标识码": one["学校标识码"]}]
    for _ in range(2):
        agency.update([*swapped, *(row | {"教师数": ""} for row in rest)], mode=mode)
        assert agency.export() == before
        assert asked(agency) == [(kind, "清徐县白杨中学"), (kind, QINGXI)]


def test_an_accepted_value_stays_its_sources_to_update(agency):
    agency.configure('[approval]\nupdate = "review"')
    agency.update(listed())
    for pupils in (510, 520):
        agency.update(first_changed(listed(), 学生数=pupils))
        agency.accept("--all")
        assert by_name(agency)[QINGXI]["pupils"] == str(pupils)


def test_a_map_with_a_former_name_finds_the_record_and_adds_nothing(agency):
    agency.update(listed(), "--source", "edu")
    agency.update(first_changed(listed(), 学校名称="清徐县鹤汀实验中学"), "--source", "edu")
    agency.update(mapped(), "--source", "map")
    records = by_name(agency)
    assert (len(records), records["清徐县鹤汀实验中学"]["lon"], asked(agency)) == (6, "112.3", [])


def test_another_campus_does_not_overwrite_the_one_that_is_no_longer_listed(agency):
    agency.update(mapped())
    before = agency.export()
    campus = shifted(mapped()[0], north_m=900) | {
        "id": "X",
        "name": f"{QINGXI}(北校区)",
        "tel": "0351-5999999",
    }
    agency.update([campus, *mapped()[1:]])
    assert agency.export().startswith(before)


def test_a_sources_new_year_does_not_republish_the_old_figures(agency):
    source = "[sources.census]\nyear = 2020\nsettle_s = 0\n[sources.census.layers.population]\n"
    agency.configure(source)
    agency.deliver("2026-03-01", CENSUS, "census")
    agency.night("2026-03-01")
    settings = agency.root / "seisync.toml"
    settings.write_text(settings.read_text("utf-8").replace("\nyear = 2020", "\nyear = 2021"), "utf-8")
    for date in ("2026-03-02", "2026-03-03"):
        assert "year changed" in outcome(agency.night(date)).warnings[0]
        assert {row["year"] for row in agency.records(layer="population").values()} == {"2020"}
    agency.deliver("2026-03-04", [row | {"常住人口": row["常住人口"] + 900} for row in CENSUS], "census")
    assert agency.night("2026-03-04")["counts"]["added"] == 3
