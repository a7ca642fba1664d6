"""Makes the workspace that stands for a released format: `python -m tests.store.format_fixture`.

Run it once when a format is released. The archive of an earlier format is never made again.
"""

import datetime as dt
import json
import shutil
import tempfile
from pathlib import Path

import geopandas as gpd
import shapely

from seisync.pipeline import (
    Decision,
    Request,
    decide,
    import_file,
    layer_records,
    roll_back,
    run_night,
    update_from_file,
)
from seisync.reading import ReadOptions
from seisync.store import FORMAT_VERSION
from seisync.workspace import Workspace
from tests.agency import TILE_SOURCE, schools, shifted, write_rows

SCHOOLS = schools(12)
ACTOR = "fixture"


def build(root):
    Workspace.create(root, "140000")
    settings = root / "seisync.toml"
    settings.write_text("synthetic = true\n" + settings.read_text("utf-8") + TILE_SOURCE, "utf-8")
    workspace, options = Workspace.open(root), ReadOptions(crs="cgcs2000")
    baseline = write_rows(
        root / "given/schools.csv", [row | {"校舍质量": "良", "学生数": 500} for row in SCHOOLS[:10]]
    )
    import_file(workspace, baseline, "middle_school", options, actor=ACTOR)
    changed = [shifted(SCHOOLS[0], 400), SCHOOLS[1] | {"name": "鹤汀实验中学"}, *SCHOOLS[4:]]
    for day, rows in ((1, changed[:-1]), (2, changed), (3, changed[:2])):
        write_rows(root / f"inbox/tiles/2026-03-0{day}.csv", rows)
        run_night(workspace, Request(date=dt.date(2026, 3, day), actor=ACTOR))
    roll_back(workspace, ["20260302-01"], actor=ACTOR)
    asked = {
        review.change.record_id: review.id for review in workspace.store.reviews("middle_school", ["pending"])
    }
    verdicts = {"S1": "accept", "S3": "accept", "S4": "reject"}
    decide(
        workspace,
        [Decision(review_id=asked[key], verdict=verdict) for key, verdict in verdicts.items()],
        actor=ACTOR,
    )

    line = shapely.LineString([(112.4, 37.6), (112.6, 37.9)])
    gpd.GeoDataFrame({"name": ["青溪断裂"], "性质": ["正断"]}, geometry=[line], crs=4490).to_file(
        root / "given/fault.geojson"
    )
    write_rows(
        root / "given/earthquake.csv",
        [{"time": "2020-01-02T03:04:05Z", "lon": 112.5, "lat": 37.7, "mag": 3.2}],
    )
    write_rows(root / "given/population.csv", [{"行政区划代码": "140105", "年份": 2020, "总人口": 1000}])
    for path in ("fault.geojson", "earthquake.csv", "population.csv"):
        report = update_from_file(
            workspace, root / "given" / path, Path(path).stem, Request(actor=ACTOR), options
        )
        assert report.status == "published", report.model_dump_json()

    expected = {
        layer: json.loads(layer_records(workspace, layer).dropna(axis=1, how="all").to_json(orient="records"))
        for layer in ("middle_school", "fault", "earthquake", "population")
    }
    (root / "expected.json").write_text(json.dumps(expected, ensure_ascii=False), "utf-8")
    for folder in ("given", "snapshots/state", ".locks"):
        shutil.rmtree(root / folder, ignore_errors=True)
    for page in [*root.glob("reports/*/*.html"), *root.glob("reports/*/*.xlsx")]:
        page.unlink()


if __name__ == "__main__":
    archive = Path(__file__).with_name("formats") / f"format-{FORMAT_VERSION}"
    assert not archive.with_suffix(".tar.xz").exists(), "a released format's archive is never replaced"
    with tempfile.TemporaryDirectory() as scratch:
        build(Path(scratch))
        shutil.make_archive(str(archive), "xztar", scratch)
