import datetime as dt
from pathlib import Path

import pandas as pd
import pytest

from seisync import clock
from seisync.geo.covered_counties import CountyCover
from seisync.geo.divisions import builtin_divisions
from seisync.geo.region import Region
from seisync.pipeline import completeness
from seisync.pipeline.queries.completeness import expected_schools, shortage_of
from seisync.pipeline.queries.freshness import Freshness
from seisync.pipeline.timeline import IN_PART
from seisync.records.changes import Change
from seisync.reports.completeness import Completeness
from seisync.sources.deliveries import find_deliveries
from seisync.store import Run, Step
from seisync.workspace import Workspace
from tests.agency import TILE_SOURCE, Agency, schools
from tests.store.kept import unpacked
from tests.wording import english_in

XIAODIAN, YINGZE, GUJIAO = "140105", "140106", "140181"
PASSED = [{"name": "input.rows", "result": "passed"}]


@pytest.fixture(scope="module")
def taiyuan(tmp_path_factory):
    return Workspace.create(tmp_path_factory.mktemp("taiyuan"), "140100")


def day(number):
    return dt.date(2026, 3, number)


def delivery(number, *codes, on=None, cells=None, cell_deg=1, **given):
    """A step that applied the snapshot of March `number`, on that day or `on` a later one."""
    coverage = {"cells": cells, "cell_deg": cell_deg} if cells is not None else {"divisions": codes}
    snapshot = {"id": f"map/{number}", "source": "map", "date": str(day(number)), "digest": str(number)}
    facts = {"kind": "nightly", "status": "published", "checks": PASSED, "reach": {"coverage": coverage}}
    return facts | {"date": day(on or number), "snapshot": snapshot | given.pop("stating", {})} | given


def undoing(*steps, on):
    return {"kind": "rollback", "status": "published", "date": day(on), "reverses": steps}


def covers(workspace, steps, as_of=None, layer="hospital"):
    history = [Step(**{"id": n, "run_id": f"r{n}", "layer": layer} | it) for n, it in enumerate(steps, 1)]
    return Freshness(workspace, history, as_of).of(workspace.layer(layer))


def covered(*arguments, **options):
    found = covers(*arguments, **options)
    return {code: it.whole.covered.day for code, it in found.items() if it.whole.covered > dt.date.min}


FIRST = delivery(1, XIAODIAN, YINGZE)
AS_AT_FIRST = {XIAODIAN: 1, YINGZE: 1}


@pytest.mark.parametrize(
    "later",
    [
        *([delivery(5, XIAODIAN, status=status)] for status in ("blocked", "failed", "replayed")),
        *([delivery(5, XIAODIAN, kind=kind)] for kind in ("import", "decision", "geocoding", "adoption")),
        [delivery(5, XIAODIAN), undoing(2, on=6)],
        [delivery(5, XIAODIAN), undoing(2, on=6), delivery(5, XIAODIAN, on=7, status="unchanged")],
        [delivery(4, YINGZE), delivery(5, XIAODIAN, status="unchanged", run_id="r2"), undoing(2, on=6)],
        [delivery(1, XIAODIAN, YINGZE, on=9, status="unchanged")],
        [delivery(1, on=9, status="unchanged", checks=[], reach=None)],
        [delivery(5, reach={"coverage": {"divisions": [GUJIAO]}, "delivered": {"divisions": [XIAODIAN]}})],
    ],
)
def test_what_covers_nothing(taiyuan, later):
    assert covered(taiyuan, [FIRST, *later]) == AS_AT_FIRST


@pytest.mark.parametrize(
    ("later", "newer"),
    [
        ([delivery(5, XIAODIAN)], {XIAODIAN: 5}),
        ([delivery(5, XIAODIAN, status="unchanged")], {XIAODIAN: 5}),
        ([delivery(5, XIAODIAN, on=20)], {XIAODIAN: 5}),
        ([delivery(5, XIAODIAN), undoing(2, on=6), delivery(5, XIAODIAN, on=7)], {XIAODIAN: 5}),
        (
            [
                delivery(
                    5,
                    reach={
                        "coverage": {"divisions": [GUJIAO]},
                        "delivered": {"cells": [[111, 37], [112, 37], [111, 38], [112, 38]]},
                    },
                )
            ],
            {GUJIAO: 5},
        ),
        ([delivery(5, reach={}, volumes={"": 90, GUJIAO: 3})], {GUJIAO: 5}),
        (
            [
                delivery(8, XIAODIAN),
                delivery(5, XIAODIAN, GUJIAO, on=9, settings_hash=IN_PART),
                undoing(2, on=10),
            ],
            {GUJIAO: 5},
        ),
    ],
)
def test_a_delivery_refreshes_only_the_counties_where_it_was_applied(taiyuan, later, newer):
    assert covered(taiyuan, [FIRST, *later]) == AS_AT_FIRST | newer


def test_a_prefecture_stands_for_its_counties_but_its_total_does_not(taiyuan):
    assert len(covered(taiyuan, [delivery(1, "140100")])) == 10
    assert covered(taiyuan, [delivery(1, "140100", GUJIAO)], layer="population") == {GUJIAO: 1}
    totals = {"coverage": {"divisions": ["140100"]}, "values": {"level": ["prefecture"]}}
    assert covered(taiyuan, [delivery(1, reach=totals)], layer="population") == {}


def test_a_past_day_knows_of_no_later_delivery_or_rollback(taiyuan):
    steps = [FIRST, delivery(5, XIAODIAN), undoing(2, on=8)]
    assert [covered(taiyuan, steps, day(n))[XIAODIAN] for n in (4, 5, 7, 8)] == [1, 5, 5, 1]


def test_a_county_needs_all_its_tiles_and_is_as_old_as_the_oldest(taiyuan):
    east = delivery(1, cells=[[112, 37], [112, 38]])
    found = covers(taiyuan, [east])
    assert (found[XIAODIAN].whole.covered, found[GUJIAO].whole.covered) == (day(1), dt.date.min)
    assert found[GUJIAO].in_part.covered == day(1)
    assert covered(taiyuan, [east, delivery(5, cells=[[111, 37], [111, 38]])])[GUJIAO] == 1


def test_one_truncated_cell_of_a_crawl_leaves_its_county_uncovered(taiyuan):
    cells = [[x, y] for x in range(1110, 1135) for y in range(370, 390)]
    assert len(covered(taiyuan, [delivery(1, cells=cells, cell_deg=0.1)])) == 10
    cells.remove([1121, 379])
    found = covered(taiyuan, [delivery(1, cells=cells, cell_deg=0.1)])
    assert (GUJIAO in found, len(found)) == (False, 9)


def test_the_same_bytes_stay_as_old_as_they_were_said_to_be(taiyuan):
    old = delivery(1, GUJIAO, stating={"data_date": "2019-06-30"})
    dates = covers(taiyuan, [old, delivery(9, GUJIAO, stating={"digest": "1"})])[GUJIAO].whole
    assert dates == (day(9), dt.date(2019, 6, 30), dt.date(2019, 9, 28))


def test_format_1_tells_its_own_counties_from_those_it_carried_over(taiyuan):
    def earlier(number, volumes, observed="all covered", **asked):
        made = {"kind": "update", "actor": "a", "code_version": "", "config_hash": "", "parameters": asked}
        run = taiyuan.store.begin_run(Run(id="", date=day(number), started_at=clock.now(), **made))
        checks = [{"name": "input.coverage", "observed": observed}]
        return delivery(number, reach=None, volumes=volumes, checks=checks, run_id=run.id)

    steps = [
        earlier(1, {XIAODIAN: 5, YINGZE: 4, GUJIAO: 3}),
        earlier(
            2, {YINGZE: 4, GUJIAO: 3, XIAODIAN: 5}, "not covered this time: 迎泽区 (140106), 古交市 (140181)"
        ),
        earlier(3, {"112°E 37°N": 9}, county=YINGZE),
    ]
    assert covered(taiyuan, steps) == {XIAODIAN: 2, YINGZE: 3, GUJIAO: 1}


def test_a_released_workspace_is_counted_whole(tmp_path):
    unpacked("format-1", tmp_path)
    workspace = Workspace.open(tmp_path)
    found = completeness(workspace)
    assert {it.layer: it.records for it in found.totals} == {
        it.layer: workspace.store.size(it.layer) for it in found.totals
    }
    assert 0 < sum(bool(row.last_covered) for row in found.rows) < len(found.rows)


@pytest.mark.parametrize(
    ("region", "codes", "whole", "in_part"),
    [
        ("110000", ["110228"], {"110118"}, set()),
        ("110000", ["110103"], set(), {"110101"}),
        ("140200", ["140211"], set(), {"140212", "140213", "140214"}),
        ("440000", ["441900"], {"441900"}, set()),
    ],
)
def test_coverage_under_a_code_that_has_since_changed(region, codes, whole, in_part):
    assert CountyCover(Region(region)).of_divisions(codes) == (whole, in_part)


def test_counties_and_their_names():
    assert [len(Region(code).counties) for code in ("140000", "110000", "140105", "441900")] == [
        117,
        16,
        1,
        1,
    ]
    divisions = builtin_divisions()
    assert [divisions.label_of(code) for code in ("142402", "140199")] == ["介休市", "太原市 140199"]
    assert [code for code in divisions.successors if divisions.label_of(code) == code] == []


@pytest.mark.parametrize(
    ("records", "people", "shortages"),
    [
        ([40, 40, 5, 0], [4e5, 4e5, 4e5, 4e5], [None, None, "few", "none"]),
        ([40, 40, 1, 1], [4e5, 4e5, 2e4, None], [None, None, None, None]),
        ([2, 2], [8e5, 8e5], ["few", "few"]),
    ],
)
def test_few_schools_for_the_population_and_unknown_is_not_zero(records, people, shortages):
    counts = dict(enumerate(records))
    expected = expected_schools(counts, {at: n for at, n in enumerate(people) if n})
    assert [shortage_of(n, expected.get(at)) for at, n in counts.items()] == shortages


@pytest.mark.parametrize(
    ("name", "date", "data_date"),
    [
        ("2026-03-02_asof_2025-09-01.csv", "2026-03-02", "2025-09-01"),
        ("学校（截至2025年9月1日）20260302.csv", "2026-03-02", "2025-09-01"),
        ("学校截至2025-09-01.csv", "2025-09-01", "None"),
    ],
)
def test_a_name_in_the_inbox_may_state_the_datas_age(tmp_path, name, date, data_date):
    (tmp_path / name).touch()
    ((found,), strays) = find_deliveries(tmp_path)
    assert (str(found.date), str(found.data_date), strays) == (date, data_date, [])


def test_records_are_counted_under_todays_counties_or_apart(tmp_path):
    workspace = Workspace.create(tmp_path, "140000")
    at = {"lon": 113.2, "lat": 39.98}
    rows = [
        {"county_code": "142402", "beds": 0, "address": "青禾路1号", "confirmed_by": "register"},
        {"county_code": "140781", **at, "position_exactness": "town"},
        {"county_code": "140211", **at},
        *({"county_code": code} for code in ("140211", "140100", None, "130102")),
    ]
    before = workspace.store.state(workspace.layer("hospital"))
    after, changes = before.apply(
        [Change(kind="import", name="云岭医院", new={"name": "云岭医院"} | row, evidence="") for row in rows]
    )
    made = {"kind": "import", "actor": "a", "code_version": "", "config_hash": ""}
    run = workspace.store.begin_run(Run(id="", date=day(2), started_at=clock.now(), **made))
    assert completeness(workspace, ["hospital"]).totals[0].records == 0
    step = Step(run_id=run.id, kind="import", layer="hospital", status="published", date=day(2))
    workspace.store.publish(step, before, after, changes)

    found = completeness(workspace)
    filled = {row.county_code: row for row in found.rows if row.records}
    jiexiu = filled["140781"]
    assert (list(filled), len(found.rows), found.totals[0].records) == (["140214", "140781"], 117, 7)
    assert (jiexiu.records, jiexiu.without_position, jiexiu.coarse, jiexiu.confirmed_share) == (2, 1, 1, 0.5)
    assert (jiexiu.empty_fields, jiexiu.incomplete) == ({"address": 1, "beds": 1}, 1)
    assert {row.place: row.records for row in found.apart} == {"no_county": 3, "outside": 1}
    assert len(found.standings[0].lacking) == 115
    assert completeness(workspace, as_of=day(1)).totals[0].records == 0


def test_from_the_command_line(cli, tmp_path):
    agency, rows = Agency(cli, tmp_path, TILE_SOURCE), schools(12)

    def seen(*more):
        found = agency("completeness", "--json", *more).json
        Completeness.model_validate({key: found[key] for key in Completeness.model_fields})
        counted = pd.DataFrame(found["rows"], dtype=object).set_index("county_code")
        assert len(counted) == 117
        own = counted.loc[counted["records"] > 0, ["records", "last_covered", "data_date"]]
        return {code: tuple(row) for code, row in own.iterrows()}

    agency.load(rows, "--data-date", "2015-01-01")
    assert seen() == dict.fromkeys(["140105", "141102"], (6, None, "2015-01-01"))
    agency.deliver("2026-03-01_asof_2025-12-31", rows)
    agency.night("2026-03-02", "--county", "141102")
    assert seen()["140105"] == (6, None, "2015-01-01")
    agency.night("2026-03-03")
    done = agency.update(rows[::2], "--date", "2026-03-09", "--data-date", "2026-02-01")
    assert done["status"] == "unchanged"
    assert seen() == {"140105": (6, "2026-03-09", "2026-02-01"), "141102": (6, "2026-03-01", "2025-12-31")}
    assert seen("--as-of", "2026-03-08")["140105"] == (6, "2026-03-01", "2025-12-31")

    said = "Counties with data of 2026-02-01: 1 of 117."
    assert said in Path(done["report"]).read_text("utf-8")
    assert said in (agency.root / "reports/index.html").read_text("utf-8")
    assert "2026-02-01 in 1 of 117 counties" in agency("status").out
    assert english_in(cli("--lang", "zh", "completeness", "-w", agency.root).out) == []
    late = ["--layer", "middle_school", "--date", "2026-03-10", "--data-date", "2026-03-11"]
    assert "cannot be of 2026-03-11" in agency("update", agency.file(rows), *late, status=2).err
