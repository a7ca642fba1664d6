"""A report as JSON. Each step is serialised once, by the task that made it, and the run only joins them."""

import gzip
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from pydantic_core import to_json

from seisync.files import replacing
from seisync.memory import batches
from seisync.model import Model
from seisync.reports.digests import digest_at_hand
from seisync.reports.outcome import IGNORED, OF_CHANGES, OF_REVIEWS, Outcome, RunReport

WHOLE = "report.json.gz"
_ROWS_IN_JSON = 1000
_BYTES_AT_ONCE = 16_000_000
_OF_MODELS = (*OF_REVIEWS, *OF_CHANGES)


class StepJson(NamedTuple):
    """An outcome's JSON, but for its changes and reviews. Each of those is JSON by itself: see `texts_of`."""

    outcome: Outcome
    short: bytes
    """With the long lists of what was not used cut short."""
    whole: bytes | None
    """None if nothing was cut."""

    @classmethod
    def of(cls, outcome: Outcome) -> "StepJson":
        whole = json_of(outcome)
        short = json_cut_to(outcome, _ROWS_IN_JSON)
        return cls(outcome, short, whole) if short else cls(outcome, whole, None)


def json_of(outcome: Outcome) -> bytes:
    """But for its changes and reviews."""
    lists = {name: list(getattr(outcome, name)) for name in IGNORED}
    # The rows are plain values, which the model's own serialiser would copy twice before writing them.
    bare = outcome.model_copy(update={name: [] for name in (*_OF_MODELS, *IGNORED)})
    fields = bare.model_dump(mode="json", exclude=set(_OF_MODELS))
    wording = bare.model_copy(update=lists).wording_beside(fields)
    return to_json(fields | lists | wording, inf_nan_mode="null")


def json_cut_to(outcome: Outcome, rows: int) -> bytes | None:
    """The same with only the first rows of each list of what was not used. None if none has more."""
    lists = {name: getattr(outcome, name) for name in IGNORED}
    if not (cut := {name: len(items) - rows for name, items in lists.items() if len(items) > rows}):
        return None
    return json_of(outcome.model_copy(update={name: lists[name][:rows] for name in cut} | {"unlisted": cut}))


def texts_of(models: Sequence[Model]) -> Sequence[bytes]:
    if digest := digest_at_hand(models):
        return digest.texts
    return [model.__pydantic_serializer__.to_json(model) for model in models]


class ReportJson(NamedTuple):
    """`report.json` is read whole by the index and by `verify`, so long lists go beside it, compressed."""

    short: Iterator[bytes]
    whole: Iterator[bytes] | None
    """None if nothing was cut. Both are joined only as they are written."""

    @classmethod
    def of(cls, report: RunReport, serialised: Iterable[StepJson] = ()) -> "ReportJson":
        """`serialised` spares the work for those of the report's outcomes that are the very same objects."""
        known = {id(step.outcome): step for step in serialised}
        steps = [known.get(id(outcome)) or StepJson.of(outcome) for outcome in report.outcomes]
        head = report.model_dump_json(exclude={"outcomes"}).encode()
        models = [{name: texts_of(getattr(it, name)) for name in _OF_MODELS} for it in report.outcomes]
        short = _joined(head, models, [step.short for step in steps])
        if not any(step.whole or step.outcome.unlisted for step in steps):
            return cls(short, None)
        return cls(short, _joined(head, models, [step.whole or step.short for step in steps]))

    def write(self, folder: Path) -> None:
        if self.whole:
            with (
                replacing(folder / WHOLE) as draft,
                draft.open("wb") as file,
                gzip.GzipFile("", "wb", compresslevel=1, fileobj=file) as compressing,
            ):
                compressing.writelines(_gathered(self.whole))
        else:
            (folder / WHOLE).unlink(missing_ok=True)
        with replacing(folder / "report.json") as draft, draft.open("wb") as file:
            file.writelines(_gathered(self.short))


def _gathered(pieces: Iterable[bytes]) -> Iterator[bytearray]:
    """In few large pieces, since after each the thread that writes them must wait for the interpreter."""
    gathered = bytearray()
    for piece in pieces:
        gathered += piece
        if len(gathered) >= _BYTES_AT_ONCE:
            yield gathered
            gathered = bytearray()
    yield gathered


def _joined(
    head: bytes, models: Sequence[Mapping[str, Sequence[bytes]]], steps: Sequence[bytes]
) -> Iterator[bytes]:
    """Each object is opened again at its end, to take the members that were left out of it."""
    yield from (head.removesuffix(b"}"), b',"outcomes":[')
    for number, (step, lists) in enumerate(zip(steps, models, strict=True)):
        yield from (b"," if number else b"", step.removesuffix(b"}"))
        for name, texts in lists.items():
            yield b',"%s":[' % name.encode()
            for at, some in enumerate(batches(texts)):
                yield from (b"," if at else b"", b",".join(some))
            yield b"]"
        yield b"}"
    yield b"]}"


def read_json(folder: Path) -> RunReport:
    """The report with its lists in full."""
    if (folder / WHOLE).exists():
        return RunReport.model_validate_json(gzip.decompress((folder / WHOLE).read_bytes()))
    return RunReport.model_validate_json((folder / "report.json").read_bytes())
