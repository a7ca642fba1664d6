"""A report as JSON. Each step is serialised once, by the task that made it, and the run only joins them."""

import gzip
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from seisync.files import replacing
from seisync.reports.outcome import IGNORED, Outcome, RunReport

WHOLE = "report.json.gz"
_ROWS_IN_JSON = 1000
_LISTS_OF_MODELS = ("reviews", "refused", "held", "changes")


class StepJson(NamedTuple):
    """An outcome with its JSON, which is one object on two lines.

    The first line has the lists of models, each of which carries its own wording. So it stands unchanged
    when the lists on the second line are cut short.
    """

    outcome: Outcome
    models: bytes
    rest: bytes

    @classmethod
    def of(cls, outcome: Outcome) -> "StepJson":
        lists = (
            b'"%s":%s,' % (name.encode(), _writer(name).dump_json(rows) if rows else b"[]")
            for name in _LISTS_OF_MODELS
            for rows in [getattr(outcome, name)]
        )
        return cls(outcome, b"".join([b"{", *lists]), _rest_of(outcome))

    @classmethod
    def read(cls, text: bytes) -> "StepJson":
        outcome = Outcome.model_validate_json(text)
        models, _, rest = text.partition(b"\n")
        # A run that an earlier version began has left steps on one line, without their default values.
        return cls(outcome, models, rest) if rest else cls.of(outcome)

    @property
    def text(self) -> bytes:
        return b"\n".join([self.models, self.rest])

    def cut_short(self) -> "StepJson":
        long = {name: rows for name in IGNORED if len(rows := getattr(self.outcome, name)) > _ROWS_IN_JSON}
        if not long:
            return self
        unlisted = {name: len(rows) - _ROWS_IN_JSON for name, rows in long.items()}
        kept = {name: rows[:_ROWS_IN_JSON] for name, rows in long.items()}
        outcome = self.outcome.model_copy(update={**kept, "unlisted": unlisted})
        return StepJson(outcome, self.models, _rest_of(outcome))


@cache
def _writer(field: str) -> TypeAdapter[Any]:
    return TypeAdapter(Outcome.model_fields[field].annotation)


def _rest_of(outcome: Outcome) -> bytes:
    return outcome.model_dump_json(exclude=set(_LISTS_OF_MODELS)).encode().removeprefix(b"{")


class ReportJson(NamedTuple):
    """`report.json` is read whole by the index and by `verify`, so long lists go beside it, compressed."""

    short: Sequence[bytes]
    whole: Sequence[bytes] | None
    """None if nothing was cut."""

    @classmethod
    def of(cls, report: RunReport, serialised: Iterable[StepJson] = ()) -> "ReportJson":
        """`serialised` spares the work for those of the report's outcomes that are the very same objects."""
        known = {id(step.outcome): step for step in serialised}
        steps = [known.get(id(outcome)) or StepJson.of(outcome) for outcome in report.outcomes]
        short = [step.cut_short() for step in steps]
        head = report.model_dump_json(exclude={"outcomes"}).encode()
        is_cut = any(step.outcome.unlisted for step in short)
        return cls(list(_joined(head, short)), list(_joined(head, steps)) if is_cut else None)

    def write(self, folder: Path) -> None:
        if self.whole:
            with replacing(folder / WHOLE) as draft:
                draft.write_bytes(gzip.compress(b"".join(self.whole), compresslevel=1))
        else:
            (folder / WHOLE).unlink(missing_ok=True)
        with replacing(folder / "report.json") as draft:
            draft.write_bytes(b"".join(self.short))


def _joined(head: bytes, steps: Sequence[StepJson]) -> Iterator[bytes]:
    yield head.removesuffix(b"}") + b',"outcomes":['
    for number, step in enumerate(steps):
        yield from (b"," if number else b"", step.models, step.rest)
    yield b"]}"


def read_json(folder: Path) -> RunReport:
    """The report with its lists in full."""
    if (folder / WHOLE).exists():
        return RunReport.model_validate_json(gzip.decompress((folder / WHOLE).read_bytes()))
    return RunReport.model_validate_json((folder / "report.json").read_bytes())
