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
from seisync.errors import InputError
from seisync.language import (
    Message,
    listing,
    phrases,
    show,
)

if TYPE_CHECKING:
    from seisync.pipeline.queries.overview import RecordHistory, RunSummary
    from seisync.workspace import Workspace

_MOST_MATCHES = 50


@app.command()
def status(
    as_json: JsonOption = False, project: ProjectOption = None, folder: WorkspaceOption = None
) -> None:
    """Show each layer's size, age, outcome and open reviews."""
    from seisync.pipeline import layer_summaries
    from seisync.pipeline.queries.completeness import standings

    workspace = open_workspace(folder, project)
    settings, summaries = workspace.settings, layer_summaries(workspace)
    by_layer = {it.layer: it for it in standings(workspace)} if workspace.spans_region else {}
    if as_json:
        facts = {
            "workspace": str(workspace.root),
            "region": workspace.region.code,
            "format": workspace.store.format_version(),
        }
        layers = [
            s.model_dump() | {"standing": by_layer[s.layer].model_dump() if s.layer in by_layer else None}
            for s in summaries
        ]
        return print_json(facts | {"synthetic": settings.synthetic, "layers": layers})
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
            by_layer[s.layer].age_in_words if s.layer in by_layer else s.data_date,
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
    if gaps := [standing.warning for standing in by_layer.values() if standing.warning]:
        for line in ("", *gaps, Message("`seisync completeness` lists the counties."), ""):
            say(line)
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
        str, typer.Argument(metavar="ID", help="A record's id, or its name or a part of it.")
    ],
    layer: Annotated[str | None, typer.Option("--layer", help="Look only in this layer.")] = None,
    as_json: JsonOption = False,
    project: ProjectOption = None,
    folder: WorkspaceOption = None,
) -> None:
    """Show every version of a record. Each has its evidence, source, run and person."""
    from seisync.pipeline import record_history

    workspace = open_workspace(folder, project)
    wanted = workspace.layer(layer).name if layer else None
    if not any(wanted in (None, version["layer"]) for version in workspace.store.record_versions(record_id)):
        return _history_by_name(workspace, record_id, wanted, as_json)
    histories = record_history(workspace, record_id, layer)
    if as_json:
        return print_json({"records": [found.model_dump(mode="json") for found in histories]})
    return _print_histories(workspace, histories)


def _history_by_name(workspace: "Workspace", name: str, layer: str | None, as_json: bool) -> None:
    from seisync.pipeline import record_history
    from seisync.pipeline.queries.record_names import records_named

    matches = records_named(workspace, name, layer)
    if not matches:
        raise InputError(Message("No record has the id or name {name}. Try a part of the name.", name=name))
    meant = [match for match in matches if match.is_whole_name] or matches
    if as_json:
        histories = [record_history(workspace, it.record_id, it.layer)[0] for it in meant[:_MOST_MATCHES]]
        records = [found.model_dump(mode="json") for found in histories]
        return print_json({"records": records, "matches": [match.model_dump() for match in matches]})
    if len(meant) == 1:
        _print_histories(workspace, record_history(workspace, meant[0].record_id, meant[0].layer))
        if not (matches := matches[1:]):
            return None
        say()
        say(Message("Other records have {name} in their names:", name=name))
    else:
        say(
            Message(
                "{n:,} records have {name} in their names. Give the id of one:", n=len(matches), name=name
            )
        )
    county_name = workspace.region.divisions.name_of
    print_table(
        [Message("Id"), Message("Name"), Message("Layer"), Message("County"), Message("Status")],
        [
            [
                it.record_id,
                it.name,
                layer_shown(workspace, it.layer),
                county_name(it.county_code or "") or it.county_code or "",
                word(it.status),
            ]
            for it in matches[:_MOST_MATCHES]
        ],
    )
    if len(matches) > _MOST_MATCHES:
        say(
            Message("The first {count} of {total} are shown.", count=_MOST_MATCHES, total=f"{len(matches):,}")
        )
    return None


def _print_histories(workspace: "Workspace", histories: list["RecordHistory"]) -> None:
    from seisync.reports.reviews.reasons import reason_in_history
    from seisync.reports.wording import change_in_words, values_in_words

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
                reason = reason_in_history(change, version.values)
                say(about(change_in_words(change, labels=labels), reason), indent=2)
            say(values_in_words(version.values, labels), indent=2)
