import datetime as dt
from concurrent.futures import ThreadPoolExecutor

import pytest

from seisync import clock, pipeline
from tests.agency import TILE_SOURCE, Agency, schools
from tests.pipeline.night.test_dates import DATES, REGISTER, deliver, history
from tests.sources.fake_servers import FileServer

pytestmark = pytest.mark.both_stores

_nightly = []


@pytest.fixture
def as_if_nightly(cli, tmp_path_factory):
    """The history of six nights run on time, worked out once."""
    if not _nightly:
        agency = Agency(cli, tmp_path_factory.mktemp("nightly"), TILE_SOURCE + REGISTER)
        for day, date in enumerate(DATES, 1):
            deliver(agency, day)
            agency.night(date, status=3 if day == 4 else 0)
        _nightly.append(history(agency))
    return _nightly[0]


@pytest.fixture
def behind(agency):
    """Five nights were missed, and the sixth is due."""
    agency.configure(TILE_SOURCE + REGISTER)
    for day in range(1, 7):
        deliver(agency, day)
    return agency


@pytest.mark.slow
def test_a_backfill_then_the_next_night_ends_as_if_nightly(behind, as_if_nightly):
    result = behind("backfill", "--from", DATES[0], "--to", DATES[4], "--json", status=3).json
    assert [run["date"] for run in result["runs"]] == DATES[:5]
    assert [run["status"] == "blocked" for run in result["runs"]] == [False, False, False, True, False]
    behind.night(DATES[5])
    assert (result["status"], history(behind)) == ("blocked", as_if_nightly)


@pytest.mark.slow
def test_concurrent_nights_end_as_if_nightly(behind, as_if_nightly):
    def night(day):
        return pipeline.run_night(behind.workspace, pipeline.Request(date=DATES[day - 1]))

    with ThreadPoolExecutor(6) as pool:
        reports = list(pool.map(night, [3, 1, 6, 2, 5, 4]))
    assert "failed" not in {report.status for report in reports}
    assert history(behind) == as_if_nightly


def test_a_service_is_called_only_for_today(agency):
    today = clock.business_date()
    with FileServer() as server:
        server.body = agency.file(schools()).read_bytes()
        agency.configure(
            f'[sources.feed]\nkind = "http"\nurl = "{server.url}/schools.csv"\ncrs = "cgcs2000"\n'
            'layers.middle_school.mode = "full-load"\n'
            f'[sources.amap]\nkind = "amap"\nurl = "{server.url}"\nlayers.hospital.mode = "gap-fill"'
        )
        past = agency("backfill", "--from", today - dt.timedelta(3), "--to", today - dt.timedelta(2))
        assert server.requests == []
        assert f"amap has no snapshot dated {today - dt.timedelta(2)} or earlier." in past.out
        agency("backfill", "--from", today, "--layer", "middle_school")
        assert (len(server.requests), len(agency.records())) == (1, 30)


@pytest.mark.parametrize(
    ("first", "last", "cause"),
    [
        ("2026-03-05", "2026-03-01", "Swap the dates"),
        ("2026-03-01", "2926-03-01", "in the future"),
        ("1026-03-01", "2026-03-01", "Check the years"),
        ("March", "2026-03-01", "--from March is no date"),
    ],
)
def test_a_faulty_range_runs_nothing(agency, first, last, cause):
    agency.configure(TILE_SOURCE)
    assert cause in agency("backfill", "--from", first, "--to", last, status=2).err
    assert agency.workspace.store.runs() == []
