"""What the routes share: the open workspace, the visitor, their language and the templates."""

import threading
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlencode

import jinja2
from fastapi import Depends, Request
from fastapi.responses import HTMLResponse

from seisync.errors import SeisyncError
from seisync.language import Language, Message, show, translate, translate_stored
from seisync.manual import page_in
from seisync.pipeline.queries.current_rows import CurrentRows
from seisync.pipeline.reviews.deciding import prepare_decisions
from seisync.reports import wording
from seisync.reports.reviews import questions
from seisync.web import labels, layer_groups
from seisync.web.comparison import field_label
from seisync.web.publishing import Publisher
from seisync.web.review_databases import Databases
from seisync.workspace import Workspace
from seisync.workspace.folder import CONFIGURATION
from seisync.workspace.models import AdoptedModels


@dataclass(frozen=True)
class Visitor:
    name: str
    may_decide: bool


@dataclass(frozen=True)
class Opened:
    workspace: Workspace
    reviews: CurrentRows
    records: CurrentRows
    publisher: Publisher
    databases: Databases


class Site:
    """Keeps the workspace open for all requests, and opens it again when its configuration changes."""

    def __init__(self, folder: Path | str | None) -> None:
        self.root = Path(folder).resolve() if folder else None
        self._publisher = Publisher(self.root, lambda: self.open().workspace) if self.root else None
        self._lock = threading.Lock()
        self._opened: tuple[bytes, Opened] | None = None
        if self._publisher:
            self._publisher.resume()
        # Read now, so that the first visitor does not wait. A fault is shown on their page.
        with suppress(SeisyncError, OSError):
            opened = self.open()
            _ = opened.reviews.frame(), opened.records.frame(), opened.workspace.region
            prepare_decisions(opened.workspace)

    def open(self) -> Opened:
        if self.root is None or self._publisher is None:
            raise SeisyncError(
                Message("No workspace is named. Set SEISYNC_WORKSPACE for Airflow's API server.")
            )
        paths = self.root / CONFIGURATION, AdoptedModels(self.root).in_force_path
        settings = b"".join(path.read_bytes() for path in paths if path.is_file())
        with self._lock:
            if self._opened is None or self._opened[0] != settings:
                workspace = Workspace.open(self.root)
                reviews = CurrentRows.of_reviews(
                    workspace.store, lambda codes: workspace.region.divisions.current(codes)
                )
                catalogues = reviews, CurrentRows.of_records(workspace.store)
                self._opened = (
                    settings,
                    Opened(workspace, *catalogues, self._publisher, Databases(workspace, *catalogues)),
                )
            return self._opened[1]


def language_of(request: Request) -> Language:
    """The cookie, which follows Airflow's language and the pages' own switch, or else the browser's."""
    chosen = request.cookies.get("seisync_language") or request.headers.get("accept-language") or "zh"
    return "zh" if chosen.lower().startswith("zh") else "en"


def link(request: Request, path: str, **query: object) -> str:
    given = {name: value for name, value in query.items() if value is not None}
    return f"{request.scope.get('root_path', '')}/{path}" + (f"?{urlencode(given)}" if given else "")


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("seisync.web"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = lambda value: f"{value:,.0f}"
    environment.globals |= {"words": wording, "labels": labels, "questions": questions}
    environment.globals["grouped_layers"] = layer_groups.grouped
    return environment


def render(request: Request, template: str, status: int = 200, /, **values: Any) -> HTMLResponse:
    language = language_of(request)
    page = _templates().get_template(template)
    helpers = {
        "language": language,
        "t": lambda english, **filled: translate(english, language, **filled),
        "shown": partial(show, language=language),
        "stored": lambda text: translate_stored(text or "", language),
        "link": partial(link, request),
        "manual_link": lambda page: link(request, f"manual/{page_in(language, page)}"),
    }
    return HTMLResponse(page.render(helpers | values), status)


class Visit:
    """One request by someone who is logged in."""

    def __init__(self, request: Request) -> None:
        self.request, self.language = request, language_of(request)
        self.visitor: Visitor = request.state.visitor
        opened: Opened = request.app.state.site.open()
        self.workspace, self.publisher = opened.workspace, opened.publisher
        self.reviews, self.records = opened.reviews, opened.records
        self.databases = opened.databases
        request.state.tile_origin = self.workspace.settings.pages.tile_origin

    def layer_label(self, name: str) -> str:
        layer = self.workspace.layers.get(name)
        return name if layer is None else layer.label_zh if self.language == "zh" else layer.label

    def county_name(self, code: str | None) -> str:
        return self.workspace.region.divisions.label_of(code) if code else ""

    def render(self, template: str, /, **values: Any) -> HTMLResponse:
        return render(
            self.request,
            template,
            visitor=self.visitor,
            settings=self.workspace.settings,
            layer_label=self.layer_label,
            county_name=self.county_name,
            field_label=partial(field_label, language=self.language),
            **values,
        )


Visiting = Annotated[Visit, Depends()]
