"""Writes a run's report as `report.json` and a self-contained `report.html`."""

from functools import cache
from pathlib import Path

import jinja2

from seisync.files import write_text
from seisync.reports import wording
from seisync.reports.outcome import RunReport, counts_in_words
from seisync.store.journal import to_json

# A longer table makes the page slow to open. The JSON report has every row.
ROWS_SHOWN = 300


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("seisync.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=lambda value: f"{value:,}",
        in_words=wording.change_in_words,
        values=wording.values_in_words,
        counts=counts_in_words,
    )
    return environment


def write_report(report: RunReport, folder: Path) -> None:
    write_text(folder / "report.json", report.model_dump_json())
    page = (
        _templates().get_template("report.html").render(report=report, rows_shown=ROWS_SHOWN, to_json=to_json)
    )
    write_text(folder / "report.html", page)
