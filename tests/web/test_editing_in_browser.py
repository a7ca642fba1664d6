from playwright.sync_api import expect

from seisync.records.changes import metres_between
from tests.browser import chromium  # noqa: F401
from tests.review_desk import HOSTILE, LAYER
from tests.web.test_in_browser import page, url  # noqa: F401


def test_a_record_is_corrected_and_moved_by_a_click(desk, page):  # noqa: F811
    before = desk.record("S60")
    page.goto(f"/record/edit?layer={LAYER}&id=S60")
    expect(page.locator("#record-map.placing .name.own")).to_have_text(HOSTILE)
    area = page.locator("#record-map").bounding_box()
    page.mouse.click(area["x"] + area["width"] / 2 + 80, area["y"] + area["height"] / 2)
    expect(page.locator("[name=crs]")).to_have_value("cgcs2000")
    page.get_by_label("Pupils").fill("many")
    page.get_by_label("Reason").fill("Visited")
    page.get_by_role("button", name="Save").click()
    expect(page.locator("[data-fault=pupils]")).to_contain_text("not a number")

    page.get_by_label("Pupils").fill("800")
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#saved")).to_contain_text("Saved")
    expect(page.locator(".version").first).to_contain_text("edited by operator: Visited")
    after = desk.record("S60")
    assert (after["pupils"], after.name, after.exactness) == (800, HOSTILE, "surveyed")
    assert after["lon"] > before["lon"] and 250 < metres_between(before, after) < 350
