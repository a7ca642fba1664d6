"""What was exported for a past day is never changed by what happened later."""

import pytest

from seisync import clock
from tests.agency import shifted
from tests.pipeline.rules.county import MAP, QINGXI, REGISTER, by_name, listed, mapped


@pytest.mark.both_stores
def test_catching_up_a_missed_night_does_not_put_todays_decision_into_it(agency):
    agency.configure(MAP)
    agency.deliver("2026-03-01", mapped(), "map")
    agency.deliver("2026-03-02", [shifted(mapped()[1], north_m=400), *mapped()[2:]], "map")
    agency.night("2026-03-02")
    then = agency.records("--as-of", "2026-03-02")
    agency.deliver("2026-03-05", [shifted(mapped()[1], north_m=400) | {"tel": "110"}, *mapped(7)[2:]], "map")
    agency.accept("--all")
    agency("run")
    march = agency.records("--as-of", "2026-03-06")
    assert march.pop("MID-000007")["name"] == "清徐县枣林中学"
    assert march == then
    versions = agency("history", by_name(agency)["清徐县白杨中学"]["id"], "--json").json["records"][0][
        "versions"
    ]
    assert [version["valid_from"] for version in versions] == [
        "2026-03-01",
        *[str(clock.business_date())] * 2,
    ]
    assert (QINGXI in by_name(agency), by_name(agency)["清徐县白杨中学"]["tel"]) == (False, "110")


def test_a_backfill_under_new_settings_does_not_rewrite_nights_that_have_run(agency):
    agency.load([row | {"tel": ""} for row in mapped()])
    agency.configure(MAP)
    agency.deliver("2026-03-01", mapped(), "map")
    agency.night("2026-03-01")
    agency.night("2026-03-05")
    then = agency.export("--as-of", "2026-03-04")
    agency.configure('mode = "gap-fill"')
    assert agency.night("2026-03-02")["counts"]["filled"] == 6
    assert agency.export("--as-of", "2026-03-04") == then


def test_a_source_that_is_configured_late_does_not_rewrite_nights_that_have_run(agency):
    agency.configure(MAP)
    agency.deliver("2026-03-01", mapped(), "map")
    agency.night("2026-03-05")
    then = agency.export("--as-of", "2026-03-04")
    agency.configure(REGISTER)
    agency.deliver("2026-03-02", listed(), "edu")
    agency.night("2026-03-06")
    assert (agency.export("--as-of", "2026-03-04"), by_name(agency)[QINGXI]["pupils"]) == (then, "500")


def test_the_replay_of_a_quiet_night_counts_no_older_additions(agency):
    agency.configure(MAP)
    agency.deliver("2026-03-01", mapped(), "map")
    agency.deliver("2026-03-05", mapped(7), "map")
    agency.night("2026-03-05")
    replays = [agency.night(f"2026-03-0{day}") for day in (1, 3)]
    assert [(night["status"], night["counts"]["added"]) for night in replays] == [
        ("replayed", 6),
        ("replayed", 0),
    ]
