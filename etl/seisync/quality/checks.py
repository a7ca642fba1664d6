"""The result of one expectation, in the form that reports and the store keep."""

from collections.abc import Iterable
from typing import Literal

from seisync.language import Message
from seisync.language.storing import AnyWithText, Text, Worded


class Check(Worded):
    name: str
    """What an operator waives it by, such as `input.volume`."""
    title: str
    title_zh: str
    expectation: str
    severity: Literal["critical", "warning", "info"]
    result: Literal["passed", "failed", "not applicable"]
    expected: Text
    observed: Text
    remedy: Text
    failing_count: int = 0
    failing_rows: tuple[dict[str, AnyWithText], ...] = ()
    waiver: str | None = None
    """The recorded reason, if an operator waived the failure."""

    @property
    def blocks(self) -> bool:
        return self.result == "failed" and self.severity == "critical" and self.waiver is None

    def explain(self) -> Message:
        """What was found, what was expected and what to do, in one line."""
        return Message(
            "{name}: {observed} (expected {expected}). {remedy}",
            name=self.name,
            observed=self.observed,
            expected=self.expected,
            remedy=self.remedy,
        )


def blocking(checks: Iterable[Check]) -> list[Check]:
    return [check for check in checks if check.blocks]
