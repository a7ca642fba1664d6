"""The workspace as a dry run sees it: whatever it takes in is put aside, and goes when it ends."""

from __future__ import annotations

import os
import uuid
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from seisync.cache import Cache
from seisync.errors import InputError
from seisync.language import Message
from seisync.pipeline.ledger import Ledger
from seisync.pipeline.runs import is_dry, save_part
from seisync.reports.outcome import Queue
from seisync.sources.overlay import Overlay
from seisync.store import Run, Store
from seisync.workspace import Workspace

if TYPE_CHECKING:
    from seisync.geo.region import Region
    from seisync.matching import Vocabulary


@dataclass(frozen=True)
class Rehearsal(Workspace):
    real: Workspace
    name: str
    ledgers: dict[str, Ledger] | None = None
    """By layer, what the earlier nights of a dry backfill would have recorded."""

    @classmethod
    def of(cls, real: Workspace, name: str, *, several_nights: bool = False) -> Rehearsal:
        return cls(real.root, real.settings, real.layers, real, name, {} if several_nights else None)

    @cached_property
    def snapshots(self) -> Overlay:
        return Overlay(self.real.snapshots, self.name)

    @property
    def cache(self) -> Cache:
        real = self.real.cache.folder
        return replace(super().cache, also_read=[real] if real else [])

    @cached_property
    def store(self) -> Store:
        return self.real.store

    @cached_property
    def region(self) -> Region:
        return self.real.region

    @cached_property
    def region_digest(self) -> str:
        return self.real.region_digest

    @cached_property
    def vocabulary(self) -> Vocabulary:
        return self.real.vocabulary

    def begin(self) -> None:
        self.snapshots.root.mkdir(parents=True, exist_ok=True)


@contextmanager
def rehearsing(workspace: Workspace, dry_run: bool, *, several_nights: bool = False) -> Iterator[Workspace]:
    """The workspace for runs that begin and end within the block."""
    if not dry_run or isinstance(workspace, Rehearsal):
        yield workspace
        return
    rehearsal = Rehearsal.of(workspace, uuid.uuid4().hex, several_nights=several_nights)
    try:
        rehearsal.begin()
        yield rehearsal
    finally:
        rehearsal.snapshots.remove()


def as_seen_by(workspace: Workspace, run: Run) -> Workspace:
    """The workspace for one task of a run, whose other tasks may be other processes."""
    if not is_dry(run):
        return workspace
    rehearsal = workspace if isinstance(workspace, Rehearsal) else Rehearsal.of(workspace, run.id)
    try:
        os.utime(rehearsal.snapshots.root)
    except FileNotFoundError:
        # Without the deliveries that it had taken, it would report a quiet night.
        raise InputError(Message("This dry run has ended, and kept nothing. Start a new one.")) from None
    return rehearsal


def open_ledger(workspace: Workspace, run: Run, layer: str) -> Ledger:
    """A night of a dry backfill goes on from where the night before left the layer."""
    ledger = Ledger(workspace, run, workspace.layer(layer))
    if isinstance(workspace, Rehearsal) and (kept := workspace.ledgers) is not None:
        ledger = kept[layer] = replace(kept.get(layer, ledger), run=run)
    return ledger


def note_queue(ledger: Ledger) -> None:
    """Tell the report how the layer's reviews would stand, which the database cannot."""
    if any(step.status == "planned" for step in ledger.steps()):
        statuses = Counter(review.status for review in ledger.view().state.reviews.values())
        queue = Queue(layer=ledger.layer.name, pending=statuses["pending"], waiting=statuses["waiting"])
        save_part(ledger.workspace, ledger.run, queue)
