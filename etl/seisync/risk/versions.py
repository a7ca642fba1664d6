"""Results as numbered versions. A version appears whole, and is never written again."""

import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from seisync.errors import InputError
from seisync.language import Message
from seisync.pipeline.locks import taking_turns
from seisync.reports.index import refresh_index
from seisync.risk.inputs import Inputs

MANIFEST, DIVISIONS = "manifest.json", "divisions.csv"
_CHANGE_COLUMNS = ["level", "code", "name", "measure", "before", "after"]


@contextmanager
def new_version(inputs: Inputs, kind: str) -> Iterator[tuple[Path, Path]]:
    """Yield a draft, and the folder that it becomes if the block succeeds."""
    with (
        taking_turns(inputs.workspace, f"risk-{kind}"),
        next_version(inputs.workspace.root / "risk" / kind) as version,
    ):
        yield version
    settings = inputs.workspace.settings
    refresh_index(inputs.workspace.root / "reports", settings.title, settings.synthetic)


@contextmanager
def next_version(parent: Path) -> Iterator[tuple[Path, Path]]:
    """The same in any folder, for a caller that holds a lock on it."""
    parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=parent, prefix=".") as scratch:
        folder = parent / f"{max((int(path.name) for path in _newest_first(parent)), default=0) + 1:04d}"
        (draft := Path(scratch) / folder.name).mkdir()
        yield draft, folder
        draft.rename(folder)


def _newest_first(parent: Path) -> list[Path]:
    return sorted((path for path in parent.iterdir() if path.name.isdecimal()), key=lambda p: -int(p.name))


def previous_version(parent: Path, inputs: Inputs) -> Path | None:
    """The newest version for the same area and the same source model."""
    for path in _newest_first(parent):
        if (path / MANIFEST).is_file() and (path / DIVISIONS).is_file():
            with _reading(path / MANIFEST) as file:
                manifest = json.loads(file.read_text(encoding="utf-8"))
                scope = manifest["county"], manifest.get("project")
            if scope == (inputs.county, inputs.project):
                return path
    return None


def changed_grades(previous: Path | None, divisions: pd.DataFrame) -> pd.DataFrame:
    """The districts' grades that differ from those in the folder of the `previous` version."""
    if previous is None:
        return pd.DataFrame(columns=_CHANGE_COLUMNS)
    with _reading(previous / DIVISIONS) as file:
        before = _district_grades(pd.read_csv(file, dtype=str), "before")
    after = _district_grades(divisions, "after")
    both = after.merge(before, "outer", ["level", "code", "measure"], suffixes=("", "_before"))
    both = both.fillna({"before": "-", "after": "-", "name": both["name_before"]})
    return both.loc[both["before"] != both["after"], _CHANGE_COLUMNS]


def _district_grades(divisions: pd.DataFrame, column: str) -> pd.DataFrame:
    districts = divisions[divisions["kind"] == "district"]
    return districts.melt(["level", "code", "name"], ["death_grade", "loss_grade"], "measure", column)


@contextmanager
def _reading(file: Path) -> Iterator[Path]:
    """People open these files, and Excel saves a CSV in another encoding."""
    try:
        yield file
    except (ValueError, KeyError, TypeError):
        raise InputError(
            Message(
                "{file} cannot be read, so the grades cannot be compared with that version's. Restore the "
                "file, or remove it to skip that version.",
                file=file,
            )
        ) from None
