"""Traditional Chinese characters as simplified ones."""

from functools import cache

import opencc


@cache
def _simplifier() -> opencc.OpenCC:
    return opencc.OpenCC("t2s")


def simplified(text: str) -> str:
    """醫院 becomes 医院."""
    # GB 2312 holds simplified characters only, and trying it is many times quicker than converting.
    try:
        text.encode("gb2312")
    except UnicodeEncodeError:
        return str(_simplifier().convert("".join(filter(str.isprintable, text))))
    return text
