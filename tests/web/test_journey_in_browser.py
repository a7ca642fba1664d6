"""An operator's whole way through the pages, in Chromium."""

from playwright.sync_api import expect

from tests.agency import schools
from tests.browser import chromium  # noqa: F401
from tests.web import upload_steps as steps
from tests.web.test_in_browser import page, url  # noqa: F401

LAYER, COUNTY = "primary_school", "140105"


def gbk_workbook(rows):
    """As office systems export a workbook: a web page in GBK, under the name .xls."""
    lines = [["编号", steps.NAME_HEADER, "区县", "经度", "纬度"], *(row.values() for row in rows)]
    table = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in line) + "</tr>" for line in lines)
    return f'<html><head><meta charset="gb2312"></head><body><table>{table}</table></body></html>'.encode(
        "gbk"
    )


def figure(page, measure):  # noqa: F811
    page.goto(f"/?measure={measure}")
    return page.locator(f"#county-{COUNTY} td a[href*='layer={LAYER}'] b")


def test_from_an_uploaded_workbook_to_an_edit_that_completes_a_county(desk, page, cli, monkeypatch):  # noqa: F811
    steps.work_in_process(monkeypatch)
    rows = [row | {"name": row["name"].replace("中学", "小学")} for row in schools(6)]
    placed, unplaced = rows[0], rows[2].copy()
    rows[2] |= {"lon": "", "lat": ""}
    expect(figure(page, "freshness")).to_have_count(0)

    steps.send_file(page, "小学.xls", gbk_workbook(rows), layer=LAYER, kind="baseline", datum="cgcs2000")
    steps.choose_column(page, "name", steps.NAME_HEADER)
    steps.do_dry_run(page)
    steps.publish(page).locator("#browse").click()

    page.wait_for_selector("#layer-map[data-drawn='5']")
    page.fill("[name=q]", placed["name"])
    page.wait_for_selector("#layer-map[data-drawn='1']")
    expect(page.locator("#total")).to_have_text("Records: 1")
    page.click(f"tr[data-id={placed['id']}] td")
    expect(page.locator(".leaflet-popup h3")).to_have_text(placed["name"])

    expect(figure(page, "freshness")).to_have_text("3")
    expect(figure(page, "position")).to_have_text("1")
    figure(page, "position").click()
    page.get_by_role("link", name=unplaced["name"]).click()
    page.get_by_role("link", name="Edit the record").click()
    page.wait_for_selector("#record-map.placing")
    page.fill("[name=position]", f"{unplaced['lon']}, {unplaced['lat']}")
    page.select_option("[name=crs]", "cgcs2000")
    page.get_by_label("Reason").fill("Surveyed on the spot")
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#saved")).to_contain_text("Saved")

    expect(figure(page, "position")).to_have_text("0")
    page.goto(f"/browse?layer={LAYER}")
    page.wait_for_selector("#layer-map[data-drawn='6']")
    runs = desk.workspace.store.runs()[-2:]
    assert [(run.kind, run.actor) for run in runs] == [("import", "operator"), ("edit", "operator")]
    assert cli("verify", "-w", desk.root).status == 0
