import datetime as dt
from types import SimpleNamespace

import numpy as np
import pytest

from seisync.evaluation.projects.earthquakes import offer_earthquakes
from seisync.layers import find_layer
from seisync.workspace.evaluation import EvaluationSettings
from tests.evaluation.projects.small import catalogue, load, records, sync
from tests.wording import assert_chinese

PLACE = {"lon": 111.7, "lat": 40.8}


def offered(magnitude, scale, delivered=None, table=10, **more):
    """For one earthquake in the near field, after approval."""
    event = {"id": "EQK-1", "name": "云岭", "time": "2021-05-03T03:32:46Z", "magnitude": magnitude} | PLACE
    event |= ({"magnitude_type": scale} if scale else {}) | more
    states = {number: SimpleNamespace(active={}) for number in (10, 11, 18, 19)}
    if delivered:
        prefix = "Rgn" if table == 10 else "ModernRgn"
        own = {"EarthquakeTime": "2021-05-03T11:32:46", "EpicenterLon": 111.7, "EpicenterLat": 40.8}
        row = {"id": "T-1", "origin": "delivery"} | {prefix + name: value for name, value in own.items()}
        states[table].active["T-1"] = row | delivered
    area = SimpleNamespace(distance_km=lambda points: np.full(len(points), 5.0))
    rules = find_layer("earthquake").events
    offers = offer_earthquakes([event], states, area, EvaluationSettings(), rules, dt.date(2020, 1, 1))
    for each in offers.values():
        for text in (*each.remarks, *each.warnings, *(it.evidence for it in each.disputes.values())):
            assert_chinese(text)
    return offers


@pytest.mark.parametrize(
    ("magnitude", "scale", "more", "alarm"),
    [
        (4.8, "ML", {}, None),
        (4.8, "Mw", {"magnitude_text": "Mw 4.8; Ms 4.4"}, None),
        (4.8, "MS", {}, "Ms4.8 at"),
        (4.8, "ML", {"magnitude_text": "ML 4.8; Ms 4.7"}, "Ms4.7 at"),
        (5.6, "ml", {}, "Its magnitude is ML, and its Ms is unknown"),
        (6.1, "mww", {}, "Mw6.1 at"),
        (4.8, None, {}, "scale is unknown"),
    ],
)
def test_the_alarm(magnitude, scale, more, alarm):
    offers = offered(magnitude, scale, **more)
    assert [alarm in each for each in offers[18].warnings] == [True] * bool(alarm)
    assert [len(offers[n].rows) for n in (18, 19)] == [bool(alarm), not alarm]
    assert bool(offers[19].remarks) == (scale == "ML" and not alarm)


@pytest.mark.parametrize(
    ("scale", "table", "row", "said", "is_disputed"),
    [
        ("Mw", 10, {}, "T-1 has Ms6.4 and EQK-1 has Mw5.9", False),
        ("Ms", 10, {"extra_RgnMagnitude_text": "Mw6.4"}, "The scales differ", False),
        ("Mw", 10, {"Remarks": "矩震级"}, "0.5 in magnitude apart", True),
        ("Ms", 10, {}, "0.5 in magnitude apart", True),
        (None, 10, {}, "scale is unknown, so Ms6.4 and M5.9", True),
        ("mb", 11, {}, "The scales differ", False),
        ("ML", 11, {}, "scale is unknown, so M6.4 and ML5.9", True),
    ],
)
def test_only_like_scales_are_compared(scale, table, row, said, is_disputed):
    field = "RgnMagnitude" if table == 10 else "ModernRgnMagnitude"
    offers = offered(5.9, scale, {field: 6.4} | row, table)[table]
    assert [each.values for each in offers.disputes.values()] == [{field: 5.9}] * is_disputed
    (text,) = [*offers.remarks, *(each.evidence for each in offers.disputes.values())]
    assert said in text and not offers.rows


def test_a_synced_row_keeps_its_scale(agency):
    load(agency)
    catalogue(agency, [("2021-07-01 03:04:05", 10, "ML4.8")])
    (run,) = sync(agency)
    assert run["problems"] == []
    assert [row["Remarks"][-3:] for row in records(agency, 19)] == [" ML"]


@pytest.mark.parametrize(
    ("time", "written"),
    [
        ("1626-06-28T00:00:00Z", "1626年6月28日"),
        ("1626-06-27T16:00:00Z", "1626年6月28日"),
        ("1668-07-25T12:00:00Z", "1668年7月25日20时00分00秒"),
        ("1966-03-07T16:00:00Z", "1966年3月8日00时00分00秒"),
    ],
)
def test_a_historical_date_padded_with_midnight_gains_no_hour(time, written):
    (offer,) = offered(7, "Ms", time=time)[10].rows
    assert offer.values["RgnEarthquakeTime"] == written
