"""A step as its task leaves it for the end of the run: serialised, and with its long lists digested.

The lines of the file are JSON: the digests, the outcome as `report.json` has it, the same with nothing cut,
and then each change and review. Among the digests may be the outcome with only the rows that a page shows.
"""

from __future__ import annotations

import io
from base64 import b64decode, b64encode
from collections.abc import Sequence
from functools import lru_cache, partial
from itertools import islice

from pydantic_core import from_json, to_json

from seisync.cache import Cache
from seisync.layers import Layer
from seisync.libraries import pa
from seisync.memory import batches, without_collection
from seisync.records.changes import Change, Review, Row
from seisync.reports.as_json import StepJson, json_cut_to, texts_of
from seisync.reports.digests import ROWS_IN_A_TABLE, Columns, Digest, Glance, UnreadList
from seisync.reports.lists import as_cells, columns_of
from seisync.reports.outcome import IGNORED, OF_CHANGES, OF_REVIEWS, Outcome
from seisync.reports.tally import glances_of
from seisync.reports.worded_reviews import rows_of_reviews
from seisync.reports.wording import chinese_labels

_MODELS = dict.fromkeys(OF_REVIEWS, Review) | dict.fromkeys(OF_CHANGES, Change)
_FOR_THE_PAGE = "for_the_page"


@without_collection()
def pack_step(outcome: Outcome, layer: Layer | None, cache: Cache | None = None) -> bytes:
    lists = {name: items for name in (*_MODELS, *IGNORED) if (items := getattr(outcome, name))}
    labels, asked = chinese_labels(layer) if lists else {}, texts_of(outcome.reviews)

    def digest(name: str) -> tuple[int, str, Sequence[Glance]]:
        if name == "reviews" and cache:
            rows = rows_of_reviews(outcome, asked, labels, cache)
        else:
            rows = columns_of(outcome, name, labels)
        return len(rows), _as_text(rows), glances_of(lists[name]) if name in _MODELS else []

    digests: dict[str, object] = {name: digest(name) for name in lists}
    if shortest := json_cut_to(outcome, ROWS_IN_A_TABLE):
        digests[_FOR_THE_PAGE] = shortest.decode()
    step, packed = StepJson.of(outcome), io.BytesIO()
    packed.writelines([to_json(digests), b"\n", step.short, b"\n", step.whole or b"null"])
    for name in filter(_MODELS.__contains__, lists):
        for texts in batches(asked) if name == "reviews" else map(texts_of, batches(lists[name])):
            packed.writelines([b"\n", b"\n".join(texts)])
    return packed.getvalue()


def unpack_step(packed: bytes) -> StepJson:
    if b"\n" not in packed:
        # An earlier version began the run, and left just the outcome.
        return StepJson.of(Outcome.model_validate_json(packed))
    lines = iter(packed.split(b"\n"))
    digests, short, whole = from_json(next(lines)), next(lines), next(lines)
    is_cut = whole != b"null"
    outcome = Outcome.model_validate_json(digests.pop(_FOR_THE_PAGE, short))
    in_full = lru_cache(1)(partial(Outcome.model_validate_json, whole if is_cut else short))

    def row(name: str, place: int) -> Row:
        rows: list[Row] = getattr(outcome, name)
        return (rows if place < len(rows) else getattr(in_full(), name))[place]

    def model(name: str, texts: list[bytes], place: int) -> Review | Change:
        return _MODELS[name].model_validate_json(texts[place])

    lists: dict[str, object] = {}
    for name, (length, columns, glances) in digests.items():
        texts = list(islice(lines, len(glances)))
        fetch = partial(model, name, texts) if name in _MODELS else partial(row, name)
        digest = Digest(_as_table(columns), list(map(Glance._make, glances)), texts)
        lists[name] = UnreadList.of(length, fetch, digest)
    return StepJson(outcome.model_copy(update={**lists, "unlisted": {}}), short, whole if is_cut else None)


def _as_text(cells: pa.Table) -> str:
    """In Arrow's own form, which is read back without making an object of each cell."""
    sink, options = pa.BufferOutputStream(), pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with pa.ipc.new_stream(sink, cells.schema, options=options) as writer:
        writer.write_table(cells)
    return b64encode(sink.getvalue()).decode()


def _as_table(columns: str | Columns) -> pa.Table:
    if not isinstance(columns, str):
        return as_cells(columns)  # An earlier version left the values themselves.
    return pa.ipc.open_stream(b64decode(columns), options=pa.ipc.IpcReadOptions(use_threads=False)).read_all()
