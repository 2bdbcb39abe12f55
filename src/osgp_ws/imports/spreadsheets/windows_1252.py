"""Whether text that is not UTF-8 is Windows-1252. Nearly any bytes decode as that, so the words must decide."""

import re
from collections.abc import Iterable

# French, Dutch and German; Spanish and Catalan; Portuguese; Italian; the Nordic languages.
# Not Icelandic, whose own letters are what Turkish turns into.
_ALPHABETS = [
    set(letters)
    for letters in ("àâäçéèêëîïôöùûüÿœß", "áàçéèíïñóòúüºª", "áàâãçéêíóôõúºª", "àéèìòù", "åäæéöøü")
]
_LETTER = "A-Za-zºªÀ-ÖØ-öø-ÿŒœ"
_WORD = re.compile(f"[{_LETTER}]+")
_SIGNS = "\xa0\u2018\u2019“”„\u2013—…•€£§©®™°±²³µ·«»¼½\xd7\xb4"
_FOREIGN = re.compile(f"[^\0-\x7f{_LETTER}{_SIGNS}]")
# Two bytes of an Asian character, or a letter of another code page, give a sign where no writer puts one.
_MISPLACED = re.compile(
    f"[{_SIGNS[1:]}][^\0-\x7f\xa0À-ÿ]|[{_LETTER}][£§©®±²³µ¼½„•][{_LETTER}]|[£³¼][{_LETTER}]|(?<![a-z])³"
)
# Where no Western language has them, but Polish, Czech, Hungarian and Romanian would.
_MISSPELT = re.compile("œ(?![ui])|ñ(?![aeiouáéíóú])|[ìù].|õ(?!e)|ã(?![oes]|$)|iê(?!n)|[ºª](?![scf]?$)")
_ACCENTS_IN_A_ROW = re.compile("[à-ÿœß]{2,}")
_USUAL_PAIRS = re.compile("[äöü]ß|[äö]{2}|ç[àãéèêíóõú]|[éè]ç|é[éèï]|[áéíóú]ñ|ñ[áéíóú]")
# A sign that is no first half of an Asian character, whose second half would follow it, and no letter
# after a house number.
_HARMLESS = re.compile(
    f"(?<![0-9])[{_SIGNS}](?![@-\U0010ffff])|(?<=[A-Za-z])[\u2019\xb4](?=[a-z])|(?<=[0-9 ])°(?=[CF]|\\W)"
)


def sample(lines: Iterable[str]) -> str | None:
    """A piece of the text by which its reader can judge the guess. None unless all of it reads as Western."""
    proof = None
    sign = None
    is_doubtful = False
    for line in lines:
        if line.isascii():
            continue
        if _FOREIGN.search(line) or _MISPLACED.search(line):
            return None
        for word in _WORD.findall(line):
            if word.isascii():
                continue
            if not _is_western(word):
                return None
            if len(re.findall("[A-Za-z]", word)) >= (3 if word.isupper() else 2):
                proof = proof or word
        is_doubtful |= not _HARMLESS.sub("", line).isascii()
        sign = sign or next(character for character in line if not character.isascii())
    return proof or (None if is_doubtful else sign)


def _is_western(word: str) -> bool:
    lower = word.lower()
    accents = {letter for letter in lower if not letter.isascii()}
    return (
        any(accents <= alphabet for alphabet in _ALPHABETS)
        and not _MISSPELT.search(lower)
        and all(_USUAL_PAIRS.fullmatch(run) for run in _ACCENTS_IN_A_ROW.findall(lower))
        and not re.search("[a-zà-ÿ][À-ÞŒ]|[A-Z][À-ÞŒ][a-z]", word)
        # A word without a plain letter is Cyrillic or Greek, but for a few such as à.
        and (len(word) == 1 or re.search("[a-z]", lower) is not None)
    )
