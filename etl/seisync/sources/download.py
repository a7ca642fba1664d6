"""A file fetched over HTTP(S), only when the server has a new one."""

import datetime as dt
import hashlib
import json
import logging
import re
from contextlib import suppress
from email.message import Message as Headers
from pathlib import Path
from urllib.parse import unquote_to_bytes, urlsplit

import requests

from seisync.errors import InputError
from seisync.files import write_text
from seisync.language import Message
from seisync.sources import origins
from seisync.sources.downloaded_files import check_downloaded
from seisync.sources.manifest import describe_members, members_of
from seisync.sources.network import (
    PassingFault,
    check_status,
    limited_body,
    marks_its_end,
)
from seisync.sources.pulled import Pulled, Secrets, recall
from seisync.sources.settings import WebSource
from seisync.sources.snapshots import SnapshotStore
from seisync.sources.web_client import WebClient, host_of, open_client

_CONDITIONS = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}
_log = logging.getLogger(__name__)


def pull_download(
    name: str, source: WebSource, snapshots: SnapshotStore, today: dt.date, secret: Secrets | None
) -> Pulled:
    host = host_of(source)
    address = hashlib.sha256(source.url.encode()).hexdigest()
    note_path = snapshots.state_path(name, "download.json")
    note, last = recall(note_path), next(reversed(snapshots.list(name)), None)
    # Without a sound copy at hand, "not modified" would be of no use.
    has_copy = last and note.get("of") == [address, last.digest] and not snapshots.check(last)
    conditions = note.get("conditions", {}) if has_copy else {}

    _log.info(Message("Asking {host} for the newest file of {source}.", host=host, source=name))
    with snapshots.scratch() as folder, open_client(name, source, secret) as client:
        fetched = client.retrying(lambda: _fetch(client, conditions, folder))
        if fetched is None:
            return Pulled()
        path, conditions = fetched
        members, taken = members_of(path), []
        described = describe_members(
            name,
            today,
            members,
            coverage=source.declared_coverage,
            origin=Message(origins.DOWNLOAD, file=path.name, host=host),
        )
        if last and [file.sha256 for file in last.files] == [described.files[0].sha256]:
            snapshots.store_files(described, members)
        else:
            last, _ = snapshots.keep(described, members)
            taken.append(last)
    write_text(note_path, json.dumps({"of": [address, last.digest], "conditions": conditions}))
    return Pulled(taken)


def _fetch(
    client: WebClient, conditions: dict[str, str], folder: Path, size_before: int | None = None
) -> tuple[Path, dict[str, str]] | None:
    """The file and the headers that ask whether it has changed; None if it has not."""
    source, where = client.source, client.where
    with client.open(source.url, headers=conditions) as response:
        if response.status_code == 304 and conditions:
            return None
        check_status(response, where)
        path = folder / (source.filename or _filename(response, source.url))
        too_large = InputError(
            Message(
                "{where}: the file is over {max_mb:g} MB. Raise max_mb if that is right.",
                where=where,
                max_mb=source.max_mb,
            )
        )
        with path.open("wb") as file:
            file.writelines(limited_body(response, source.max_mb * 1e6, too_large))
    if not (size := path.stat().st_size):
        raise PassingFault(Message("{where}: the server sent an empty file.", where=where))
    cut_short = PassingFault(Message("{where}: the answer was cut short.", where=where))
    part = re.match(
        r"bytes ([0-9]{1,18})-([0-9]{1,18})/([0-9]{1,18})", response.headers.get("Content-Range", "")
    )
    if part and int(part[2]) - int(part[1]) + 1 < int(part[3]):
        raise cut_short
    looks_whole = check_downloaded(path, where, source.max_mb * 1e6)
    if not (looks_whole or marks_its_end(response) or size == size_before):
        # Nothing shows where the file ends, but a line seldom breaks twice at the same byte.
        if size_before is None:
            return _fetch(client, {}, folder, size)
        raise cut_short
    # A value that cannot be sent back would fail every later night.
    marks = {ask: response.headers.get(told, "").strip() for told, ask in _CONDITIONS.items()}
    return path, {ask: mark for ask, mark in marks.items() if re.fullmatch(r"[ -~]{1,1000}", mark)}


def _filename(response: requests.Response, url: str) -> str:
    for offered in (_offered_name(response), urlsplit(url).path, urlsplit(response.url).path):
        last = re.split(r"[/\\]", _unescaped(offered))[-1]
        name = re.sub(r'[\x00-\x1f<>:"|?*]', "_", last).strip(". ")
        if re.search(r".\.[A-Za-z0-9]{2,7}$", name) and len(name.encode()) <= 200:
            return name
    return "download"


def _offered_name(response: requests.Response) -> str:
    header = Headers()
    # Python's parser of mail headers raises these on a malformed `filename*`.
    with suppress(ValueError, TypeError, LookupError):
        # Headers are read as Latin-1, whatever they hold.
        header["Content-Disposition"] = _decoded(
            response.headers.get("Content-Disposition", "").encode("latin-1")
        )
        return header.get_filename("")
    return ""


def _unescaped(name: str) -> str:
    return _decoded(unquote_to_bytes(name.encode(errors="replace")))


def _decoded(name: bytes) -> str:
    """Servers in China send file names in UTF-8 or GBK."""
    # Short names in GBK, such as 学校, are valid UTF-8 too, but then read as Greek or Cyrillic.
    is_gbk = "\u0180" <= max(name.decode(errors="replace"), default="") < "\u0800"
    for encoding in ("gb2312",) * is_gbk + ("utf-8", "gb18030"):
        with suppress(UnicodeError):
            return name.decode(encoding)
    return name.decode("latin-1")
