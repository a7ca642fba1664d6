"""The commands that only look: status, runs and history."""

from typing import TYPE_CHECKING, Annotated

import typer

from seisync.cli.app import (
    JsonOption,
    WorkspaceOption,
    about,
    app,
    print_json,
    print_table,
    say,
)
from seisync.cli.options import ProjectOption, layer_shown, open_workspace
from seisync.cli.summary import marked_if_synthetic
from seisync.cli.words import field_labels, run_word, word
from seisync.language import (
    Message,
    listing,
    phrases,
    recalled,
    show,
)

if TYPE_CHECKING:
    from seisync.pipeline.queries.overview import RunSummary


@app.command()
def status(
    as_json: JsonOption = False, project: ProjectOption = None, folder: WorkspaceOption = None
) -> None:
    """Show each layer's size, age, outcome and open reviews."""
    from seisync.pipeline import layer_summaries

    workspace = open_workspace(folder, project)
    settings, summaries = workspace.settings, layer_summaries(workspace)
    if as_json:
        facts = {
            "workspace": str(workspace.root),
            "region": workspace.region.code,
            "format": workspace.store.format_version(),
        }
        return print_json(
            facts | {"synthetic": settings.synthetic, "layers": [s.model_dump() for s in summaries]}
        )
    say(marked_if_synthetic(settings.title or workspace.root.name, settings.synthetic))
    say(
        Message(
            "{store}, format {format}", store=workspace.store.place, format=workspace.store.format_version()
        )
    )
    say()
    used = [s for s in summaries if s.last_run]
    rows = [
        [
            layer_shown(workspace, s.layer),
            f"{s.active:,}",
            s.retired,
            s.data_date,
            s.last_run,
            run_word(s.last_status) or Message("unfinished"),
            s.pending_reviews,
            s.waiting_reviews,
        ]
        for s in used
    ]
    if used:
        print_table(
            [
                Message("Layer"),
                Message("Records"),
                Message("Retired"),
                Message("Data of"),
                Message("Last run"),
                Message("Outcome"),
                Message("To review"),
                Message("Follow a sample"),
            ],
            rows,
        )
    if unused := [layer_shown(workspace, s.layer) for s in summaries if not s.last_run]:
        say(Message("Empty: {layers}", layers=listing(unused)))
    if unpublished := sum(s.unpublished_decisions for s in summaries):
        say(
            Message(
                "{unpublished:,} accepted changes await the next run, or `seisync review publish`.",
                unpublished=unpublished,
            )
        )
    return None


@app.command()
def runs(
    limit: Annotated[int, typer.Option("--limit", min=0, help="How many of the newest; 0 for all.")] = 30,
    as_json: JsonOption = False,
    project: ProjectOption = None,
    folder: WorkspaceOption = None,
) -> None:
    """List the runs, newest last."""
    from seisync.pipeline import report_path, run_summaries
    from seisync.reports.outcome import counts_in_words

    workspace = open_workspace(folder, project)
    summaries = run_summaries(workspace)[-limit:]
    if as_json:
        listed = [
            {"run": s.run.id, **s.run.model_dump(exclude={"id"}), **s.model_dump(exclude={"run"})}
            | {"report": str(report_path(workspace, s.run.id))}
            for s in summaries
        ]
        return print_json({"runs": listed})
    rows = [
        [
            s.run.id,
            run_word(s.run.kind),
            _outcome(s),
            s.run.actor,
            f"{s.run.started_at:%Y-%m-%d %H:%M}",
            s.run.link_model and s.run.link_model.in_words(),
            counts_in_words(s.counts),
        ]
        for s in summaries
    ]
    headers = [
        Message("Run"),
        Message("Kind"),
        Message("Outcome"),
        Message("By"),
        Message("Started"),
        Message("Matching model"),
        Message("Published"),
    ]
    return print_table(headers, rows) if rows else say(Message("No runs yet."))


def _outcome(summary: "RunSummary") -> str:
    status = Message("rolled back") if summary.rolled_back else run_word(summary.status)
    unfinished = Message("unfinished") if summary.unfinished else None
    return phrases(status, unfinished) or Message("nothing recorded")


@app.command()
def history(
    record_id: Annotated[
        str, typer.Argument(metavar="ID", help="A record's id, from an export or a report.")
    ],
    layer: Annotated[str | None, typer.Option("--layer", help="Where several layers use the id.")] = None,
    as_json: JsonOption = False,
    project: ProjectOption = None,
    folder: WorkspaceOption = None,
) -> None:
    """Show every version of a record. Each has its evidence, source, run and person."""
    from seisync.pipeline import record_history
    from seisync.reports.wording import change_in_words, values_in_words

    workspace = open_workspace(folder, project)
    histories = record_history(workspace, record_id, layer)
    if as_json:
        return print_json({"records": [found.model_dump(mode="json") for found in histories]})
    for found in histories:
        last, labels = found.versions[-1], field_labels(workspace.layers.get(found.layer))
        name = Message("{text} ({detail})", text=last.values["name"], detail=word(last.status))
        say(about(f"{show(layer_shown(workspace, found.layer))} {found.record_id}", name))
        for version in found.versions:
            made = Message(
                "{start} to {end}: {status}. Run {run} by {actor}",
                start=version.valid_from or Message("baseline"),
                end=version.valid_to or Message("now"),
                status=word(version.status),
                run=version.run.id,
                actor=version.run.actor,
            )
            if version.snapshot:
                date = version.snapshot["date"]
                made = phrases(made, Message("{source} of {date}", source=version.source, date=date))
            say()
            say(made)
            for change in version.changes:
                say(about(change_in_words(change, labels=labels), recalled(change.evidence)), indent=2)
            say(values_in_words(version.values, labels), indent=2)
    return None
