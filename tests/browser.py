"""Real Chromium for tests. Import the fixtures that a test file needs:

from tests.browser import chromium, tab  # noqa: F401
"""

import os
import shutil
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlsplit

import pytest

# Without these, Chromium calls its makers' servers at every start.
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
]
_OWN_HOSTS = (None, "127.0.0.1", "localhost")


@pytest.fixture(scope="module")
def chromium():
    """Playwright's `Browser`. It ends with the module, as Playwright holds an event loop meanwhile."""
    executable = shutil.which("chromium") or shutil.which("chromium-browser")
    if not executable:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=FLAGS)
        yield browser
        browser.close()


@dataclass
class Tab:
    """Playwright's `Page`, and what has happened in it."""

    page: Any
    requests: list[str] = field(default_factory=list)
    dialogs: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    """Uncaught exceptions and console errors, which include whatever a security policy refused."""

    @property
    def outside_requests(self):
        return [url for url in self.requests if urlsplit(url).hostname not in _OWN_HOSTS]


def open_tab(browser, **options):
    """A page with cookies of its own. `options` are those of Playwright's `new_context`."""
    page = browser.new_context(**{"viewport": {"width": 1280, "height": 900}} | options).new_page()
    opened = Tab(page)
    page.on("request", lambda request: opened.requests.append(request.url))
    page.on("dialog", lambda dialog: (opened.dialogs.append(dialog.message), dialog.dismiss()))
    page.on("pageerror", lambda error: opened.errors.append(str(error)))
    page.on("console", lambda line: opened.errors.append(line.text) if line.type == "error" else None)
    return opened


@pytest.fixture
def tab(chromium):
    opened = open_tab(chromium)
    yield opened
    opened.page.context.close()
