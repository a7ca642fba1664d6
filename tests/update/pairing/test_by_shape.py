import pandas as pd
import shapely
from shapely import affinity

from seisync.geo.shapes import to_hex
from seisync.layers import find_layer
from seisync.update.pairing.by_shape import pair_by_shape

ROAD = find_layer("road")
METRE = 1 / 111_000
STRETCH = shapely.LineString([(112.5, 37.7), (112.51, 37.7005), (112.52, 37.7)])


def north(shape, metres):
    return affinity.translate(shape, yoff=metres * METRE)


def pair(ours, theirs, their_name="青溪路"):
    def frame(drawn, name):
        columns = {"id": map(str, range(len(drawn))), "name": name, "geometry": to_hex(drawn)}
        return pd.DataFrame(columns).reindex(columns=["id", "geometry", *ROAD.fields])

    found = pair_by_shape(frame(ours, "青溪路"), frame(theirs, their_name), ROAD)
    return sorted(zip(found["record_id"], found["source_id"], found["decision"], strict=True))


def test_the_two_carriageways_of_a_road_are_told_apart_after_a_new_survey():
    found = pair([STRETCH, north(STRETCH, 15)], [north(STRETCH, 17), north(STRETCH, 2)])
    assert found == [("0", "1", "match"), ("1", "0", "match")]


def test_a_line_midway_between_two_goes_to_review():
    found = pair([STRETCH, north(STRETCH, 16)], [north(STRETCH, 8)])
    assert found == [("0", "0", "review"), ("1", "0", "review")]


def test_a_lone_copy_is_asked_about_and_a_common_shift_is_paired():
    assert pair([STRETCH], [north(STRETCH, 500)]) == [("0", "0", "review")]
    ours = [north(affinity.scale(STRETCH, 1 + n / 10), 500 * n) for n in range(6)]
    assert pair(ours, [north(shape, 500) for shape in ours]) == [(str(n), str(n), "match") for n in range(6)]


def test_another_name_on_a_nearby_line_is_never_a_match():
    assert pair([STRETCH], [north(STRETCH, 5)], "柳岭大道") == [("0", "0", "review")]


def test_segments_that_only_meet_or_cross_are_strangers():
    onward = shapely.LineString([(112.52, 37.7), (112.53, 37.7)])
    assert pair([STRETCH], [onward, affinity.rotate(STRETCH, 90)]) == []
