import pytest

from tests.agency import TILE_SOURCE, schools, shifted

pytestmark = pytest.mark.both_stores

SCHOOLS = schools()
# While it has no position, no other school may be named so like it that it could be the same.
SCHOOLS[0] |= {"name": "鹿鸣中学"}
NEW = schools(2, start=40)


def test_rollback_restores_the_export_and_the_next_night_does_not_redo_it(agency):
    agency.configure(TILE_SOURCE + '[approval]\nmove = "auto"')
    agency.load([SCHOOLS[0] | {"lon": "", "lat": ""}, *SCHOOLS[1:20]])
    first = [row | {"address": "旧街1号"} for row in SCHOOLS[1:]]
    agency.deliver("2026-03-01", first)
    agency.night("2026-03-01")
    before = agency.export()
    second = [SCHOOLS[0], shifted(first[0], 400), *first[1:-2], first[-2] | {"address": "新街8号"}]
    second += [first[-1] | {"name": "鹤汀实验中学"}, *NEW]
    agency.deliver("2026-03-02", second)
    night = agency.night("2026-03-02")
    assert [night["counts"][kind] for kind in ("added", "located", "moved", "updated", "renamed")] == [
        2,
        1,
        1,
        1,
        1,
    ]
    published = agency.export()

    agency("rollback", night["run"], "--reason", "the supplier withdrew it")
    assert agency.export() == before
    assert agency.export("--as-of", "2026-03-02") == published
    for date in ("2026-03-03", "2026-03-04"):
        assert agency.night(date)["status"] == "unchanged"
        agency.deliver("2026-03-04", second[::-1])
    assert (agency.export(), agency.reviews()) == (before, [])

    agency.deliver("2026-03-05", [SCHOOLS[0], shifted(first[0], -400), *second[2:]])
    assert agency.night("2026-03-05")["counts"]["moved"] == 1


def test_a_rolled_back_addition_can_be_reopened_under_its_old_id(agency):
    agency.load(SCHOOLS)
    run = agency.update([*SCHOOLS, NEW[0]])["run"]
    agency("rollback", run)
    (refusal,) = agency.reviews(status=["reverted"])
    agency("review", "reopen", refusal["id"])
    agency.accept(refusal["id"])
    assert agency.records()["MID-000001"]["name"] == NEW[0]["name"]
    assert agency.update([*SCHOOLS, NEW[0]])["status"] == "unchanged"


def test_rolling_back_decisions(agency):
    agency.load(SCHOOLS)
    delivery = [shifted(SCHOOLS[0], 400), SCHOOLS[1] | {"name": "鹤汀实验中学"}, *SCHOOLS[3:]]
    agency.update(delivery)
    before = agency.export()
    run = agency.accept("--all")["run"]
    assert agency.export() != before
    agency("rollback", run)
    assert agency.update(delivery)["status"] == "unchanged"
    assert agency.export() == before
    # The move and the retirement stay refused. The two schools that were taken for one are each asked about.
    assert sorted((review["kind"], review["name"]) for review in agency.reviews()) == [
        ("add", "鹤汀实验中学"),
        ("retire", SCHOOLS[1]["name"]),
    ]


def test_a_run_that_later_ones_built_on_is_refused_unless_they_are_included(agency):
    first = agency.update(SCHOOLS)["run"]
    second = agency.update([SCHOOLS[0] | {"name": "鹤汀实验中学"}, *SCHOOLS[1:]])["run"]
    agency.update([SCHOOLS[0] | {"name": "鹤汀实验中学"}, *SCHOOLS[1:], NEW[0]])
    assert f"seisync rollback {first} {second}\n" in agency("rollback", first, status=2).err
    agency("rollback", second, first)
    assert [row["name"] for row in agency.records().values()] == [NEW[0]["name"]]
    assert "already been rolled back" in agency("rollback", first, status=2).err


def test_an_import_can_be_rolled_back_and_made_again(agency):
    agency("rollback", agency.load([shifted(row, 500) for row in SCHOOLS])["run"])
    assert agency.records() == {}
    agency.load(SCHOOLS)
    assert {key: float(row["lon"]) for key, row in agency.records().items()} == {
        r["id"]: r["lon"] for r in SCHOOLS
    }


def test_unknown_and_empty_runs_are_refused(agency):
    agency.load(SCHOOLS)
    assert "published nothing" in agency("rollback", agency.update(SCHOOLS)["run"], status=2).err
    assert "no run 7" in agency("rollback", "7", status=2).err
