"""Mounts seisync's pages at /seisync, behind Airflow's login. SEISYNC_WORKSPACE names the workspace.

Every Airflow process loads its plugins, so nothing heavy is imported until the API server starts.
"""

from __future__ import annotations

import os
import threading
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from airflow.configuration import conf
from airflow.plugins_manager import AirflowPlugin

if TYPE_CHECKING:
    from fastapi import FastAPI
    from starlette.types import ASGIApp, Receive, Scope, Send

    from seisync.web import Visitor

PREFIX = "/seisync"
# Whoever may see this DAG may read the pages, and whoever may trigger it may decide.
GUARDING_DAG = "seisync_publish"
BASE_URL = urlsplit(conf.get("api", "base_url", fallback=None) or "")
ROOT = BASE_URL.path.rstrip("/")


def build_app() -> FastAPI:
    from airflow.api_fastapi.app import get_auth_manager
    from airflow.api_fastapi.auth.managers.models.base_user import BaseUser
    from airflow.api_fastapi.auth.managers.models.resource_details import DagAccessEntity, DagDetails
    from airflow.api_fastapi.core_api.security import get_user
    from airflow.models import DagModel
    from fastapi import Depends, HTTPException

    from seisync.language import Message
    from seisync.orchestration.airflow_logs import translate_log_messages
    from seisync.web import Visitor, create_app

    translate_log_messages()
    logged_in = Depends(get_user)

    def identify(user: BaseUser = logged_in) -> Visitor:
        allows = get_auth_manager().is_authorized_dag
        dag = DagDetails(id=GUARDING_DAG, team_name=DagModel.get_team_name(GUARDING_DAG))
        if not allows(method="GET", details=dag, user=user):
            raise HTTPException(403, Message("Your account may not see these pages."))
        may_decide = allows(method="POST", access_entity=DagAccessEntity.RUN, details=dag, user=user)
        return Visitor(user.get_name(), may_decide)

    # A loopback address is only the default, and a tunnel or proxy may lead to it from anywhere.
    is_public = BASE_URL.hostname not in (None, "localhost", "127.0.0.1", "::1")
    return create_app(
        os.environ.get("SEISYNC_WORKSPACE"),
        identify,
        login_url=f"{ROOT}/api/v2/auth/login",
        public_origin=f"{BASE_URL.scheme}://{BASE_URL.netloc}" if is_public else None,
    )


class Pages:
    """The pages' application, built on first use."""

    def __init__(self) -> None:
        self._app: FastAPI | None = None
        self._building = threading.Lock()
        self._logged = ""

    def load(self) -> ASGIApp:
        """The application or, if it cannot be built, a reply that says so. Each call tries again."""
        with self._building:
            try:
                self._app = self._app or build_app()
            except Exception as error:  # whatever went wrong, the visitor is told where to look
                return self._apology(error)
            return self._app

    def _apology(self, error: Exception) -> ASGIApp:
        from starlette.responses import PlainTextResponse

        from seisync.error_log import log_failure
        from seisync.language import LANGUAGES, Message, show

        if repr(error) != self._logged:
            folder = os.environ.get("SEISYNC_WORKSPACE")
            log_failure(error, Path(folder) if folder else None)
            self._logged = repr(error)
        # Nobody has logged in yet, so the cause stays in the log.
        message = Message(
            "seisync's pages could not be loaded. Ask your administrator to read logs/errors.log in the "
            "workspace, and to run `seisync doctor`."
        )
        return PlainTextResponse("\n\n".join(show(message, language) for language in LANGUAGES), 503)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        from starlette.concurrency import run_in_threadpool

        app = await run_in_threadpool(self.load)
        await app(scope, receive, send)


pages = Pages()


def load_at_start(app: ASGIApp) -> ASGIApp:
    """A mounted application hears of no start-up, but a middleware is built then.

    Loading the pages resumes any publishing that a stopped server left undone.
    """
    threading.Thread(target=pages.load, name="seisync-pages", daemon=True).start()
    return app


class SeisyncPages(AirflowPlugin):
    name = "seisync"
    fastapi_apps = [{"app": pages, "url_prefix": PREFIX, "name": "seisync"}]
    fastapi_root_middlewares = [{"middleware": load_at_start, "name": "seisync start-up"}]
    external_views = [
        {
            "name": "seisync",
            "href": f"{ROOT}{PREFIX}/",
            "destination": "nav",
            "url_route": "seisync",
            "nav_top_level": True,
        }
    ]
