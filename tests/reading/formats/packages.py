"""Small zips and Word documents, built in memory."""

import io
import struct
import zipfile

WORD = "http://schemas.openxmlformats.org/wordprocessingml/2006/main"


def zipped(*entries):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in entries:
            archive.writestr(name, content)
    return saved.getvalue()


def run(text, properties=""):
    return f"<w:r><w:rPr>{properties}</w:rPr><w:t>{text}</w:t></w:r>"


def paragraph(text):
    return f"<w:p>{text if text.startswith('<') else run(text)}</w:p>"


def cell(text, properties=""):
    """`^` continues the cell above, and `名称*2` spans two columns."""
    if text == "^":
        text, properties = "", "<w:vMerge/>"
    elif text[-2:-1] == "*":
        text, properties = text[:-2], f'<w:gridSpan w:val="{text[-1]}"/>'
    content = text if text.startswith("<w:tbl>") else paragraph(text)
    return f"<w:tc><w:tcPr>{properties}</w:tcPr>{content}</w:tc>"


def row(cells, properties=""):
    cells = cells.split(",") if isinstance(cells, str) else cells
    return f"<w:tr><w:trPr>{properties}</w:trPr>{''.join(map(cell, cells))}</w:tr>"


def table(*rows, widths=()):
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    lines = "".join(each if each[:1] == "<" else row(each) for each in rows)
    return f"<w:tbl><w:tblGrid>{grid}</w:tblGrid>{lines}</w:tbl>"


def docx(*blocks, prologue=""):
    body = "".join(block if block.startswith("<") else paragraph(block) for block in blocks)
    xml = f'<?xml version="1.0"?>{prologue}<w:document xmlns:w="{WORD}"><w:body>{body}</w:body></w:document>'
    return zipped(("[Content_Types].xml", "<Types/>"), ("word/document.xml", xml))


def ods(rows):
    """A sheet 甲 from the XML of its rows, in a workbook that has a number format with a unit."""
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "number")
    )
    style = "<number:number-style><number:number/><number:text>万㎡</number:text></number:number-style>"
    content = (
        f"<office:document-content {spaces}><office:automatic-styles>{style}</office:automatic-styles>"
        f'<office:body><office:spreadsheet><table:table table:name="甲">{rows}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    return zipped(
        ("mimetype", "application/vnd.oasis.opendocument.spreadsheet"),
        ("META-INF/manifest.xml", "<manifest/>"),
        ("content.xml", content),
    )


def xlsb(rows, number_format="0.0", hidden_row=None, hidden_column=None):
    """A sheet 甲 of texts and floats, as [MS-XLSB] lays it out. What is hidden counts from 0."""

    def record(kind, data=b""):
        def number(value):
            return bytes([value] if value < 0x80 else [value & 0x7F | 0x80, value >> 7])

        return number(kind) + number(len(data)) + data

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1))
    if hidden_column is not None:
        sheet += record(60, struct.pack("<4IH", hidden_column, hidden_column, 2560, 0, 1))
    sheet += record(145)
    for at, cells in enumerate(rows):
        sheet += record(0, struct.pack("<IIHBBBI", at, 0, 300, 0, 0x10 * (at == hidden_row), 0, 0))
        for column, value in enumerate(cells):
            if isinstance(value, str):
                sheet += record(6, struct.pack("<II", column, 0) + wide(value))
            else:
                sheet += record(5, struct.pack("<IId", column, 1, value))
    styles = record(615, struct.pack("<I", 1)) + record(44, struct.pack("<H", 176) + wide(number_format))
    styles += record(616) + record(626, struct.pack("<I", 1)) + record(47, bytes(16)) + record(627)
    styles += record(617, struct.pack("<I", 2))
    styles += record(47, bytes(16)) + record(47, struct.pack("<HH12x", 0, 176)) + record(618)
    book = record(156, struct.pack("<II", 0, 1) + wide("rId1") + wide("甲")) + record(144) + record(132)
    link = '<Relationships><Relationship Id="rId1" Target="worksheets/sheet1.bin"/></Relationships>'
    return zipped(
        ("xl/workbook.bin", book),
        ("xl/_rels/workbook.bin.rels", link),
        ("xl/styles.bin", styles),
        ("xl/worksheets/sheet1.bin", sheet + record(146) + record(130)),
    )
