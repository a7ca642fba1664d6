"""Finds the machine's Chinese fonts, which printed maps are drawn with."""

import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from seisync.language import Message

NO_FONT = Message(
    "No Chinese font was found, so the maps are in English and lack place names. Install `fontconfig` "
    "and `fonts-noto-cjk`."
)
_LIST_TIMEOUT_S = 30
_SYSTEM_FONTS = {
    "win32": (Path(os.environ.get("WINDIR", "C:/Windows")) / "Fonts", ("msyh.*", "simhei*", "simsun.*")),
    "darwin": (Path("/System/Library/Fonts"), ("Hiragino Sans GB*", "STHeiti*", "PingFang*")),
}
_REGULAR_WEIGHT = "80"


class Font(NamedTuple):
    name: str
    path: Path
    face: int = 0
    """Which font of a collection. Noto's holds Japanese and Korean forms of the same characters too."""

    def __str__(self) -> str:
        return self.name


def chinese_fonts() -> list[Font] | None:
    """This machine's Chinese fonts, the best for a map first; None if it has no way to list them."""
    if sys.platform in _SYSTEM_FONTS:
        folder, patterns = _SYSTEM_FONTS[sys.platform]
        return [Font(path.stem, path) for pattern in patterns for path in sorted(folder.glob(pattern))]
    command = ["fc-list", "--format", "%{family[0]}\t%{file}\t%{index}\t%{weight}\n", ":lang=zh-cn:outline"]
    try:
        listed = subprocess.run(command, capture_output=True, check=True, timeout=_LIST_TIMEOUT_S)
    except (OSError, subprocess.SubprocessError):
        return None
    rows = sorted((line.split("\t") for line in os.fsdecode(listed.stdout).splitlines()), key=_unfitness)
    # The bits above the sixteenth number a variable font's instances, not its faces.
    return [Font(name, Path(file), int(index) & 0xFFFF) for name, file, index, _ in rows]


def _unfitness(row: list[str]) -> tuple[bool | str, ...]:
    name, file, _, weight = row
    is_foreign = name.endswith((" JP", " KR", " TC", " HK"))
    return is_foreign, weight != _REGULAR_WEIGHT, "Mono" in name, "Serif" in name, name, file
