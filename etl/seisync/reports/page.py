"""The one report form: a self-contained page in Chinese and English, with no script and no request."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import jinja2

from seisync import __version__
from seisync.files import write_text
from seisync.language import LANGUAGES, Language, show, translate, translate_stored
from seisync.reports import wording


def write_page(
    path: Path,
    template: str,
    title: str,
    *,
    package: str = "seisync.reports",
    shared: str = "",
    **context: Any,
) -> None:
    """Render `template`, from the `templates` folder of `package`, once in each language into one file.

    Besides `context` it is given `language`, `t(wording, **values)`, `shown(text)` for text that may be a
    message or a person's own, `stored(text)` for wording from the history, and the tables of
    `seisync.reports.wording` as `words`. It may `{% import "parts.html" as parts with context %}`.
    `shared` names a template that is rendered only once, for drawings that both languages `<use>`.
    """
    templates = _templates(package)
    bodies = {
        language: templates.get_template(template).render(context | _speaking(language))
        for language in LANGUAGES
    }
    drawings = templates.get_template(shared).render(context) if shared else ""
    write_text(path, templates.get_template("frame.html").render(title=title, bodies=bodies, shared=drawings))


def _speaking(language: Language) -> dict[str, Language | Callable[..., str]]:
    def t(english: str, **values: object) -> str:
        return translate(english, language, **{name: _number(value) for name, value in values.items()})

    return {
        "language": language,
        "t": t,
        "shown": partial(show, language=language),
        "stored": partial(translate_stored, language=language),
    }


def _number(value: object) -> object:
    return f"{value:,}" if isinstance(value, int) else value


class _CompiledTemplates(jinja2.FileSystemBytecodeCache):
    """In a temporary folder that only this user can write. Compiling is a tenth of a quiet night."""

    def dump_bytecode(self, bucket: jinja2.bccache.Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


def _compiled_templates() -> _CompiledTemplates | None:
    try:
        return _CompiledTemplates(pattern=f"seisync-{__version__}-%s.cache")
    except (OSError, RuntimeError):
        return None


@cache
def _templates(package: str) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(name) for name in (package, "seisync.reports")]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: "" if value is None else value,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
        bytecode_cache=_compiled_templates(),
    )
    environment.filters["number"] = _number
    environment.globals["words"] = wording
    return environment
