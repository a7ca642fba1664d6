"""A workspace of invented records with every trait that a filter asks about. Built once: never change it."""

import datetime as dt
import json

from seisync.pipeline.runs import begin_run
from seisync.records.changes import Change
from seisync.store import Step
from tests.agency import Agency, schools
from tests.review_desk import HOSTILE, run_cli

LAYER = "hospital"
BEFORE = dt.date(2020, 1, 1)
"""A day on which H1 had its former name, and H2 was not yet retired."""
_NAMES = [
    "云岭卫生院",
    "青禾医院",
    "松柏 Ａ区醫院",
    HOSTILE,
    "白杨医院",
    "白杨医院分院",
    "鹤汀医院",
    "鹤汀医院",
]
HOSPITALS = [
    row | {"id": f"H{number}", "name": name, "address": "", "beds": 10 * number, "position_exactness": ""}
    for number, (row, name) in enumerate(
        zip(schools(60), [*_NAMES, *(f"石桥第{n}门诊部" for n in range(9, 61))], strict=True), 1
    )
]
HOSPITALS[2] |= {"address": "清泉路8号", "position_exactness": "town"}
HOSPITALS[4] |= {"lon": "", "lat": "", "beds": ""}
FAULT = [[112.5, 38.5], [112.6, 38.6], [112.9, 38.6]]

_built = []


def shelf(tmp_path_factory):
    if not _built:
        agency = Agency(run_cli, tmp_path_factory.mktemp("shelf"))
        agency.load(HOSPITALS, layer=LAYER)
        _change(agency.workspace)
        line = {"type": "LineString", "coordinates": FAULT}
        faults = agency.folder / "faults.geojson"
        feature = {"type": "Feature", "properties": {"id": "F1", "name": "云岭断裂"}, "geometry": line}
        faults.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
        agency("import", faults, "--layer", "fault", "--crs", "cgcs2000")
        _built.append(agency)
    return _built[0]


def _change(workspace):
    state, run = (
        workspace.store.state(workspace.layer(LAYER)),
        begin_run(workspace, "update", None, "tester", {}),
    )
    given = {"evidence": "a letter", "source": "register", "authority": "register"}
    after, changes = state.apply(
        [
            Change(kind="rename", record_id="H1", name="云岭卫生院", new={"name": "玉河卫生院"}, **given),
            Change(kind="retire", record_id="H2", name="青禾医院", **given),
        ]
    )
    step = Step(run_id=run.id, kind="update", layer=LAYER, status="published", date=run.date)
    workspace.store.publish(step, state, after, changes)
