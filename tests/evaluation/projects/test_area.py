from types import SimpleNamespace

from seisync.evaluation.projects.area import area_of
from seisync.evaluation.projects.to_emergency import _boreholes

PLACES = {"ZK1": (111.7, 40.8), "ZK2": (111.71, 40.8), "ZK3": (111.7, 40.81)}


def test_a_slip_in_one_layer_of_a_log_moves_neither_the_borehole_nor_the_target_area():
    log = [
        {"DrillHoleID": name, "DrillHoleLon": lon, "DrillHoleLat": lat, "DrillHoleElevation": 1050}
        for name, (lon, lat) in PLACES.items()
        for _ in range(3)
    ]
    log[-1] |= {"DrillHoleLon": 117.1, "DrillHoleElevation": 105}
    rows = {30: [{"DrillHoleID": name, "SiteType": "II"} for name in PLACES], 31: log}
    project = SimpleNamespace(name="合成", delivered_rows=lambda number, step=None: rows.get(number, []))
    given = {it["name"]: (it["geometry"].coords[0], it["elevation_m"]) for it in _boreholes(None, project, 1)}
    assert given == {name: (place, 1050) for name, place in PLACES.items()}
    assert area_of(project, {}).shape.bounds == (111.7, 40.8, 111.71, 40.81)
