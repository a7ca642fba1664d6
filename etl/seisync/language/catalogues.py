"""Loads the gettext catalogue `zh.po`.

Parsing it takes longer than a short command, so the compiled form is kept beside Python's own bytecode.
"""

import io
import zlib
from contextlib import suppress
from functools import cache
from gettext import GNUTranslations
from pathlib import Path

from seisync.files import replacing

SOURCE = Path(__file__).with_name("zh.po")


@cache
def catalogue() -> dict[str, str]:
    """Each English template with its Chinese."""
    source = SOURCE.read_bytes()
    kept = SOURCE.with_name("__pycache__") / f"zh.{zlib.crc32(source):08x}.mo"
    try:
        compiled = kept.read_bytes()
    except OSError:
        compiled = compile_catalogue(source)
        with suppress(OSError), replacing(kept) as draft:  # An installed package may be read-only.
            draft.write_bytes(compiled)
    # gettext can look a template up, but has no public way to list them.
    entries: dict[str, str] = vars(GNUTranslations(io.BytesIO(compiled)))["_catalog"]
    return {english: chinese for english, chinese in entries.items() if english}


def compile_catalogue(source: bytes) -> bytes:
    """A .po file as a .mo file. Obsolete entries stay in, since stored history still uses their templates."""
    from babel.messages.mofile import write_mo
    from babel.messages.pofile import read_po

    messages = read_po(io.BytesIO(source), abort_invalid=True)
    for obsolete in messages.obsolete.values():
        if obsolete.id not in messages:
            messages.add(obsolete.id, obsolete.string)
    compiled = io.BytesIO()
    write_mo(compiled, messages)
    return compiled.getvalue()
