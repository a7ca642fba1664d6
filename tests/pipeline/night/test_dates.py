import pytest

from tests.agency import TILE_SOURCE, Agency, schools

pytestmark = pytest.mark.both_stores

SCHOOLS = schools(40)
DATES = [f"2026-03-0{day}" for day in range(1, 7)]
REGISTER = '[sources.register]\nauthority = "register"\nsettle_s = 0\nlayers.middle_school.mode = "gap-fill"'


def deliver(agency, day):
    """Day 3 is quiet, day 4 is truncated, and a register arrives on day 2."""
    if day != 3:
        rows = [SCHOOLS[0] | {"address": f"新街{day}号"}, *SCHOOLS[1 : 30 + day]]
        agency.deliver(DATES[day - 1], rows[:8] if day == 4 else rows)
    if day == 2:
        listed = [
            {"学校标识码": f"31140{n:05}", "学校名称": row["name"], "学生数": 500 + n}
            for n, row in enumerate(SCHOOLS[:36])
        ]
        agency.deliver(DATES[1], listed, "register")


def history(agency):
    return [agency.export("--as-of", date) for date in DATES], sorted(
        (r["kind"], r["name"]) for r in agency.reviews()
    )


@pytest.mark.slow
def test_catching_up_in_any_order_ends_as_running_nightly_would(agency, cli, tmp_path):
    agency.configure(TILE_SOURCE + REGISTER)
    for day, date in enumerate(DATES, 1):
        deliver(agency, day)
        agency.night(date, status=3 if day == 4 else 0)
    nightly = history(agency)
    assert len(set(nightly[0])) == 4

    for order in ("6", "543216", "612345"):
        (tmp_path / order).mkdir()
        late = Agency(cli, tmp_path / order, TILE_SOURCE + REGISTER)
        for day in range(1, 7):
            deliver(late, day)
        for day in map(int, order):
            assert cli("run", "--date", DATES[day - 1], "-w", late.root).status in (0, 3)
        assert history(late) == nightly, order


def test_an_older_date_is_replayed_and_overwrites_nothing(agency):
    agency.update([SCHOOLS[0] | {"address": "新街8号"}, *SCHOOLS[1:]], "--date", "2026-03-03")
    before = agency.export()
    result = agency.update([SCHOOLS[0] | {"address": "旧街1号"}, *SCHOOLS[1:]], "--date", "2026-03-01")
    assert (result["status"], agency.export()) == ("replayed", before)


def test_a_replay_reports_what_that_night_did(agency):
    agency.configure(TILE_SOURCE)
    agency.deliver(DATES[0], SCHOOLS[:30])
    agency.deliver(DATES[1], SCHOOLS[:33])
    agency.deliver(DATES[2], SCHOOLS)
    agency.night(DATES[2])
    result = agency.night(DATES[1])
    assert (result["status"], result["counts"]["added"], len(agency.records())) == ("replayed", 3, 40)


def test_imports_do_not_count_as_newer_data_and_stand_for_earlier_dates(agency):
    agency.load(SCHOOLS[:30])
    baseline = agency.export()
    assert agency.update(SCHOOLS, "--date", "2026-03-01")["status"] == "published"
    assert agency.export("--as-of", "2026-02-28") == baseline
    assert agency.export("--as-of", "2026-03-01") == agency.export()


def test_a_late_delivery_does_not_rewrite_the_past(agency):
    agency.configure(TILE_SOURCE)
    agency.deliver(DATES[0], SCHOOLS[:30])
    agency.night(DATES[2])
    agency.deliver(DATES[1], SCHOOLS)
    assert agency.night(DATES[3])["counts"]["added"] == 10
    assert [len(agency.records("--as-of", date)) for date in DATES[:4]] == [30, 30, 30, 40]


def test_a_quiet_night_reuses_the_gates_until_the_settings_change(agency):
    agency.configure(TILE_SOURCE)
    agency.deliver(DATES[0], SCHOOLS)
    first = agency.night(DATES[0])["run"]
    assert f"Nothing new since run {first}" in agency.night(DATES[1])["layers"][0]["message"]
    agency.configure("[layers.middle_school]\nmove_m = 80")
    assert agency.night(DATES[2])["counts"]["unchanged"] == 40


def test_a_blocked_delivery_stays_blocked_until_it_is_replaced(agency):
    agency.configure(TILE_SOURCE)
    agency.deliver(DATES[0], SCHOOLS[:36])
    agency.night(DATES[0])
    agency.deliver(DATES[1], SCHOOLS[:10])
    agency.night(DATES[1], status=3)
    agency.night(DATES[2], status=3)
    agency.deliver(DATES[1], SCHOOLS)
    assert agency.night(DATES[2])["counts"]["added"] == 4


def test_a_date_with_no_snapshot_says_so(agency):
    agency.configure(TILE_SOURCE)
    agency.deliver(DATES[2], SCHOOLS)
    result = agency.night(DATES[0])
    assert (result["status"], result["layers"][0]["message"]) == (
        "unchanged",
        "tiles has no snapshot dated 2026-03-01 or earlier.",
    )


def test_a_dry_run_catches_up_in_memory_only(agency):
    agency.configure(TILE_SOURCE)
    agency.deliver(DATES[0], SCHOOLS[:30])
    agency.deliver(DATES[1], SCHOOLS)
    assert [layer["counts"]["added"] for layer in agency.night(DATES[1], "--dry-run")["layers"]] == [30, 10]
    assert agency("runs", "--json").json["runs"] == []
    assert agency.night(DATES[1])["counts"]["added"] == 40
