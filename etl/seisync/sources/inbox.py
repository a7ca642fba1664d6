"""Taking snapshots of what people put in `inbox/SOURCE/`. The inbox itself is never changed."""

import datetime as dt
import hashlib
import json
import logging
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from seisync.errors import ConflictError, InputError, SeisyncError
from seisync.files import write_text
from seisync.language import Message
from seisync.sources import origins
from seisync.sources.deliveries import Contents, InboxDelivery, find_deliveries
from seisync.sources.manifest import Snapshot, describe_members, is_litter
from seisync.sources.pulled import Pulled, recall
from seisync.sources.settings import InboxSource
from seisync.sources.snapshots import SnapshotStore

# File times tick coarsely, so a write straight after another can leave them as they were.
_TICK_S = 0.02
_SEEN = "inbox.json"
_MAPINFO_NEEDS = {".mif": (".mid",), ".mid": (".mif",)}
_log = logging.getLogger(__name__)


def stray_entries(inbox: Path, source_names: Iterable[str]) -> list[str]:
    """A warning for each entry at the top of the inbox that is no inbox source's folder."""
    names = set(source_names)
    return [
        Message(
            "inbox/{entry} was not taken: it is in no source's folder. Move it into inbox/SOURCE/, and "
            "declare [sources.SOURCE] in seisync.toml.",
            entry=entry.name,
        )
        for entry in (sorted(inbox.iterdir()) if inbox.is_dir() else ())
        if not is_litter(entry) and not (entry.name in names and entry.is_dir())
    ]


def pull_inbox(
    name: str, source: InboxSource, folder: Path, snapshots: SnapshotStore, date: dt.date, today: dt.date
) -> Pulled:
    if not folder.is_dir():
        return Pulled()
    intake = _Intake(name, source, snapshots, date, today)
    intake.run(folder)
    return intake.pulled


def untaken_bytes(name: str, folder: Path, snapshots: SnapshotStore, date: dt.date) -> int:
    """How much a pull would have to read. A fault is left for the pull to report."""
    try:
        seen, history = recall(snapshots.state_path(name, _SEEN)), snapshots.list(name)
        due = {it: it.contents() for it in find_deliveries(folder)[0] if (it.date or date) <= date}
    except (OSError, SeisyncError):
        return 0
    fresh = (contents for it, contents in due.items() if not _is_known(it, contents, seen, history))
    return sum(size for contents in fresh for _, size, _, _ in contents.stamps)


@dataclass
class _Intake:
    name: str
    source: InboxSource
    snapshots: SnapshotStore
    date: dt.date
    today: dt.date
    pulled: Pulled = field(default_factory=Pulled)

    def run(self, folder: Path) -> None:
        path = self.snapshots.state_path(self.name, _SEEN)
        seen, history = recall(path), self.snapshots.list(self.name)
        first_look = {}
        for delivery in find_deliveries(folder)[0]:
            try:
                first_look[delivery] = delivery.contents()
            except (OSError, InputError):
                continue  # The second look reports it.
        self._settle(
            contents
            for delivery, contents in first_look.items()
            if (delivery.date or self.date) <= self.date and not _is_known(delivery, contents, seen, history)
        )
        deliveries, strays = find_deliveries(folder)
        for stray in strays:
            self._warn(stray)
        for delivery in deliveries:
            if delivery.date and delivery.date > self.date:
                if delivery.date > self.today:
                    self._warn(
                        Message(
                            "{label} waits until its date, {date}.", label=delivery.label, date=delivery.date
                        )
                    )
                continue
            try:
                contents = delivery.contents()
                if _is_known(delivery, contents, seen, history) and not contents.unfinished:
                    continue
                if snapshot := self._take(delivery, contents, first_look.get(delivery), history):
                    seen[str(delivery.date)] = _fingerprint(contents, snapshot)
                    write_text(path, json.dumps(seen, indent=1))
            except (ConflictError, FileNotFoundError):
                self._warn(
                    Message(
                        "{label} was not taken: it changed while it was read, or links to nothing.",
                        label=delivery.label,
                    )
                )
            except InputError as error:
                self._warn(Message("{label} was not taken: {error}", label=delivery.label, error=error))
            except PermissionError as error:
                if not Path(error.filename or "").is_relative_to(folder):
                    raise
                self._warn(
                    Message(
                        "{label} was not taken: {filename} is in use or may not be read.",
                        label=delivery.label,
                        filename=error.filename,
                    )
                )

    def _warn(self, text: str) -> None:
        self.pulled.warnings.append(Message("inbox/{source}/{warning}", source=self.name, warning=text))

    def _settle(self, fresh: Iterable[Contents]) -> None:
        """Wait, once for all deliveries, until the newest file has been left alone for long enough."""
        newest_ns = max((max(stamp[2:]) for contents in fresh for stamp in contents.stamps), default=0)
        quiet_s = max(time.time() - newest_ns / 1e9, 0)
        if (wait_s := max(self.source.settle_s, _TICK_S) - quiet_s) > 0:
            if wait_s > 0.5:
                _log.info(
                    Message(
                        "Waiting {seconds:.0f} s to see that the files in inbox/{source} are whole.",
                        seconds=wait_s,
                        source=self.name,
                    )
                )
            time.sleep(wait_s)

    def _take(
        self, delivery: InboxDelivery, contents: Contents, before: Contents | None, history: list[Snapshot]
    ) -> Snapshot | None:
        """The snapshot that now stands for the delivery, new or not; None if it has to wait."""
        last = _last_of(delivery, history)
        if why := _why_not_yet(contents, before):
            self._warn(
                Message(
                    "{label} stands as it was last taken: {why}. The next run will look again."
                    if last
                    else "{label} was not taken: {why}. The next run will look again.",
                    label=delivery.label,
                    why=why,
                )
            )
            return None
        origin = f"inbox/{self.name}/{delivery.label}"
        described = describe_members(
            self.name,
            delivery.date or self.today,
            contents.members,
            coverage=self.source.declared_coverage,
            origin=origin if delivery.date else Message(origins.UNDATED, delivery=origin),
        ).describing(delivery.data_date)
        if delivery.contents().stamps != contents.stamps:
            raise ConflictError(delivery.label)
        if last and last.digest == described.digest:
            # The same bytes are no new delivery, but they do mend a stored copy that was damaged.
            self.snapshots.store_files(last, contents.members)
            return last
        if described.date > self.date:
            self._warn(
                Message(
                    "{label} has no date, so it counts as today's. Put YYYY-MM-DD in its name.",
                    label=delivery.label,
                )
            )
            return None
        snapshot, is_new = self.snapshots.keep(described, contents.members)
        if is_new:
            self.pulled.taken.append(snapshot)
        for path in contents.skipped:
            self._warn(
                Message(
                    "{label} was taken without {path}, which is hidden or a lock file.",
                    label=delivery.label,
                    path=path.name,
                )
            )
        if len(delivery.parts) > 1:
            self._warn(
                Message(
                    "{label} were taken together as the delivery of {date}. If one replaces another, "
                    "remove the older.",
                    label=delivery.label,
                    date=snapshot.date,
                )
            )
        return snapshot


def _why_not_yet(contents: Contents, before: Contents | None) -> str | None:
    if contents.unfinished:
        return contents.unfinished[0]
    if before is None or before.stamps != contents.stamps:
        return Message("it is still being copied")
    if not any(size for _, size, _, _ in contents.stamps):
        return Message("it is empty")
    names = {name.lower() for name in contents.members.paths}
    needed = {name[:-4] + part for name in names if name.endswith(".shp") for part in (".shx", ".dbf")}
    if missing := sorted(needed - names):
        return Message("the shapefile lacks {missing}", missing=missing[0])
    needed = {name[:-4] + part for name in names for part in _MAPINFO_NEEDS.get(name[-4:], ())}
    if missing := sorted(needed - names):
        return Message("the MapInfo table lacks {missing}", missing=missing[0])
    return None


def _last_of(delivery: InboxDelivery, history: list[Snapshot]) -> Snapshot | None:
    if delivery.date is None:
        return next((it for it in reversed(history) if origins.is_undated(it.origin)), None)
    return next((it for it in reversed(history) if it.date == delivery.date), None)


def _fingerprint(contents: Contents, snapshot: Snapshot) -> str:
    return hashlib.sha256(json.dumps([contents.stamps, snapshot.id, snapshot.digest]).encode()).hexdigest()


def _is_known(
    delivery: InboxDelivery, contents: Contents, seen: dict[str, str], history: list[Snapshot]
) -> bool:
    """Whether the files are untouched since they were taken, which spares hashing them every night."""
    last = _last_of(delivery, history)
    return last is not None and seen.get(str(delivery.date)) == _fingerprint(contents, last)
