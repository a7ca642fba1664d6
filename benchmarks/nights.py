"""Whole nights on a synthetic province, beside plain reads of its tiles and a plain script."""

import os
import shutil
import sys
import tomllib
from pathlib import Path

from benchmarks.timing import COST_HEADERS, SEISYNC, Command, Cost, median_of, python, row, table, timed

_READ = "import sys, pathlib, {module}; kept = [{call}(tile) for tile in pathlib.Path(sys.argv[1]).iterdir()]"
_NIGHTS = {"first": "2026-03-01", "quiet": "2026-03-02", "second": "2026-03-03"}
_WORK = {
    "R": "`geopandas.read_file` of every tile",
    "first": "First night",
    "second": "A delivery with 1% changed",
    "quiet": "No new delivery",
    "plain": "The plain script",
    "arrow": "`pyogrio.read_arrow` of every tile",
}
_ROUNDS = 3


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


def _read(folder: Path, module: str, call: str) -> Cost:
    return timed([sys.executable, "-c", _READ.format(module=module, call=call), folder / "first"])


def _round(workspace: Path, *options: str) -> dict[str, Cost]:
    """R, and then each night. A machine's speed drifts, so a night is held against the R just before it."""
    os.sync()
    reference = _read(workspace.parent, "geopandas", "geopandas.read_file")
    return {"R": reference} | {which: night(workspace, which, *options) for which in _NIGHTS}


def _show(rounds: list[dict[str, Cost]], label: str = "") -> None:
    """For each work, the round with the median ratio."""
    for which, work in _WORK.items():
        ratios = sorted((it[which].wall_s / it["R"].wall_s, it[which]) for it in rounds if which in it)
        if ratios and (which != "R" or not label):
            ratio, cost = ratios[len(ratios) // 2]
            spread = f"{ratios[0][0]:.3f} to {ratios[-1][0]:.3f}" if ratios[1:] and which != "R" else ""
            row(work + label, f"{ratio:.3f}", spread, *cost.cells())


def measure(folder: Path) -> None:
    print("\nGenerating 3 million synthetic POIs and importing 60,000 records takes two minutes.", flush=True)
    timed(python("province:write", folder, 1))
    imported = make_workspace(folder, "imported")

    table("Nights", "Work", "R", "Range", *COST_HEADERS)
    _show(
        [
            _round(shutil.copytree(imported, folder / f"round-{number}"))
            | {"plain": timed(python("plain_update:update", folder))}
            | {"arrow": _read(folder, "pyogrio", "pyogrio.read_arrow")}
            for number in range(_ROUNDS)
        ]
    )
    _show([_round(imported, "--workers", "1")], ", `--workers 1`")

    from tests.services import find_postgres, postgres_server

    if not find_postgres():
        print("PostGIS is not installed, so it was not timed.")
        return
    with postgres_server(durable=True) as server:
        _show([_round(make_workspace(folder, "postgis", "--database", server.url))], ", PostGIS")
