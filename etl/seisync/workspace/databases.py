"""Where a workspace's stores are: GeoPackages in its folder, or PostGIS schemas named by `database.toml`.

That file is apart from `seisync.toml` so that neither a backup nor the configuration's hash holds a password.
"""

import json
import re
import tomllib
from dataclasses import dataclass, field
from pathlib import Path

from seisync.errors import InputError
from seisync.files import replacing
from seisync.language import Message
from seisync.store import Store
from seisync.store.backend import Backend
from seisync.store.geopackage import GeoPackage
from seisync.store.opening import open_store
from seisync.store.postgis import PostGIS, parse_url

DATABASE_FILE = "database.toml"
DEFAULT_SCHEMA = "seisync"
_PROJECT = re.compile(r"[0-9A-Za-z#]{22}")


@dataclass(frozen=True)
class Databases:
    root: Path
    url: str | None = field(default=None, repr=False)
    schema: str = DEFAULT_SCHEMA

    def __post_init__(self) -> None:
        # PostgreSQL cuts names at 63 bytes, and a project's 22 characters and a mark must still fit.
        if not re.fullmatch(r"[a-z][a-z0-9_]{0,23}", self.schema) or self.schema == "public":
            raise InputError(
                Message(
                    "{schema!r} cannot be the schema. Name a new one, of up to 24 of a-z, 0-9 and _.",
                    schema=self.schema,
                )
            )
        if self.url is not None:
            parse_url(self.url)

    @classmethod
    def of(cls, root: Path) -> "Databases":
        path = root / DATABASE_FILE
        if not path.exists():
            return cls(root)
        try:
            settings = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        except ValueError:
            settings = {}
        if (
            "url" not in settings
            or settings.keys() - {"url", "schema"}
            or set(map(type, settings.values())) != {str}
        ):
            raise InputError(
                Message(
                    '{path} must hold url = "postgresql://USER@HOST/DATABASE", and may hold schema = "NAME".',
                    path=path,
                )
            )
        return cls(root, **settings)

    def save(self) -> None:
        """Make these the workspace's databases."""
        if self.url is None:
            (self.root / DATABASE_FILE).unlink(missing_ok=True)
            return
        with replacing(self.root / DATABASE_FILE) as draft:
            draft.touch(mode=0o600)
            draft.write_text(f'url = {json.dumps(self.url)}\nschema = "{self.schema}"\n', encoding="utf-8")

    def backend(self, project: str | None = None) -> Backend:
        """The emergency database, or an evaluation project's."""
        if project is not None and not _PROJECT.fullmatch(project):
            raise InputError(
                Message("{project!r} is no project's name. That has 22 letters and digits.", project=project)
            )
        if self.url is None:
            return GeoPackage(self.root / (f"evaluation/{project}.gpkg" if project else "emergency.gpkg"))
        return PostGIS(parse_url(self.url), f"{self.schema}_{project}" if project else self.schema)

    def open(self, project: str | None = None, *, create: bool = True) -> Store:
        return open_store(self.backend(project), create=create)

    def projects(self) -> list[str]:
        """The evaluation projects that have a store."""
        backend = self.backend()
        if isinstance(backend, PostGIS):
            with open_store(backend).reading() as connection:
                names = backend.stores_beside(connection, f"{self.schema}_")
        else:
            names = sorted(path.stem for path in self.root.glob("evaluation/*.gpkg"))
        return [name for name in names if _PROJECT.fullmatch(name)]
