"""Writes the files of a brief: Word, A3 maps, the workbook and the zones."""

import logging
from pathlib import Path
from typing import Any

from seisync.files import replacing
from seisync.fonts import NO_FONT
from seisync.language import Language, Message, current_language
from seisync.risk.brief.lists import write_lists, write_zones
from seisync.risk.brief.maps import brief_maps
from seisync.risk.brief.result import Brief
from seisync.risk.brief.wording import DRILL, brief_values, marks_of

_log = logging.getLogger(__name__)


def write_brief(brief: Brief, folder: Path) -> list[Path]:
    """The files written, the Chinese brief first. Where the process speaks English, an English one is added.

    A template of the workspace's that cannot be filled is reported, and the built-in one is used.
    """
    # matplotlib and docxtpl take a second to load, which a check of the arguments should not wait for.
    from seisync.risk.printing.lettering import machine_lettering
    from seisync.risk.printing.sheet import as_pdf, as_picture

    def path_of(name: str) -> Path:
        return folder / f"{DRILL if brief.earthquake.is_drill else ''}{name}"

    def write(name: str, content: bytes) -> Path:
        with replacing(path_of(name)) as draft:
            draft.write_bytes(content)
        return path_of(name)

    warnings = [] if machine_lettering().has_chinese else [NO_FONT]
    for warning in warnings:
        _log.warning(warning)
    maps = brief_maps(brief)
    # The English brief has the same pictures, since place names are Chinese anyway.
    pictures = {name: as_picture(content, "zh") if content else "" for name, content in maps.items()}
    values = brief_values(brief) | {"maps": pictures, "warnings": warnings}
    paths = [write("brief.docx", _chinese_word_file(brief, values))]
    if current_language() == "en":
        paths.append(write("brief.en.docx", _from_builtin(brief, values, "en")))
    paths += [write(f"map-{name}.pdf", as_pdf(content, "zh")) for name, content in maps.items() if content]
    write_lists(brief, lists := path_of("lists.xlsx"))
    write_zones(brief, zones := path_of("zones.gpkg"))
    return [*paths, lists, zones]


def _from_builtin(brief: Brief, values: dict[str, Any], language: Language) -> bytes:
    from seisync.risk.brief.template import builtin_template
    from seisync.risk.printing.word import fill_template

    return fill_template(builtin_template(language), values, language, marks_of(brief))


def _chinese_word_file(brief: Brief, values: dict[str, Any]) -> bytes:
    from seisync.risk.brief.template import OWN_TEMPLATE
    from seisync.risk.printing.word import fill_template

    if (own := brief.workspace.root / OWN_TEMPLATE).exists():
        try:
            return fill_template(own.read_bytes(), values, "zh", marks_of(brief))
        # A template can fail in zipfile, lxml, Jinja or any expression of its own. None may cost the brief.
        except Exception as error:
            problem = Message(
                "The template {file} could not be filled, so the built-in one was used. Correct its "
                "placeholders, or save it again as .docx. The cause: {cause}",
                file=OWN_TEMPLATE.as_posix(),
                cause=f"{type(error).__name__}: {error}"[:200],
            )
            _log.error(problem)
            values = values | {"warnings": [*values["warnings"], problem]}
    return _from_builtin(brief, values, "zh")
