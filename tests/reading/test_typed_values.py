import pytest

from seisync.layers import builtin_layers
from seisync.reading.typed_values import FieldError, read_typed
from tests.wording import assert_chinese

LAYERS = builtin_layers()


@pytest.mark.parametrize(
    ("layer", "field", "text", "values"),
    [
        ("hospital", "beds", "１,２００张", {"beds": 1200}),
        ("hospital", "床位数", " 0 ", {"beds": 0}),
        ("hospital", "Beds", "", {"beds": None}),
        ("hospital", "tel", "０３５１-5700001", {"tel": "0351-5700001"}),
        ("hospital", "name", "云岭\n医院\u200b", {"name": "云岭医院"}),
        ("hospital", "register_id", "'0012", {"register_id": "0012"}),
        ("hospital", "备注一", "007", {"备注一": "007"}),
        ("road", "length_km", "1500米", {"length_km": 1.5}),
        ("road", "name", "", {"name": None}),
        ("population", "population", "12.5万人", {"population": 125_000}),
        ("economy", "gdp_yuan", "3亿元", {"gdp_yuan": 3e8}),
        (
            "population",
            "division",
            "140105",
            {"division": "140105", "county_code": "140105", "level": "county"},
        ),
        ("fault", "age_text", "Q4", {"age_text": "Q4", "last_active": "Q4"}),
        (
            "earthquake",
            "time",
            "2026-01-01 06:00:05+08:00",
            {"time": "2025-12-31T22:00:05Z", "time_precision": "second", "year": 2025},
        ),
    ],
)
def test_a_typed_value_is_read_as_a_cell_is(layer, field, text, values):
    read = read_typed([(field, text)], LAYERS[layer], ["备注一"])
    assert read == values
    assert [type(read[name]) for name in values] == [type(value) for value in values.values()]


@pytest.mark.parametrize(
    ("layer", "field", "text", "cause"),
    [
        ("hospital", "beds", "很多", "not a number"),
        ("hospital", "beds", "100-200", "a range"),
        ("hospital", "beds", "1.5", "not a whole number"),
        ("hospital", "beds", "-3", "below 0"),
        ("hospital", "name", " ", "is required"),
        ("hospital", "name", "云岭\udcff医院", "characters were lost"),
        ("hospital", "register_id", "4.11401E+09", "rounded"),
        ("hospital", "tel", "1.38E+10", "rounded"),
        ("hospital", "id", "H1", "keeps id itself"),
        ("hospital", "confirmed_by", "register", "keeps confirmed_by itself"),
        ("hospital", "lon", "112", "--position"),
        ("hospital", "bed", "1", "Its fields are"),
        ("site_class", "site_class", "IX", "none of"),
        ("supply_stock", "depot", "", "is required"),
        ("population", "level", "town", "follows from division"),
        ("population", "division", "小店", "no division code"),
        ("earthquake", "time", "2026-01-01 06:00", "no time zone"),
        ("earthquake", "time", "昨天", "time"),
    ],
)
def test_a_value_that_cannot_be_used_is_refused_beside_its_field(layer, field, text, cause):
    with pytest.raises(FieldError, match=cause) as refusal:
        read_typed([(field, text)], LAYERS[layer])
    assert_chinese(refusal.value.faults[field])


def test_every_fault_is_given_at_once():
    with pytest.raises(FieldError) as refusal:
        read_typed([("beds", "x"), ("tel", "1"), ("tel", "2")], LAYERS["hospital"], whole=True)
    assert set(refusal.value.faults) == {"beds", "tel", "name"}
