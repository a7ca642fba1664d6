"""`seisync manual`."""

from pathlib import Path
from typing import Annotated

import typer

from seisync.cli.app import app, say, warn
from seisync.errors import SeisyncError
from seisync.language import Message, current_language


@app.command("manual")
def write_manual(
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write it to.")] = Path(
        "seisync-manual"
    ),
    strict: Annotated[bool, typer.Option("--strict", help="Fail if a link in the manual is broken.")] = False,
) -> None:
    """Write the manual to a folder, as a site with search. It opens in a browser, with no network."""
    from seisync.manual import manual, page_in

    site = manual()
    if strict and site.faults:
        warn("\n".join(site.faults))
        raise SeisyncError(Message("The manual was not written. Mend the faults above."))
    site.write(out)
    start = out.resolve() / page_in(current_language(), "index")
    say(Message("Open this file in a browser: {path}", path=start))
