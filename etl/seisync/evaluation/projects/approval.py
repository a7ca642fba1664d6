"""Records that the agency has approved a delivery. The date in the contractor's table 1 does not do so."""

import datetime as dt

from seisync import clock
from seisync.errors import InputError
from seisync.evaluation.dictionary import PROJECT_TABLE
from seisync.evaluation.projects.project import Project
from seisync.evaluation.projects.records import layer_of
from seisync.language import Message
from seisync.pipeline.ledger import Draft, Ledger, StepFacts
from seisync.pipeline.locks import taking_turns
from seisync.pipeline.runs import begin_run, finish_run
from seisync.reports import RunReport


def approve_project(
    project: Project,
    date: dt.date | None = None,
    *,
    withdraw: bool = False,
    reason: str | None = None,
    actor: str | None = None,
) -> RunReport:
    """Mark the delivery in force as approved on `date`, or else on table 1's `CompletionDate`."""
    with taking_turns(project, project.source):
        parameters = {"delivery": project.required_load().run_id, "reason": reason}
        if withdraw:
            if not project.approval():
                raise InputError(
                    Message(
                        "{project} is not approved, so there is nothing to withdraw.", project=project.name
                    )
                )
            message = Message("The approval is withdrawn.")
        else:
            date = date or dt.date.fromisoformat(project.facts()["CompletionDate"])
            if date > clock.business_date():
                raise InputError(
                    Message("{date} is in the future. Give the day of the approval with --date.", date=date)
                )
            parameters["approved_on"], message = (
                date.isoformat(),
                Message("Approved as of {date}.", date=date),
            )
        # The step seals the run, and with it the date, into the hash chain.
        with project.store.writing():
            run = begin_run(project, "decision", None, actor, parameters)
            outcome = Ledger(project, run, layer_of(PROJECT_TABLE)).outcome(
                "unchanged", StepFacts(message=message)
            )
            outcomes = project.publish([Draft(outcome)])
        project.note(run, outcomes)
    return finish_run(project, run)
