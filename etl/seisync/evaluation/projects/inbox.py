"""Loads the contractors' deliveries in `inbox/evaluation/`. The inbox itself is never changed."""

import hashlib
import json
import time
from dataclasses import dataclass
from pathlib import Path

from seisync.errors import InputError, SeisyncError, explained
from seisync.evaluation.database import ARCHIVE_SUFFIX
from seisync.evaluation.projects.loading import Loaded, load_delivery
from seisync.files import write_text
from seisync.language import Message
from seisync.pipeline.locks import taking_turns
from seisync.sources.deliveries import InboxDelivery
from seisync.sources.manifest import is_litter
from seisync.sources.pulled import recall
from seisync.workspace import Workspace

FOLDER = "evaluation"
_SUFFIXES = (".gpkg", ".gdb", ".xlsx", ".zip")


@dataclass(frozen=True)
class Arrival:
    name: str
    loaded: Loaded | None = None
    error: SeisyncError | None = None
    waits: str | None = None
    """Why it was left for the next look."""

    @property
    def refused(self) -> bool:
        return bool(self.error or (self.loaded and not self.loaded.report))

    def describe(self) -> Message:
        if loaded := self.loaded:
            verdict = (loaded.report or loaded.check).verdict
            return Message(
                "{file}: {verdict} Check: {page}", file=self.name, verdict=verdict, page=loaded.check_page
            )
        if self.error:
            return Message("{where}: {cause}", where=self.name, cause=self.error)
        return Message("{file} waits: {reason}.", file=self.name, reason=self.waits)


def load_inbox(workspace: Workspace, *, actor: str | None = None) -> list[Arrival]:
    """Load each delivery that is new or has changed, oldest first. A refused one is reported only once."""
    entries = [path for path in sorted((workspace.inbox / FOLDER).glob("[!.~]*")) if not is_litter(path)]
    archives = [path for path in entries if path.stem.upper().endswith(ARCHIVE_SUFFIX)]
    deliveries = [p for p in entries if p not in archives and (p.is_dir() or p.suffix.lower() in _SUFFIXES)]
    arrivals = []
    with taking_turns(workspace, "evaluation-inbox"):
        state = workspace.snapshots.state_path("inbox/evaluation", "inbox.json")
        seen = recall(state)
        for path in sorted(deliveries, key=_modified_ns):
            own = [it for it in entries if it.name.upper().startswith(path.stem.upper() + ARCHIVE_SUFFIX)]
            own += [it for it in entries if it.name.startswith((f"{path.name}-", f"{path.name}."))]
            fingerprint = None
            try:
                contents = InboxDelivery(None, (path, *own)).contents()
                fingerprint = hashlib.sha256(json.dumps(contents.stamps).encode()).hexdigest()
                if seen.get(path.name) == fingerprint:
                    continue
                quiet_s = time.time() - max((max(stamp[2:]) for stamp in contents.stamps), default=0) / 1e9
                if contents.unfinished or quiet_s < workspace.settings.evaluation.settle_s:
                    why = next(iter(contents.unfinished), Message("it may still be being copied"))
                    arrivals.append(Arrival(path.name, waits=why))
                    continue
                arrivals.append(Arrival(path.name, load_delivery(workspace, path, actor=actor)))
            except Exception as raised:  # one delivery's fault must not stop the others
                arrivals.append(Arrival(path.name, error=explained(raised, workspace.root)))
                # Only unusable input fails the same way every time.
                fingerprint = fingerprint if isinstance(raised, InputError) else None
            if fingerprint:
                seen[path.name] = fingerprint
                write_text(state, json.dumps(seen, indent=1))
    return arrivals


def _modified_ns(path: Path) -> int:
    """0 for a broken link or a file that has just gone, whose fault is reported when its turn comes."""
    try:
        return path.stat().st_mtime_ns
    except OSError:
        return 0
