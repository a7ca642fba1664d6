"""A backup of another history is put back while a step is being worked out. Its steps have the same ids."""

import pytest

from seisync.errors import ConflictError
from seisync.pipeline.ledger import Ledger, StepFacts
from seisync.pipeline.runs import begin_run
from seisync.store import by_key
from seisync.store.store import StalePlanError
from tests.agency import schools

LAYER = "middle_school"


class Histories:
    """Two stores, each with an import and then a step of its own."""

    def __init__(self, agency):
        agency.load(schools(3))
        self.workspace, self.file = agency.workspace, agency.root / "emergency.gpkg"
        self.shared = self.file.read_bytes()
        self.note("theirs")
        self.theirs = self.file.read_bytes()
        self.file.write_bytes(self.shared)
        self.note("ours")

    def ledger(self, actor):
        run = begin_run(self.workspace, "decision", None, actor, {})
        return Ledger(self.workspace, run, self.workspace.layer(LAYER))

    def note(self, actor):
        self.workspace.store.publish(self.ledger(actor).outcome("unchanged", StepFacts()).step)


@pytest.fixture
def histories(agency):
    return Histories(agency)


@pytest.mark.parametrize("least_rows", [1, 1000], ids=["by key", "whole"])
def test_a_draft_made_on_another_history_is_refused(histories, monkeypatch, least_rows):
    monkeypatch.setattr(by_key, "LEAST_ROWS", least_rows)
    store = histories.workspace.store
    state, steps = store.state_by_key(histories.workspace.layer(LAYER)), store.steps(layer=LAYER)
    histories.file.write_bytes(histories.theirs)
    ledger = histories.ledger("ours")
    with pytest.raises(StalePlanError):
        store.publish(ledger.outcome("unchanged", StepFacts()).step, state, state)
    with pytest.raises(StalePlanError):
        ledger.view(steps)
    assert [store.run(step.run_id).actor for step in store.steps()[1:]] == ["theirs"]


@pytest.mark.parametrize("id_is_taken", [False, True])
def test_a_run_that_the_restored_store_does_not_know_publishes_nothing(histories, id_is_taken):
    histories.file.write_bytes(histories.shared)
    ledger = histories.ledger("ours")
    histories.file.write_bytes(histories.theirs if id_is_taken else histories.shared)
    steps = histories.workspace.store.steps()
    with pytest.raises(ConflictError, match="was replaced"):
        ledger.record(lambda: ledger.draft(state := ledger.view().state, state, []))
    assert histories.workspace.store.steps() == steps
