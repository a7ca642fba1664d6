"""`seisync layers`."""

from typing import Annotated

import typer

from seisync.cli.app import (
    JsonOption,
    WorkspaceOption,
    app,
    leading,
    print_json,
    print_table,
    say,
    workspace_folder,
)
from seisync.cli.options import open_workspace
from seisync.language import show


@app.command()
def layers(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Show this layer's fields.")] = None,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print the data dictionary.")] = False,
    as_json: JsonOption = False,
    folder: WorkspaceOption = None,
) -> None:
    """List the layer definitions. They are a workspace's, or elsewhere the built-in ones."""
    from seisync.layers import builtin_layers, dictionary, find_layer

    in_workspace = folder or leading["workspace"] or (workspace_folder(folder) / "seisync.toml").is_file()
    defined = open_workspace(folder).layers if in_workspace else builtin_layers()
    chosen = [find_layer(name, defined)] if name else list(defined.values())
    if as_json:
        print_json({"layers": [layer.model_dump(mode="json") for layer in chosen]})
    elif markdown:
        say(dictionary.as_markdown(chosen).rstrip())
    else:
        print_table(dictionary.LAYER_HEADERS, [dictionary.layer_row(layer) for layer in chosen])
        if name:
            say("\n".join(["", *map(show, dictionary.facts(chosen[0])), ""]))
            print_table(dictionary.FIELD_HEADERS, dictionary.field_rows(chosen[0]))
