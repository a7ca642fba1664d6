"""What a geocoder is sent of an address cell: one address in the county, and nobody's contact details."""

import re

from seisync.geo.divisions import Divisions
from seisync.geocoding.address_parts import HAN, LONGEST_ADDRESS, opens_elsewhere

_PHONE = r"\+?\d{3,4}[-－\s)）]?\d{4}[-－\s]?\d{3,}|\d{7,}"
_PERSON = rf"(?<=[号室楼层村组\s,，、(（])[{HAN}]{{2,4}}(?<![村镇乡路街道巷区号楼院组室层])[\s:：,，(（]*"
_CONTACT = re.compile(
    rf"(?:{_PERSON})??(?:联系(?:人|电话|方式)|负责人|收件人|法人|法定代表人|[a-z0-9_.+-]+@|{_PHONE}"
    r"|(?:电话|手机|座机|传真|邮编|邮箱|微信|tel|qq)号?码?[\s:：.(（]*[a-z\d+])"
    rf"|(?<=[号室楼层村组\s,，、(（])[{HAN}]{{1,3}}(?:先生|女士|老师|医生|主任|院长|校长|经理)(?![{HAN}])",
    re.IGNORECASE,
)
_PLACEHOLDER = re.compile(
    "暂?[无没]有?(?:固定|详细|具体)?(?:地址|数据|信息)?|(?:地址)?(?:不详|未知|不明|待[定查补]充?)|同[上前]|未填写?|未提供|空白?|其[他它]|略"
)


def address_to_ask(address: str, county_code: str | None, region_code: str, divisions: Divisions) -> str:
    """A cell's first address in the county, behind the divisions that it leaves out. Empty if it has none.

    A geocoder searches all China.
    """
    code, above = county_code or region_code, ""
    written = map(_without_contact, re.split("[;；\n]", address[:LONGEST_ADDRESS]))
    first = next((it for it in written if _is_an_address(it) and not opens_elsewhere(it, code)), "")
    if not first:
        return ""
    for division in dict.fromkeys((f"{code[:2]}0000", f"{code[:4]}00", code)):
        # The table has rows such as 市辖区, which only group the counties below them.
        if (name := divisions.name_of(division)) and "辖" not in name and len(name) > 1:
            if first.startswith(name):
                break
            above += "" if name in above else name
    return above + first


def _without_contact(text: str) -> str:
    """Whatever follows a contact goes too, since a name cannot be told from a place."""
    text = re.sub("^.*?地址[:：]", "", text)
    before = _CONTACT.split(text, maxsplit=1)[0].strip(" \t\r\u3000,，、:：(（")
    is_only_a_name = before != text.strip() and re.fullmatch(f"[{HAN}]{{2,3}}(?<![村镇乡路街巷])", before)
    return "" if is_only_a_name else before


def _is_an_address(text: str) -> bool:
    words = re.sub(f"[^{HAN}]", "", text)
    return len(words) > 1 and not _PLACEHOLDER.fullmatch(words)
