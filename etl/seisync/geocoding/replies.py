"""The geocoders' replies, kept so that no address is asked twice."""

import base64
import datetime as dt
import json
import os
from collections.abc import Iterable
from contextlib import suppress

from seisync.errors import SeisyncError
from seisync.files import write_text
from seisync.geocoding.settings import Geocoder
from seisync.language import Message
from seisync.sources.pulled import Secrets, recall
from seisync.sources.snapshots import SnapshotStore

STATE = "geocoding"
"""The folder under `snapshots/state/`, which backups hold and retention leaves alone."""
_FAILURES_IN_A_ROW = 3


class Replies:
    """One geocoder's replies by address, "no match" included. Each is on disk before the next is asked."""

    def __init__(self, snapshots: SnapshotStore, geocoder: Geocoder) -> None:
        self._snapshots, self._geocoder = snapshots, geocoder
        self._path = snapshots.state_path(STATE, f"{geocoder.kind}-replies.jsonl")
        self.kept = self._read()
        self.asked = 0
        """How many addresses this object has sent."""

    def ask(
        self, addresses: Iterable[tuple[str, str | None]], today: dt.date, secret: Secrets | None
    ) -> list[str]:
        """Ask for each address, with its county, that has no reply yet. Trouble is returned as warnings."""
        if not (unasked := {address: code for address, code in addresses if address not in self.kept}):
            return []
        try:
            with self._snapshots.locked(STATE, self._geocoder.kind):
                self.kept = self._read()  # Another layer's task may have asked meanwhile.
                return self._ask(
                    {it: code for it, code in unasked.items() if it not in self.kept}, today, secret
                )
        except SeisyncError as error:
            return [str(error)]

    def _ask(self, addresses: dict[str, str | None], today: dt.date, secret: Secrets | None) -> list[str]:
        from seisync.geocoding.online import QueryFailed, open_geocoder

        tally = self._snapshots.state_path(STATE, f"{self._geocoder.kind}-calls.json")
        failures: list[str] = []
        with open_geocoder(self._geocoder, secret, calls_today=recall(tally).get(str(today), 0)) as client:
            in_a_row = 0
            # An address that keeps failing must not stand before the same others every night.
            turn = today.toordinal() % max(len(addresses), 1)
            for address in (*list(addresses)[turn:], *list(addresses)[:turn]):
                try:
                    self._keep(address, client.ask(address, addresses[address]))
                    in_a_row = 0
                except QueryFailed as error:
                    failures.append(str(error))
                    if (in_a_row := in_a_row + 1) == _FAILURES_IN_A_ROW:
                        break
                finally:
                    write_text(tally, json.dumps({str(today): client.calls}))
        if not failures:
            return []
        return [
            Message(
                "Addresses that failed, and are asked again by the next run: {n:,}. {cause}",
                n=len(failures),
                cause=failures[0],
            )
        ]

    def _keep(self, address: str, reply: bytes) -> None:
        self.kept[address] = reply
        self.asked += 1
        with self._path.open("ab") as file:
            # The break comes first, so that a torn line cannot spoil the one after it.
            file.write(b"\n" + json.dumps([address, base64.b64encode(reply).decode()]).encode())
            file.flush()
            os.fsync(file.fileno())

    def _read(self) -> dict[str, bytes]:
        kept = {}
        for line in self._path.read_bytes().splitlines() if self._path.exists() else ():
            with suppress(ValueError, TypeError):  # Torn by a crash; that address is asked again.
                address, reply = json.loads(line)
                kept[address] = base64.b64decode(reply)
        return kept
