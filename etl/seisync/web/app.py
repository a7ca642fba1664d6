"""The application, and the guards that stand before every one of its routes."""

from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Annotated
from urllib.parse import urlencode, urlsplit

from fastapi import Depends, FastAPI, HTTPException, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, RedirectResponse
from fastapi.routing import APIRoute
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException as Refusal

from seisync.complaints import complaint_of
from seisync.errors import ConflictError, InputError, SeisyncError, explained
from seisync.language import Message, show
from seisync.pipeline.queries.pinned_layer import LostCursorError
from seisync.web import (
    auditing,
    basemap,
    briefing,
    browsing,
    deciding,
    editing,
    files,
    history,
    manual,
    ogc,
    overview,
    review_item,
    review_rules,
    reviewing,
    uploading,
)
from seisync.web.credentials import presented_token
from seisync.web.visits import Site, Visitor, language_of, render
from seisync.workspace.tokens import Tokens

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; frame-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'self'; img-src 'self'"
)
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_FRAMEWORK_REFUSALS: dict[str, str] = {
    refusal: refusal
    for refusal in (
        Message("Not Found"),
        Message("Method Not Allowed"),
        Message("Invalid JWT token"),
        Message("There was an error parsing the body"),
    )
}
"""What FastAPI and Airflow's login say in plain English."""
_NEEDS_TOKEN = Message(
    "Log in to Airflow, or send a valid token from `seisync token add` as a bearer token or as the password."
)


def create_app(
    folder: Path | str | None,
    identify: Callable[..., Visitor],
    login_url: str,
    public_origin: str | None = None,
) -> FastAPI:
    """The pages of the workspace in `folder`.

    `identify` is a FastAPI dependency that gives the visitor, or raises a 401 or 403. `public_origin`, such
    as `https://seisync.example`, is where clients reach the server, if a proxy hides that.
    """

    def note_visitor(request: Request, visitor: Annotated[Visitor, Depends(identify)]) -> None:
        request.state.visitor = visitor

    # As the guard's own dependency, `identify` would refuse a seisync token before the guard saw it.
    # A route's handler is FastAPI's public way to run a dependency on demand.
    ask_login = APIRoute("/", note_visitor).get_route_handler()

    async def guard(request: Request) -> None:
        if token := presented_token(request):
            request.state.visitor = await run_in_threadpool(_holder_of, token, request.app.state.site.root)
            if request.method != "GET" or not ogc.serves(request):
                raise HTTPException(403, Message("A seisync token only reads the layers under ogc/."))
            return
        await ask_login(request)
        if request.method in ("GET", "HEAD"):
            return
        if not request.state.visitor.may_decide:
            raise HTTPException(403, Message("Your account may read, but not decide."))
        if not _is_from_our_pages(request):
            raise HTTPException(403, Message("This request did not come from seisync's own pages."))

    # A mount would escape the guard, so even static files are served by a route.
    app = FastAPI(openapi_url=None, dependencies=[Depends(guard)])
    app.state.site, app.state.login_url = Site(folder), login_url
    app.state.public_origin = public_origin
    for module in (
        overview,
        history,
        editing,
        reviewing,
        review_item,
        review_rules,
        deciding,
        basemap,
        browsing,
        uploading,
        briefing,
        ogc,
        auditing,
        manual,
        files,
    ):
        app.include_router(module.router)
    for kind in (Refusal, RequestValidationError, SeisyncError, OSError):
        app.add_exception_handler(kind, _explain)
    app.add_exception_handler(Exception, _explain_fault)
    app.middleware("http")(_add_headers)
    return app


def _holder_of(token: str, root: Path | None) -> Visitor:
    if not (name := Tokens(root).holder_of(token) if root else None):
        raise HTTPException(401)
    return Visitor(name, may_decide=False)


def _is_from_our_pages(request: Request) -> bool:
    """Airflow's login is a cookie, which a browser also sends on another site's behalf."""
    headers = request.headers
    # No form can set a header, and another site's script must ask first.
    if "x-seisync" not in headers:
        return False
    if "sec-fetch-site" in headers:
        return headers["sec-fetch-site"] == "same-origin"
    # Browsers leave that header out on plain HTTP, as on many intranets.
    return "origin" not in headers or urlsplit(headers["origin"]).netloc == headers.get("host")


async def _add_headers(request: Request, respond: Callable[[Request], Awaitable[Response]]) -> Response:
    return _with_headers(request, await respond(request))


def _explain_fault(request: Request, error: Exception) -> Response:
    """For an error that nothing foresaw. Starlette calls this outside every middleware."""
    return _with_headers(request, _explain(request, error))


def _with_headers(request: Request, response: Response) -> Response:
    policy = " ".join(filter(None, [_POLICY, getattr(request.state, "tile_origin", None)]))
    for name, value in (_HEADERS | {"Content-Security-Policy": policy}).items():
        response.headers.setdefault(name, value)
    return response


def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, Refusal):
        status, message = error.status_code, _FRAMEWORK_REFUSALS.get(error.detail, error.detail)
    elif isinstance(error, RequestValidationError):
        fault = error.errors()[0]
        status, message = 422, Message("{where}: {cause}.", where=fault["loc"][-1], cause=complaint_of(fault))
    else:
        status = 409 if isinstance(error, ConflictError) else 400 if isinstance(error, InputError) else 503
        message = str(explained(error, request.app.state.site.root))
    if ogc.serves(request):
        status = 410 if isinstance(error, LostCursorError) else status
        message = _NEEDS_TOKEN if status == 401 else message
        return ogc.refusal(status, show(message, language_of(request)))
    if status == 401:
        message = Message("You are not logged in, or your login has expired. Log in to Airflow again.")
    message = show(message, language_of(request))
    if request.method != "GET" or "text/html" not in request.headers.get("accept", ""):
        return JSONResponse({"message": message}, status)
    if status == 401 and request.headers.get("sec-fetch-dest") != "iframe":
        return RedirectResponse(f"{request.app.state.login_url}?{urlencode({'next': str(request.url)})}", 303)
    return render(request, "error.html", status, message=message)
