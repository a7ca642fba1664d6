"""`seisync review`, with `list` and `show`: look at doubtful changes."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from seisync.api import list_reviews
from seisync.cli.app import (
    JsonOption,
    WorkspaceOption,
    about,
    app,
    print_json,
    print_table,
    say,
)
from seisync.cli.help import Commands
from seisync.cli.options import LayersOption, ProjectOption, open_workspace
from seisync.cli.words import field_labels, run_word
from seisync.language import Message, clauses, phrases, recalled

if TYPE_CHECKING:
    from seisync.geo.divisions import Divisions
    from seisync.layers import Layer
    from seisync.pipeline.queries.review_evidence import Evidence
    from seisync.records.changes import Review, Row
    from seisync.workspace import Workspace

review = Commands(help="List and decide doubtful changes.", no_args_is_help=True)
app.add_typer(review, name="review")

KindOption = Annotated[str | None, typer.Option("--kind", help="Only this kind, such as move or retire.")]
QuestionOption = Annotated[
    str | None, typer.Option("--question", help="Only this question, such as same-place or closed.")
]


@review.command("list")
def list_(
    layer: LayersOption = None,
    kind: KindOption = None,
    question: QuestionOption = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Also those decided, or following a sample.")
    ] = False,
    as_json: JsonOption = False,
    project: ProjectOption = None,
    folder: WorkspaceOption = None,
) -> None:
    """List the reviews that need a person."""
    from seisync.reports.reviews.questions import ask, count_questions, questions_in_words
    from seisync.reports.wording import change_in_words

    workspace = open_workspace(folder, project)
    statuses = None if everything else ["pending", "waiting"]
    found = list_reviews(workspace, layer, kind, statuses, question=question)
    if as_json:
        reviews = [_as_object(item, workspace.layer(name)) for name, item in found]
        return print_json({"reviews": reviews, "questions": count_questions(item for _, item in found)})
    listed = [(workspace.layer(name), item) for name, item in found if everything or item.status == "pending"]
    rows = [
        [
            item.id,
            phrases(run_word(item.status), Message("sample") if item.sampled else None),
            item.change.record_id,
            ask(item, its_layer.shown_label).text,
            change_in_words(item.change, labels=field_labels(its_layer)),
            _why(item),
        ]
        for its_layer, item in listed
    ]
    if rows:
        print_table(
            [
                Message("Review"),
                Message("Status"),
                Message("Record"),
                Message("Question"),
                Message("If accepted"),
                Message("Why"),
            ],
            rows,
        )
        say(Message("By question: {counts}.", counts=questions_in_words(item for _, item in listed)))
    if len(found) > len(rows):
        say(
            Message(
                "{more:,} more changes follow their samples: one rejection sends all here.",
                more=len(found) - len(rows),
            )
        )
    if not rows:
        say(Message("Nothing to review."))
    return None if project else _mention_projects(workspace)


def _mention_projects(workspace: "Workspace") -> None:
    """Each has a queue of its own, which would otherwise go unseen."""
    if not workspace.databases.projects():
        return
    from seisync.evaluation.projects.queues import pending_by_project

    for name, count in pending_by_project(workspace).items():
        say(Message("Project {project} has {n:,} more. List them with --project.", project=name, n=count))


@review.command()
def show(
    review_id: Annotated[str, typer.Argument(metavar="ID", help="As `review list` shows it.")],
    as_json: JsonOption = False,
    project: ProjectOption = None,
    folder: WorkspaceOption = None,
) -> None:
    """Show one review in full, with its candidates."""
    from seisync.pipeline.queries.review_evidence import EvidenceFinder
    from seisync.pipeline.reviews.deciding import find_review, layer_of_review
    from seisync.reports.reviews.questions import ask
    from seisync.reports.wording import change_in_words

    workspace = open_workspace(folder, project)
    item = find_review(workspace, review_id)
    layer = layer_of_review(workspace, item.id)
    if as_json:
        return print_json(_as_object(item, layer))
    evidence = EvidenceFinder(workspace).of(item, layer)
    change, status, asking = item.change, run_word(item.status), ask(item, layer.shown_label)
    if item.decided_by:
        # A person's name is no wording of ours, but that of the sample which decided for it is.
        who = recalled(item.decided_by) if item.followed_sample else item.decided_by
        status = Message("{status} by {person}", status=status, person=who)
    say(about(Message("{text} ({detail})", text=item.id, detail=status), str(change.name)))
    say(Message("Question: {question}", question=asking.text))
    say(Message("Accept: {outcome}", outcome=asking.if_accepted), indent=2)
    say(Message("Reject: {outcome}", outcome=asking.if_rejected), indent=2)
    if change.kind == "rename" and (change.candidates or len(change.new) > 1):
        say(Message("With --keep-name, accepting does the rest and keeps our name."), indent=2)
    say(Message("Proposal: {change}", change=change_in_words(change, labels=field_labels(layer))))
    reasons = clauses(*(recalled(text) for text in (evidence.reason, change.doubt) if text))
    say(Message("Evidence: {evidence}", evidence=reasons))
    _show_findings(evidence)
    return _show_places(evidence, layer, workspace.region.divisions)


def _show_findings(evidence: "Evidence") -> None:
    from seisync.reports.reviews.record_standing import standing_in_words

    for line in (*evidence.findings, *(standing_in_words(evidence.standing) if evidence.standing else ())):
        say(line, indent=2)
    if evidence.advice:
        say(Message("Advice: {advice}", advice=evidence.advice))


def _show_places(evidence: "Evidence", layer: "Layer", divisions: "Divisions") -> None:
    from seisync.reports.reviews.questions import chance_in_words, neighbour_in_words
    from seisync.reports.wording import values_in_words, with_county_name

    def described(row: "Row") -> str:
        first = dict.fromkeys(name for name in ("id", "name", "address") if name in row)
        return values_in_words(with_county_name(first | row, divisions), field_labels(layer))

    item, change = evidence.review, evidence.review.change
    if item.record:
        say(Message("Record:   {values}", values=described(item.record)))
    if change.source_record and not change.candidates:
        say(Message("Source:   {values}", values=described(change.source_record)))
    for number, candidate in enumerate(change.candidates, 1):
        say(Message("Candidate {number}: {values}", number=number, values=described(candidate.source_record)))
        say(clauses(chance_in_words(candidate), evidence.reasons_of_candidates[number - 1]), indent=2)
    for neighbour in item.nearby:
        say(Message("See also: {values}", values=described(neighbour.values)))
        say(neighbour_in_words(neighbour), indent=2)


def _as_object(item: "Review", layer: "Layer") -> dict[str, Any]:
    from seisync.reports.reviews.questions import ask

    asking = ask(item, layer.shown_label)
    features = {"candidates": {"__all__": {"features"}}}
    return {
        "layer": layer.name,
        **item.model_dump(mode="json", exclude={"change": True, "answer": features}),
        **item.change.model_dump(mode="json", exclude={**features, "asks": True}),
        "question": item.question.value,
        "question_text": asking.text,
        "if_accepted": asking.if_accepted,
        "if_rejected": asking.if_rejected,
    }


def _why(item: "Review") -> str:
    """The doubt, where it says more than the question. That of a pairing does not, so its evidence serves."""
    from seisync.reports.reviews.reasons import reason_of

    change = item.change
    return (
        recalled(change.doubt) if change.doubt and change.kind != "match" else reason_of(change, item.record)
    )
