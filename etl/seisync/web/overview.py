"""The overview: each layer's size and freshness, and the recent runs."""

from fastapi import APIRouter, Response

from seisync import clock
from seisync.pipeline import layer_summaries, run_summaries
from seisync.web.visits import Visiting

router = APIRouter()

_RUNS_SHOWN = 10


@router.get("/")
def overview(visit: Visiting) -> Response:
    layers = layer_summaries(visit.workspace)
    # A morning's decisions would crowd the nights out.
    runs = [summary for summary in run_summaries(visit.workspace) if summary.run.kind != "decision"]
    return visit.render(
        "overview.html",
        layers=[layer for layer in layers if layer.last_run],
        unused=[layer for layer in layers if not layer.last_run],
        runs=runs[::-1][:_RUNS_SHOWN],
        today=clock.business_date(),
    )
