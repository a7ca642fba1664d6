"""XML from outside: parsed without entities, without the network, and to a limited depth."""

import re
from typing import Any

from seisync.errors import InputError
from seisync.language import Message
from seisync.reading.formats import limits
from seisync.reading.table import shown

_BARE_AMPERSAND = re.compile(r"(<!\[CDATA\[.*?(?:\]\]>|\Z))|&(?!(?:#\w+|amp|lt|gt|quot|apos);)", re.DOTALL)
_ROOT = re.compile(
    r"(?s)(?:\s|<\?.*?\?>|<!--.*?-->|<!(?i:DOCTYPE)(?:[^>\[]|\[.*?\])*+>)*+<(?:[\w.-]+:)?([\w.-]+)"
)


def root_name(text: str) -> str | None:
    """The name of the outermost element, without its prefix, if the text begins as XML or HTML does."""
    found = _ROOT.match(text[:65536])
    return found[1] if found else None


def local_name(element: Any) -> str:
    return str(element.tag).rpartition("}")[2].rpartition(":")[2]


def parse_xml(text: str, file: str) -> Any:
    """The root element, with no comments under it. Raises InputError unless the document is whole."""
    from lxml import etree

    if "<!ENTITY" in text:
        raise InputError(
            Message("{file} defines XML entities, which no data needs. Export it again without.", file=file)
        )
    # Servers paste text into these files without escaping it.
    text = _BARE_AMPERSAND.sub(lambda found: found[1] or "&amp;", re.sub(r"^\s*<\?xml\s[^>]*>", "", text))
    # One outline can pass libxml2's usual limit on a text. Recovery only lets us see every fault.
    parser = etree.XMLParser(
        resolve_entities=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
        huge_tree=True,
        recover=True,
    )
    try:
        root = etree.fromstring(text.rstrip("\0\x1a").encode(), parser)
    except etree.XMLSyntaxError:
        root = None
    if root is not None and root.xpath(f"boolean({'/*' * (limits.XML_NESTING + 1)})"):
        limits.check(file, limits.XML_NESTING + 1, limits.XML_NESTING, "levels of nesting")
    # ArcGIS uses the prefix xsi without declaring it, which is an error but no fatal one.
    faults = parser.error_log.filter_from_fatals()
    if faults or root is None:
        raise InputError(
            Message(
                "{file}, line {line}: the XML is broken or cut short ({cause}). Download it again.",
                file=file,
                line=faults[0].line if faults else 1,
                cause=shown(faults[0].message if faults else ""),
            )
        )
    return root


def whole_number(text: str | None, default: int) -> int:
    """The number in an attribute such as colspan, or the default where it holds none."""
    return int(text) if text and re.fullmatch("[0-9]{1,9}", text) else default
