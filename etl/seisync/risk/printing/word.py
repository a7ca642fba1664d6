"""Fills a Word template. The values stay text, whatever they hold."""

import io
import re
from collections.abc import Mapping
from typing import Any

import docx
import jinja2
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Mm, Pt, RGBColor
from docxtpl import DocxTemplate, InlineImage
from jinja2.sandbox import SandboxedEnvironment

from seisync.language import Language, show
from seisync.risk.printing.outline import TEXT_WIDTH_MM

# XML forbids most of these, and docxtpl turns the rest into breaks of page and paragraph.
_CONTROLS = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
# LibreOffice keeps a margin on both sides of a picture.
_PICTURE_MARGIN_MM = 7


def fill_template(template: bytes, values: Mapping[str, Any], language: Language, marks: str = "") -> bytes:
    """The finished file. Values are messages, text, PNG bytes, tuples of lines, and lists and mappings.

    `marks` goes at the head of every page, so that no template can lose the word that this is a drill.
    """
    document = DocxTemplate(io.BytesIO(template))

    def finished(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: finished(item) for key, item in value.items()}
        if isinstance(value, tuple):
            return "\n".join(map(finished, value))
        if isinstance(value, list):
            return [finished(item) for item in value]
        if isinstance(value, bytes):
            return InlineImage(document, io.BytesIO(value), width=Mm(TEXT_WIDTH_MM - _PICTURE_MARGIN_MM))
        return _CONTROLS.sub(" ", show(value, language)) if isinstance(value, str) else value

    # A misspelt placeholder must be an error, and not a gap that reads as "none".
    environment = SandboxedEnvironment(undefined=jinja2.StrictUndefined, autoescape=True)
    document.render(finished(values), environment, autoescape=True)
    document.save(file := io.BytesIO())
    return _marked(file, show(marks, language)) if marks else file.getvalue()


def _marked(file: io.BytesIO, marks: str) -> bytes:
    document = docx.Document(file)
    for number, section in enumerate(document.sections):
        for header in (section.header, section.first_page_header, section.even_page_header):
            if number and header.is_linked_to_previous:
                continue
            is_blank = header.is_linked_to_previous
            paragraph = header.paragraphs[0] if is_blank else header.add_paragraph()
            paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
            font = paragraph.add_run(marks).font
            font.bold, font.size, font.color.rgb = True, Pt(12), RGBColor(0xC0, 0, 0)
    document.save(marked := io.BytesIO())
    return marked.getvalue()
