"""Which legacy code page a file is in, judged by the words that hold a byte outside ASCII."""

import re
from itertools import pairwise

from charset_normalizer import from_bytes

_WESTERN = (
    "àâçéèêëîïôœùûü",
    "áéíñóúü",
    "áàâãçéêíóôõú",
    "àçéèíïòóúü",
    "àéèìòù",
    "äöüß",
    "åäöé",
    "æøåé",
    "áæðéíóöøúýþ",
    "äõöüšž",
)
_CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ", "äöüß")
_LATIN_PAGES = {
    "cp1252": _WESTERN,
    "cp1250": _CENTRAL,
    "iso8859-2": _CENTRAL,
    "cp1257": ("āčēģīķļņšūž", "ąčęėįšųūž", "äõöüšž"),
    "cp1254": ("âçğ\N{LATIN SMALL LETTER DOTLESS I}\N{COMBINING DOT ABOVE}îöşûü",),
    "cp850": _WESTERN,
    "mac-roman": _WESTERN,
    "cp852": _CENTRAL,
}
"""The accented letters of each language that a page serves. Of pages that fit equally, the first is taken."""
_OTHER_PAGES = ["cp1251", "cp1250", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_SIGNS_AT_THE_ENDS = re.compile(r"^[«»“”„‘‚±¿¡€£§©µ°×·–—…]+|[«»“”’²³ºª€£®™°·–—…]+$")  # noqa: RUF001
_SIGNS_BETWEEN_WORDS = re.compile(r"[\xa0’–—×·]")  # noqa: RUF001
_MISSPELT = re.compile(r"ñ(?![aeiouáéíóú])|è[aeiouáéí]|ì[a-z]|[õû]$|.þ[aei]$|^[èù][a-z]")
"""What Western languages do not write, and a Central European word turns into."""
_MOSTLY = 0.7


def guess_code_page(sample: bytes) -> str:
    # Statistics need more text than a few headers give, so Latin scripts are told apart by their alphabets.
    words = [word for word in re.findall(rb"[\x40-\xff]+", sample) if not word.isascii()]
    faults = {
        page: sum(not _is_spelt(word.decode(page, "replace"), alphabets) for word in set(words))
        for page, alphabets in _LATIN_PAGES.items()
    }
    latin, joined = min(faults, key=faults.__getitem__), b" ".join(words)
    mostly_high = sum(byte > 0x7F for byte in joined) > _MOSTLY * sum(map(len, words))
    if re.search(rb"[\x80-\xff]{3}", joined) and (mostly_high or faults[latin]):
        guess = from_bytes(joined, cp_isolation=_OTHER_PAGES).best()
        return guess.encoding if guess else latin
    return latin


def _is_spelt(text: str, alphabets: tuple[str, ...]) -> bool:
    """Whether each word is of some one language, with no capital accent after a small letter."""
    for word in _SIGNS_BETWEEN_WORDS.split(_SIGNS_AT_THE_ENDS.sub("", text)):
        accents = {letter for letter in word.lower() if not letter.isascii()}
        if _MISSPELT.search(word.lower()) or not any(accents <= set(alphabet) for alphabet in alphabets):
            return False
        if any(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(word)):
            return False
    return True
