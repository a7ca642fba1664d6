"""Layers refreshed side by side. They are forked, so each night runs in a process of its own."""

import json
import subprocess
import sys

import pytest

from tests.agency import Agency, schools

pytestmark = [
    pytest.mark.both_stores,
    pytest.mark.skipif(sys.platform != "linux", reason="layers are forked only on Linux"),
]

LAYERS = {"middle_school": ("中学", 12), "primary_school": ("小学", 8), "hospital": ("医院", 4)}
SOURCE = '[sources.map]\ncrs = "cgcs2000"\nsettle_s = 0\n' + "".join(
    f'layers.{layer} = {{ types = ["{word}"], mode = "full-load" }}\n' for layer, (word, _) in LAYERS.items()
)
NIGHT = """
import os, sys
from seisync.cli import main
from seisync.pipeline.night import side_by_side

side_by_side.LARGE_BYTES, refresh, parent = 1, side_by_side.refresh_layer, os.getpid()

def watched(workspace, run, layer):
    print(layer, "here" if os.getpid() == parent else "forked", file=sys.stderr, flush=True)
    if layer == sys.argv[1]:
        os.kill(os.getpid(), 9)
    return refresh(workspace, run, layer)

side_by_side.refresh_layer = watched
main(["-q", "run", "--date", "2026-03-01", "--workers", "2", "--json", "-w", sys.argv[2]])
"""


@pytest.mark.slow
def test_a_killed_worker_stops_no_other_and_the_next_run_ends_as_one_process_would(cli, tmp_path):
    rows = [
        row | {"id": word + row["id"], "name": row["name"].replace("中学", word), "category": word}
        for word, count in LAYERS.values()
        for row in schools(count)
    ]
    (tmp_path / "a").mkdir(), (tmp_path / "b").mkdir()
    alone, forked = (Agency(cli, tmp_path / name, SOURCE) for name in "ab")
    for agency in (alone, forked):
        agency.deliver("2026-03-01", rows, "map")
    alone.night("2026-03-01")

    ended = subprocess.run(
        [sys.executable, "-c", NIGHT, "hospital", forked.root], capture_output=True, text=True
    )
    summary = json.loads(ended.stdout)
    assert ended.returncode == 1 and "middle_school forked" in ended.stderr, ended.stderr
    assert {it["layer"]: it["status"] for it in summary["layers"]} == {
        "hospital": "failed",
        "middle_school": "published",
        "primary_school": "published",
    }
    assert any(line.startswith("Error: hospital: Its process was stopped") for line in summary["problems"])

    forked.night("2026-03-01")
    for layer, (_, count) in LAYERS.items():
        assert len(forked.records(layer=layer)) == count
        assert forked.export(layer=layer) == alone.export(layer=layer)
    forked("verify")
