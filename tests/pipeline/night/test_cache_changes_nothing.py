"""Whatever happens between nights, a workspace ends each one as it would with no cache.

A history has every event below once, in an order that its seed gives.
SEISYNC_HISTORIES says how many are played.
"""

import datetime as dt
import itertools
import os
import random
import shutil

import geopandas as gpd
import pandas as pd
import pytest
import sqlalchemy as sa

import seisync
from seisync import clock
from seisync.cache import Cache
from seisync.layers.link_model import LinkModel
from seisync.matching import address_columns, entries, names, scanning
from seisync.matching.model_choice import shipped_model
from seisync.pipeline.night import side_by_side
from seisync.pipeline.queries.completeness import standings
from seisync.reports import worded_reviews
from seisync.store import by_key
from seisync.update import name_cores
from seisync.workspace import Workspace
from seisync.workspace.models import Adoption
from tests.agency import CORES, schools, shifted, write_rows

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*fork")]

SEEDS = range(int(os.environ.get("SEISYNC_HISTORIES", "1")))
ONLY_FOR_LARGE_INPUTS = (
    (address_columns, "WORTH_CACHING"),
    (by_key, "LEAST_NEWS"),
    (by_key, "LEAST_ROWS"),
    (name_cores, "MANY"),
    (names, "WORTH_CACHING"),
    (scanning, "WORTH_SCANNING"),
    (side_by_side, "LARGE_BYTES"),
    (worded_reviews, "WORTH_CACHING"),
)
KEPT = {
    *("addresses", "boundaries", "index", "name-cores", "names", "review-rows", "standing"),
    *("tile-census", "tile-layer", "tile-layers", "tile-rows"),
}
NOW = dt.datetime(2026, 4, 1, tzinfo=clock.SHANGHAI)
MIDDLE, PRIMARY, SPECIAL = "2090102", "2090103", "2090199"
SETTINGS = """
title = "{title}"
vocabulary = ["words.toml"]
region = {{ code = "140000", builtin_boundaries = {builtin_boundaries} }}
housekeeping.cache_gb = {cache_gb}
layers.middle_school.matching.type_words = {type_words}
[sources.tiles]
crs = "cgcs2000"
settle_s = 0
layers.middle_school = {{ mode = "change-detection", types = {types} }}
layers.primary_school = {{ mode = "full-load", types = ["2090103"] }}
"""


def poi(school, code=MIDDLE, **changes):
    return school | {"type": code, "address": f"青禾路{school['id'][1:]}号"} | changes


class World:
    """The map and the settings. Each event changes one of them, or the workspace or its cache."""

    def __init__(self, folder, seed, cache_gb):
        self.folder, self.tiles = folder, folder.parent / "tiles"
        self.chance, self.mishaps = random.Random(seed), random.Random(seed)
        self.serial, self.cache_gb, self.workers = itertools.count(40), cache_gb, 1
        self.settings = {
            "title": "a",
            "builtin_boundaries": "true",
            "type_words": ["中学"],
            "types": [MIDDLE],
        }
        self.rows = [poi(school) for school in schools(24)]
        self.rows += [poi(it, PRIMARY, name=it["name"][:2] + "小学") for it in schools(6, 24)]
        # Only a later vocabulary, type word or type code makes each of these count.
        steel, academy, special = schools(3, 30)
        known = [*self.rows[:22], poi(steel, name="云岭钢铁中学"), poi(academy, name="青禾二书院")]
        self.rows += [
            poi(shifted(steel, 40), id="S90", name="云钢中学"),
            poi(shifted(academy, 40), id="S91", name="青禾第二书院"),
            poi(shifted(academy, 70), id="S92", name="青禾第二书院教务处"),
            poi(special, SPECIAL),
        ]
        self.workspace = seisync.create_workspace(folder, "140000")
        (folder / "words.toml").touch()
        self.baseline = write_rows(folder / "baseline.csv", known)

    def night(self, date, events):
        for event in events:
            event(self)
        text = SETTINGS.format(cache_gb=self.cache_gb, **self.settings)
        (self.folder / "seisync.toml").write_text(text, encoding="utf-8")
        self._deliver(self.folder / "inbox" / "tiles" / str(date))
        # A night is a new process, which remembers no parse.
        entries._memories.clear()
        self.workspace, workers, self.workers = Workspace.open(self.folder), self.workers, 1
        return seisync.run_night(self.workspace, seisync.Request(date=date), workers=workers)

    def _deliver(self, folder):
        """A tile whose rows are as before has the same bytes as before, in both workspaces."""
        folder.mkdir(parents=True), self.tiles.mkdir(exist_ok=True)
        rows = pd.DataFrame(self.rows)
        for east, tile in rows.groupby(rows["lon"] // 1):
            if not (path := self.tiles / f"{abs(hash(tile.to_json()))}.gpkg").exists():
                columns = {"id": "POIID", "district": "Code", "type": "Type", "name": "Name_CHN"}
                points = gpd.points_from_xy(tile.pop("lon"), tile.pop("lat"), crs="EPSG:4326")
                frame = gpd.GeoDataFrame(tile.rename(columns=columns), geometry=points)
                frame.to_file(path, layer="poi", index=False)
            shutil.copyfile(path, folder / f"N37E{east:.0f}.gpkg")

    def any_school(self):
        return self.chance.randrange(16)

    def cached_files(self):
        files = sorted(self.workspace.cache.folder.glob("*.*"))
        return self.mishaps.sample(files, len(files) // 2)


def moved(world):
    at = world.any_school()
    world.rows[at] = shifted(world.rows[at], north_m=world.chance.choice((60, 400, 900)))


def renamed(world):
    at = world.any_school()
    world.rows[at] = world.rows[at] | {"name": world.chance.choice(CORES) + "实验中学"}


def taken_over(world):
    """Another school is at a record's address, which is always a review. No other event picks these rows."""
    serial = next(world.serial)
    at = 16 + serial % 2
    world.rows[at] = world.rows[at] | {
        "id": f"S{serial}",
        "name": ("枫浦", "鹤汀")[serial % 2] + "外国语中学",
    }


def added(world):
    beside = world.rows[world.any_school()]
    name = beside["name"] + world.chance.choice(("(东校区)", "北门", "分校"))
    world.rows.append(shifted(beside, 120) | {"id": f"S{next(world.serial)}", "name": name})


def removed(world):
    del world.rows[world.any_school()]


def other_types(world):
    world.settings["types"] = [MIDDLE, SPECIAL]


def other_type_words(world):
    world.settings["type_words"] = ["中学", "书院"]


def other_vocabulary(world):
    (world.folder / "words.toml").write_text('spellings = { "云钢" = "云岭钢铁" }', encoding="utf-8")


def other_region(world):
    world.settings["builtin_boundaries"] = "false"


def other_model(world):
    shipped = shipped_model()
    model = LinkModel(intercept=shipped.intercept - 3, weights=shipped.weights)
    about = {"adopted_at": NOW, "adopted_by": "clerk", "refitted_from": shipped.name, "decisions": ()}
    world.workspace.models.adopt(Adoption(name=model.name, model=model, **about))


def decided(world):
    waiting = world.workspace.store.reviews("middle_school", ["pending"])
    chosen = world.chance.sample(sorted(review.id for review in waiting), min(2, len(waiting)))
    verdicts = zip(chosen, ("accept", "reject"), strict=False)
    decisions = [seisync.Decision(review_id=it, verdict=verdict) for it, verdict in verdicts]
    seisync.decide_reviews(world.workspace, decisions, publish=world.chance.random() < 0.5)


def forked(world):
    world.workers = 2 if world.cache_gb else 1


def cache_deleted(world):
    shutil.rmtree(world.workspace.cache.folder, ignore_errors=True)


def cache_truncated(world):
    for path in world.cached_files():
        os.truncate(path, world.mishaps.randrange(path.stat().st_size or 1))


def cache_corrupted(world):
    for path in world.cached_files():
        if body := bytearray(path.read_bytes()):
            body[world.mishaps.randrange(len(body))] ^= 1 << world.mishaps.randrange(8)
            path.write_bytes(body)


def cache_capped(world):
    # Any change of setting has the newest snapshot planned again, so the other workspace needs one too.
    world.cache_gb, world.settings["title"] = world.cache_gb and 6e-5, "b"


OF_THE_MAP = (moved, renamed, added, removed, decided)
OF_THE_SETTINGS = (other_types, other_type_words, other_vocabulary, other_region, other_model)
OF_THE_CACHE = (cache_deleted, cache_truncated, cache_corrupted, cache_capped)


def history(seed):
    """The events before each night. They come few at a time, so that one does not hide what another does."""
    chance = random.Random(seed)
    changes, settings, mishaps = (
        chance.sample(events, len(events)) for events in (OF_THE_MAP, OF_THE_SETTINGS, OF_THE_CACHE)
    )
    others = [settings[:2], *([it] for it in settings[2:]), []]
    nights = [[change, *more] for change, more in zip(changes, others, strict=True)]
    for events in (mishaps[:2], mishaps[2:]):
        nights.insert(chance.randint(3, len(nights)), events)
    chance.choice(nights).append(forked)
    # Two nights that ask a question under the same settings, so that every kind of entry is read back.
    return [[taken_over], [taken_over], *nights]


def stored(workspace):
    """All that the store holds. Forked layers finish in any order, so steps go by run and not by number."""
    with workspace.store.reading() as connection:
        rows = {
            table: sorted(map(tuple, connection.execute(sa.text(f"SELECT {columns} FROM seisync_{table}"))))
            for table, columns in (
                *(
                    (it, "layer, key, status, closed_step IS NULL, data")
                    for it in ("records", "links", "reviews")
                ),
                ("changes", "data"),
            )
        }
    steps = (it.model_dump_json(exclude={"id", "hash", "settings_hash"}) for it in workspace.store.steps())
    return rows | {"steps": sorted(steps), "standings": standings(workspace)}


def play(cli, folder, seed, cache_gb):
    world = World(folder, seed, cache_gb)
    options = ("--layer", "middle_school", "--crs", "cgcs2000", "--date", "2026-02-01")
    assert cli("import", world.baseline, *options, "-w", folder).status == 0
    cache_deleted(world)
    for day, events in enumerate(history(seed), start=1):
        report = world.night(dt.date(2026, 3, day), events)
        assert report.status in ("published", "unchanged"), [it.step.message for it in report.outcomes]
        yield stored(world.workspace)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_night_ends_as_it_would_with_no_cache(cli, tmp_path, monkeypatch, seed):
    monkeypatch.setattr(clock, "now", lambda: NOW)
    without = list(play(cli, tmp_path / "without", seed, cache_gb=0))
    assert not list((tmp_path / "without").glob("snapshots/cache/*"))

    load, hits = Cache._load, set()

    def noting_hits(cache, kind, *more):
        if (body := load(cache, kind, *more)) is not None:
            hits.add(kind)
        return body

    monkeypatch.setattr(Cache, "_load", noting_hits)
    for module, threshold in ONLY_FOR_LARGE_INPUTS:
        monkeypatch.setattr(module, threshold, 0)
    cached = play(cli, tmp_path / "with", seed, cache_gb=1)
    for events, found, wanted in zip(history(seed), cached, without, strict=True):
        assert found == wanted, [event.__name__ for event in events]
    assert hits >= KEPT
