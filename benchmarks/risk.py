"""Four levels, and a scenario, on a synthetic workspace of Beijing's size: 16,379 cells and 30 zones."""

from pathlib import Path

from benchmarks.timing import COST_HEADERS, SEISYNC, median_of, python, row, table, timed

_EARTHQUAKE = ["--lon", "112.7", "--lat", "39.5", "--magnitude", "7", "--strike", "30"]


def build(folder: str) -> None:
    from tests.risk.region import build_workspace

    build_workspace(Path(folder), side_deg=1.3, zones=(6, 5))


def measure(folder: Path) -> None:
    timed(python("risk:build", folder))
    table("Hazard and risk", "Work", *COST_HEADERS)
    row("A scenario", *median_of(3, [*SEISYNC, "risk", "scenario", *_EARTHQUAKE, "-w", folder]).cells())
    row("Four levels", *timed([*SEISYNC, "risk", "-w", folder]).cells())
