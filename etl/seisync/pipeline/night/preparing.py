"""What every layer of a large delivery needs, done once before the workers are forked.

It only saves time. A fault in it is passed over, and the layer that meets the same fault reports it.
"""

import logging
from contextlib import suppress
from importlib import import_module

from seisync.cache import caching_in
from seisync.pipeline.ledger import Ledger
from seisync.pipeline.night.jobs import due_jobs
from seisync.pipeline.night.rehearsal import as_seen_by
from seisync.store import Run
from seisync.workspace import Workspace

_READER = ("seisync.pipeline.night.intake", "pyogrio")
# The last of these are imported only when first used, which each worker would otherwise do for itself.
_STAGES = (
    *("seisync.pipeline.night.applying", "seisync.store.by_key", "seisync.reports.questions"),
    *("seisync.reports.reasons", "scipy.sparse", "scipy.spatial", "cn2an"),
)


def load_reader() -> None:
    with suppress(Exception):
        for module in _READER:
            import_module(module)


def load_stages() -> None:
    with suppress(Exception):
        from seisync.quality.runner import load_library

        for module in _STAGES:
            import_module(module)
        load_library()


def load_tables(workspace: Workspace) -> None:
    with suppress(Exception):
        _ = workspace.vocabulary, workspace.region.box


def survey(workspace: Workspace, run: Run, layer: str) -> None:
    """Read the tiles that a layer is owed, which leaves their survey in the cache for all the others.

    It is for a process of its own, and silences that.
    """
    from seisync.pipeline.night.intake import read_input

    logging.disable()
    ledger = Ledger(as_seen_by(workspace, run), run, workspace.layer(layer))
    jobs, _ = due_jobs(ledger, ledger.steps())
    # Only a database is surveyed. Later snapshots can wait until the workers come to them.
    if jobs and any(file.name.lower().endswith(".gpkg") for file in jobs[0].input.snapshot.files):
        with caching_in(ledger.workspace.cache):
            read_input(ledger, jobs[0].input)
