"""`seisync evaluate`: how well the matcher does on labelled pairs."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seisync.cli.app import (
    CrsOption,
    JsonOption,
    LayerOption,
    WorkspaceOption,
    app,
    as_note,
    print_json,
    print_table,
    say,
    warn,
    workspace_folder,
)
from seisync.cli.files import EncodingOption, TypesOption, read_options
from seisync.cli.matching import (
    LeftColumnOption,
    LeftCrsOption,
    RightColumnOption,
    RightCrsOption,
    VocabularyOption,
    as_objects,
    layer_and_vocabulary,
    print_rows,
    read_for_matching,
)
from seisync.cli.options import open_workspace
from seisync.errors import InputError
from seisync.language import Message

if TYPE_CHECKING:
    import pandas as pd

    from seisync.layers import Layer
    from seisync.matching import Evaluation


@app.command()
def evaluate(
    layer: LayerOption,
    left: Annotated[
        Path | None, typer.Argument(metavar="LEFT", show_default=False, help="The records to find.")
    ] = None,
    right: Annotated[
        Path | None, typer.Argument(metavar="RIGHT", show_default=False, help="The records to look among.")
    ] = None,
    labels: Annotated[
        Path | None, typer.Option("--labels", metavar="FILE", help="A table of left_id, right_id and same.")
    ] = None,
    decisions: Annotated[
        bool, typer.Option("--decisions", help="Score against the workspace's past review decisions.")
    ] = False,
    crs: CrsOption = None,
    left_crs: LeftCrsOption = None,
    right_crs: RightCrsOption = None,
    left_column: LeftColumnOption = None,
    right_column: RightColumnOption = None,
    encoding: EncodingOption = None,
    types: TypesOption = None,
    vocabulary: VocabularyOption = None,
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Score the matcher, and list its errors. It takes labelled pairs or past review decisions."""
    from seisync.matching import evaluate_matches, read_labels
    from seisync.matching.model_choice import name_of_model

    if decisions and not (left or right or labels):
        definition, words = layer_and_vocabulary(layer, vocabulary, workspace_folder(workspace))
        ours, theirs, pairs = _decided(workspace, definition)
    elif left and right and labels and not decisions:
        definition, words = layer_and_vocabulary(layer, vocabulary, workspace)
        pairs = read_labels(labels)
        ours = read_for_matching(
            left, definition, read_options(left_crs or crs, encoding, column=left_column), "--left-column"
        ).records
        options = read_options(right_crs or crs, encoding, column=right_column, types=types)
        theirs = read_for_matching(right, definition, options, "--right-column").records
    else:
        raise InputError(Message("Give either LEFT, RIGHT and --labels FILE, or --decisions."))
    result = evaluate_matches(ours, theirs, pairs, definition, vocabulary=words)
    model = name_of_model(definition.matching)
    if decisions and model.origin == "workspace":
        warn(
            as_note(
                Message(
                    "the workspace's model was fitted to decisions, so this score may flatter it. "
                    "`seisync learn` scores on decisions that are held out."
                )
            )
        )
    if as_json:
        print_json(asdict(result) | {"errors": as_objects(result.errors), "link_model": model.model_dump()})
    else:
        _print_evaluation(result)


def _decided(folder: Path | None, layer: "Layer") -> tuple["pd.DataFrame", "pd.DataFrame", "pd.DataFrame"]:
    from seisync.pipeline import decided_pairs

    left, right, labels = decided_pairs(open_workspace(folder), layer.name)
    if labels.empty:
        raise InputError(
            Message(
                "No match in {layer} has been decided yet. Decide some with `seisync review`.",
                layer=layer.name,
            )
        )
    # One POI may be a candidate in several reviews, and a match to any copy of it is the same answer.
    content = [column for column in ("name", "address", "lon", "lat") if column in right]
    first = right.groupby(content, dropna=False)["id"].transform("first")
    labels = labels.assign(right_id=labels["right_id"].map(first.set_axis(right["id"])))
    labels = labels.groupby(["left_id", "right_id"], as_index=False)["same"].max()
    return left, right[right["id"] == first], labels


def _print_evaluation(result: "Evaluation") -> None:
    print_rows(Message("Errors"), result.errors)
    figures: dict[str, tuple[float | None, str]] = {
        Message("Precision"): (
            result.precision,
            Message("{right:,} of {claimed:,} matches are right", right=result.right, claimed=result.claimed),
        ),
        Message("Recall"): (
            result.recall,
            Message(
                "{right:,} of {wanted:,} counterparts were matched", right=result.right, wanted=result.wanted
            ),
        ),
        "F1": (result.f1, ""),
        Message("Review share"): (
            result.review_share,
            Message("of {labelled:,} labelled records", labelled=result.labelled),
        ),
        Message("Blocking recall"): (
            result.blocking_recall,
            Message("of counterparts were among the pairs compared"),
        ),
    }
    rows = [
        [name, "-" if value is None else f"{value:.3f}", words] for name, (value, words) in figures.items()
    ]
    print_table([Message("figure"), Message("value"), ""], rows)
    if result.unjudged:
        say(
            Message(
                "{unjudged:,} further matches are neither confirmed nor ruled out by the labels.",
                unjudged=result.unjudged,
            )
        )
