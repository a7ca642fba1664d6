"""The result of one expectation, in the form that reports and the store keep."""

from collections.abc import Iterable
from typing import Any, Literal

from seisync.model import Model


class Check(Model):
    name: str
    """What an operator waives it by, such as `input.volume`."""
    title: str
    title_zh: str
    expectation: str
    severity: Literal["critical", "warning", "info"]
    result: Literal["passed", "failed", "not applicable"]
    expected: str
    observed: str
    remedy: str
    failing_count: int = 0
    failing_rows: tuple[dict[str, Any], ...] = ()
    waiver: str | None = None
    """The recorded reason, if an operator waived the failure."""

    @property
    def blocks(self) -> bool:
        return self.result == "failed" and self.severity == "critical" and self.waiver is None

    def explain(self) -> str:
        return f"{self.name}: {self.observed} (expected {self.expected}). {self.remedy}"


def blocking(checks: Iterable[Check]) -> list[Check]:
    return [check for check in checks if check.blocks]
