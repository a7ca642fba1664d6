"""Times whole nights on a synthetic province, beside plain reads of its tiles: `make bench`."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import province

SEISYNC = [sys.executable, "-m", "seisync", "--quiet"]
READ = "import sys, pathlib, {module}; kept = [{call}(tile) for tile in pathlib.Path(sys.argv[1]).iterdir()]"


def timed(command: list[str | Path]) -> tuple[float, float, float]:
    """A whole process: wall seconds, processor seconds and peak gigabytes."""
    started = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit(f"{command} failed")
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e6


def generate(folder: Path) -> None:
    made = province.generate()
    province.write_tiles(made.pois, folder / "first")
    province.write_tiles(province.next_delivery(made), folder / "second")
    province.write_baseline(made, folder / "baseline")


def make_workspace(folder: Path) -> Path:
    workspace = folder / "workspace"
    timed([*SEISYNC, "init", workspace, "--region", province.REGION])
    with (workspace / "seisync.toml").open("a", encoding="utf-8") as settings:
        settings.write('\n[sources.tiles]\ncrs = "gcj02"\nsettle_s = 0\n')
        for layer, (code, mode, *_) in province.LAYERS.items():
            settings.write(f'layers.{layer} = {{ types = ["{code}"], mode = "{mode}" }}\n')
    for table in (folder / "baseline").iterdir():
        timed([*SEISYNC, "import", table, "--layer", table.stem, "--crs", "cgcs2000", "-w", workspace])
    return workspace


def main(folder: Path) -> None:
    print("Generating 3 million synthetic POIs and importing 60,000 records takes two minutes.", flush=True)
    # In a process of its own, since a child's peak memory starts from its parent's.
    timed([sys.executable, "-m", "benchmarks.nights", "generate", folder])
    workspace, reference_s = make_workspace(folder), 0.0

    def show(work: str, command: list[str | Path]) -> None:
        nonlocal reference_s
        wall_s, processor_s, peak_gb = timed(command)
        reference_s = reference_s or wall_s
        figures = f"{wall_s:.1f} | {wall_s / reference_s:.2f} | {processor_s:.1f} | {peak_gb:.2f}"
        print(f"| {work} | {figures} |", flush=True)

    print("| Work | Seconds | R | Processor seconds | Peak GB |\n|---|---|---|---|---|")
    for module, call in (("geopandas", "geopandas.read_file"), ("pyogrio", "pyogrio.read_arrow")):
        show(
            f"`{call}` of every tile",
            [sys.executable, "-c", READ.format(module=module, call=call), folder / "first"],
        )
    for work, date, delivery in (
        ("First night, everything matched afresh", "2026-03-01", "first"),
        ("A night with no new delivery", "2026-03-02", None),
        ("A new delivery with 1% changed", "2026-03-03", "second"),
    ):
        if delivery:
            (workspace / "inbox" / "tiles").mkdir(exist_ok=True)
            shutil.move(folder / delivery, workspace / "inbox" / "tiles" / date)
        show(work, [*SEISYNC, "run", "--date", date, "-w", workspace])
    show("`seisync --help`", [*SEISYNC, "--help"])


if __name__ == "__main__":
    if sys.argv[1:2] == ["generate"]:
        generate(Path(sys.argv[2]))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            main(Path(scratch))
