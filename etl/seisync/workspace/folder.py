"""The workspace folder, and everything that is opened from it."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from string import Template
from typing import TYPE_CHECKING, ClassVar

import pydantic

from seisync.cache import Cache
from seisync.complaints import complaint_of
from seisync.errors import InputError
from seisync.files import bundled, write_text
from seisync.geo.region_settings import RegionSettings
from seisync.language import Message, current_language
from seisync.layers import Layer, find_layer
from seisync.layers.link_model import ModelName
from seisync.matching.model_choice import name_of_model, with_model
from seisync.sources import SnapshotStore
from seisync.store import Store
from seisync.store.journal import to_json
from seisync.store.opening import holds_runs
from seisync.workspace.databases import DEFAULT_SCHEMA, Databases
from seisync.workspace.models import AdoptedModels
from seisync.workspace.settings import Settings
from seisync.workspace.settings_file import load_settings
from seisync.workspace.tokens import Tokens

if TYPE_CHECKING:
    from seisync.geo.region import Region
    from seisync.matching import Vocabulary
    from seisync.quality import Gates

CONFIGURATION = "seisync.toml"
WORKING_FOLDERS = ("inbox", "snapshots", "reports", "evaluation")
_TEMPLATES = {"en": "template.toml", "zh": "template.zh.toml"}


@dataclass(frozen=True)
class Workspace:
    """A folder with its settings, database and reports. `open_workspace` and `create_workspace` give one."""

    root: Path
    """The workspace's folder."""
    settings: Settings
    """What its seisync.toml says."""
    layers: Mapping[str, Layer]
    """The definition of each layer, by name."""
    spans_region: ClassVar[bool] = True
    """Whether its layers are meant to hold every county of the region."""

    @classmethod
    def open(cls, folder: Path | str, *, adopted_model: bool = True) -> Workspace:
        """Without `adopted_model` that file is not read, so that a damaged one can be given up."""
        root = Path(folder).resolve()
        if not (root / CONFIGURATION).is_file():
            raise InputError(
                Message(
                    "{root} is not a workspace: it has no {configuration}. Name one with -w DIR, or make "
                    "one with `seisync init DIR --region CODE`.",
                    root=root,
                    configuration=CONFIGURATION,
                )
            )
        settings, layers = load_settings(root / CONFIGURATION)
        if adopted_model and (adoption := AdoptedModels(root).in_force()):
            layers = {name: with_model(layer, adoption.model) for name, layer in layers.items()}
        return cls(root, settings, layers)

    @classmethod
    def create(
        cls,
        folder: Path | str,
        region_code: str,
        database_url: str | None = None,
        schema: str = DEFAULT_SCHEMA,
    ) -> Workspace:
        """Make a workspace that only its owner can read, since the data is confidential.

        The comments in its seisync.toml are in the process's language.
        """
        from seisync.region.files import load_region

        root = Path(folder).resolve()
        if (root / CONFIGURATION).exists():
            raise InputError(
                Message(
                    "{root} is already a workspace. Choose another folder, or edit its {configuration}.",
                    root=root,
                    configuration=CONFIGURATION,
                )
            )
        if root.is_file():
            raise InputError(Message("{root} is a file. Name a folder for the workspace.", root=root))
        try:
            region = load_region(RegionSettings(code=region_code), root)
        except pydantic.ValidationError as error:
            raise InputError(
                Message("--region {code}: {cause}", code=region_code, cause=complaint_of(error.errors()[0]))
            ) from error
        databases = Databases(root, database_url, schema)
        if database_url and holds_runs(backend := databases.backend()):
            raise InputError(
                Message(
                    "{place} belongs to another workspace. Name an unused one with --schema.",
                    place=backend.place,
                )
            )
        if database_url:
            databases.open()  # A server that refuses must leave no folder behind.
        root.mkdir(parents=True, exist_ok=True)
        root.chmod(0o700)
        for name in WORKING_FOLDERS:
            (root / name).mkdir(exist_ok=True)
        databases.open()
        databases.save()
        template = Template(
            Path(__file__).with_name(_TEMPLATES[current_language()]).read_text(encoding="utf-8")
        )
        title = f"{region.name}地震应急基础数据库"
        write_text(root / CONFIGURATION, template.substitute(code=region.code, title=title))
        return cls.open(root)

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def suites(self) -> Path:
        """Where the workspace's own suites lie, which replace the built-in ones."""
        return self.root / "expectations"

    @property
    def cache(self) -> Cache:
        """What nights have worked out, and later nights may reuse. No backup holds it."""
        return Cache(self.snapshots.root / "cache", round(self.settings.housekeeping.cache_gb * 1e9))

    @property
    def models(self) -> AdoptedModels:
        return AdoptedModels(self.root)

    @property
    def tokens(self) -> Tokens:
        return Tokens(self.root)

    @property
    def link_model(self) -> ModelName:
        """The matching model in force, which all the layers share."""
        return name_of_model(next(iter(self.layers.values())).matching)

    @cached_property
    def databases(self) -> Databases:
        return Databases.of(self.root)

    @cached_property
    def store(self) -> Store:
        """Once there have been runs, a database that has gone is an error and not a fresh start."""
        store = self.databases.open(create=not any(self.reports.glob("*/report.json")))
        store.cache = self.cache
        return store

    @cached_property
    def snapshots(self) -> SnapshotStore:
        return SnapshotStore(self.root / "snapshots")

    @cached_property
    def region(self) -> Region:
        from seisync.region.files import load_region

        # Taken now, so that it is not of files that have changed since they were loaded.
        _ = self.region_digest
        return load_region(self.settings.region, self.root)

    @cached_property
    def region_digest(self) -> str:
        """Stands for the region in a key of the cache."""
        return self.settings.region.digest(self.root)

    @cached_property
    def boundary_marks(self) -> list[str]:
        """Tell one set of boundaries from another. Cached, so that a quiet night need not load them."""

        def measure() -> list[str]:
            shapes = boundaries.shapes if (boundaries := self.region.boundaries) else {}
            return [f"{code} {shape.area} {shape.bounds}" for code, shape in shapes.items()]

        return list(self.cache.value("boundaries", self.region_digest, measure))

    @cached_property
    def vocabulary(self) -> Vocabulary:
        from seisync.matching import load_vocabulary

        return load_vocabulary([self.root / name for name in self.settings.vocabulary])

    @cached_property
    def config_hash(self) -> str:
        """Changes whenever a setting, a layer definition, a suite, the vocabulary or the model does."""
        digest = hashlib.sha256(to_json(self.settings.model_dump(mode="json")).encode())
        for name in sorted(self.layers):
            digest.update(self.layers[name].model_dump_json().encode())
        digest.update(self.link_model.name.encode())
        suites = [
            *sorted(bundled("expectations").glob("*.json")),
            *sorted(self.root.glob("expectations/*.json")),
        ]
        for path in (*suites, *(self.root / name for name in self.settings.vocabulary)):
            digest.update(path.read_bytes() if path.is_file() else b"")
        return digest.hexdigest()

    def project_names(self) -> list[str]:
        """The evaluation projects. Those with reports count too, so that a lost database is noticed."""
        reported = {path.parts[-3] for path in self.root.glob("reports/evaluation/*/*/report.json")}
        return sorted({*self.databases.projects(), *reported})

    def layer(self, name: str) -> Layer:
        return find_layer(name, self.layers)

    def gates(self, layer: Layer, waivers: Mapping[str, str] | None = None) -> Gates:
        from seisync.quality import Gates

        return Gates(layer, self.region, self.suites, waivers or {})
