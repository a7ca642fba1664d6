"""The routes that decide reviews. Each records at once, and leaves publishing to the background."""

import tempfile
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from seisync.errors import ConflictError, InputError, SeisyncError
from seisync.language import Message, show
from seisync.pipeline import Decision, decide
from seisync.pipeline.positions import corrected_position
from seisync.pipeline.reviews.refusals import Trial
from seisync.pipeline.reviews.returns import read_returns
from seisync.web.posted import Posted
from seisync.web.review_databases import EMERGENCY, Database
from seisync.web.review_queue import Filter
from seisync.web.visits import Visit, Visiting
from seisync.workspace import Workspace

router = APIRouter(prefix="/review")

UPLOAD_BYTES = 50 * 2**20
_PROBLEMS_SHOWN = 200

Reason = Annotated[str, Field(max_length=2000)]


class Answer(Posted):
    review_id: str
    verdict: Literal["accept", "reject", "reopen"]
    reason: Reason = ""
    candidate: int | None = None
    keep_name: bool = False
    position: str = ""
    crs: str = ""
    name: Reason = ""
    same_as: str = ""
    take_position: bool = False


class Answers(Posted):
    answers: list[Answer]


class Sweep(Posted):
    """One verdict for all that a filter finds."""

    wanted: Filter
    verdict: Literal["accept", "reject"]
    reason: Reason = ""
    as_of: int
    """The newest step that the page showed. Nobody decides a review that was raised after they looked."""
    projects_as_of: dict[str, int] = {}
    """The same for each evaluation project, since each numbers its own steps."""


@router.post("/decisions")
def decide_each(visit: Visiting, given: Answers, response: Response) -> dict[str, Any]:
    """The answers are independent: one that is refused does not stop the others."""
    decisions, refused = dict[str, Decision](), dict[str, SeisyncError]()
    for answer in {answer.review_id: answer for answer in given.answers}.values():
        try:
            decisions[answer.review_id] = _decision(visit, answer)
        except InputError as error:
            refused[answer.review_id] = error
    return _record_each(visit, decisions, refused, response)


@router.post("/sweep")
def decide_all(visit: Visiting, given: Sweep, response: Response) -> dict[str, Any]:
    reviews = visit.databases.queue().reviews
    as_of = reviews["database"].map(given.projects_as_of | {EMERGENCY: given.as_of})
    seen = reviews["status"].isin(["pending", "waiting"]) & (reviews["opened_step"] <= as_of)
    verdict = {"verdict": given.verdict, "reason": given.reason.strip() or None}
    decisions = {
        queued_id: Decision.model_validate(verdict | {"review_id": queued_id.rpartition("/")[2]})
        for queued_id in reviews.loc[given.wanted.admits(reviews) & seen, "id"]
    }
    return _record_each(visit, decisions, {}, response)


def _decision(visit: Visit, answer: Answer) -> Decision:
    database, review_id = visit.databases.holding(answer.review_id)
    return Decision(
        **answer.model_dump(include={"verdict", "candidate", "keep_name", "take_position"}),
        review_id=review_id,
        reason=answer.reason.strip() or None,
        position=corrected_position(database.workspace, review_id, answer.position, answer.crs),
        name=answer.name.strip() or None,
        same_as=answer.same_as or None,
    )


def _unchosen(database: Database, decisions: Sequence[Decision]) -> dict[str, SeisyncError]:
    """Acceptances that would take the first of several candidates unseen, as a bulk action might."""
    reviews = database.reviews.frame()
    blind = [d.review_id for d in decisions if d.verdict == "accept" and d.candidate is None]
    rivalled = reviews["id"].isin(blind) & (reviews["candidates"] > 1)
    return {
        review_id: InputError(
            Message("{review_id} has several candidates. Open it and choose one.", review_id=review_id)
        )
        for review_id in reviews.loc[rivalled, "id"]
    }


def _record_each(
    visit: Visit, decisions: Mapping[str, Decision], refused: dict[str, SeisyncError], response: Response
) -> dict[str, Any]:
    """Both mappings are by the id that a review has in the queue."""
    by_database: dict[str, list[Decision]] = defaultdict(list)
    for queued_id, decision in decisions.items():
        by_database[queued_id.rpartition("/")[0] or EMERGENCY].append(decision)
    warnings: list[str] = []
    for name, taken in by_database.items():
        database = visit.databases.named(name)
        found, doubts = _record_those_that_stand(visit, database, taken)
        warnings += [show(doubt, visit.language) for doubt in doubts]
        refused = refused | {database.queued_as(review_id): error for review_id, error in found.items()}
    recorded = len(decisions.keys() - refused.keys())
    if refused and not recorded:
        response.status_code = 409 if any(isinstance(e, ConflictError) for e in refused.values()) else 400
    messages = {key: show(str(error), visit.language) for key, error in refused.items()}
    return {"recorded": recorded, "refused": messages} | ({"warnings": warnings} if warnings else {})


def _record_those_that_stand(
    visit: Visit, database: Database, decisions: Sequence[Decision]
) -> tuple[dict[str, SeisyncError], list[str]]:
    """Returns why each of the others was refused, and the warnings about those that were recorded."""
    refused, workspace = _unchosen(database, decisions), database.workspace
    decisions = [decision for decision in decisions if decision.review_id not in refused]
    with visit.publisher.turn:
        try:
            return refused, _record(visit, workspace, decisions)
        except (ConflictError, InputError):
            # Finding every refusal costs another reading of the layer, so it waits until there is one.
            refused |= Trial(workspace).refusals(decisions)
            standing = [each for each in decisions if each.review_id not in refused]
            return refused, _record(visit, workspace, standing)


def _record(visit: Visit, workspace: Workspace, decisions: Sequence[Decision]) -> list[str]:
    """Returns the warnings, such as that a typed position is far from the place."""
    if not decisions:
        return []
    accepts = any(decision.verdict == "accept" for decision in decisions)
    with visit.publisher.owing(visit.visitor.name) if accepts else nullcontext():
        report = decide(workspace, decisions, actor=visit.visitor.name, publish=False)
    return [warning for outcome in report.outcomes for warning in outcome.warnings]


@router.post("/publish", status_code=202)
def publish(visit: Visiting) -> dict[str, Any]:
    visit.publisher.request(visit.visitor.name)
    return {}


@router.post("/import")
async def import_(
    visit: Visiting, request: Request, name: str, step: Literal["check", "record", "skip-problems"] = "check"
) -> Response:
    """The body is the file. `record` records nothing if any row has a problem."""
    content = bytearray()
    async for chunk in request.stream():
        content += chunk
        if len(content) > UPLOAD_BYTES:
            raise HTTPException(413, Message("The file is too large. Import it county by county."))
    return await run_in_threadpool(_import, visit, name, bytes(content), step)


def _import(visit: Visit, name: str, content: bytes, step: str) -> Response:
    with tempfile.TemporaryDirectory(prefix="seisync-") as scratch, visit.publisher.turn:
        # The name is kept only so that messages can cite it.
        plain = "".join(letter if letter.isalnum() or letter in ".-()" else "_" for letter in name[-60:])
        path = Path(scratch, plain.strip(".") or "upload")
        path.write_bytes(content)
        returns = read_returns(visit.workspace, path)
        recorded = step == "skip-problems" or (step == "record" and not returns.problems)
        warnings = _record(visit, visit.workspace, returns.decisions) if recorded else []
    return visit.render(
        "review_import.html", returns=returns, recorded=recorded, warnings=warnings, most=_PROBLEMS_SHOWN
    )
