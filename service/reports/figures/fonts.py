"""Fonts for the characters that Matplotlib's own lacks."""

from dataclasses import replace
from functools import cache

from matplotlib.font_manager import FontEntry, findfont, fontManager, ttfFontProperty
from matplotlib.ft2font import FT2Font
from noto_cjk_sans_jp_regular import FONT_PATH

USUAL = "DejaVu Sans"
BOLD = 700


def fallbacks(text: str) -> tuple[list[str], frozenset[str]]:
    """Further font families that `text` needs, and its characters that no installed font can draw."""
    missing = {letter for letter in set(text) if not letter.isascii() and letter.isprintable()}
    if missing:
        missing -= _drawn(str(findfont(USUAL)), missing)
    families = []
    for font in _candidates() if missing else ():
        if drawn := _drawn(font.fname, missing):
            families.append(font.name)
            if not (missing := missing - drawn):
                break
    return families, frozenset(missing)


@cache
def _candidates() -> list[FontEntry]:
    """The font that we ship for Chinese, Japanese and Korean, and then the system's, sans-serif first."""
    shipped = ttfFontProperty(FT2Font(str(FONT_PATH)))
    # It has one weight, and Matplotlib would log a complaint at each bold title.
    fontManager.ttflist += [shipped, replace(shipped, weight=BOLD)]
    # Matplotlib's own include one that draws every character as a box, and some for mathematics alone.
    system = [font for font in fontManager.ttflist if "mpl-data" not in font.fname and font.style == "normal"]
    return [shipped, *sorted(system, key=lambda font: ("Sans" not in font.name, font.name))]


def _drawn(path: str, letters: set[str]) -> set[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):  # Matplotlib's list of fonts outlives their files.
        return set()
    return {letter for letter in letters if font.get_char_index(ord(letter))}
