"""Bytes to text. The encoding is decided once for a whole file, never cell by cell."""

import codecs
import re
from collections import Counter
from functools import cache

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
_JUDGED_CHARACTERS = 20_000
_BIG5 = ("cp950", "big5hkscs")
_STRANGE = re.compile("[\u3040-\u30ff\ue000-\uf8ff]")
# What tables of places and events are full of, in both scripts. They settle texts of a few characters.
_FAMILIAR = frozenset(
    "省市县縣区區乡鄉镇鎮村里街路道巷号號东東南西北中山河湖海江川州城台臺新大小高国國民人学學校医醫院"
    "所站园園场場局心名称稱地址经經纬緯度时時间間震级級规規模深位置类類型编編电電话話年月日第一二三"
)
_SURE_LEAD = 4
_SURE_LEAD_OF_A_LINE = 16
# Exports leave zero bytes in names and as padding, but not within a number, nor more than a field holds.
_LOST_TEXT = re.compile(r"\x00{256}|(?<=[0-9.])\x00+(?=[0-9.])")
_ENDINGS = ("\n", "\r", "\x1a", ">", "}", "]")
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
    """Files that say GB2312, GBK or Big5 often hold rarer characters, which a wider codec reads."""
    return {"gb2312": "gb18030", "gbk": "gb18030", "big5": "cp950"}.get(
        codecs.lookup(encoding).name, encoding
    )


def decode(data: bytes, where: str, declared: str | None = None, hint: str | None = None) -> str:
    """Decode by a byte-order mark, else as the user `declared`, else by content.

    A file's own `hint` is often wrong, so it counts only when the text does not show its encoding.
    """
    encoding = marked_encoding(data) if not declared or data.startswith(_marks()) else None
    encoding = encoding or (widen(declared) if declared else detect(data, where, hint))
    try:
        text = data.decode(encoding).lstrip("\ufeff")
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
    if "\0" in text:
        _refuse_lost_text(text, where)
    return text


def _refuse_lost_text(text: str, where: str) -> None:
    """An interrupted copy leaves zeros in place of what it lost, and the rows around them would be joined."""
    bare = text.rstrip("\0")
    if lost := _LOST_TEXT.search(bare if bare.endswith(_ENDINGS) else text):
        raise InputError(
            Message(
                "{where}, line {line}: there are zero bytes where text should be, so part of the file may "
                "be lost. Copy or export it again.",
                where=where,
                line=text.count("\n", 0, lost.start()) + 1,
            )
        )


def _marks() -> tuple[bytes, ...]:
    return tuple(mark for mark, _ in _MARKS)


def detect(data: bytes, where: str, hint: str | None = None) -> str:
    """UTF-8, GB18030 or Big5, whichever gives Chinese; else the `hint`, if it fits."""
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
    if chinese := _chinese_encoding(data, where, line, hint):
        return chinese
    if hint and _attempt(data, hint):
        return hint
    raise InputError(
        Message(
            "{where}, line {line}: the text is neither UTF-8 nor Chinese in GB18030 or Big5. {remedy}",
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
    return bool(_attempt(data, "gb2312")) or _FAMILIAR.issuperset(_wide(_attempt(data, "gb18030")) or "?")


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


def _chinese_encoding(data: bytes, where: str, line: int, hint: str | None) -> str | None:
    """GB18030 and Big5 share most byte pairs, so the one that gives the likelier characters is taken."""
    texts = {"gb18030": _attempt(data, "gb18030")}
    big5, text = next(((name, text) for name in _BIG5 if (text := _attempt(data, name))), (_BIG5[0], ""))
    texts[big5] = text
    fitting = [name for name, text in texts.items() if _is_chinese(text, name)]
    if len(fitting) == 2:
        lead = _likelihood(texts[big5]) - _likelihood(texts["gb18030"])
        says_big5 = bool(hint and re.search("(?i)big-?5|950", hint))
        if 0 < lead < _SURE_LEAD and not says_big5:
            raise InputError(
                Message(
                    "{where}, line {line}: there is too little Chinese to tell whether it is {simplified} "
                    "(--encoding gb18030) or {traditional} (--encoding big5). Give one, or save it as UTF-8.",
                    where=where,
                    line=line,
                    simplified=_wide(texts["gb18030"])[:10],
                    traditional=_wide(texts[big5])[:10],
                )
            )
        fitting = [big5 if lead > 0 or (says_big5 and lead > -_SURE_LEAD) else "gb18030"]
    if fitting:
        _check_unmixed(texts[fitting[0]], fitting[0], where)
    return next(iter(fitting), None)


def _check_unmixed(text: str, encoding: str, where: str) -> None:
    """Lines in the other encoding would decode without an error, as nonsense."""
    if encoding == "gb18030":
        other, suspect = _BIG5[0], "[\ue000-\uf8ff]"
    else:
        other, suspect = "gb18030", f"[^\x00-\x7f{''.join(_everyday())}]"
    for tried, found in enumerate(re.finditer(f"{suspect}[^\n]*", text)):
        line = text[text.rfind("\n", 0, found.start()) + 1 : found.end()]
        rival = _attempt(line.encode(encoding, "ignore"), other)
        if rival and _likelihood(rival) >= max(0, _likelihood(line) + _SURE_LEAD_OF_A_LINE):
            raise InputError(
                Message(
                    "{where}, line {line}: the file mixes GB18030 and Big5, so it was joined from files of "
                    "different encodings. Save each of them as UTF-8, and join them again.",
                    where=where,
                    line=text.count("\n", 0, found.start()) + 1,
                )
            )
        if tried > 1000:
            break


def _characters(encoding: str, first: int, last: int) -> set[str]:
    pairs = (_attempt(code.to_bytes(2, "big"), encoding) for code in range(first, last + 1))
    return {character for character in pairs if len(character) == 1}


@cache
def _everyday() -> frozenset[str]:
    """The punctuation, and the first level of characters, of GB 2312 and of Big5."""
    simplified = _characters("gb2312", 0xA1A1, 0xA3FE) | _characters("gb2312", 0xB0A1, 0xD7F9)
    return frozenset(simplified | _characters("cp950", 0xA140, 0xA2FE) | _characters("cp950", 0xA440, 0xC67E))


def _wide(text: str) -> str:
    wide = re.sub("[\x00-\x7f]+", "", text[:_SAMPLE]) or re.sub("[\x00-\x7f]+", "", text)
    return wide[:_JUDGED_CHARACTERS]


def _likelihood(text: str) -> int:
    def weight(character: str) -> int:
        if character in _everyday():
            return 2 if character in _FAMILIAR else 0
        return -3 if _HAN.match(character) else -8

    return sum(weight(character) * count for character, count in Counter(_wide(text)).items())


def _is_chinese(text: str, encoding: str) -> bool:
    # Text in another encoding often decodes too, but into rare and private-use characters.
    wide = _wide(text)
    if not wide or len(_STRANGE.findall(wide)) > 0.05 * len(wide):
        return False
    if encoding == "gb18030" and len(wide.encode("gb2312", "ignore")) >= len(wide):
        return True
    # A Western accent or degree sign, with the letter after it, may spell one everyday character.
    has_words = re.search("[\u3400-\u9fff]{2}", text)
    return bool(has_words) and sum(map(_everyday().__contains__, wide)) > 0.6 * len(wide)
