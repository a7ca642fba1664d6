"""`seisync review export` and `import`: workbooks for checking in the counties."""

from pathlib import Path
from typing import Annotated

import typer

from seisync.api import list_reviews
from seisync.cli.app import JsonOption, OutOption, WorkspaceOption, print_json, say, warn
from seisync.cli.options import ByOption, LayersOption, open_workspace, parse_division
from seisync.cli.review import KindOption, QuestionOption, review
from seisync.cli.summary import conclude
from seisync.errors import InputError
from seisync.language import Message


@review.command("export")
def export_(
    out: OutOption,
    layer: LayersOption = None,
    kind: KindOption = None,
    question: QuestionOption = None,
    county: Annotated[
        list[str] | None,
        typer.Option("--county", metavar="CODE", help="Only this county or prefecture. May be repeated."),
    ] = None,
    folder: WorkspaceOption = None,
) -> None:
    """Write pending reviews for checking. An .xlsx has a sheet per county, a .zip a workbook per county."""
    from seisync.geo.place_names import prefix_of
    from seisync.pipeline.reviews.sheets import export_reviews

    workspace = open_workspace(folder)
    codes = [parse_division(workspace, code) for code in county or ()]
    found = [item for _, item in list_reviews(workspace, layer, kind, question=question)]
    if codes:
        heirs = [heir for code in codes for heir in workspace.region.divisions.heirs(code)]
        prefixes = tuple(map(prefix_of, [*codes, *heirs]))
        found = [item for item in found if (item.change.county_code or "").startswith(prefixes)]
    counties = export_reviews(workspace, found, out)
    say(
        Message(
            "Wrote {out}. Reviews: {reviews:,}. Counties: {counties:,}.",
            out=out,
            reviews=len(found),
            counties=counties,
        )
    )


@review.command("import")
def import_(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A filled workbook, or a folder or zip of them.")
    ],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check the rows, but record nothing.")] = False,
    skip_problems: Annotated[
        bool, typer.Option("--skip-problems", help="Record the sound rows even if others have problems.")
    ] = False,
    encoding: Annotated[
        str | None, typer.Option("--encoding", help="The text encoding of a sheet saved as CSV.")
    ] = None,
    by: ByOption = None,
    as_json: JsonOption = False,
    folder: WorkspaceOption = None,
) -> None:
    """Record and publish the answers in a filled workbook. If any row has a problem, none is recorded."""
    from seisync.pipeline import decide, publish_decisions
    from seisync.pipeline.reviews.returns import read_returns

    workspace = open_workspace(folder)
    returns = read_returns(workspace, file, encoding)
    for line in (*returns.notes, *returns.problems):
        warn(str(line))
    if returns.problems and not skip_problems:
        raise InputError(
            Message(
                "Nothing was recorded. Rows with problems: {problems:,}. Mend them, or give "
                "--skip-problems to record the other {sound:,}.",
                problems=len(returns.problems),
                sound=len(returns.decisions),
            )
        )
    counts = {
        "decisions": len(returns.decisions),
        "unanswered": returns.unanswered,
        "repeated": returns.repeated,
        "skipped": len(returns.problems),
    }
    (warn if as_json else say)(
        Message(
            "Rows: {decisions:,} decisions, {unanswered:,} unanswered, {repeated:,} repeated, "
            "{skipped:,} skipped.",
            **counts,
        )
    )
    if dry_run or not returns.decisions:
        answers = [decision.model_dump(mode="json") for decision in returns.decisions]
        if as_json:
            print_json(
                {"status": "planned" if dry_run else "unchanged", "rows": counts, "decisions": answers}
            )
        return
    # Recorded first, so that a gate that blocks one layer loses none of the answers.
    report = decide(workspace, returns.decisions, actor=by, publish=False)
    if any(decision.verdict == "accept" for decision in returns.decisions):
        report = publish_decisions(workspace, actor=by)
    conclude(workspace, report, as_json)
