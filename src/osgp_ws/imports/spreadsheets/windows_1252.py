"""Judges whether text that is not UTF-8 is Windows-1252.

Nearly any bytes decode as that, so the words decide.
"""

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
_FOREIGN_CHARACTER = re.compile(f"[^\0-\x7f{_LETTER}{_SIGNS}]")
# Two bytes of an Asian character, or a letter of another code page, give a sign where no writer puts one.
_MISPLACED_SIGN = re.compile(
    f"[{_SIGNS[1:]}][^\0-\x7f\xa0À-ÿ]|[{_LETTER}][£§©®±²³µ¼½„•][{_LETTER}]|[£³¼][{_LETTER}]|(?<![a-z])³"
)
# Where no Western language has them, but Polish, Czech, Hungarian and Romanian would.
_MISSPELT = re.compile("œ(?![ui])|ñ(?![aeiouáéíóú])|[ìù].|õ(?!e)|ã(?![oes]|$)|iê(?!n)|[ºª](?![scf]?$)")
_ACCENTS_IN_A_ROW = re.compile("[à-ÿœß]{2,}")
_USUAL_PAIRS = re.compile("[äöü]ß|[äö]{2}|ç[àãéèêíóõú]|[éè]ç|é[éèï]|[áéíóú]ñ|ñ[áéíóú]")
_MISPLACED_CAPITAL = re.compile("[a-zà-ÿ][À-ÞŒ]|[A-Z][À-ÞŒ][a-z]")
# A sign that is no first half of an Asian character, whose second half would follow it, and no letter
# after a house number.
_HARMLESS_SIGN = re.compile(
    f"(?<![0-9])[{_SIGNS}](?![@-\U0010ffff])|(?<=[A-Za-z])[\u2019\xb4](?=[a-z])|(?<=[0-9 ])°(?=[CF]|\\W)"
)


def sample(lines: Iterable[str]) -> str | None:
    """Returns a word or sign from the text by which a person can judge whether Windows-1252 is right.

    Returns None unless all of the text reads as a Western language.
    """
    telling_word: str | None = None
    first_sign = None
    has_only_harmless_signs = True
    for line in lines:
        if line.isascii():
            continue
        accented_words: list[str] = [word for word in _WORD.findall(line) if not word.isascii()]
        if not _is_western_line(line, accented_words):
            return None
        if telling_word is None:
            telling_word = next(filter(_is_telling, accented_words), None)
        if first_sign is None:
            first_sign = _first_non_ascii(line)
        if not _HARMLESS_SIGN.sub("", line).isascii():
            has_only_harmless_signs = False
    if telling_word:
        return telling_word
    return first_sign if has_only_harmless_signs else None


def _first_non_ascii(line: str) -> str:
    return next(character for character in line if not character.isascii())


def _is_telling(word: str) -> bool:
    """Returns whether an accented word has enough plain letters to count as evidence."""
    plain_letters = re.findall("[A-Za-z]", word)
    return len(plain_letters) >= (3 if word.isupper() else 2)


def _is_western_line(line: str, accented_words: list[str]) -> bool:
    if _FOREIGN_CHARACTER.search(line) or _MISPLACED_SIGN.search(line):
        return False
    return all(map(_is_western_word, accented_words))


def _is_western_word(word: str) -> bool:
    """Returns whether a word has only the accents of one Western language, in places where it has them."""
    lower = word.lower()
    accents = {letter for letter in lower if not letter.isascii()}
    return (
        any(accents <= alphabet for alphabet in _ALPHABETS)
        and not _MISSPELT.search(lower)
        and all(_USUAL_PAIRS.fullmatch(run) for run in _ACCENTS_IN_A_ROW.findall(lower))
        and not _MISPLACED_CAPITAL.search(word)
        # A word without a plain letter is Cyrillic or Greek, but for a few such as à.
        and (len(word) == 1 or re.search("[a-z]", lower) is not None)
    )
