"""The same rules for events, shapes, statistics, keyed tables and campuses."""

import geopandas as gpd
import pytest
import shapely

from tests.pipeline.rules.county import CENSUS, QINGXI, asked, by_name, first_changed, listed, mapped

EVENT = {
    "id": "ev20260001",
    "time": "2026-01-02T03:04:05Z",
    "lon": 112.5,
    "lat": 37.7,
    "mag": 4.1,
    "place": "甲",
}
STOCKS = [{"仓库": "青溪库", "物资名称": "饮用水", "数量": 20, "计量单位": "吨"}]
TRACE = [(112.0, 37.4), (112.2, 37.6), (112.4, 37.9)]


def events(agency, rows, *more):
    return agency.update(rows, *more, layer="earthquake")


def magnitudes(agency):
    return [float(row["magnitude"]) for row in agency.records(layer="earthquake").values()]


def faults(agency, *traces, crs="cgcs2000", **values):
    path = agency.folder / "faults.geojson"
    columns = {"name": ["青溪断裂", "柳岭断裂"][: len(traces)], **values}
    gpd.GeoDataFrame(columns, geometry=[shapely.LineString(each) for each in traces], crs=4490).to_file(path)
    return agency.update(path, layer="fault", crs=crs)


@pytest.mark.parametrize("settle", [(), ("--discard",)])
def test_a_revision_that_waited_for_a_gis_edit_is_published_though_no_delivery_repeats_it(agency, settle):
    events(agency, [EVENT])
    agency.edit("UPDATE earthquake SET name = '丙'")
    events(agency, [EVENT | {"mag": 4.6}])
    events(agency, [EVENT | {"mag": 5.1}])
    assert (magnitudes(agency), asked(agency)) == ([4.1], [])
    agency("adopt", *settle)
    agency("review", "publish")
    assert magnitudes(agency) == [5.1]


def test_a_leap_in_magnitude_is_asked_about(agency):
    events(agency, [EVENT])
    events(agency, [EVENT | {"mag": 8.0}])
    assert (magnitudes(agency), len(agency.reviews("update"))) == ([4.1], 1)


def test_a_known_event_at_another_time_is_not_doubled_in_silence(agency):
    events(agency, [EVENT])
    events(agency, [EVENT | {"time": "2026-01-03T03:04:05Z"}])
    assert len(agency.reviews("merge")) == 1


def test_two_catalogues_additions_of_one_event_give_one_record(agency):
    agency.configure('[approval]\nadd = "review"')
    events(agency, [EVENT], "--source", "one")
    events(agency, [EVENT | {"id": "x20260009", "time": "2026-01-02T03:04:07Z"}], "--source", "other")
    agency.accept("--all")
    assert magnitudes(agency) == [4.1]


def test_a_rollback_never_parts_a_quantity_from_its_unit(agency):
    def update(quantity, unit):
        return agency.update(first_changed(STOCKS, 数量=quantity, 计量单位=unit), layer="supply_stock")

    update(20, "吨")
    agency("rollback", update(2000, "箱")["run"])
    update(1900, "箱")
    for expected in (("20.0", "吨"), ("1900.0", "箱")):
        (record,) = agency.records(layer="supply_stock").values()
        assert (record["quantity"], record["unit"]) == expected
        if agency.reviews():
            agency.accept("--all")


def test_a_rolled_back_value_stays_out_when_it_is_only_written_differently(agency):
    agency.update(mapped())
    agency("rollback", agency.update(first_changed(mapped(), tel="0351-9999991"))["run"])
    agency.update(first_changed(mapped(), tel="(0351)9999991"))
    assert by_name(agency)[QINGXI]["tel"] == mapped()[0]["tel"]


def test_a_key_that_a_person_corrected_is_not_added_again(agency):
    agency.update(STOCKS, layer="supply_stock")
    agency.edit("UPDATE supply_stock SET name = '矿泉水'")
    agency("adopt")
    agency.update(STOCKS, layer="supply_stock")
    assert (list(by_name(agency, layer="supply_stock")), asked(agency)) == (["矿泉水"], [])


def test_a_campus_keeps_its_own_address_and_does_not_repeat_the_institutions_figures(agency):
    campus = mapped()[0] | {"id": "C", "name": f"{QINGXI}(南校区)", "address": "南街2号", "lat": 37.55}
    agency.update([*mapped(), campus], "--source", "map")
    for _ in range(2):
        agency.update([row | {"地址": "正街1号"} for row in listed(1)] + listed()[1:], "--source", "edu")
        if agency.reviews("match"):
            agency.accept("--all", "--kind", "match")
    found = [by_name(agency)[name] for name in (QINGXI, campus["name"])]
    assert [(row["address"], row["pupils"]) for row in found] == [("正街1号", "500"), ("南街2号", "")]


def test_counties_whose_codes_changed_places_in_a_new_year_are_asked_about(agency):
    first, one, other = CENSUS
    swapped = [
        first,
        one | {"行政区划代码": other["行政区划代码"]},
        other | {"行政区划代码": one["行政区划代码"]},
    ]
    agency.update(swapped, "--year", "2021", layer="population")
    assert (len(agency.records(layer="population")), len(agency.reviews("add"))) == (1, 2)


def test_a_rolled_back_shape_loads_in_the_right_datum_and_is_asked_about_elsewhere(agency):
    agency("rollback", faults(agency, TRACE, crs="gcj02")["run"])
    run = faults(agency, TRACE)["run"]
    assert list(agency.records(layer="fault")) == ["FLT-000001"]
    agency("rollback", run)
    faults(agency, [(lon, lat + 0.008) for lon, lat in TRACE])
    assert (agency.records(layer="fault"), len(agency.reviews())) == ({}, 1)


def test_a_rejected_shape_does_not_hide_a_different_one(agency):
    def bent(east):
        return [TRACE[0], TRACE[1], (112.4 + east, 37.9)]

    faults(agency, TRACE)
    faults(agency, bent(0.15))
    agency("review", "reject", "--all")
    faults(agency, bent(-0.15))
    assert (len(agency.records(layer="fault")), asked(agency)) == (1, [("match", "青溪断裂")])


def test_what_is_derived_from_a_text_follows_its_edit_in_a_gis(agency):
    faults(agency, TRACE, 活动时代=["Q3"])
    agency.edit("UPDATE fault SET age_text = 'Q4'")
    agency("adopt")
    assert [row["last_active"] for row in agency.records(layer="fault").values()] == ["Q4"]
