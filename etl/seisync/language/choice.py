"""Which language this process speaks: the one asked for, else SEISYNC_LANG, else the locale's."""

import locale
import os
import sys
from typing import Literal

Language = Literal["zh", "en"]
LANGUAGES: tuple[Language, ...] = ("zh", "en")

_asked_for: Language | None = None


def use_language(language: Language | None) -> None:
    """Speak `language` from now on, as `--lang` asks. None leaves the choice to the environment again."""
    global _asked_for
    _asked_for = language


def current_language() -> Language:
    """The language of this process's output. Any locale that is not Chinese gets English."""
    if _asked_for:
        return _asked_for
    # After our own setting, the order is gettext's.
    names = ("SEISYNC_LANG", "LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG")
    setting = next(filter(None, map(os.environ.get, names)), None) or _windows_locale()
    return "zh" if setting.strip().lower().startswith(("zh", "chinese")) else "en"


def _windows_locale() -> str:
    """Windows sets none of the variables, and names its locales like `Chinese (Simplified)_China`."""
    return (locale.getlocale()[0] or "") if sys.platform == "win32" else ""
