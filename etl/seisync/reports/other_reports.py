"""The evaluation and risk reports of a workspace, for the index to link."""

import datetime as dt
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from seisync.clock import SHANGHAI
from seisync.language import Message

_NEWEST_OF_EACH_KIND = 10
_PLACES = {
    "evaluation/*/index.html": Message("Evaluation project"),
    "evaluation-checks/*/report.html": Message("Check of an evaluation delivery"),
    "../risk/results/[0-9]*/report.html": Message("Risk assessment"),
    "../risk/scenarios/[0-9]*/report.html": Message("Earthquake scenario"),
}


class Linked(NamedTuple):
    kind: str
    name: str
    address: str
    """Relative to the index."""
    made_at: dt.datetime


def other_reports(folder: Path) -> list[Linked]:
    """Every project under the reports' `folder`, and the newest checks, assessments and scenarios."""
    found: list[Linked] = []
    for pattern, kind in _PLACES.items():
        newest = _newest_first(folder.glob(pattern))
        found += [
            Linked(kind, path.parent.name, quote(path.relative_to(folder).as_posix()), made_at)
            for made_at, path in (newest if pattern.endswith("index.html") else newest[:_NEWEST_OF_EACH_KIND])
        ]
    return found


def _newest_first(paths: Iterable[Path]) -> list[tuple[dt.datetime, Path]]:
    return sorted(((dt.datetime.fromtimestamp(p.stat().st_mtime, SHANGHAI), p) for p in paths), reverse=True)
