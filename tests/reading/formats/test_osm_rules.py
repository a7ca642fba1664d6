import json

import pytest

from seisync.layers import find_layer
from seisync.layers.osm_rules import TagRule
from seisync.reading import ReadOptions, read_records


def read(tmp_path, layer, taggings, **options):
    elements = [
        {"type": "node", "id": number, "lon": 112.5, "lat": 37.5 + number / 100}
        | {"tags": dict(tag.split("=") for tag in tags.split()) | {"name": f"云岭{number}"}}
        for number, tags in enumerate(taggings)
    ]
    path = tmp_path / "map.json"
    path.write_text(json.dumps({"elements": elements}))
    return read_records(path, find_layer(layer), ReadOptions(**options))


@pytest.mark.parametrize(
    ("layer", "kept", "left_out"),
    [
        (
            "shelter",
            ["emergency=assembly_point", "social_facility=shelter social_facility:for=displaced"],
            [
                "social_facility=shelter",
                "social_facility=shelter social_facility:for=homeless",
                "social_facility=food_bank social_facility:for=displaced",
                "amenity=shelter shelter_type=public_transport",
                "emergency=assembly_point assembly_point:fire=yes",
            ],
        ),
        (
            "railway_station",
            [
                "railway=station",
                "railway=station subway=yes train=yes",
                "railway=station station=train;subway",
                "railway=halt disused:railway=station",
            ],
            [
                *(f"railway=station station={it}" for it in ("subway", "light_rail;monorail", "disused")),
                "railway=halt station=funicular",
                "railway=station subway=yes",
                "railway=station construction=yes",
            ],
        ),
        (
            "hospital",
            ["amenity=hospital disused=no", "amenity=hospital disused:amenity=school"],
            ["healthcare=hospital amenity=veterinary", "healthcare=hospital disused:amenity=hospital"],
        ),
        ("middle_school", ["amenity=school"], ["amenity=school school=driving"]),
        ("tourist_site", ["tourism=attraction abandoned=yes"], ["tourism=theme_park abandoned=yes"]),
        ("airport", [], ["aeroway=aerodrome disused=yes"]),
    ],
)
def test_what_only_shares_a_tag_is_filtered_and_counted(tmp_path, layer, kept, left_out):
    reading = read(tmp_path, layer, kept + left_out)
    assert list(reading.records["id"]) == [f"node/{number}" for number in range(len(kept))]
    assert (sum(reading.filtered.values()), len(reading.quarantine)) == (len(left_out), 0)


def test_the_tag_that_left_a_row_out_is_listed_and_may_be_asked_for(tmp_path):
    stations = ["railway=station station=subway subway=yes", "railway=station"]
    reading = read(tmp_path, "railway_station", stations, types=("railway=station",))
    assert "railway=station|station=subway" in str(reading)
    assert list(read(tmp_path, "railway_station", stations, types=("station=subway",)).records["id"]) == [
        "node/0"
    ]


def test_an_extract_obeys_the_same_rules(tmp_path):
    nodes = "".join(
        f'<node id="{number}" lon="112.5" lat="37.5"><tag k="name" v="云岭站"/><tag k="railway" v="station"/>'
        f'<tag k="station" v="{kind}"/></node>'
        for number, kind in ((1, "subway"), (2, "train"))
    )
    (tmp_path / "map.osm").write_text(f'<osm version="0.6">{nodes}</osm>', encoding="utf-8")
    reading = read_records(tmp_path / "map.osm", find_layer("railway_station"), ReadOptions())
    assert (list(reading.records["id"]), sum(reading.filtered.values())) == (["node/2"], 1)


@pytest.mark.parametrize("rule", ["", "subway", "train!=yes", "station = subway", "station=a|"])
def test_a_malformed_rule_is_refused(rule):
    with pytest.raises(ValueError, match="subway=yes train!=yes"):
        TagRule.parse(rule)
