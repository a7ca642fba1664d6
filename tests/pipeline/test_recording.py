import pytest

from seisync.errors import ConflictError
from seisync.language import Message
from seisync.pipeline.recording import record_and_report
from seisync.pipeline.runs import begin_run
from seisync.reports.as_json import read_json
from tests.agency import schools


@pytest.mark.parametrize(
    ("error", "said"),
    [(ConflictError(Message("not found")), "not found"), (ZeroDivisionError("by none"), "ZeroDivisionError")],
)
def test_the_report_of_a_run_that_failed_says_where_and_why(agency, error, said):
    def fail(_):
        raise error

    def succeed(ledger):
        return ledger.draft(state := ledger.view().state, state, [])

    workspace = agency.workspace
    run = begin_run(workspace, "decision", None, "clerk", {})
    with pytest.raises(type(error)):
        record_and_report(workspace, run, {"hospital": succeed, "middle_school": fail, "square": succeed})
    report = read_json(folder := workspace.reports / run.id)
    steps = {outcome.step.layer: outcome.step.status for outcome in report.outcomes}
    assert steps == {"hospital": "unchanged", "middle_school": "failed"}
    assert report.verdict.startswith("Failed: middle_school.") and report.exit_status
    assert said in (folder / "report.html").read_text(encoding="utf-8")
    assert [step.layer for step in workspace.store.steps()] == ["hospital"]


def test_a_run_on_one_layer_says_how_many_reviews_the_others_have(agency):
    agency.load(rows := schools(12))
    agency.update(rows[1:], "--mode", "change-detection")
    workspace = agency.workspace

    def report_on(layer):
        work = {layer: lambda ledger: ledger.draft(state := ledger.view().state, state, [])}
        return record_and_report(workspace, begin_run(workspace, "decision", None, "clerk", {}), work)

    assert report_on("middle_school").verdict == "Nothing was published. 1 change awaits review."
    assert report_on("hospital").verdict == "Nothing was published. Open reviews in other layers: 1."
