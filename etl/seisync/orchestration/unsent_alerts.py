"""The alerts that some webhook has yet to take, each in a file, so that concurrent runs need no lock."""

import json
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from seisync.files import write_text
from seisync.sources.pulled import recall

FOLDER = Path("reports", "unsent-alerts")


@dataclass
class Unsent:
    path: Path
    alert: dict[str, Any]
    taken_by: list[str] = field(default_factory=list)
    """Who has it, and not who lacks it: a webhook whose address was corrected still gets the alert."""

    @classmethod
    def new(cls, workspace: Path, alert: dict[str, Any]) -> "Unsent":
        return cls(workspace / FOLDER / f"{time.time_ns()}-{uuid.uuid4().hex[:8]}.json", alert)

    def settle(self, recipients: list[str]) -> bool:
        """Keep the alert until all `recipients` have it. False if the workspace could not be written."""
        with suppress(OSError):
            if set(recipients) <= set(self.taken_by):
                self.path.unlink(missing_ok=True)
            else:
                write_text(self.path, json.dumps({"alert": self.alert, "taken_by": self.taken_by}))
            return True
        return False


def unsent_alerts(workspace: Path) -> list[Unsent]:
    """Oldest first. A damaged file is passed over, since it must not stop a new alert."""
    found = []
    for path in sorted((workspace / FOLDER).glob("[0-9]*.json")):
        with suppress(OSError, KeyError, TypeError, ValueError):
            note = recall(path)
            found.append(Unsent(path, dict(note["alert"]), [*map(str, note["taken_by"])]))
    return found
