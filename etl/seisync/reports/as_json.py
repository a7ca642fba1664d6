"""A report as JSON. Each step is serialised once, by the task that made it, and the run only joins them."""

import gzip
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from pydantic_core import to_json

from seisync.files import replacing
from seisync.model import Model
from seisync.records.changes import Row
from seisync.reports.digests import digest_at_hand
from seisync.reports.outcome import IGNORED, OF_CHANGES, OF_REVIEWS, Outcome, RunReport

WHOLE = "report.json.gz"
_ROWS_IN_JSON = 1000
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
        # The rows are plain values, which the model's own serialiser would copy twice before writing them.
        bare = outcome.model_copy(update={name: [] for name in (*_OF_MODELS, *IGNORED)})
        fields = bare.model_dump(mode="json", exclude=set(_OF_MODELS))

        def dumped(lists: dict[str, list[Row]], unlisted: dict[str, int]) -> bytes:
            wording = bare.model_copy(update=lists).wording_beside(fields)
            return to_json(fields | lists | {"unlisted": unlisted} | wording, inf_nan_mode="null")

        lists = {name: list(getattr(outcome, name)) for name in IGNORED}
        whole = dumped(lists, outcome.unlisted)
        cut = {name: len(rows) - _ROWS_IN_JSON for name, rows in lists.items() if len(rows) > _ROWS_IN_JSON}
        if not cut:
            return cls(outcome, whole, None)
        return cls(outcome, dumped({name: rows[:_ROWS_IN_JSON] for name, rows in lists.items()}, cut), whole)


def texts_of(models: Sequence[Model]) -> Sequence[bytes]:
    if digest := digest_at_hand(models):
        return digest.texts
    return [model.__pydantic_serializer__.to_json(model) for model in models]


class ReportJson(NamedTuple):
    """`report.json` is read whole by the index and by `verify`, so long lists go beside it, compressed."""

    short: bytes
    whole: bytes | None
    """None if nothing was cut."""

    @classmethod
    def of(cls, report: RunReport, serialised: Iterable[StepJson] = ()) -> "ReportJson":
        """`serialised` spares the work for those of the report's outcomes that are the very same objects."""
        known = {id(step.outcome): step for step in serialised}
        steps = [known.get(id(outcome)) or StepJson.of(outcome) for outcome in report.outcomes]
        head = report.model_dump_json(exclude={"outcomes"}).encode()
        models = [_models_of(outcome) for outcome in report.outcomes]
        short = b"".join(_joined(head, models, [step.short for step in steps]))
        if not any(step.whole or step.outcome.unlisted for step in steps):
            return cls(short, None)
        return cls(short, b"".join(_joined(head, models, [step.whole or step.short for step in steps])))

    def write(self, folder: Path) -> None:
        if self.whole:
            with replacing(folder / WHOLE) as draft:
                draft.write_bytes(gzip.compress(self.whole, compresslevel=1))
        else:
            (folder / WHOLE).unlink(missing_ok=True)
        with replacing(folder / "report.json") as draft:
            draft.write_bytes(self.short)


def _models_of(outcome: Outcome) -> bytes:
    """The lists of changes and reviews, as the members of an object."""
    return b",".join(
        b'"%s":[%s]' % (name.encode(), b",".join(texts_of(getattr(outcome, name)))) for name in _OF_MODELS
    )


def _joined(head: bytes, models: Sequence[bytes], steps: Sequence[bytes]) -> Iterator[bytes]:
    """Each object is opened again at its end, to take the members that were left out of it."""
    yield from (head.removesuffix(b"}"), b',"outcomes":[')
    for number, (step, members) in enumerate(zip(steps, models, strict=True)):
        yield from (b"," if number else b"", step.removesuffix(b"}"), b",", members, b"}")
    yield b"]}"


def read_json(folder: Path) -> RunReport:
    """The report with its lists in full."""
    if (folder / WHOLE).exists():
        return RunReport.model_validate_json(gzip.decompress((folder / WHOLE).read_bytes()))
    return RunReport.model_validate_json((folder / "report.json").read_bytes())
