"""Bytes to text. The encoding is decided once for a whole file, never cell by cell."""

import codecs
import re

from seisync.errors import InputError
from seisync.language import Message

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (b"\x841\x953", "gb18030"),
)
_HAN = re.compile("[\u3400-\u9fff]")
_HAN_IN_UTF8 = re.compile(rb"(?:[\xe4-\xe9][\x80-\xbf]{2}){3}")
_SAMPLE = 1 << 20
_REMEDY = Message("Save it as UTF-8, or name its encoding with --encoding.")


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > max(1, 3 * min(even, odd), min(len(data), 4096) // 50):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def widen(encoding: str) -> str:
    """Files that say GB2312 or GBK often hold rarer characters, and GB18030 reads all three."""
    return "gb18030" if codecs.lookup(encoding).name in ("gb2312", "gbk") else encoding


def decode(data: bytes, where: str, declared: str | None = None, hint: str | None = None) -> str:
    """Decode by a byte-order mark, else as the user `declared`, else by content.

    A file's own `hint` is often wrong, so it counts only when neither UTF-8 nor GB18030 fits.
    """
    encoding = marked_encoding(data) if not declared or data.startswith(_marks()) else None
    encoding = encoding or (widen(declared) if declared else detect(data, where, hint))
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            Message(
                "{where}, line {line}: this is not {encoding} text. {remedy}",
                where=where,
                line=line,
                encoding=encoding,
                remedy=_REMEDY,
            )
        ) from None


def _marks() -> tuple[bytes, ...]:
    return tuple(mark for mark, _ in _MARKS)


def detect(data: bytes, where: str, hint: str | None = None) -> str:
    """UTF-8 or GB18030, whichever gives Chinese; else the `hint`, if it fits."""
    try:
        return "gb18030" if _is_gb2312_in_disguise(data.decode("utf-8"), data) else "utf-8"
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    if _has_utf8_lines(data):
        raise InputError(
            Message(
                "{where}, line {line}: the file is UTF-8 elsewhere but not here, so it was cut short or "
                "joined from files of different encodings. Save the whole of it as UTF-8.",
                where=where,
                line=line,
            )
        )
    if _is_chinese(_attempt(data, "gb18030")):
        return "gb18030"
    if hint and _attempt(data, hint):
        return hint
    raise InputError(
        Message(
            "{where}, line {line}: the text is neither UTF-8 nor Chinese in GB18030. {remedy}",
            where=where,
            line=line,
            remedy=_REMEDY,
        )
    )


def _attempt(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except (LookupError, ValueError):
        return ""


def _is_gb2312_in_disguise(text: str, data: bytes) -> bool:
    # GBK 医院 and 学校 are also valid UTF-8, where they spell stray Cyrillic and Armenian letters.
    if text.isascii() or _HAN.search(text) or not re.search("[\u0180-\u07ff]", text):
        return False
    return bool(_attempt(data, "gb2312"))


def _has_utf8_lines(data: bytes) -> bool:
    for tried, found in enumerate(_HAN_IN_UTF8.finditer(data)):
        start = data.rfind(b"\n", 0, found.start()) + 1
        end = data.find(b"\n", found.end())
        line = data[start : end if end >= 0 else None].decode("utf-8", "replace")
        if line.count("\ufffd") * 8 < len(_HAN.findall(line)):
            return True
        if tried > 1000:
            break
    return False


def _is_chinese(text: str) -> bool:
    # Big5 and Western text often decode as GB18030 too, but into rare and private-use characters.
    wide = re.sub("[\x00-\x7f]+", "", text[:_SAMPLE]) or re.sub("[\x00-\x7f]+", "", text)
    common = len(wide.encode("gb2312", "ignore")) // 2
    strange = len(re.findall("[\u3040-\u30ff\ue000-\uf8ff]", wide))
    return bool(wide) and common >= 0.5 * len(wide) and strange <= 0.05 * len(wide)
