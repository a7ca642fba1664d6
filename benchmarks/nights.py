"""Whole nights on a synthetic province, beside plain reads of its tiles and a plain script."""

import os
import shutil
import sys
import tomllib
from pathlib import Path

from benchmarks.timing import COST_HEADERS, SEISYNC, Command, Cost, median_of, python, row, table, timed

_READ = "import sys, pathlib, {module}; kept = [{call}(tile) for tile in pathlib.Path(sys.argv[1]).iterdir()]"
_NIGHTS = {"first": "2026-03-01", "quiet": "2026-03-02", "second": "2026-03-03"}


def make_workspace(folder: Path, name: str, *database: str) -> Path:
    """With the baseline imported, and the tiles as its one source."""
    workspace, settings = folder / name, (folder / "settings.toml").read_text(encoding="utf-8")
    timed([*SEISYNC, "init", workspace, "--region", "140000", *database])
    with (workspace / "seisync.toml").open("a", encoding="utf-8") as file:
        file.write(settings)
    for layer in tomllib.loads(settings)["sources"]["tiles"]["layers"]:
        baseline = folder / "baseline" / f"{layer}.csv"
        timed([*SEISYNC, "import", baseline, "--layer", layer, "--crs", "cgcs2000", "-w", workspace])
    return workspace


def night(workspace: Path, which: str, *options: str) -> Cost:
    command: Command = [*SEISYNC, "run", "--date", _NIGHTS[which], "-w", workspace, *options]
    if which == "quiet":
        return median_of(3, command)
    shutil.copytree(
        workspace.parent / which, workspace / "inbox" / "tiles" / _NIGHTS[which], copy_function=os.link
    )
    return timed(command)


def measure(folder: Path) -> None:
    print("\nGenerating 3 million synthetic POIs and importing 60,000 records takes two minutes.", flush=True)
    timed(python("province:write", folder, 1))
    workspace = make_workspace(folder, "geopackage")
    alone = shutil.copytree(workspace, folder / "alone")

    def read(module: str, call: str) -> Cost:
        return median_of(3, [sys.executable, "-c", _READ.format(module=module, call=call), folder / "first"])

    def show(work: str, cost: Cost) -> None:
        row(work, f"{cost.wall_s / reference.wall_s:.2f}", *cost.cells())

    def nights(workspace: Path, label: str, *options: str) -> None:
        show(f"First night{label}", night(workspace, "first", *options))
        show(f"No new delivery{label}", night(workspace, "quiet", *options))
        show(f"A delivery with 1% changed{label}", night(workspace, "second", *options))

    table("Nights", "Work", "R", *COST_HEADERS)
    reference = read("geopandas", "geopandas.read_file")
    show("`geopandas.read_file` of every tile", reference)
    show("`pyogrio.read_arrow` of every tile", read("pyogrio", "pyogrio.read_arrow"))
    nights(workspace, "")
    nights(alone, ", `--workers 1`", "--workers", "1")
    show("The plain script", timed(python("plain_update:update", folder)))

    from tests.services import find_postgres, postgres_server

    if not find_postgres():
        print("PostGIS is not installed, so it was not timed.")
        return
    with postgres_server(durable=True) as server:
        nights(make_workspace(folder, "postgis", "--database", server.url), ", PostGIS")
