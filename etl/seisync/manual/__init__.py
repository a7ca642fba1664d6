"""The pages of docs/ as a site with search, which needs no network and no server.

It is built when it is asked for, from the pages that are installed, so it cannot describe another version.
"""

import threading
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from seisync.errors import InputError
from seisync.files import bundled
from seisync.language import Language, Message

THEME = Path(__file__).with_name("theme")
SEARCH_INDEX = "assets/sections.js"
_BUILDING = threading.Lock()


@dataclass(frozen=True)
class Manual:
    files: Mapping[str, bytes]
    """By their paths within the site."""
    faults: tuple[str, ...]
    """Broken links and anchors, and pages that the navigation lacks."""

    def write(self, folder: Path) -> None:
        """Into a new or empty folder, or over an earlier copy. Nothing is deleted."""
        if folder.is_file() or (any(folder.glob("*")) and not (folder / SEARCH_INDEX).is_file()):
            raise InputError(
                Message("{folder} holds other files. Name a new folder for the manual.", folder=folder)
            )
        # The index goes first, since it is what marks a half-written folder as ours.
        for name in sorted(self.files, key=lambda name: name != SEARCH_INDEX):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(self.files[name])


def manual() -> Manual:
    """The site. The first call in a process builds it, which takes a few seconds."""
    with _BUILDING:
        return _built()


@cache
def _built() -> Manual:
    from seisync.manual.building import build_site

    return Manual(*build_site(bundled("docs")))


@cache
def file_names() -> frozenset[str]:
    """What the site will hold, known without building it."""
    docs = bundled("docs")
    pages = (path.with_suffix(".html") if path.suffix == ".md" else path for path in docs.rglob("*.*"))
    assets = (f"assets/{path.name}" for path in (THEME / "assets").iterdir())
    return frozenset({SEARCH_INDEX, *assets, *(page.relative_to(docs).as_posix() for page in pages)})


def page_in(language: Language, page: str) -> str:
    """The address of a page such as `how-to/reviewing`, in Chinese if that is wanted and exists."""
    chinese = f"{page}.zh.html"
    return chinese if language == "zh" and chinese in file_names() else f"{page}.html"
