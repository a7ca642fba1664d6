"""The upload page: send a delivery, see how it is read, rehearse it and publish it."""

from functools import partial
from typing import Annotated, Any

import pydantic
from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.concurrency import contextmanager_in_threadpool, run_in_threadpool
from starlette.requests import ClientDisconnect

from seisync import clock
from seisync.errors import InputError
from seisync.geo.place_names import is_county
from seisync.language import Message, show
from seisync.pipeline.uploads import staging, tasks
from seisync.pipeline.uploads.choices import Choices
from seisync.pipeline.uploads.staging import Part, Staged
from seisync.reports.wording import chinese_labels
from seisync.web import upload_words
from seisync.web.upload_columns import column_rows
from seisync.web.visits import Visit, Visiting

router = APIRouter(prefix="/upload")

_MOST_FILES = 500


class Offer(pydantic.BaseModel):
    files: Annotated[list[Part], pydantic.Field(min_length=1, max_length=_MOST_FILES)]
    choices: Choices


def _staged(visit: Visit, upload_id: str) -> Staged:
    return staging.find_upload(visit.workspace, upload_id, visit.visitor.name)


def _for_every_state(visit: Visit) -> dict[str, Any]:
    region = visit.workspace.region
    codes = [code for code in region.divisions.table["code"] if is_county(code) and region.admits(code)]
    return {
        "offered": upload_words,
        "said": partial(upload_words.in_page_terms, language=visit.language),
        "layers": visit.workspace.layers,
        "counties": codes,
    }


@router.get("")
def page(visit: Visiting, id: str = "", layer: str = "") -> Response:
    if id and visit.visitor.may_decide:
        return _staged_page(visit, _staged(visit, id))
    limit_mb = visit.workspace.settings.pages.upload_limit_mb
    return visit.render(
        "upload.html",
        **_for_every_state(visit),
        chosen={"layer": layer},
        uploads=staging.uploads_of(visit.workspace, visit.visitor.name),
        moment=lambda at: f"{at.astimezone(clock.SHANGHAI):%Y-%m-%d %H:%M}",
        limit_mb=limit_mb,
        too_large=staging.too_large(limit_mb),
    )


def _staged_page(visit: Visit, staged: Staged) -> Response:
    workspace, standing, preview = visit.workspace, tasks.standing_of(staged), staged.preview()
    upload = standing.upload
    layer = workspace.layer(upload.choices.layer)
    current = preview if preview and preview.choices == upload.choices.without_waivers() else None
    is_committed = not (standing.is_busy or upload.outcome) and tasks.is_committed(workspace, upload)
    is_open = not (standing.is_busy or upload.outcome or is_committed)
    controls = upload_words.controls_in(current.refusal or "") if current else set()
    for check in upload.dry_run.digest.failed_checks if upload.dry_run else ():
        controls |= upload_words.controls_in(check.remedy) if check.blocks else set()
    return visit.render(
        "upload_staged.html",
        **_for_every_state(visit)
        | {"said": partial(upload_words.in_page_terms, language=visit.language, layer=layer)},
        id=staged.id,
        upload=upload,
        standing=standing,
        layer=layer,
        chinese=chinese_labels(layer),
        chosen=upload.choices.model_dump(mode="json"),
        is_whole=staged.is_whole(upload),
        is_committed=is_committed,
        is_open=is_open,
        preview=current,
        sheets=preview.sheets if preview else [],
        at_fault=controls,
        columns=column_rows(layer, current, controls) if current else [],
        outdated=upload.dry_run.why_outdated(workspace) if upload.dry_run and is_open else None,
    )


@router.get("/progress")
def progress(visit: Visiting, id: str) -> dict[str, Any]:
    standing = tasks.standing_of(_staged(visit, id))
    if not (standing.is_busy and (work := standing.upload.work)):
        return {"busy": False}
    return {
        "busy": True,
        "seconds": int((clock.now() - work.began_at).total_seconds()),
        "stages": [show(stage, visit.language) for stage in work.stages],
    }


@router.get("/points")
def points(visit: Visiting, id: str) -> dict[str, Any]:
    preview = _staged(visit, id).preview()
    return preview.whereabouts.model_dump(include={"inside", "doubted", "outside"}) if preview else {}


@router.post("/begin")
def begin(visit: Visiting, offer: Offer) -> dict[str, str]:
    with upload_words.in_refusals(visit.language):
        return {
            "id": staging.begin_upload(visit.workspace, visit.visitor.name, offer.files, offer.choices).id
        }


@router.post("/file")
async def receive(visit: Visiting, request: Request, id: str, number: int) -> dict[str, Any]:
    """The body is one of the files that `begin` was told of. It goes to disk as it comes."""
    staged = await run_in_threadpool(_staged, visit, id)
    async with contextmanager_in_threadpool(staged.receiving(number)) as (file, room):
        try:
            async for chunk in request.stream():
                if (room := room - len(chunk)) < 0:
                    raise HTTPException(
                        413, Message("The file is larger than was announced. Upload it again.")
                    )
                await run_in_threadpool(file.write, chunk)
        except ClientDisconnect:
            raise InputError(Message("The connection was lost.")) from None
    return {}


@router.post("/read", status_code=202)
def read(visit: Visiting, id: str, choices: Choices) -> dict[str, Any]:
    with upload_words.in_refusals(visit.language):
        tasks.start_preparing(visit.workspace, _staged(visit, id), choices, rehearse=False)
    return {}


@router.post("/rehearse", status_code=202)
def rehearse(visit: Visiting, id: str, choices: Choices) -> dict[str, Any]:
    with upload_words.in_refusals(visit.language):
        tasks.start_preparing(visit.workspace, _staged(visit, id), choices, rehearse=True)
    return {}


@router.post("/publish", status_code=202)
def publish(visit: Visiting, id: str, dry_run: str) -> dict[str, Any]:
    """It takes no choices: those of the dry run hold."""
    tasks.start_publishing(visit.workspace, _staged(visit, id), dry_run)
    return {}


@router.post("/discard")
def discard(visit: Visiting, id: str) -> dict[str, Any]:
    _staged(visit, id).discard()
    return {}
