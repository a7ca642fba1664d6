"""What every layer of a large delivery needs, done once before the workers are forked.

It only saves time. A fault in it is passed over, and the layer that meets the same fault reports it.
"""

import logging
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

from seisync.cache import caching_in
from seisync.pipeline.ledger import Ledger
from seisync.pipeline.night.jobs import Job, due_jobs
from seisync.pipeline.night.rehearsal import as_seen_by
from seisync.store import Run
from seisync.workspace import Workspace

# The last of these are imported only when first used, which each worker would otherwise do for itself.
_STAGES = (
    *("seisync.pipeline.night.applying", "pyogrio", "seisync.store.by_key"),
    *("seisync.reports.reviews.questions", "seisync.reports.reviews.reasons", "cn2an"),
)


def load_stages() -> None:
    with suppress(Exception):
        for module in _STAGES:
            import_module(module)


def load_libraries() -> None:
    """SciPy and Great Expectations. Parts of them are left unloaded, unless another thread is running."""
    with suppress(Exception):
        from seisync.matching.trees import load_scipy
        from seisync.quality.library import load_library

        load_scipy("sparse")
        load_scipy("spatial")
        load_library()


def load_tables(workspace: Workspace) -> None:
    with suppress(Exception):
        _ = workspace.vocabulary, workspace.region.box


def survey(workspace: Workspace, run: Run, layers: Sequence[str]) -> None:
    """Put each layer's rows of the tiles in the cache. It is for a process of its own, and silences that."""
    from seisync.pipeline.night.intake import survey_input

    logging.disable()
    workspace = as_seen_by(workspace, run)
    by_snapshot: dict[str, list[tuple[Ledger, Job]]] = {}
    for layer in layers:
        with suppress(Exception):
            ledger = Ledger(workspace, run, workspace.layer(layer))
            jobs, _ = due_jobs(ledger, ledger.steps())
            # The snapshots of later nights can wait until the workers come to them.
            for job in (job for job in jobs if job.night == jobs[0].night):
                by_snapshot.setdefault(job.input.snapshot.id, []).append((ledger, job))
    for together in by_snapshot.values():
        with suppress(Exception), caching_in(workspace.cache):
            survey_input(together)
