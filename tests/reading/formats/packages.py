"""Small zips and Word documents, built in memory."""

import io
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
