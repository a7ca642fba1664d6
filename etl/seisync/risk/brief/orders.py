"""Briefs that were asked for in the pages. Each is made by a process of its own, as an upload's tasks are.

That keeps the maps' memory out of the server, and the brief outlives a restart of it. The process is
`python -m seisync.risk.brief.orders FILE`.
"""

import datetime as dt
import hashlib
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

from seisync import clock
from seisync.errors import explained
from seisync.files import write_text
from seisync.language import Message
from seisync.language.storing import Text, Worded
from seisync.risk.brief.archive import FOLDER, Origin
from seisync.risk.brief.filing import make_brief
from seisync.risk.earthquake import Earthquake
from seisync.workspace import Workspace

_ORDERS = FOLDER / ".orders"
# A brief takes seconds. After so long, its process has died together with the server.
_GIVEN_UP = dt.timedelta(minutes=10)
_FORGOTTEN = dt.timedelta(hours=1)
_INTERRUPTED = Message("The work was interrupted. Ask for the brief again.")
_placing = threading.Lock()


class Order(Worded):
    """Its file is removed when the brief has been filed."""

    origin: Origin
    event: str | None
    actor: str
    placed_at: dt.datetime
    error: Text = ""


def place_order(root: Path, earthquake: Earthquake, event: str | None, actor: str) -> None:
    """Start the brief and return. Asking for the same one while it is being made starts no second."""
    order = Order(origin=Origin.of(earthquake), event=event, actor=actor, placed_at=clock.now())
    name = hashlib.sha256(order.model_dump_json(include={"origin", "event"}).encode()).hexdigest()[:16]
    path = root / _ORDERS / f"{name}.json"
    with _placing:
        if (earlier := _read(path)) and not earlier.error:
            return
        write_text(path, order.model_dump_json())

    def watch() -> None:
        try:
            run_worker(path)
        finally:
            if (left := _read(path)) and left == order:
                _fail(path, order, _INTERRUPTED)

    threading.Thread(target=watch, name="seisync-brief", daemon=True).start()


def open_orders(root: Path) -> list[Order]:
    """Those that are being made, and those that failed within the last hour."""
    orders = filter(None, map(_read, (root / _ORDERS).glob("[0-9a-f]*.json")))
    return sorted(
        (it for it in orders if clock.now() - it.placed_at < _FORGOTTEN), key=lambda it: it.placed_at
    )


def run_worker(path: Path) -> None:
    command = [sys.executable, "-P", "-m", "seisync.risk.brief.orders", str(path)]
    subprocess.run(command, stdin=subprocess.DEVNULL, start_new_session=True, check=False)


def fill_order(path: Path) -> None:
    root = path.parents[len(_ORDERS.parts)]
    if order := _read(path):
        try:
            make_brief(Workspace.open(root), order.origin.earthquake(), event=order.event, actor=order.actor)
        except Exception as error:  # whatever went wrong, the page says so
            _fail(path, order, str(explained(error, root)))
        else:
            path.unlink()


def _fail(path: Path, order: Order, cause: str) -> None:
    write_text(path, order.model_copy(update={"error": cause}).model_dump_json())


def _read(path: Path) -> Order | None:
    with suppress(OSError, ValueError):
        order = Order.model_validate_json(path.read_bytes())
        is_lost = not order.error and clock.now() - order.placed_at > _GIVEN_UP
        return order.model_copy(update={"error": _INTERRUPTED}) if is_lost else order
    return None


if __name__ == "__main__":
    fill_order(Path(sys.argv[1]))
