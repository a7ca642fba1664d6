"""`seisync review accept`, `reject`, `reopen` and `publish`: decide doubtful changes."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from seisync.api import list_reviews
from seisync.cli.app import (
    CrsOption,
    JsonOption,
    WorkspaceOption,
    warn,
)
from seisync.cli.options import ByOption, LayersOption, ProjectOption, ReasonOption, open_workspace
from seisync.cli.review import KindOption, QuestionOption, review
from seisync.cli.summary import conclude
from seisync.errors import InputError
from seisync.language import Message, listing

if TYPE_CHECKING:
    from seisync.records.changes import Review

IdsArgument = Annotated[
    list[str] | None, typer.Argument(metavar="ID...", help="As `review list` shows them.")
]
AllOption = Annotated[
    bool, typer.Option("--all", help="Every pending review that --layer, --kind and --question select.")
]

_CHOOSE = Message("See each with `seisync review show ID`, and accept it alone with --candidate N.")


def _rivalled(reviews: Iterable["Review"]) -> list[str]:
    return [item.id for item in reviews if len(item.change.candidates) > 1]


def _decide(
    folder: Path | None,
    project: str | None,
    ids: list[str] | None,
    selection: tuple[bool, list[str] | None, str | None, str | None],
    *,
    by: str | None,
    as_json: bool,
    publish: bool = True,
    **answer: Any,
) -> None:
    from seisync.pipeline import Decision, decide
    from seisync.pipeline.reviews.deciding import find_review

    workspace = open_workspace(folder, project)
    everything, layers, kind, question = selection
    if bool(ids) == everything:
        raise InputError(Message("Name the reviews to decide, or give --all, but not both."))
    if ids and (layers or kind or question):
        raise InputError(
            Message("--question, --layer and --kind narrow --all. Leave them out when you name the reviews.")
        )
    selected = [] if ids else [item for _, item in list_reviews(workspace, layers, kind, question=question)]
    # Accepting in bulk would take the first of several candidates unseen.
    if answer["verdict"] == "accept" and not answer["candidate"]:
        if ids and len(ids) > 1 and (rivalled := _rivalled(find_review(workspace, each) for each in ids)):
            raise InputError(
                Message(
                    "Nothing was recorded. Several candidates: {reviews}. {choose}",
                    reviews=listing(rivalled),
                    choose=_CHOOSE,
                )
            )
        if rivalled := _rivalled(selected):
            warn(
                Message(
                    "Warning: left open, with several candidates: {reviews}. {choose}",
                    reviews=listing(rivalled),
                    choose=_CHOOSE,
                )
            )
            selected = [item for item in selected if item.id not in rivalled]
    ids = ids or [item.id for item in selected]
    if len(ids) > 1 and (answer.get("position") or answer.get("candidate")):
        raise InputError(Message("--position and --candidate are about one review. Name just that one."))
    if (everything or len(ids) > 1) and answer.get("name") is not None:
        raise InputError(Message("--name is about one review. Name just that one."))
    if everything and answer.get("same_as") is not None:
        raise InputError(Message("--same-as does not go with --all. Name the reviews."))
    decisions = [Decision(review_id=each, **answer) for each in dict.fromkeys(map(str.upper, ids))]
    conclude(workspace, decide(workspace, decisions, actor=by, publish=publish), as_json)


@review.command()
def accept(
    ids: IdsArgument = None,
    candidate: Annotated[int | None, typer.Option("--candidate", help="Choose another candidate.")] = None,
    position: Annotated[
        str | None, typer.Option("--position", metavar="LON,LAT", help="Use this position. Needs --crs.")
    ] = None,
    crs: CrsOption = None,
    keep_name: Annotated[
        bool, typer.Option("--keep-name", help="The same institution, but no new name.")
    ] = False,
    name: Annotated[
        str | None, typer.Option("--name", help="Use this name. No later delivery overwrites it.")
    ] = None,
    same_as: Annotated[
        str | None,
        typer.Option("--same-as", metavar="RECORD", help="The site, or the missing record, is this record."),
    ] = None,
    take_position: Annotated[
        bool, typer.Option("--take-position", help="With --same-as, move that record to the site.")
    ] = False,
    later: Annotated[
        bool, typer.Option("--later", help="Record the decision; publish with the next run.")
    ] = False,
    everything: AllOption = False,
    layer: LayersOption = None,
    kind: KindOption = None,
    question: QuestionOption = None,
    reason: ReasonOption = None,
    by: ByOption = None,
    as_json: JsonOption = False,
    project: ProjectOption = None,
    folder: WorkspaceOption = None,
) -> None:
    """Accept changes, and publish them."""
    from seisync.pipeline.positions import parse_position

    corrected = None if position is None else parse_position(position, crs)
    _decide(
        folder,
        project,
        ids,
        (everything, layer, kind, question),
        by=by,
        as_json=as_json,
        publish=not later,
        verdict="accept",
        reason=reason,
        candidate=candidate,
        position=corrected,
        keep_name=keep_name,
        name=name,
        same_as=same_as,
        take_position=take_position,
    )


@review.command()
def reject(
    ids: IdsArgument = None,
    everything: AllOption = False,
    layer: LayersOption = None,
    kind: KindOption = None,
    question: QuestionOption = None,
    reason: ReasonOption = None,
    by: ByOption = None,
    as_json: JsonOption = False,
    project: ProjectOption = None,
    folder: WorkspaceOption = None,
) -> None:
    """Reject changes. They are not proposed again while their evidence stands."""
    _decide(
        folder,
        project,
        ids,
        (everything, layer, kind, question),
        by=by,
        as_json=as_json,
        verdict="reject",
        reason=reason,
    )


@review.command()
def reopen(
    ids: Annotated[list[str], typer.Argument(metavar="ID...", help="As `review list --all` shows them.")],
    by: ByOption = None,
    as_json: JsonOption = False,
    project: ProjectOption = None,
    folder: WorkspaceOption = None,
) -> None:
    """Take back a rejection, or a rollback's refusal, and ask again."""
    _decide(folder, project, ids, (False, None, None, None), by=by, as_json=as_json, verdict="reopen")


@review.command()
def publish(
    as_json: JsonOption = False, project: ProjectOption = None, folder: WorkspaceOption = None
) -> None:
    """Publish the changes that were accepted and left for later."""
    from seisync.pipeline import publish_decisions

    workspace = open_workspace(folder, project)
    conclude(workspace, publish_decisions(workspace), as_json)
