"""States and deliveries of invented schools, for testing the pure core with no store and no file."""

import datetime as dt

import pandas as pd

from seisync.geo.coverage import Coverage
from seisync.geo.divisions import builtin_divisions
from seisync.layers import find_layer
from seisync.records.changes import Change
from seisync.records.state import LayerState, frame_of
from seisync.update.approval import route_plan
from seisync.update.delivery import Delivery, sort_into_sites
from seisync.update.pairing.pairs import pair_records
from seisync.update.plan import make_plan
from seisync.update.publishing import apply_changes

SCHOOLS = find_layer("middle_school")
TODAY = dt.date(2026, 3, 1)
QINGXI = {"id": "A", "name": "清徐县青溪中学", "county_code": "140121", "lon": 112.30, "lat": 37.6}
BAIYANG = {"id": "B", "name": "清徐县白杨中学", "county_code": "140121", "lon": 112.36, "lat": 37.6}


def baseline(*rows, layer=SCHOOLS):
    """A layer into which these rows were imported."""
    imports = [
        Change(
            kind="import",
            record_id=row["id"],
            name=row["name"],
            new={column: value for column, value in row.items() if column != "id"},
            evidence="",
            source="import",
            authority="baseline",
        )
        for row in rows
    ]
    return LayerState(layer).apply(imports)[0]


def delivered(*rows, authority="poi", source=None, covers=("140121",), layer=SCHOOLS):
    """A delivery of these rows. Their ids are the source's own: `A` becomes `a`."""
    frame = frame_of([row | {"id": row["id"].lower()} for row in rows], layer)
    blank = pd.Series(None, frame.index, "str")
    frame = frame.assign(parent=blank, county_doubt=blank, source_file="a.csv", source_row=frame.index + 2)
    sites = sort_into_sites(frame, layer, authority)
    return Delivery(source or authority, authority, sites, Coverage(divisions=covers))


def paired(state, delivery):
    return pair_records(state, delivery, builtin_divisions())


def planned(state, delivery, mode="change-detection"):
    return make_plan(state, delivery, paired(state, delivery), mode, builtin_divisions())


def routed(state, delivery, mode="change-detection", edited_ids=()):
    return route_plan(planned(state, delivery, mode), state, delivery, TODAY, edited_ids)


def after_night(state, delivery, mode="change-detection"):
    plan = planned(state, delivery, mode)
    routing = route_plan(plan, state, delivery, TODAY)
    return apply_changes(state.with_links(plan.links).with_reviews(routing.reviews), routing.approved)[0]
