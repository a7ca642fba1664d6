import re
import shutil
from pathlib import Path

import pytest
import shapely

from seisync.demo import earthquakes, facilities
from seisync.demo.nights import DEFAULT_SEED
from seisync.demo.statistics import tables
from seisync.demo.world import build_world
from seisync.geo.shapes import from_hex
from seisync.grid import build_grid
from seisync.pipeline import layer_records, report_path
from seisync.records.changes import metres_between
from seisync.reports import RunReport
from seisync.workspace import Workspace
from tests.conftest import build_demo
from tests.reports.synthetic import body, text

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", params=[DEFAULT_SEED, 7])
def demo(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    if request.param == DEFAULT_SEED:
        shutil.copytree(request.getfixturevalue("demo_folder"), folder, dirs_exist_ok=True)
    else:
        build_demo(folder, "--seed", str(request.param))
    paths = [folder / "reports" / run.id / "report.json" for run in Workspace.open(folder).store.runs()]
    reports = [RunReport.model_validate_json(path.read_bytes()) for path in paths]
    world = build_world(request.param)
    world.planted += facilities.planted(request.param)
    return Workspace.open(folder), world, reports


def is_planted(change, planted):
    place = planted.place
    if change.kind != planted.kind or planted.record_id not in (None, change.record_id):
        return False
    if change.kind in ("retire", "merge"):
        return True
    apart_m = metres_between(change.new, {"lon": place.lon, "lat": place.lat})
    return (
        change.new.get("name", place.name if planted.record_id else change.name) == place.name
        and (apart_m or 0) < 1
    )


def test_every_planted_change_is_found_on_its_night(demo):
    _, world, reports = demo
    nights = [report for report in reports if report.run.kind == "nightly"]
    assert {planted.kind for planted in world.planted} == {
        "add",
        "locate",
        "move",
        "rename",
        "merge",
        "retire",
    }
    for planted in world.planted:
        outcomes = [o for o in nights[planted.night - 1].outcomes if o.step.layer == planted.place.layer]
        found = [
            change for o in outcomes for change in (*o.changes, *(review.change for review in o.reviews))
        ]
        asked = [
            c.record_id for c in found if c.kind == "match" and c.source_record["name"] == planted.place.name
        ]
        assert any(is_planted(change, planted) for change in found) or planted.record_id in asked, planted


def test_nothing_unplanted_is_published_or_asked(demo):
    workspace, world, reports = demo
    published = [change for _, change in workspace.store.changes() if change.kind != "import"]
    for layer, table in tables(world.seed).items():
        figures = [change for _, change in workspace.store.changes() if change.source == f"synthetic-{layer}"]
        assert [(c.kind, c.new["division"]) for c in sorted(figures, key=lambda c: c.new["division"])] == [
            ("add", code) for code in table["区划代码"]
        ]
        published = [change for change in published if change.source != f"synthetic-{layer}"]
    # The catalogue's changes are held to its deliveries in a test of their own.
    published = [change for change in published if change.source != earthquakes.SOURCE]
    # A campus that the map adds then takes its institution's level from the register.
    joined = [change for change in published if change.kind == "fill" and change.authority == "register"]
    assert all(change.name.endswith("(北校区)") and change.new["level"] == "本科" for change in joined)
    unplanted = [c for c in published if c not in joined and not any(is_planted(c, p) for p in world.planted)]
    assert unplanted == []
    additions = [change.name for change in published if change.kind == "add"]
    assert len(additions) == len(set(additions)) == sum(planted.kind == "add" for planted in world.planted)
    asked = {review.change.record_id for report in reports for o in report.outcomes for review in o.reviews}
    assert asked <= {planted.record_id for planted in world.planted if planted.record_id}


def test_the_catalogue_is_loaded_then_revised_and_nothing_else(demo):
    workspace, world, reports = demo
    nights = [report for report in reports if report.run.kind == "nightly"]
    first, second, third, *later = (
        [change for o in night.outcomes if o.step.layer == "earthquake" for change in o.changes]
        for night in nights
    )
    listed = earthquakes.catalogue(world.seed, 1, nights[0].run.date)["参考位置"]
    assert sorted((c.kind, c.new["name"]) for c in first) == sorted(("add", place) for place in listed)
    assert [second, *later] == [[], [], []]
    assert [change.kind for change in third] == ["update", "add"]
    main_shock = workspace.store.state(workspace.layer("earthquake")).active[third[0].record_id]
    assert [main_shock[name] for name in ("name", "magnitude", "depth_km")] == [
        earthquakes.REVISED_PLACE,
        4.8,
        14.0,
    ]
    assert sum(c.source == earthquakes.SOURCE for _, c in workspace.store.changes()) == len(listed) + 2


def test_the_nights_go_as_described_and_are_called_synthetic(demo, cli):
    workspace, _, reports = demo
    statuses = [report.status for report in reports if report.run.kind == "nightly"]
    assert statuses == ["published", "unchanged", "published", "blocked", "published"]
    for report in reports:
        assert "Synthetic data" in report_path(workspace, report.run.id).read_text(encoding="utf-8")
    assert "synthetic" in cli("status", "-w", workspace.root).out


def test_the_demo_can_be_gridded_as_it_is_left(demo):
    workspace, world, _ = demo
    grid, people = build_grid(workspace), tables(world.seed)["population"].set_index("区划代码")
    by_town = grid.cells.groupby("town_code")["population"].sum()
    assert by_town.to_dict() == people["常住人口（人）"][people.index.str.len() == 9].to_dict()
    assert {name: each.coverage for name, each in grid.inputs.items()} == dict.fromkeys(tables(world.seed), 1)
    assert grid.synthetic
    assert 2000 < len(grid.cells) < 8000
    assert grid.cells[["gdp_yuan", "masonry_m2", "masonry_cost_yuan_m2"]].dropna().gt(0).all().all()


def test_the_demos_geology_is_fit_for_a_hazard_calculation(demo):
    names = ("seismic_belt", "source_zone", "site_class", "shelter")
    belts, zones, classes, shelters = (layer_records(demo[0], name) for name in names)
    assert set(zones["belt"]) == set(belts["name"])
    assert belts[["b_value", "v4_per_year", "magnitude_max", "depth_km"]].notna().all(axis=None)
    assert zones[[f"f{number}" for number in range(1, 7)]].sum().tolist() == pytest.approx([1] * 6)
    assert (zones["f6"] > 0).equals(zones["magnitude_max"] > 7.5)
    assert shapely.area(from_hex(zones["geometry"])).sum() == pytest.approx(
        from_hex(belts["geometry"])[0].area
    )
    assert shapely.contains_xy(
        shapely.union_all(from_hex(classes["geometry"])), shelters["lon"], shelters["lat"]
    ).all()
    assert shelters["capacity_people"].between(2000, 30_000).all()


def test_risk_runs_on_the_demo_as_it_is_left(demo, cli):
    root = demo[0].root
    assert cli("risk", "--county", "140105", "-w", root).status == 0
    assert (
        cli(
            "risk",
            "scenario",
            "--lon",
            112.55,
            "--lat",
            37.75,
            "--magnitude",
            6.5,
            "--strike",
            30,
            "-w",
            root,
        ).status
        == 0
    )
    assessment, scenario = (
        text(body(root / f"risk/{kind}/0001/report.html", "en")) for kind in ("results", "scenarios")
    )
    assert "illustrative" in assessment
    assert "illustrative" in scenario
    shelters = layer_records(demo[0], "shelter")
    assert any(name in scenario for name in shelters.loc[shelters["county_code"] == "140105", "name"])


def test_the_command_ends_with_the_reports_path_and_keeps_out_of_other_folders(demo, cli, tmp_path):
    last_line = (demo[0].root / "printed.txt").read_text(encoding="utf-8").splitlines()[-1]
    assert Path(last_line).read_text(encoding="utf-8").startswith("<!doctype html>")
    assert "--replace" in cli("demo", demo[0].root).err
    (tmp_path / "mine.txt").write_text("keep")
    assert cli("demo", tmp_path, "--replace").status == 2


def test_the_demos_reports_leave_none_of_our_wording_in_english(demo):
    workspace, _, reports = demo
    of_projects = set(workspace.root.glob("reports/evaluation*/**/*.html"))
    pages = set(workspace.root.glob("reports/**/*.html")) - of_projects
    assert (len(pages), len(of_projects)) == (len(reports) + 1, 4)
    # The standard's own field and map names are English, so these pages are searched for phrases.
    for page in of_projects:
        assert re.findall(r"[a-z]{2,} [a-z]{2,} [a-z]{2,}|\bNone\b", text(body(page, "zh"))) == []
    # The demo's own text, and the names of files, ids, units, systems and settings.
    not_wording = re.compile(
        rf"{reports[0].title}|[\w/]*synthetic[-_][-\w./]+|synthetic decision|\bdemo\b|file-\w+-baseline"
        r"|[A-Z]+-[RB]?\d+|\b(?:k|link-)[0-9a-f]{8,}|°[EN]|\d m\b"
        r"|\b(seisync|Excel|JSON|SHA|EPSG|gcj02|cgcs2000)\b",
        re.ASCII,
    )
    left = set()
    for page in pages:
        chinese = body(page, "zh")
        for code in chinese.xpath(".//code"):
            code.drop_tree()
        left |= set(re.findall(r"[A-Za-z]{2,}(?:[ ,_]+[A-Za-z]+)*", not_wording.sub("", text(chinese))))
    assert left == set()
