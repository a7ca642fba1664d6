"""Raised figures. Set on the line, they would make 10⁴ into 104, and 500 with a footnote into 5001."""

import re

_RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
_TAKES_A_POWER = re.compile(r"((?<![0-9.])10|[mM米])[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]*$")


def raised(piece: str, before: str) -> str:
    """What a raised piece adds to the text before it: a power, its words, or nothing for a footnote."""
    if not re.fullmatch(r"[-0-9\[\]()]+", piece.strip()):
        return piece
    return piece.strip().translate(_RAISED) if _TAKES_A_POWER.search(before[-20:].rstrip()) else ""
