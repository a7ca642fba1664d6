"""A step as its task leaves it for the end of the run: serialised, and with its long lists digested.

The lines of the file are JSON: the digests, the outcome as `report.json` has it, the same with nothing cut,
and then each change and review.
"""

from functools import cache, partial
from itertools import islice

from pydantic_core import from_json, to_json

from seisync.layers import Layer
from seisync.memory import without_collection
from seisync.records.changes import Change, Review, Row
from seisync.reports.as_json import StepJson, texts_of
from seisync.reports.digests import Digest, Glance, UnreadList
from seisync.reports.lists import columns_of
from seisync.reports.outcome import IGNORED, OF_CHANGES, OF_REVIEWS, Outcome
from seisync.reports.tally import glances_of
from seisync.reports.wording import chinese_labels

_MODELS = dict.fromkeys(OF_REVIEWS, Review) | dict.fromkeys(OF_CHANGES, Change)


@without_collection()
def pack_step(outcome: Outcome, layer: Layer | None) -> bytes:
    labels = chinese_labels(layer)
    lists = {name: items for name in (*_MODELS, *IGNORED) if (items := getattr(outcome, name))}
    digests = {
        name: (len(items), columns_of(outcome, name, labels), glances_of(items) if name in _MODELS else [])
        for name, items in lists.items()
    }
    step = StepJson.of(outcome)
    texts = (text for name, items in lists.items() if name in _MODELS for text in texts_of(items))
    return b"\n".join([to_json(digests), step.short, step.whole or b"null", *texts])


def unpack_step(packed: bytes) -> StepJson:
    if b"\n" not in packed:
        # An earlier version began the run, and left just the outcome.
        return StepJson.of(Outcome.model_validate_json(packed))
    lines = iter(packed.split(b"\n"))
    digests, short, whole = islice(lines, 3)
    outcome = Outcome.model_validate_json(short)
    in_full = cache(partial(Outcome.model_validate_json, whole))

    def row(name: str, place: int) -> Row:
        rows: list[Row] = getattr(outcome, name)
        return (rows if place < len(rows) else getattr(in_full(), name))[place]

    def model(name: str, texts: list[bytes], place: int) -> Review | Change:
        return _MODELS[name].model_validate_json(texts[place])

    lists: dict[str, object] = {}
    for name, (length, columns, glances) in from_json(digests).items():
        texts = list(islice(lines, len(glances)))
        fetch = partial(model, name, texts) if name in _MODELS else partial(row, name)
        lists[name] = UnreadList.of(length, fetch, Digest(columns, list(map(Glance._make, glances)), texts))
    step = outcome.model_copy(update={**lists, "unlisted": {}})
    return StepJson(step, short, whole if outcome.unlisted else None)
