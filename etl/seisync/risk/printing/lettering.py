"""The font of the printed maps: what it can draw, how wide that is, and its outlines."""

import re
from functools import cache

import numpy as np
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font, LoadFlags
from matplotlib.path import Path

from seisync import fonts

_EM = 100
# A line breaks between words or Chinese characters, and never before a closing mark.
_UNBROKEN = re.compile(r"[（【]?(?:[!-~°²]+|.)[，。；：、）】]* *")


class Lettering:
    """Sizes are in ems. A character that the font lacks is never drawn as a box."""

    def __init__(self, font: fonts.Font | None) -> None:
        self.has_chinese = font is not None
        self._file = (
            font_manager.FontPath(str(font.path), font.face) if font else font_manager.findfont("DejaVu Sans")
        )
        self._face = FT2Font(self._file.path, face_index=self._file.face_index)
        self._face.set_size(_EM, 72)
        self._glyphs: dict[str, tuple[Path, float]] = {}

    def properties(self, size_pt: float) -> font_manager.FontProperties:
        return font_manager.FontProperties(fname=self._file, size=size_pt)

    def drawable(self, text: str) -> str:
        stand_in = "?" if self.has_chinese else ""
        plain = " ".join(text.split())
        return "".join(it if self._face.get_char_index(ord(it)) else stand_in for it in plain).strip()

    def width(self, text: str) -> float:
        return sum(self._glyph(character)[1] for character in text)

    def wrapped(self, text: str, width: float) -> list[str]:
        lines = [""]
        for piece in _UNBROKEN.findall(self.drawable(text)):
            if lines[-1] and self.width(lines[-1] + piece.rstrip()) > width:
                lines.append("")
            lines[-1] += piece
        return [line.rstrip() for line in lines]

    def outline(self, text: str, x: float, y: float, size: float) -> Path:
        """The text with its middle at x, y. Hundreds of names draw far sooner as one path than as texts."""
        pen, paths = np.array([x - size * self.width(text) / 2, y - 0.37 * size]), []
        for path, advance in map(self._glyph, text):
            paths.append(Path(np.asarray(path.vertices) * size + pen, path.codes))
            pen[0] += advance * size
        return Path.make_compound_path(*paths)

    def _glyph(self, character: str) -> tuple[Path, float]:
        if character not in self._glyphs:
            glyph = self._face.load_char(ord(character), LoadFlags.NO_HINTING)
            vertices, codes = self._face.get_path()
            self._glyphs[character] = Path(vertices / _EM, codes), glyph.linearHoriAdvance / 65536 / _EM
        return self._glyphs[character]


@cache
def machine_lettering() -> Lettering:
    """With the best Chinese font that opens, or else with matplotlib's own, which has no Chinese."""
    for font in fonts.chinese_fonts() or ():
        try:
            return Lettering(font)
        except (OSError, RuntimeError):
            continue
    return Lettering(None)
