"""The fields of the forms that Airflow shows when a DAG is triggered or backfilled.

A form has no language switch, so it holds both languages. They are written out here, because loading the
catalogue can take longer than a DAG file may take to parse.
"""

import os
import tomllib
from pathlib import Path
from typing import Any

from airflow.sdk import Param

# Airflow's forms leave out a field that has a `const`. Draft 4 of JSON Schema knows no such keyword, so the
# field still takes any value of its type.
_UNSHOWN = {"const": "unshown", "$schema": "http://json-schema.org/draft-04/schema#"}
_FOR_REAL = "正式运行，所有图层 For real, all layers"


def nightly_form() -> dict[str, Any]:
    """It offers no choice, because the Backfill dialog drops what was chosen unless a box is ticked too.

    Programs may still send the fields of `refresh_form`.
    """
    notice = Param(
        _FOR_REAL,
        type="string",
        enum=[_FOR_REAL],
        title="运行方式 How it runs",
        description=(
            "试运行请用 seisync_rehearsal；只更新部分图层或区县请用 seisync_update。"
            "请勿修改下方高级选项中的 JSON：回填时可能被丢弃。"
            "To rehearse, use seisync_rehearsal. For some layers or one county, use seisync_update. "
            "Leave the JSON under Advanced Options alone: a backfill may drop it."
        ),
    )
    return {"notice": notice} | {
        name: Param(field.value, description=field.description, **field.schema | _UNSHOWN)
        for name, field in refresh_form().items()
    }


def rehearsal_form() -> dict[str, Any]:
    def night(title: str, description: str) -> Param:
        return Param(None, type=["null", "string"], format="date", title=title, description=description)

    return {
        "first": night(
            "起始日期 First night", "留空表示与结束日期相同。Leave empty for the last night alone."
        ),
        "last": night("结束日期 Last night", "留空表示今天。Leave empty for today."),
    } | {name: field for name, field in refresh_form().items() if name != "dry_run"}


def refresh_form() -> dict[str, Any]:
    """What a run can be narrowed to."""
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
