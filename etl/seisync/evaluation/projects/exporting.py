"""`evaluation export`: the project under its standard name, with its archive folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from seisync.errors import InputError
from seisync.evaluation.database import ProjectDatabase
from seisync.evaluation.dictionary import tables
from seisync.evaluation.projects import holdings
from seisync.evaluation.projects.project import Project
from seisync.evaluation.projects.records import is_synced, layer_of, to_frame
from seisync.evaluation.writing import write_database
from seisync.language import Message
from seisync.records.changes import Row
from seisync.records.state import natural_order

FORMATS = ("gdb", "gpkg")


def export_project(project: Project, folder: Path, format: str = "gdb", *, current: bool = False) -> Path:
    """Write `folder/NAME.gdb` or `.gpkg`: as delivered, or `current` with synced rows and decisions."""
    path = export_path(project, folder, format)
    with project_database(project, current=current) as database:
        write_database(database, path)
    return path


def export_path(project: Project, folder: Path, format: str) -> Path:
    if format not in FORMATS:
        raise InputError(Message("--format {format} is unknown. Give gdb or gpkg.", format=format))
    if folder.exists() and not folder.is_dir():
        raise InputError(Message("{folder} is a file. Name a folder to write into.", folder=folder))
    path = folder / f"{project.name}.{format}"
    if path.resolve().parent == project.root / "evaluation":
        raise InputError(
            Message("{folder} holds the workspace's own databases. Export to another folder.", folder=folder)
        )
    return path


@contextmanager
def project_database(project: Project, *, current: bool = False) -> Iterator[ProjectDatabase]:
    """The project as a delivery would be read. Its archive folder lasts until the block ends."""
    # Taken as a writer, so that all 85 tables are of one moment.
    with project.store.writing():
        load, title = project.required_load(), project.facts()["ProjectName"]
        step = None if current else load.last_step
        records = {number: dict(project.store.state(layer_of(number), step).active) for number in tables()}
    with holdings.opened(project, load) as (layout, pictures, archive):
        frames = {}
        for number, held in records.items():
            rows: list[Row] = [held.pop(id_) for id_ in layout.order[number] if id_ in held]
            later = [held[id_] for id_ in sorted(held, key=natural_order)] if current else []
            rows += [row | {"ProjectName": title} if is_synced(row) else row for row in later]
            try:
                frames[number] = to_frame(number, rows, layout.extras[number], pictures)
            except KeyError as error:
                raise InputError(
                    Message(
                        "Table {table} names the picture {picture}, which the delivery lacks. Roll back "
                        "the edit.",
                        table=number,
                        picture=error,
                    )
                ) from None
        yield ProjectDatabase(project.name, frames, archive if archive.is_dir() else None)
