import numpy as np
import pytest
import shapely

from seisync.demo.evaluation_project.hazard import bedrock_pga_gal
from seisync.errors import InputError
from seisync.evaluation.database import table_frame
from seisync.evaluation.hazard_model import project_relations, project_sources
from tests.wording import assert_chinese

BELT = {
    "Name": "带",
    "Mu": 8.0,
    "Mo": 4.0,
    "bvalue": 1.0,
    "V4": 2.0,
    "geometry": shapely.box(110, 38, 114, 40),
}
COEFFICIENTS = (1.0, 0.5, 2.0, 0.4, 2.0, 1.0, 0.3)


def zone(west, east, upper, **more):
    shape = shapely.box(west, 38, east, 40)
    return {"Name": f"{west}", "Mu": upper, "Direction1": 30, "Direct1P": 1.0, "geometry": shape} | more


def sources(*zones, belt=BELT, counted_from="east"):
    return project_sources({38: table_frame(38, [belt]), 39: table_frame(39, zones)}, counted_from)


def axis(letter, period=0.0, remarks=None, **more):
    values = {f"{letter}CoefficientC{n}": c for n, c in enumerate(COEFFICIENTS, start=1)}
    return values | {"Period": period, f"{letter}StandardDeviation": 0.2, "Remarks": remarks} | more


def relations(long, short):
    return project_relations({40: table_frame(40, long), 41: table_frame(41, short)})


def between(low, high):
    """The belt's yearly rate between two magnitudes."""
    return 2 * (10 ** (4 - low) - 10 ** (4 - high)) / (1 - 1e-4)


def test_each_magnitude_is_shared_by_area_among_the_zones_that_can_host_it():
    strong, weak = sources(zone(110, 111, 8.0), zone(111, 114, 6.0))
    assert weak.rates_per_year.sum() == pytest.approx(0.75 * between(4, 6))
    assert strong.rates_per_year.sum() == pytest.approx(0.25 * between(4, 6) + between(6, 8))


def test_the_part_of_a_belt_that_was_not_delivered_keeps_its_earthquakes():
    (only,) = sources(zone(110, 111, 8.0))
    assert only.rates_per_year.sum() == pytest.approx(0.5)


def test_a_background_zone_drawn_under_another_is_not_counted_twice():
    strong, background = sources(zone(110, 111, 8.0), zone(110, 114, 6.0))
    assert background.geometry.bounds == (111, 38, 114, 40)
    assert strong.rates_per_year.sum() + background.rates_per_year.sum() == pytest.approx(2)


def test_nothing_is_counted_below_the_least_magnitude():
    (only,) = sources(zone(110, 114, 8.0), belt=BELT | {"Mo": 5.0})
    assert only.rates_per_year.sum() == pytest.approx(between(5, 8))


@pytest.mark.parametrize(("counted_from", "azimuth"), [("east", 60), ("north", 30)])
def test_the_probability_left_by_the_first_direction_is_spread_evenly(counted_from, azimuth):
    (only,) = sources(zone(110, 114, 8.0, Direct1P=0.6), counted_from=counted_from)
    rest = [(azimuth + turn, 0.1) for turn in (0, 45, 90, 135)]
    assert np.allclose(only.strikes, [(azimuth, 0.6), *rest])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"Mu": None}, "Table 39, row 1: Mu is empty"),
        ({"Mu": 8.5}, "Table 39, row 1: .* upper magnitude"),
        ({"Direct1P": 70.0}, "Table 39, row 1: .* sum to 1"),
        ({"geometry": None}, "Table 39, row 1 has no valid polygon"),
        ({"geometry": shapely.box(100, 30, 101, 31)}, "row 1 lies in no statistical zone"),
    ],
)
def test_an_unusable_zone_is_named(change, message):
    with pytest.raises(InputError, match=message) as raised:
        sources(zone(110, 111, 8.0) | change)
    assert_chinese(str(raised.value))


@pytest.mark.parametrize(("magnitude", "source_term"), [(6.4, 1 + 0.5 * 6.4), (6.5, 2 + 0.4 * 6.5)])
def test_the_standards_second_formula_begins_at_6_5(magnitude, source_term):
    relation = relations([axis("L")], [axis("S", SCoefficientC5=-2.0)])[""][0]
    expected = source_term - 2 * np.log10(50 + np.exp(0.3 * magnitude))
    assert relation.lg_median(magnitude, np.array([30.0]), np.array([40.0]), 0) == pytest.approx([expected])


def test_remarks_tell_relations_apart_unless_they_name_the_axis():
    named = relations(*([axis(a, period, name) for name in "甲乙" for period in (1.0, 0.0)] for a in "LS"))
    assert {name: list(periods) for name, periods in named.items()} == {"甲": [0, 1], "乙": [0, 1]}
    assert list(relations([axis("L", remarks="长轴")], [axis("S", remarks="短轴")])) == [""]


@pytest.mark.parametrize(
    ("long", "message"),
    [
        ([axis("L"), axis("L")], "Table 40, row 2 repeats a period"),
        ([axis("L"), axis("L", 0.2)], "Only one of tables 40 and 41 has the period 0.2 s"),
        ([axis("L", LCoefficientC7=None)], "Table 40, row 1: LCoefficientC7 is empty"),
        ([axis("L", LStandardDeviation=0.0)], "LStandardDeviation is not above 0"),
        ([axis("L", LCoefficientC7=399.0)], "row 1 has a coefficient that no relation has"),
        ([], "Table 40 is empty"),
    ],
)
def test_an_unusable_relation_is_named(long, message):
    with pytest.raises(InputError, match=message) as raised:
        relations(long, [axis("S")])
    assert_chinese(str(raised.value))


def test_the_synthetic_project_agrees_with_a_separate_integration():
    # 163 gal came from summing a polar grid round the site directly, in bins of 0.25 magnitude units.
    assert bedrock_pga_gal("50a10") == pytest.approx(163, rel=0.02)
