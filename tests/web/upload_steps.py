"""An operator's steps on the upload page, for any test that has a Playwright page."""

import csv
import io

from seisync.pipeline.uploads import tasks
from seisync.pipeline.uploads.worker import do_task

NAME_HEADER = "叫法"
"""A header that the reader does not know for a name."""


def work_in_process(monkeypatch):
    """Do uploads' tasks in a thread of the server, which saves loading the libraries each time."""
    monkeypatch.setattr(tasks, "run_worker", do_task)


def gbk_table(rows, name_header=NAME_HEADER):
    """Rows like those of `tests.agency.schools`, as the bytes of a CSV from a Chinese system."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["编号", name_header, "经度", "纬度"])
    writer.writerows([row["id"], row["name"], row["lon"], row["lat"]] for row in rows)
    return text.getvalue().encode("gbk")


def send_file(page, name, content, *, layer, kind, datum, mode=None):
    """Ends on the page that shows how the file was read, or why it was not."""
    page.goto("/upload")
    page.set_input_files("[name=files]", {"name": name, "mimeType": "text/csv", "buffer": content})
    page.select_option("[name=layer]", layer)
    page.check(f"[name=kind][value={kind}]")
    page.check(f"[name=datum][value={datum}]")
    if mode:
        page.select_option("[name=mode]", mode)
    _press(page, "#send")


def choose_column(page, field, header):
    page.select_option(f"[data-column={field}]", f"={header}")
    _press(page, "#read")


def do_dry_run(page):
    _press(page, "#rehearse")
    return page.locator("#dry-run")


def publish(page):
    """Gives the outcome, whose `#browse` leads to the layer."""
    _press(page, "#publish")
    return page.locator("#outcome")


def _press(page, button):
    with page.expect_navigation():
        page.click(button)
    page.wait_for_selector("#choices:is([data-state=open], [data-state=done])")
    page.wait_for_load_state()
