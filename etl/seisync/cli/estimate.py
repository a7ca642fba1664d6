"""`seisync estimate`."""

from dataclasses import asdict
from typing import Annotated

import typer

from seisync.cli.app import JsonOption, WorkspaceOption, app, print_json, say
from seisync.cli.options import open_workspace
from seisync.errors import InputError
from seisync.language import Message, listing


@app.command()
def estimate(
    name: Annotated[
        str, typer.Argument(metavar="SOURCE", help="An Amap or Tianditu source in seisync.toml.")
    ],
    places: Annotated[
        int | None,
        typer.Option(min=0, max=5_000_000, help="How many places to expect (default: as in the last crawl)."),
    ] = None,
    as_json: JsonOption = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Estimate the calls that a crawl of Amap or Tianditu will take. No call is made."""
    from seisync.sources import AmapSource, TiandituSource, estimate_calls

    opened = open_workspace(workspace)
    crawled = {
        key: it for key, it in opened.settings.sources.items() if isinstance(it, AmapSource | TiandituSource)
    }
    if name not in crawled:
        remedy = (
            Message("Choose from {choices}.", choices=listing(crawled))
            if crawled
            else Message('Add one with kind = "amap" or kind = "tianditu".')
        )
        raise InputError(
            Message(
                "seisync.toml has no Amap or Tianditu source named {name}. {remedy}", name=name, remedy=remedy
            )
        )
    source, region = crawled[name], opened.region
    found = estimate_calls(
        name, source, snapshots=opened.snapshots, region=region, layers=opened.layers, places=places
    )
    if as_json:
        print_json({"source": name, **asdict(found)})
        return
    say(
        Message(
            "{name}: {cells:,} cells of 0.1° over {region}, at least {least_calls:,} calls.",
            name=name,
            cells=found.cells,
            region=region.name,
            least_calls=found.least_calls,
        )
    )
    if found.likely_calls is None:
        say(Message("More places take more calls. Give --places N for a closer estimate."))
    elif places is None:
        say(
            Message(
                "For the {places:,} places of the last crawl: about {likely_calls:,} calls.",
                places=found.places,
                likely_calls=found.likely_calls,
            )
        )
    else:
        say(
            Message(
                "For {places:,} places spread evenly: about {likely_calls:,} calls. Clusters take more.",
                places=places,
                likely_calls=found.likely_calls,
            )
        )
    if found.calls_made:
        say(Message("An unfinished crawl has made {calls_made:,} of them.", calls_made=found.calls_made))
    say(
        Message(
            "Minutes of calling: {minutes:,}. Nights at {max_calls:,} calls: {nights:,}.",
            minutes=found.minutes,
            max_calls=source.max_calls,
            nights=found.nights,
        )
    )
    if not region.has_boundaries and not source.box:
        say(
            Message(
                "The crawl covers a generous box. Give [region] boundaries, or the source a box, to save "
                "calls."
            )
        )
