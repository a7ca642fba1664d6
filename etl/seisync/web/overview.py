"""The overview and the completeness page: how each layer stands in each county, and the recent runs."""

from itertools import islice
from typing import Any

from fastapi import APIRouter, Response

from seisync import clock
from seisync.pipeline import layer_summaries, run_summaries
from seisync.pipeline.queries.completeness import completeness
from seisync.reports.completeness import AGES, APART, SHORTAGES, Completeness
from seisync.reports.county_map import county_map
from seisync.reports.outcome import counts_in_words
from seisync.web import county_matrix
from seisync.web.county_matrix import MEASURES, MeasureName
from seisync.web.recent_runs import recent_runs
from seisync.web.review_databases import EMERGENCY
from seisync.web.visits import Visit, Visiting

router = APIRouter()

_RUNS_SHOWN = 10


@router.get("/")
def overview(visit: Visiting, measure: MeasureName = "freshness") -> Response:
    layers = layer_summaries(visit.workspace)
    found = completeness(visit.workspace, reviews=visit.reviews.frame())
    standings = {standing.layer: standing for standing in found.standings}
    queue = visit.databases.queue().reviews
    return visit.render(
        "overview.html",
        layers=[layer for layer in layers if layer.layer in standings],
        unused=[layer for layer in layers if layer.layer not in standings],
        standings=standings,
        counts_in_words=counts_in_words,
        of_projects=queue.loc[queue["database"] != EMERGENCY, "status"].value_counts(),
        short_counties={row.county_code for row in found.rows if row.shortage},
        runs=list(islice(recent_runs(run_summaries(visit.workspace)), _RUNS_SHOWN)),
        **_matrix(visit, found, measure),
    )


@router.get("/completeness")
def completeness_page(
    visit: Visiting, layer: str = "", measure: MeasureName = "freshness", as_of: str = ""
) -> Response:
    day = clock.date_from(as_of, "as_of") if as_of else None
    layer = layer and visit.workspace.layer(layer).name
    found = completeness(visit.workspace, [layer] if layer else (), day, reviews=visit.reviews.frame())
    in_use = [summary.layer for summary in layer_summaries(visit.workspace) if summary.last_run]
    return visit.render(
        "completeness.html",
        choices=list(dict.fromkeys([*in_use, *(standing.layer for standing in found.standings)])),
        definition=visit.workspace.layers.get(layer),
        **_matrix(visit, found, measure) | {"chosen": layer or None, "as_of": day},
    )


def _matrix(visit: Visit, found: Completeness, measure: MeasureName) -> dict[str, Any]:
    """What `county_matrix.html` is drawn from."""
    return {
        "found": found,
        "measure": measure,
        "matrix": county_matrix,
        "counties": county_matrix.counties_of(found, MEASURES[measure]),
        "county_map": county_map(visit.workspace.region) if found.rows else None,
        "chosen": None,
        "as_of": None,
        "apart_words": APART,
        "shortages": SHORTAGES,
        "ages": AGES,
    }
