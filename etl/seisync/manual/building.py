"""Runs ProperDocs on the pages, and adds the languages, the search index and links to the repository."""

import json
import logging
import re
from collections.abc import Iterator
from functools import partial
from html import escape, unescape
from logging.handlers import BufferingHandler
from pathlib import Path
from sys import maxsize
from tempfile import TemporaryDirectory
from typing import Any

from properdocs.commands.build import build
from properdocs.config import load_config
from properdocs.plugins import BasePlugin
from properdocs.structure.pages import Page
from pymdownx.slugs import slugify

from seisync import __version__
from seisync.language import Language, Message, translate
from seisync.manual import SEARCH_INDEX, THEME

_LOG = logging.getLogger("properdocs")
_LINK_UPWARDS = re.compile(r"\[([^][]+)\]\((\.\./[^)#\s]+)(?:#[^)\s]*)?\)")
_HEADING = re.compile(r'<h[1-6] id="([^"]*)">(.*?)</h[1-6]>', re.DOTALL)


def build_site(docs: Path, **settings: Any) -> tuple[dict[str, bytes], tuple[str, ...]]:
    """The site's files by path, and its faults. `settings` replace those of site.yml."""
    warnings = BufferingHandler(maxsize)
    _LOG.setLevel(logging.WARNING)
    _LOG.addHandler(warnings)
    # ProperDocs empties the folder that it builds in, so it never gets one of the user's.
    try:
        with TemporaryDirectory() as scratch:
            config = load_config(
                str(Path(__file__).with_name("site.yml")),
                docs_dir=str(docs),
                site_dir=scratch,
                theme={"name": None, "custom_dir": str(THEME)},
                **settings,
            )
            config.theme.static_templates.clear()
            # A git host's anchors, which keep Chinese, so that one link serves in both places.
            config.mdx_configs["toc"]["slugify"] = slugify(case="lower")
            additions = config.plugins["seisync"] = _Additions(docs.resolve())
            build(config)
            written = (path for path in Path(scratch).rglob("*") if path.is_file())
            files = {path.relative_to(scratch).as_posix(): path.read_bytes() for path in written}
    finally:
        _LOG.removeHandler(warnings)
    # A script, since a page that is opened from a folder may not fetch JSON.
    files[SEARCH_INDEX] = f"searchIn({json.dumps(additions.sections, ensure_ascii=False)});".encode()
    return files, tuple(record.getMessage() for record in warnings.buffer)


class _Additions(BasePlugin):  # type: ignore[type-arg, no-untyped-call]
    def __init__(self, docs: Path) -> None:
        self.docs = docs
        self.sections: list[dict[str, str]] = []

    def on_page_markdown(self, markdown: str, /, *, page: Page, **_: Any) -> str:
        return _LINK_UPWARDS.sub(partial(self._without_link_outside, page), markdown)

    def _without_link_outside(self, page: Page, link: re.Match[str]) -> str:
        """The site has only docs/, so a link to another file of the repository gives that file's path."""
        root, target = self.docs.parent, ((self.docs / page.file.src_uri).parent / link[2]).resolve()
        if target.is_relative_to(self.docs) or not target.is_relative_to(root):
            return link[0]
        path = target.relative_to(root).as_posix()
        if (root / "pyproject.toml").exists() and not target.exists():
            _LOG.warning(
                Message(
                    "{page} links to {path}, which is not in the repository.",
                    page=page.file.src_uri,
                    path=path,
                )
            )
        if link[1].strip("`/") == path:
            return f"`{path}`"
        return f"{link[1]} (<code>{escape(path)}</code>)"

    def on_page_content(self, html: str, /, *, page: Page, **_: Any) -> str:
        self.sections += _sections_of(html, page)
        return html

    def on_page_context(self, context: Any, /, *, page: Page, **_: Any) -> Any:
        language = _language_of(page)
        stem = page.url.removesuffix(".html").removesuffix(".zh")
        twin = stem if language == "zh" else f"{stem}.zh"
        return context | {
            "language": language,
            "twin": f"{twin}.html" if (self.docs / f"{twin}.md").is_file() else None,
            "t": lambda english: translate(english, language),
            "version": __version__,
        }


def _language_of(page: Page) -> Language:
    return "zh" if page.file.src_uri.endswith(".zh.md") else "en"


def _sections_of(html: str, page: Page) -> Iterator[dict[str, str]]:
    parts = _HEADING.split(html)[1:]
    for anchor, heading, body in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        yield {
            "url": f"{page.url}#{anchor}",
            "page": _text_of(parts[1]),
            "heading": _text_of(heading),
            "text": _text_of(body),
            "language": _language_of(page),
        }


def _text_of(html: str) -> str:
    text = " ".join(unescape(re.sub("<[^>]*>", "", html)).split())
    # A line may be wrapped in the middle of a Chinese word.
    return re.sub(r"(?<=[\u4e00-\u9fff]) (?=[\u4e00-\u9fff])", "", text)
