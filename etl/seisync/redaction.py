"""Takes secrets out of text that seisync did not write itself, such as a library's error or a traceback.

Our own messages never quote an address or a key (see `sources.network`). This is for what nobody foresaw.
"""

import os
import re
from urllib.parse import quote, quote_plus

HIDDEN = "***"

_SECRET_NAME = (
    r"(?:password|passwd|pwd|secret|token|credentials?|signature|(?:api|access|private)?key|sign?|ak|sk)"
)
_SECRET_VARIABLE = re.compile(
    r"PASSW|SECRET|TOKEN|CREDENTIAL|WEBHOOK|AIRFLOW_CONN_|KEY(?:_|$)|_(?:PWD|PASS|AK|SK|DSN|AUTH)$", re.I
)
# A shorter value, such as `1` or `true`, would blank out ordinary text.
_SHORTEST_SECRET = 6
_QUOTED = r"""b?"[^"\n]*"|b?'[^'\n]*'"""

# The first group of each is kept, and the rest of the match is hidden.
_PATTERNS = (
    # A password in an address. It may itself hold an unescaped @ or /.
    r"(://[^\s:/@]*:)\S+(?=@)",
    # A query string. urllib3 quotes one without its scheme and host.
    r"""(/[^\s?/"']{0,200}\?)[^\s"'<>]*=[^\s"'<>)]*""",
    # Feishu and Slack put a robot's token in the path.
    r"(/hook/|hooks\.slack\.com/services/)[\w/-]+",
    rf"""((?:authorization|cookie)["']?[ \t]*[:=][ \t]*)(?:{_QUOTED}|[^\n]+)""",
    r"(\b(?:Bearer|(?-i:Basic)) )[\w.~+/=-]{8,}",
    rf"""((?<![a-z]){_SECRET_NAME}["'][ \t]*:[ \t]*)(?:{_QUOTED})""",
    rf"""((?:(?<![a-z]){_SECRET_NAME}|password)=)(?:{_QUOTED}|[^\s&,;)"']+)""",
    rf"((?:password|secret|token|api[-_]?key):[ \t]+)(?:{_QUOTED}|\S+)",
)


def redact(text: str) -> str:
    """`text` with `***` for passwords, query strings, keys, tokens and the environment's secrets.

    `https://me:pw@host/a?key=1` becomes `https://me:***@host/a?***`.
    """
    for secret in sorted(_environment_secrets(), key=len, reverse=True):
        text = text.replace(secret, HIDDEN)
    for pattern in _PATTERNS:
        text = re.sub(pattern, rf"\1{HIDDEN}", text, flags=re.I)
    return text


def _environment_secrets() -> set[str]:
    """Each as it is set, and as an address or a `repr` would spell it."""
    return {
        spelling
        for name, value in os.environ.items()
        if _SECRET_VARIABLE.search(name) and len(value) >= _SHORTEST_SECRET
        for spelling in (
            value,
            repr(value)[1:-1],
            quote(os.fsencode(value), ""),
            quote_plus(os.fsencode(value)),
        )
    }
