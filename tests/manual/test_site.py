"""All in one file, so that one worker builds the site, once."""

import posixpath
from urllib.parse import unquote, urlsplit

import pytest
from fastapi import FastAPI
from fastapi.testclient import TestClient
from lxml import html
from playwright.sync_api import expect

from seisync.manual import Manual, file_names, manual
from seisync.manual.building import build_site
from seisync.web import create_app
from tests.browser import chromium, open_tab  # noqa: F401
from tests.review_desk import copy_desk
from tests.web.conftest import identify
from tests.web.test_in_browser import url  # noqa: F401


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    """The pages under a prefix, as Airflow mounts them."""
    airflow = FastAPI()
    airflow.mount("/seisync", create_app(copy_desk(tmp_path_factory).root, identify, "/login"))
    return airflow


def test_the_manual_has_no_broken_link_or_unlisted_page():
    assert manual().faults == ()
    assert set(manual().files) == file_names()


def test_a_page_uses_only_the_sites_own_files_and_nothing_inline():
    files = manual().files
    for name in (name for name in files if name.endswith(".html")):
        page = html.fromstring(files[name])
        assert page.xpath("//script[not(@src)] | //style | //*[@style]") == [], name
        for address in page.xpath(
            "//@src | //link/@href | //a[not(@id='pages')][not(contains(@href, '://'))]/@href"
        ):
            if path := unquote(urlsplit(address).path):
                assert posixpath.normpath(posixpath.join(posixpath.dirname(name), path)) in files, (
                    name,
                    address,
                )


def test_faults_are_found_and_a_file_outside_is_named(tmp_path):
    (docs := tmp_path / "docs").mkdir()
    (tmp_path / "pyproject.toml").touch()
    links = "[a](gone.md) [b](#nowhere) [c](../gone.py) [d](#云岭-a) [the project](../pyproject.toml)"
    (docs / "index.md").write_text(f"# 云岭 A\n\n{links}", encoding="utf-8")
    (docs / "unlisted.md").write_text("# Unlisted")
    files, faults = build_site(docs, nav=[{"Start": ["index.md"]}])
    assert len(faults) == 4
    assert all(word in "".join(faults) for word in ("gone.md", "#nowhere", "gone.py", "unlisted.md"))
    assert b"the project (<code>pyproject.toml</code>)" in files["index.html"]


def test_the_command_writes_over_its_own_folder_and_no_other(cli, tmp_path):
    assert str(tmp_path / "site/index.html") in cli("manual", "--out", tmp_path / "site", "--strict").out
    assert "index.zh.html" in cli("--lang", "zh", "manual", "--out", tmp_path / "site").out
    (tmp_path / "index.html").write_text("mine")
    for taken in (tmp_path, tmp_path / "index.html"):
        assert cli("manual", "--out", taken).status == 2
    assert (tmp_path / "index.html").read_text() == "mine"


def test_a_strict_build_fails_on_a_fault(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("seisync.manual.manual", lambda: Manual({"index.html": b""}, ("a broken link",)))
    result = cli("manual", "--out", tmp_path / "site", "--strict")
    assert (result.status, "a broken link" in result.err, (tmp_path / "site").exists()) == (1, True, False)


@pytest.mark.parametrize(
    ("page", "language", "guide"),
    [
        ("", "en", "operating.html"),
        ("review", "zh", "reviewing.zh.html"),
        ("browse", "en", "editing.html"),
        ("upload", "zh", "editing.zh.html"),
        ("briefs", "zh", "brief.html"),
        ("history", "zh", "auditing.zh.html"),
        ("report", "en", "auditing.html"),
    ],
)
def test_a_page_links_to_its_guide_in_the_visitors_language(app, page, language, guide):
    client = TestClient(app, cookies={"who": "viewer"}, headers={"Accept-Language": language})
    [address] = html.fromstring(client.get(f"/seisync/{page}").text).xpath("//a[@id='guide']/@href")
    assert address == f"/seisync/manual/how-to/{guide}"
    assert "script-src 'self';" in client.get(address).raise_for_status().headers["content-security-policy"]


def test_the_manual_needs_a_login_and_gives_only_its_own_files(app):
    assert TestClient(app).get("/seisync/manual/index.html").status_code == 401
    client = TestClient(app, cookies={"who": "viewer"})
    for name in ("index.md", "gone.html", "how-to", "..%2Fpyproject.toml"):
        assert client.get(f"/seisync/manual/{name}").status_code == 404


def test_search_finds_both_languages_in_the_pages_and_from_a_folder(chromium, url, tmp_path):  # noqa: F811
    tab = open_tab(chromium, base_url=url, locale="zh-CN")
    page, patience = tab.page, 90_000
    page.set_default_timeout(patience)
    page.context.add_cookies([{"name": "who", "value": "viewer", "url": url}])

    def find(words, title):
        page.fill("#search", words)
        page.locator("#found a", has_text=title).first.click()
        expect(page.locator("article h1")).to_have_text(title, timeout=patience)
        page.wait_for_load_state()

    page.goto("/seisync/history")
    page.get_by_role("link", name="手册").click()
    page.wait_for_url("**/seisync/manual/index.zh.html")
    find("哈希", "审计")
    page.click("#language")
    page.wait_for_url("**/auditing.html")
    find("Overlap_Days", "Settings")
    page.click("#pages")
    page.wait_for_url(f"{url}/seisync/")

    manual().write(tmp_path)
    page.goto((tmp_path / "how-to/layers.html").as_uri())
    expect(page.locator("#pages")).to_be_hidden()
    find("回滚", "教程")
    assert (tab.errors, tab.outside_requests) == ([], [])
    page.context.close()
