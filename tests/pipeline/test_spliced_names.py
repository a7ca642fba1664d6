"""`verify` finds the names that the first release composed from a register's spelling."""

import datetime as dt

import pytest

from seisync.pipeline.ledger import Ledger
from seisync.pipeline.runs import begin_run, finish_run
from seisync.pipeline.verify import verify_workspace
from seisync.records.changes import Change, Review
from tests.wording import assert_chinese

RIGHT, SPLICED = "清徐县青溪中学校", "清徐县青溪中学校校"


def rename(old, new, given, **more):
    return Change(
        kind="rename",
        record_id="A1",
        name=old,
        old={"name": old},
        new={"name": new} | more,
        evidence="the same code",
        source="register",
        authority="register",
        source_record={"id": "3114000010", "name": given},
    )


def plant(agency, *changes, reviews=()):
    """Publish as a night of that release did."""
    workspace = agency.workspace
    ledger = Ledger(
        workspace, begin_run(workspace, "update", None, None, {}), workspace.layer("middle_school")
    )
    state = ledger.view().state
    after, published = state.apply(changes)
    ledger.record(lambda: ledger.draft(state, after.with_reviews(reviews), published))
    return finish_run(workspace, ledger.run).run.id


@pytest.fixture
def damaging_run(agency):
    agency.load([{"id": "A1", "name": RIGHT, "adcode": "140121", "lon": 112.3, "lat": 37.6}])
    return plant(agency, rename(RIGHT, SPLICED, RIGHT))


def test_a_spliced_name_is_listed_with_its_past_and_stops_no_backup(agency, damaging_run):
    plant(agency, rename(SPLICED, f"山西省{SPLICED}", f"山西省{RIGHT}"))
    agency.edit("UPDATE middle_school SET tel = '0351-1'")
    agency("adopt")
    (fault,) = verify_workspace(agency.workspace).faults
    assert (fault.kind, fault.record_id) == ("name", "A1")
    assert f"It was {RIGHT}, and register gave 山西省{RIGHT}." in fault.message
    assert_chinese(fault.message)
    assert_chinese(fault.remedy)
    agency("backup", "--out", backup := agency.folder / "backup")
    assert agency.cli("restore", backup, agency.folder / "restored").status == 0


@pytest.mark.parametrize("how", ["rollback", "adopted", "given", "accepted", "rejected", "corrected"])
def test_a_name_that_was_set_or_confirmed_since_is_sound(agency, damaging_run, how):
    proposal = rename(SPLICED, RIGHT, RIGHT)
    if how == "rollback":
        agency("rollback", damaging_run)
    elif how == "adopted":
        agency.edit("UPDATE middle_school SET name = '青溪中学'")
        agency("adopt")
    elif how == "given":
        plant(agency, proposal)
    elif how == "accepted":
        plant(agency, rename(SPLICED, f"{RIGHT}东校区", RIGHT, confirmed_by="operator"))
    else:
        plant(
            agency, reviews=[Review(id="MID-R1", status=how, change=proposal, raised_on=dt.date(2026, 1, 1))]
        )
    agency("verify")
