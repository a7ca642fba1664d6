"""`seisync completeness`."""

from typing import TYPE_CHECKING, Annotated

import typer

from seisync.cli.app import JsonOption, WorkspaceOption, app, print_json, print_table, say
from seisync.cli.options import LayersOption, open_workspace, parse_date
from seisync.cli.summary import marked_if_synthetic
from seisync.language import Message, phrases

if TYPE_CHECKING:
    from seisync.layers import Layer
    from seisync.reports.completeness import Completeness, CountyTally, Tally


@app.command()
def completeness(
    layer: LayersOption = None,
    as_of: Annotated[
        str | None,
        typer.Option("--as-of", metavar="YYYY-MM-DD", help="As things stood at the end of this day."),
    ] = None,
    as_json: JsonOption = False,
    folder: WorkspaceOption = None,
) -> None:
    """Show what each county has of each layer, and when a delivery last covered it."""
    from seisync.pipeline import completeness as count

    workspace = open_workspace(folder)
    found, synthetic = (
        count(workspace, layer or (), parse_date(as_of, "--as-of")),
        workspace.settings.synthetic,
    )
    if as_json:
        return print_json({"synthetic": synthetic, **found.model_dump(mode="json")})
    say(marked_if_synthetic(workspace.settings.title or workspace.root.name, synthetic))
    for total, standing in zip(found.totals, found.standings, strict=True):
        say()
        say(workspace.layers[total.layer].shown_name)
        _print_layer(found, total, workspace.layers[total.layer])
        if standing.gaps_in_words:
            say(standing.gaps_in_words)
    if not found.rows:
        say(Message("No layer has data yet. Load a table with `seisync import`, or run the nightly DAG."))
    return None


def _print_layer(found: "Completeness", total: "Tally", layer: "Layer") -> None:
    from seisync.reports.completeness import APART

    headers = [
        Message("County"),
        Message("Records"),
        Message("Without a position"),
        Message("Coarse position"),
        *(Message("Without {field}", field=layer.field_label(name)) for name in total.empty_fields),
        Message("Confirmed"),
        Message("Open reviews"),
        Message("Last covered"),
        Message("Remarks"),
    ]
    rows = [
        [f"{row.county_code} {row.county_name}", *_figures(row), row.last_covered or "—", _remarks(row)]
        for row in found.rows_of(layer.name)
    ]
    rows += [[APART[row.place], *_figures(row)] for row in found.apart if row.layer == layer.name]
    print_table(headers, [*rows, [Message("Total"), *_figures(total)]])


def _figures(row: "Tally") -> list[str]:
    counts = (row.records, row.without_position, row.coarse, *row.empty_fields.values(), row.confirmed)
    oldest = Message("oldest {days} d", days=row.oldest_review_days) if row.open_reviews else None
    return [*(f"{count:,}" for count in counts), phrases(f"{row.open_reviews:,}", oldest)]


def _remarks(row: "CountyTally") -> str:
    from seisync.reports.completeness import AGES, SHORTAGES

    return phrases(
        row.shortage and SHORTAGES[row.shortage],
        Message("its population suggests {n:,}", n=row.expected_records) if row.shortage == "few" else None,
        AGES["stale"] if row.freshness == "stale" else None,
        Message("data of {date}", date=row.data_date)
        if row.data_date not in (None, row.last_covered)
        else None,
        Message("in part {date}", date=row.partly_covered) if row.partly_covered else None,
    )
