"""`seisync estimate`."""

from dataclasses import asdict
from typing import Annotated

import typer

from seisync.cli.app import JsonOption, WorkspaceOption, app, print_json, say
from seisync.cli.options import open_workspace
from seisync.errors import InputError


@app.command()
def estimate(
    name: Annotated[str, typer.Argument(metavar="SOURCE", help="An Amap source in seisync.toml.")],
    places: Annotated[
        int | None,
        typer.Option(min=0, max=5_000_000, help="How many places to expect (default: as in the last crawl)."),
    ] = None,
    as_json: JsonOption = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Estimate the calls that a crawl of Amap will take. No call is made."""
    from seisync.sources import AmapSource, estimate_calls

    opened = open_workspace(workspace)
    crawled = {key: it for key, it in opened.settings.sources.items() if isinstance(it, AmapSource)}
    if name not in crawled:
        remedy = f"Choose from {', '.join(crawled)}." if crawled else 'Add one with kind = "amap".'
        raise InputError(f"seisync.toml has no Amap source named {name}. {remedy}")
    source, region = crawled[name], opened.region
    found = estimate_calls(
        name, source, snapshots=opened.snapshots, region=region, layers=opened.layers, places=places
    )
    if as_json:
        print_json({"source": name, **asdict(found)})
        return
    say(f"{name}: {found.cells:,} cells of 0.1° over {region.name}, at least {found.least_calls:,} calls.")
    if found.likely_calls is None:
        say("Each 25 places add a call or more. Give --places N for a closer estimate.")
    elif places is None:
        say(f"For the {found.places:,} places of the last crawl: about {found.likely_calls:,} calls.")
    else:
        say(f"For {places:,} places spread evenly: about {found.likely_calls:,} calls. Clusters take more.")
    if found.calls_made:
        say(f"An unfinished crawl has made {found.calls_made:,} of them.")
    say(f"Minutes of calling: {found.minutes:,}. Nights at {source.max_calls:,} calls: {found.nights:,}.")
    if not region.has_boundaries and not source.box:
        say("The crawl covers a generous box. Give [region] boundaries, or the source a box, to save calls.")
