"""One queue over the emergency database and the evaluation projects, each of which has its own store."""

import threading
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from seisync.errors import SeisyncError
from seisync.language import Message
from seisync.pipeline.queries.current_rows import CurrentRows
from seisync.pipeline.queries.review_evidence import EvidenceFinder
from seisync.update.decisions import no_such_review
from seisync.workspace import Workspace

EMERGENCY = "emergency"
"""In a filter, the database that is no project's. A project's name has 22 characters, so none is this."""


@dataclass(frozen=True)
class Database:
    name: str
    workspace: Workspace
    reviews: CurrentRows
    records: CurrentRows

    @cached_property
    def evidence(self) -> EvidenceFinder:
        return EvidenceFinder(self.workspace, self.reviews, self.records)

    @property
    def is_project(self) -> bool:
        return self.name != EMERGENCY

    def queued_as(self, review_id: str) -> str:
        """Every project numbers its reviews alike, so in the queue they follow its name."""
        return f"{self.name}/{review_id}" if self.is_project else review_id


class Queue(NamedTuple):
    reviews: pd.DataFrame
    """The columns of `CurrentRows.of_reviews`, and `database`."""
    faults: list[str]
    """Why some projects' reviews are not among them."""


def projects_of(workspace: Workspace, names: list[str]) -> list[Workspace]:
    if not names:
        return []
    # The standard's 85 tables are slow to load, and most workspaces have no project.
    from seisync.evaluation.projects import Project

    return [Project.of(workspace, name) for name in names]


class Databases:
    def __init__(self, workspace: Workspace, reviews: CurrentRows, records: CurrentRows) -> None:
        self.emergency = Database(EMERGENCY, workspace, reviews, records)
        self._projects: dict[str, Database] = {}
        self._lock = threading.Lock()

    def _project(self, name: str) -> Database:
        with self._lock:
            if name not in self._projects:
                [project] = projects_of(self.emergency.workspace, [name])
                rows = CurrentRows.of_reviews(project.store), CurrentRows.of_records(project.store)
                self._projects[name] = Database(name, project, *rows)
            return self._projects[name]

    def holding(self, queued_id: str) -> tuple[Database, str]:
        """The database of a review, and its id there."""
        name, _, review_id = queued_id.rpartition("/")
        if name and name not in self.emergency.workspace.databases.projects():
            raise no_such_review(queued_id)
        return self._project(name) if name else self.emergency, review_id

    def named(self, name: str) -> Database:
        return self.emergency if name == EMERGENCY else self._project(name)

    def queue(self) -> Queue:
        """A project that cannot be read does not stop the work on the others."""
        frames, faults = [self.emergency.reviews.frame().assign(database=EMERGENCY)], list[str]()
        for name in self.emergency.workspace.databases.projects():
            try:
                own = self._project(name).reviews.frame()
            except SeisyncError as error:
                faults.append(
                    Message(
                        "The reviews of project {project} are not shown. {cause}",
                        project=name,
                        cause=str(error),
                    )
                )
                continue
            if len(own):
                frames.append(own.assign(database=name, id=f"{name}/" + own["id"]))
        return Queue(pd.concat(frames, ignore_index=True) if len(frames) > 1 else frames[0], faults)
