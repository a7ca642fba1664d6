"""The fields of the forms that Airflow shows when a DAG is triggered or backfilled.

A form has no language switch, so it holds both languages. They are written out here, because loading the
catalogue can take longer than a DAG file may take to parse.
"""

import os
import tomllib
from pathlib import Path
from typing import Any

from airflow.sdk import Param


def refresh_form() -> dict[str, Any]:
    """What a night or a backfill can be narrowed to."""
    choices = _fed_layers()
    return {
        "layers": Param(
            None,
            type=["null", "array"],
            title="图层 Layers",
            description="留空表示所有配有来源的图层。Leave empty for every layer that has a source.",
            **({"examples": choices} if choices else {"items": {"type": "string"}}),
        ),
        "county": Param(
            None,
            type=["null", "string"],
            pattern=r"^([0-9]{6})?$",
            title="区县代码 County",
            description=(
                "六位数字，如 140105。只更新该区县的记录。"
                "Six digits, such as 140105. Only this county's records change."
            ),
        ),
        "dry_run": dry_run_field("只生成计划和报告，不发布。Plan and report, but publish nothing."),
    }


def update_form() -> dict[str, Any]:
    return refresh_form() | {
        "mode": Param(
            None,
            type=["null", "string"],
            enum=[None, "full-load", "change-detection", "gap-fill"],
            title="更新模式 Mode",
            description=(
                "full-load 全量补充，change-detection 变化检测，gap-fill 缺项补充；留空则按配置。"
                "Leave empty for the configured mode."
            ),
        ),
        "waive": Param(
            None,
            type=["null", "array"],
            items={"type": "string"},
            title="豁免的检查项 Checks to waive",
            description=(
                "每行一项，按报告中的名称填写，如 input.volume。仅对本次运行有效。"
                "One to a line, as the report names them, such as input.volume. For this run only."
            ),
        ),
        "reason": Param(
            None,
            type=["null", "string"],
            title="豁免理由 Reason for the waiver",
            description="有豁免时必填，将记入报告。Required with a waiver. It is recorded in the report.",
        ),
    }


def rollback_form() -> dict[str, Any]:
    return {
        "runs": Param(
            type="string",
            minLength=1,
            title="运行编号 Runs",
            description=(
                "见报告顶部，如 20260301-01。多个编号用空格分隔。"
                "As at the top of its report, such as 20260301-01. Separate several with spaces."
            ),
        ),
        "reason": Param(
            type="string",
            minLength=1,
            title="回滚理由 Reason",
            description="将记入审计记录。Recorded in the audit trail.",
        ),
    }


def dry_run_field(description: str) -> Param:
    return Param(False, type="boolean", title="试运行 Dry run", description=description)


def _fed_layers() -> list[str]:
    """Choices to offer. The settings are only skimmed: the run itself validates them, and the choice."""
    try:
        path = Path(os.environ["SEISYNC_WORKSPACE"]) / "seisync.toml"
        sources = tomllib.loads(path.read_text(encoding="utf-8-sig"))["sources"]
        return sorted({layer for source in sources.values() for layer in source.get("layers", ())})
    except (OSError, KeyError, ValueError, AttributeError, TypeError):
        return []
