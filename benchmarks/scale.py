"""A first night on ten times the POIs and records, in the same province."""

from pathlib import Path

from benchmarks.nights import make_workspace, night
from benchmarks.timing import COST_HEADERS, python, row, table, timed


def measure(folder: Path) -> None:
    print("\nThis takes 15 minutes, and about 10 GB each of disk and memory.", flush=True)
    table("Scale", "First night", "Times as long", *COST_HEADERS)
    costs = []
    for scale in (1, 10):
        timed(python("province:write", folder / str(scale), scale))
        costs.append(night(make_workspace(folder / str(scale), "workspace"), "first"))
        work = f"{3 * scale} million POIs, {60_000 * scale:,} records"
        row(work, f"{costs[-1].wall_s / costs[0].wall_s:.1f}", *costs[-1].cells())
