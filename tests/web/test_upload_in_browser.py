"""The upload page in Chromium."""

from playwright.sync_api import expect

from tests.agency import schools
from tests.browser import chromium  # noqa: F401
from tests.review_desk import HOSTILE
from tests.web import upload_steps as steps
from tests.web.test_in_browser import page, url  # noqa: F401


def test_a_gbk_table_is_mended_rehearsed_and_published(desk, page, monkeypatch):  # noqa: F811
    steps.work_in_process(monkeypatch)
    desk.configure("[pages]\nupload_limit_mb = 1")
    page.goto("/upload")
    expect(page.locator("[name=datum]:checked, [name=kind]:checked")).to_have_count(0)
    page.set_input_files(
        "[name=files]", {"name": "a.csv", "mimeType": "text/csv", "buffer": bytes(1_000_001)}
    )
    expect(page.locator("#messages")).to_contain_text("larger than the limit of 1 MB")

    rows = [row | {"name": row["name"].replace("中学", "小学")} for row in schools(6)]
    rows[0]["name"] = HOSTILE
    table = steps.gbk_table(rows)
    steps.send_file(
        page, "云岭小学名单.csv", table, layer="primary_school", kind="baseline", datum="cgcs2000"
    )
    expect(page.locator("#refusal")).to_contain_text("point to the column with “Columns › Name”")
    expect(page.locator("[data-column=name]")).to_have_attribute("aria-invalid", "true")

    steps.choose_column(page, "name", steps.NAME_HEADER)
    expect(page.locator("#sample")).to_contain_text(HOSTILE)
    expect(page.locator("#counties")).to_contain_text("小店区3")
    expect(page.locator("#points canvas")).to_be_visible()

    expect(steps.do_dry_run(page)).to_contain_text("It would make: 6 imported")
    assert desk.workspace.store.size("primary_school") == 0
    page.check("[name=datum][value=gcj02]")
    expect(page.locator("#publish")).to_be_hidden()
    page.check("[name=datum][value=cgcs2000]")

    expect(steps.publish(page)).to_contain_text("6 imported")
    assert desk.sql("SELECT name FROM primary_school ORDER BY id") == [(row["name"],) for row in rows]
    run = desk.workspace.store.runs()[-1]
    assert (run.kind, run.actor, run.parameters["file"]) == ("import", "operator", "云岭小学名单.csv")
