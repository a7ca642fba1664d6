"""Builds the demo workspace and runs its nights, through the same calls as the command line."""

import datetime as dt
import json
import shutil
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from seisync import clock
from seisync.demo import facilities, files
from seisync.demo.earthquakes import deliver_earthquakes
from seisync.demo.risk import write_parameters
from seisync.demo.statistics import deliver_statistics, write_boundaries
from seisync.demo.world import World, build_world
from seisync.errors import InputError
from seisync.files import write_text
from seisync.language import Message
from seisync.pipeline import Decision, Request, decide, import_file, run_night
from seisync.reading import ReadOptions
from seisync.reports import RunReport
from seisync.workspace import Workspace
from seisync.workspace.folder import CONFIGURATION

DEFAULT_SEED = 2023
NIGHTS = {
    1: Message(
        "the first delivery: universities by full-load, schools by change-detection, squares by gap-fill"
    ),
    2: Message("a quiet night, with no delivery"),
    3: Message("a new delivery with a few changes"),
    4: Message("a truncated delivery, which the gates must block"),
    5: Message("the whole delivery again"),
}
_ACTOR = "demo"
_ANSWERS = "synthetic-planted-changes.json"
_QUIET_NIGHT, _TRUNCATED_NIGHT = 2, 4


def run_demo(
    folder: Path, seed: int = DEFAULT_SEED, *, replace: bool = False
) -> Iterator[tuple[str, RunReport]]:
    """Yield each run's description and report as it ends. The last night is yesterday."""
    world = build_world(seed)
    workspace = make_workspace(folder, world, replace=replace)
    for layer, report in import_baselines(workspace, world):
        yield Message("The agency's stale table of {layer}", layer=layer), report
    for night, description in NIGHTS.items():
        date = clock.business_date() - dt.timedelta(days=len(NIGHTS) + 1 - night)
        deliver(workspace, world, night, date)
        yield (
            Message("Night {night}, {description}", night=night, description=description),
            run_night(workspace, Request(date=date, actor=_ACTOR)),
        )
    sample = [review for review in workspace.store.reviews("middle_school", ["pending"]) if review.sampled]
    decisions = [
        Decision(review_id=review.id, verdict="accept", reason="synthetic decision") for review in sample
    ]
    yield (
        Message("The sample of moves is accepted, and its batch follows"),
        decide(workspace, decisions, actor=_ACTOR),
    )


def make_workspace(folder: Path, world: World, *, replace: bool = False) -> Workspace:
    if folder.is_dir() and any(folder.iterdir()):
        if not (folder / _ANSWERS).exists():
            raise InputError(Message("{folder} is not empty. Name a new folder for the demo.", folder=folder))
        if not replace:
            raise InputError(
                Message(
                    "{folder} already holds a demo. Add --replace to build it again, or name a new folder.",
                    folder=folder,
                )
            )
        for entry in folder.iterdir():
            shutil.rmtree(entry) if entry.is_dir() and not entry.is_symlink() else entry.unlink()
    root = Workspace.create(folder, "140000").root
    planted = [*world.planted, *facilities.planted(world.seed)]
    write_text(root / _ANSWERS, json.dumps([asdict(p) for p in planted], ensure_ascii=False, indent=1))
    shutil.copyfile(Path(__file__).with_name(CONFIGURATION), root / CONFIGURATION)
    write_boundaries(root / "boundaries" / "synthetic-towns.gpkg")
    write_parameters(root / "risk" / "parameters")
    return Workspace.open(root)


def import_baselines(workspace: Workspace, world: World) -> Iterator[tuple[str, RunReport]]:
    for layer in ("middle_school", "square"):
        path = workspace.root / "baseline" / f"synthetic-{layer}.csv"
        files.write_baseline(world, layer, path)
        yield layer, import_file(workspace, path, layer, ReadOptions(crs="cgcs2000"), actor=_ACTOR)


def deliver(workspace: Workspace, world: World, night: int, date: dt.date) -> None:
    """Put what arrives for a night into the inbox."""
    deliver_earthquakes(workspace.inbox, world.seed, night, date)
    facilities.deliver(workspace.inbox, world.seed, night, date)
    if night == 1:
        deliver_statistics(workspace.inbox, world.seed, date)
        files.write_register(
            world, workspace.inbox / "synthetic-register" / f"synthetic-register-{date}.xlsx"
        )
    if night != _QUIET_NIGHT:
        pois = files.poi_table(world, night)
        pois = files.truncated(pois, world.seed) if night == _TRUNCATED_NIGHT else pois
        files.write_tiles(pois, workspace.inbox / "synthetic-tiles" / date.isoformat())
