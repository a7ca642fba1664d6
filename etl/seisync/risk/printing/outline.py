"""Builds a Word template from an outline, so that a built-in template is source that can be reviewed.

The template's placeholders are docxtpl's. `word.fill_template` fills them.
"""

import io
from collections.abc import Sequence
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from seisync.language import Language, show

TEXT_WIDTH_MM = 160
_CENTRE = WD_ALIGN_PARAGRAPH.CENTER
_BLACK, _RED, _GREY = RGBColor(0, 0, 0), RGBColor(0xC0, 0, 0), RGBColor(0x55, 0x55, 0x55)
# The Chinese font, size and colour of each style, and the points before and after a paragraph.
_STYLES = {
    "Normal": ("宋体", 10.5, _BLACK, 0, 0),
    "Body Text": ("仿宋", 12, _BLACK, 3, 3),
    "Title": ("黑体", 22, _RED, 0, 6),
    "Subtitle": ("宋体", 10.5, _BLACK, 0, 8),
    "Heading 1": ("黑体", 14, _BLACK, 12, 4),
    "Caption": ("黑体", 10.5, _BLACK, 6, 3),
    "Notice": ("黑体", 11, _RED, 2, 2),
    "Note": ("宋体", 9, _GREY, 2, 2),
    "Cell": ("宋体", 9, _BLACK, 1.5, 1.5),
    "Picture": ("宋体", 10.5, _BLACK, 6, 6),
}

Column = tuple[str, str, int]
"""The key in each row, the header, and the share of the width."""


class Outline:
    """An A4 template, written from top to bottom. A `key` names a value that fills it later."""

    def __init__(self, language: Language) -> None:
        self._language, self._document = language, docx.Document()
        properties = self._document.core_properties
        properties.author, properties.comments = "seisync", ""
        page = self._document.sections[0]
        page.page_width, page.page_height = Mm(210), Mm(297)
        page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(25)
        for name, looks in _STYLES.items():
            self._define(name, *looks)
        body = self._document.styles["Body Text"].paragraph_format
        body.first_line_indent, body.line_spacing = Pt(24 if language == "zh" else 0), Pt(20)
        footer = page.footer.paragraphs[0]
        footer.alignment = _CENTRE
        footer._p.append(_element("w:fldSimple", instr="PAGE"))

    def _define(
        self, name: str, font: str, size: float, colour: RGBColor, before: float, after: float
    ) -> None:
        styles = self._document.styles
        style = styles[name] if name in styles else styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        # The theme's fonts would win over those named here.
        style.element._remove_rPr()
        style.font.name, style.font.size, style.font.color.rgb = "Times New Roman", Pt(size), colour
        style.element.rPr.rFonts.set(qn("w:eastAsia"), font)
        shape = style.paragraph_format
        shape.space_before, shape.space_after, shape.line_spacing = Pt(before), Pt(after), 1
        shape.keep_with_next = name in ("Heading 1", "Caption")
        if name in ("Title", "Subtitle", "Caption", "Cell", "Picture"):
            shape.alignment = _CENTRE
        for rule in style.element.xpath(".//w:pBdr/w:bottom"):
            rule.attrib.clear()
            rule.attrib.update({qn("w:val"): "single", qn("w:sz"): "12", qn("w:color"): str(_RED)})

    def text(self, text: str, style: str = "Body Text") -> None:
        # A style that is set by name is looked for among all the styles, which is slow.
        self._document.add_paragraph(show(text, self._language))._p.style = style.replace(" ", "")

    def heading(self, text: str) -> None:
        self.text(text, "Heading 1")

    def value(self, key: str, style: str = "Body Text") -> None:
        """A paragraph that is left out if the value is empty."""
        self._block(f"if {key}", f"{{{{ {key} }}}}", style)

    def values(self, key: str, style: str = "Body Text") -> None:
        """A paragraph for each item of a list."""
        self._block(f"for item in {key}", "{{ item }}", style)

    def _block(self, opening: str, text: str, style: str) -> None:
        self.text(f"{{%p {opening} %}}", "Note")
        self.text(text, style)
        self.text(f"{{%p end{opening.split()[0]} %}}", "Note")

    def table(self, key: str, caption: str, columns: Sequence[Column]) -> None:
        """A row for each item of a list. Without any, the table is left out."""
        self.text(f"{{%p if {key} %}}", "Note")
        self.text(caption, "Caption")
        table = self._document.add_table(4, len(columns), "Table Grid")
        table.autofit = False
        texts = (
            [show(header, self._language) for _, header, _ in columns],
            [f"{{%tr for row in {key} %}}"],
            [f"{{{{ row.{name} }}}}" for name, _, _ in columns],
            ["{%tr endfor %}"],
        )
        widths = [Mm(TEXT_WIDTH_MM * share / sum(it[2] for it in columns)) for _, _, share in columns]
        for column, width in zip(table.columns, widths, strict=True):
            column.width = width
        for number, (row, cells) in enumerate(zip(table.rows, texts, strict=True)):
            flags = ["w:cantSplit"] if number else ["w:cantSplit", "w:tblHeader"]
            row._tr.get_or_add_trPr().extend(map(_element, flags))
            for cell, text, width in zip(row.cells, cells, widths, strict=False):
                cell.width, paragraph = width, cell.paragraphs[0]
                paragraph._p.style = "Cell"
                paragraph.add_run(text).bold = not number
                if not number:
                    paragraph.paragraph_format.keep_with_next = True
                    cell._tc.get_or_add_tcPr().append(_element("w:shd", val="clear", fill="EDEDED"))
                cell._tc.get_or_add_tcPr().append(_element("w:vAlign", val="center"))
        self.text("{%p endif %}", "Note")

    def template(self) -> bytes:
        self._document.save(file := io.BytesIO())
        return file.getvalue()


def _element(tag: str, **attributes: str) -> Any:
    return OxmlElement(tag, {qn(f"w:{name}"): value for name, value in attributes.items()})
