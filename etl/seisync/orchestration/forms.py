"""The fields of the forms that Airflow shows when a DAG is triggered or backfilled."""

import os
import tomllib
from pathlib import Path
from typing import Any

from airflow.sdk import Param

from seisync.language import Message


def refresh_form() -> dict[str, Any]:
    """What a night or a backfill can be narrowed to."""
    choices = _fed_layers()
    return {
        "layers": Param(
            None,
            type=["null", "array"],
            title="Layers 图层",
            description=Message("Leave empty for every layer that has a source."),
            **({"examples": choices} if choices else {"items": {"type": "string"}}),
        ),
        "county": Param(
            None,
            type=["null", "string"],
            pattern=r"^([0-9]{6})?$",
            title="County 区县代码",
            description=Message("Six digits, such as 140105. Only this county's records change."),
        ),
        "dry_run": dry_run_field(Message("Plan and report, but publish nothing.")),
    }


def update_form() -> dict[str, Any]:
    return refresh_form() | {
        "mode": Param(
            None,
            type=["null", "string"],
            enum=[None, "full-load", "change-detection", "gap-fill"],
            title="Mode 更新模式",
            description=Message(
                "full-load 全量补充, change-detection 变化检测, gap-fill 缺项补充; or as configured."
            ),
        ),
        "waive": Param(
            None,
            type=["null", "array"],
            items={"type": "string"},
            title=Message("Checks to waive 豁免的检查项"),
            description=Message(
                "One to a line, as the report names them, such as input.volume. For this run only."
            ),
        ),
        "reason": Param(
            None,
            type=["null", "string"],
            title=Message("Reason for the waiver 豁免理由"),
            description=Message("Required with a waiver. It is recorded in the report."),
        ),
    }


def rollback_form() -> dict[str, Any]:
    return {
        "runs": Param(
            type="string",
            minLength=1,
            title="Runs 运行编号",
            description=Message(
                "As at the top of its report, such as 20260301-01. Separate several with spaces."
            ),
        ),
        "reason": Param(
            type="string",
            minLength=1,
            title="Reason 回滚理由",
            description=Message("Recorded in the audit trail."),
        ),
    }


def dry_run_field(description: str) -> Param:
    return Param(False, type="boolean", title=Message("Dry run 试运行"), description=description)


def _fed_layers() -> list[str]:
    """Choices to offer. The settings are only skimmed: the run itself validates them, and the choice."""
    try:
        path = Path(os.environ["SEISYNC_WORKSPACE"]) / "seisync.toml"
        sources = tomllib.loads(path.read_text(encoding="utf-8-sig"))["sources"]
        return sorted({layer for source in sources.values() for layer in source.get("layers", ())})
    except (OSError, KeyError, ValueError, AttributeError, TypeError):
        return []
