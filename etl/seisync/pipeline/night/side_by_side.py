"""Keeps several cores busy on a night with a large delivery. The results are those of one process.

Libraries load while the delivery is copied, and while another process picks the layers' rows out of the
tiles. Then the layers are refreshed in forked workers.
"""

from collections.abc import Collection, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial

from seisync.errors import SeisyncError
from seisync.language import Message
from seisync.pipeline import timeline
from seisync.pipeline.ledger import Ledger
from seisync.pipeline.night.catching_up import refresh_layer
from seisync.pipeline.night.preparing import load_libraries, load_stages, load_tables, survey
from seisync.sources.inbox import untaken_bytes
from seisync.store import Run
from seisync.workers import each_in_a_process, in_another_process, in_another_thread
from seisync.workspace import Workspace

LARGE_BYTES = 10_000_000
"""A smaller delivery is done with before other processes could be of help."""


def loading_meanwhile(
    workspace: Workspace, run: Run, sources: Collection[str]
) -> AbstractContextManager[None]:
    """For the block that pulls the sources. Hashing and copying leave the interpreter free to import."""
    # A source of another kind imports libraries itself.
    if any(workspace.settings.sources[name].kind != "inbox" for name in sources):
        return nullcontext()
    size = sum(untaken_bytes(name, workspace.inbox / name, workspace.snapshots, run.date) for name in sources)
    return in_another_thread(load_stages) if size >= LARGE_BYTES else nullcontext()


def refresh_layers(workspace: Workspace, run: Run, layers: Sequence[str], workers: int) -> None:
    large = _with_large_deliveries(workspace, run, layers) if workers > 1 else []
    if not large:
        for layer in layers:
            refresh_layer(workspace, run, layer)
        return
    load_stages()
    with in_another_process(partial(survey, workspace, run, large)) if workspace.cache else nullcontext():
        load_libraries()
        load_tables(workspace)
        if len(layers) == 1:
            refresh_layer(workspace, run, layers[0])
            return
        # The largest goes first, so that the small ones fill the time that it takes. None is refreshed here
        # beforehand, since a gate leaves a thread of its library's running, which makes forking unsafe.
        queue = [*large, *(name for name in layers if name not in large)]
        for layer in each_in_a_process(partial(refresh_layer, workspace, run), queue, workers):
            error = SeisyncError(
                Message("Its process was stopped, perhaps for lack of memory. Run again with --workers 1.")
            )
            Ledger(workspace, run, workspace.layer(layer)).record_failure(error)


def _with_large_deliveries(workspace: Workspace, run: Run, layers: Sequence[str]) -> list[str]:
    """The layers that have a large snapshot still to take in, those with most records first."""
    found = set()
    try:
        for name, source in workspace.settings.sources.items():
            fed = source.layers.keys() & layers
            snapshots = workspace.snapshots.list(name) if fed else []
            large = [it for it in snapshots if sum(file.size for file in it.files) >= LARGE_BYTES]
            for layer in fed if large else ():
                if timeline.any_unprocessed(large, workspace.store.steps(layer=layer), run.date):
                    found.add(layer)
        return sorted(found, key=lambda layer: (-workspace.store.size(layer), layer))
    except SeisyncError:
        return []  # Each layer will meet the same fault, and report it.
