"""Keeps a delivery's original files, archive folder, pictures and row order together as one snapshot."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from seisync import clock
from seisync.errors import SeisyncError
from seisync.evaluation.database import ARCHIVE_SUFFIX
from seisync.evaluation.projects.project import Load, Project
from seisync.evaluation.projects.records import Extra
from seisync.language import Message
from seisync.model import Model
from seisync.sources import Snapshot
from seisync.sources.manifest import Members, describe_members, digest_of, members_of

_LAYOUT, _PICTURES, _ORIGINAL = "layout.json", "pictures", "delivery"


class Layout(Model):
    """By table. It is apart from the records, so that a row that only changed places has not changed."""

    order: dict[int, list[str]]
    extras: dict[int, list[Extra]]


def describe_archive(archive: Path | None) -> str | None:
    """A value of table 1's record, which changes whenever a file of the archive does."""
    if archive is None or not (members := members_of(archive)).paths:
        return None
    found = describe_members("archive", clock.business_date(), members, coverage=None, origin=archive.name)
    return f"{len(found.files)} files, {found.digest[:16]}"


def keep(
    project: Project, delivery: Path, archive: Path | None, layout: Layout, pictures: Mapping[str, bytes]
) -> Snapshot:
    paths = {f"{_ORIGINAL}/{name}": path for name, path in members_of(delivery).paths.items()}
    if archive:
        folder = project.name + ARCHIVE_SUFFIX
        paths |= {f"{folder}/{name}": path for name, path in members_of(archive).paths.items()}
    made = {f"{_PICTURES}/{digest}": picture for digest, picture in pictures.items()}
    with project.snapshots.scratch() as scratch:
        (scratch / _PICTURES).mkdir()
        for name, content in (made | {_LAYOUT: layout.model_dump_json().encode()}).items():
            paths[name] = scratch / name
            paths[name].write_bytes(content)
        members = Members(paths)
        described = describe_members(
            project.source, clock.business_date(), members, coverage=None, origin=delivery.name
        )
        return project.snapshots.keep(described, members)[0]


@contextmanager
def opened(project: Project, load: Load) -> Iterator[tuple[Layout, dict[str, bytes], Path]]:
    """A delivery's layout, pictures and archive folder."""
    snapshots = project.snapshots.list(project.source)
    snapshot = next((each for each in snapshots if each.digest == load.snapshot["digest"]), None)
    if snapshot is None:
        raise SeisyncError(
            Message(
                "Snapshot {snapshot} is missing. Restore snapshots/ from a backup.",
                snapshot=load.snapshot["id"],
            )
        )
    files = tuple(file for file in snapshot.files if not file.name.startswith(f"{_ORIGINAL}/"))
    with project.snapshots.open(
        snapshot.model_copy(update={"files": files, "digest": digest_of(files)})
    ) as top:
        pictures = {path.name: path.read_bytes() for path in top.glob(f"{_PICTURES}/*")}
        layout = Layout.model_validate_json((top / _LAYOUT).read_bytes())
        yield layout, pictures, top / (project.name + ARCHIVE_SUFFIX)
