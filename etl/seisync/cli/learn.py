"""`seisync learn`: refits the matching model to the workspace's review decisions."""

from typing import TYPE_CHECKING, Annotated

import typer

from seisync.cli.app import JsonOption, WorkspaceOption, app, print_json, print_table, say, workspace_folder
from seisync.cli.options import open_workspace
from seisync.errors import BlockedError, InputError
from seisync.language import Message, sentences

if TYPE_CHECKING:
    from pathlib import Path

    from seisync.pipeline.learning import Learning

_FIGURES = {
    "log_loss": Message("Log loss (lower is better)"),
    "brier": Message("Brier score (lower is better)"),
    "linked_rightly": Message("Linked rightly at the match cut"),
    "linked_wrongly": Message("Linked wrongly at the match cut"),
    "true_below_review_cut": Message("True pairs below the review cut"),
}


@app.command()
def learn(
    layers: Annotated[
        list[str] | None, typer.Option("--layer", help="Only this layer's decisions. May be repeated.")
    ] = None,
    adopt: Annotated[bool, typer.Option("--adopt", help="Match with the new model from now on.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Adopt it even if it scores worse.")] = False,
    reset: Annotated[bool, typer.Option("--reset", help="Return to the shipped model.")] = False,
    as_json: JsonOption = False,
    folder: WorkspaceOption = None,
) -> None:
    """Refit the matcher to past review decisions. It shows the scores, and writes nothing without --adopt."""
    from seisync import pipeline

    if reset and (adopt or force or layers):
        raise InputError(Message("--reset learns nothing. Give it without --adopt, --force and --layer."))
    if force and not adopt:
        raise InputError(Message("--force only applies to an adoption. Add --adopt, or leave it out."))
    if reset:
        return _reset(folder, as_json)
    learning = pipeline.learn(open_workspace(folder), layers or (), adopt=adopt, force=force)
    if as_json:
        print_json(learning.model_dump(mode="json"))
    else:
        _print_learning(learning)
    raise typer.Exit(BlockedError.exit_status if learning.status == "blocked" else 0)


def _reset(folder: "Path | None", as_json: bool) -> None:
    from seisync.pipeline import reset_model
    from seisync.workspace import Workspace

    workspace = Workspace.open(workspace_folder(folder), adopted_model=False)
    changed, model = reset_model(workspace), workspace.link_model
    if as_json:
        print_json({"status": "reset" if changed else "unchanged", "in_force": model.model_dump()})
    elif changed:
        say(Message("The shipped model {name} is in force again.", name=model.name))
    else:
        say(Message("The shipped model {name} is already in force.", name=model.name))


def _print_learning(learning: "Learning") -> None:
    from seisync.matching.learning import FOLDS

    lessons = learning.lessons
    used = Message(
        "Learned from {decisions:,} decisions: {same:,} pairs are the same, and {different:,} are not.",
        **lessons.model_dump(include={"decisions", "same", "different"}),
    )
    unanswered = Message(
        "Candidates left out, such as a campus or gate of the one chosen: {n:,}.", n=lessons.left_out
    )
    say(sentences(used, unanswered if lessons.left_out else None, lessons.unused_in_words()))
    say()
    scores = {
        Message("Shipped"): learning.shipped if learning.in_force.origin == "workspace" else None,
        Message("Before: {model}", model=learning.in_force.in_words()): learning.before,
        Message("After: {model}", model=learning.refitted): learning.after,
    }
    shown = {title: score.model_dump() for title, score in scores.items() if score}
    rows = [[label, *(_figure(it[name]) for it in shown.values())] for name, label in _FIGURES.items()]
    print_table(["", *shown], rows)
    say()
    say(
        Message(
            "The records were dealt into {folds} folds, and each fold was scored by a refit to the others.",
            folds=FOLDS,
        )
    )
    if learning.before is None:
        say(Message("The model in force cannot be scored: it reads features that the matcher no longer has."))
    elif learning.seen_before:
        say(
            Message(
                "The model in force had learned from {n:,} of these decisions. To be fair, it too was "
                "refitted without each fold for those.",
                n=learning.seen_before,
            )
        )
    say(_verdict(learning))


def _figure(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:.4f}"


def _verdict(learning: "Learning") -> str:
    worse = Message("The new model scores worse on the held-out decisions.") if learning.worse else None
    verdicts = {
        "unchanged": Message("This model is already in force."),
        "blocked": Message("It was not adopted. Decide more reviews first, or add --force."),
        "adopted": Message("Adopted for every layer, from the next run. Kept in {file}.", file=learning.file),
        "planned": Message("Nothing was written.")
        if worse
        else Message("Nothing was written. Adopt it with `seisync learn --adopt`."),
    }
    return sentences(worse, verdicts[learning.status])
