"""A cell as Excel's number format shows it (ECMA-376, part 1, 18.8.31), such as 1067 as 01067.

Thousands separators and exponents are left out. The first differ by country, and the second hide digits.
"""

import operator
import re
from collections.abc import Mapping
from decimal import ROUND_HALF_UP, Decimal
from functools import cache
from typing import NamedTuple

# Those that a file gives only by their number. The others are dates, or leave a number as it is.
_BUILT_IN = {
    1: "0",
    2: "0.00",
    3: "#,##0",
    4: "#,##0.00",
    9: "0%",
    10: "0.00%",
    12: "# ?/?",
    13: "# ??/??",
    37: "#,##0 ;(#,##0)",
    38: "#,##0 ;[Red](#,##0)",
    39: "#,##0.00;(#,##0.00)",
    40: "#,##0.00;[Red](#,##0.00)",
}
_TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^]]*\]|General|E[+-]|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)(-?[0-9]+(?:\.[0-9]+)?)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "<>": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}
# Each place for a digit, with what it shows where the number has none.
_PLACES = {"0": "0", "#": "", "?": " "}
_WHOLE_VALUE = ("@", "general")
# A fraction, and a comma that divides by a thousand.
_UNSUPPORTED = re.compile(r"[0#?]/[1-9#?]|[0#?],(?![0#?])")


class UnsupportedFormat(Exception):
    pass


class _Section(NamedTuple):
    """One of the parts of a format code, which semicolons separate."""

    tokens: list[str]
    condition: re.Match[str] | None


def code_of(format_id: int, own_codes: Mapping[int, str]) -> str | None:
    """Returns the code of the number format with this id, or None if it shows a value as it is."""
    code = own_codes.get(format_id) or _BUILT_IN.get(format_id)
    return None if code is None or code.lower() in _WHOLE_VALUE else code


def show_text(text: str, code: str) -> str:
    """Returns a text as the format shows it. Only a fourth section, or a last one with an @, applies to text."""
    sections = _sections(code)
    tokens = sections[-1].tokens
    if "@" in tokens or len(sections) == 4:
        return _with_literals(text, tokens)
    return text


def show_number(number: Decimal, code: str) -> str:
    """Returns a number as the format shows it. Raises UnsupportedFormat for a fraction or a scaling comma."""
    sign, tokens = _section_for(number, code)
    # Without quoted text and the like, which could look like a fraction.
    symbols = "".join(token if len(token) == 1 else " " for token in tokens)
    if _UNSUPPORTED.search(symbols):
        raise UnsupportedFormat
    if any(token.upper() in ("E+", "E-") for token in tokens):
        return f"{number:f}"
    if not _PLACES.keys() & tokens:
        return sign + _with_literals(f"{abs(number):f}", tokens)
    point = tokens.index(".") if "." in tokens else len(tokens)
    decimal_places = sum(token in _PLACES for token in tokens[point:])
    scaled = abs(number) * 100 ** tokens.count("%")
    all_digits = int(scaled.scaleb(decimal_places).to_integral_value(ROUND_HALF_UP))
    whole, fraction = divmod(all_digits, 10**decimal_places)
    before_point = _whole_part(str(whole).lstrip("0"), tokens[:point])
    from_point = _fraction_part(f"{fraction:0{decimal_places}}".rstrip("0"), tokens[point:])
    return sign + before_point + from_point


@cache
def _sections(code: str) -> list[_Section]:
    """Splits a format code into its sections.

    They are for positive numbers, negative ones, zero and text, unless they have conditions of their own.
    """
    groups: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            groups.append([])
        else:
            groups[-1].append(token)
    return [_Section(tokens, _find_condition(tokens)) for tokens in groups]


def _find_condition(tokens: list[str]) -> re.Match[str] | None:
    """Returns the first token that is a condition, such as [>=100]."""
    for token in tokens:
        condition = _CONDITION.fullmatch(token)
        if condition:
            return condition
    return None


def _meets(number: Decimal, condition: re.Match[str]) -> bool:
    comparison, limit = condition.groups()
    return bool(_COMPARISONS[comparison](number, Decimal(limit)))


def _section_for(number: Decimal, code: str) -> tuple[str, list[str]]:
    """Chooses the section that applies to a number.

    Returns the sign to put first, and the section's tokens.
    """
    sections = [section for section in _sections(code)[:3] if "@" not in section.tokens]
    if not sections:
        # The format is only for text, so the number takes the place of a text.
        sections = [_Section(["@"], None)]
    sign = "-" if number < 0 else ""
    if sections[0].condition:
        for tokens, condition in sections:
            if condition is None or _meets(number, condition):
                return sign, tokens
        raise UnsupportedFormat
    if number < 0 and len(sections) > 1:
        return "", sections[1].tokens
    if number == 0 and len(sections) > 2:
        return "", sections[2].tokens
    return sign, sections[0].tokens


def _whole_part(digits: str, tokens: list[str]) -> str:
    """Puts the digits before the decimal point into the tokens' places.

    The places are filled from the right, and the leftmost takes all digits that remain.
    """
    places_left = sum(token in _PLACES for token in tokens)
    pieces = [] if places_left else [digits]
    for token in reversed(tokens):
        if token in _PLACES:
            places_left -= 1
            taken = digits[-1:] if places_left else digits
            digits = digits[:-1]
            pieces.append(taken or _PLACES[token])
        elif token != ",":
            pieces.append(_literal(token))
    return "".join(reversed(pieces))


def _fraction_part(digits: str, tokens: list[str]) -> str:
    """Puts the digits after the decimal point into the tokens' places, from the left."""
    rest = iter(digits)
    return "".join(next(rest, _PLACES[token]) if token in _PLACES else _literal(token) for token in tokens)


def _with_literals(value: str, tokens: list[str]) -> str:
    """Returns the tokens as text, with the whole value in place of each @ or General."""
    return "".join(value if token.lower() in _WHOLE_VALUE else _literal(token) for token in tokens)


def _literal(token: str) -> str:
    """Returns what a token shows that is no place for a digit."""
    if token.startswith("[$"):
        # A currency, before the number of its country.
        return token[2:-1].partition("-")[0]
    if token.startswith(("[", "*")):
        # A colour, a condition, or what fills the cell's width.
        return ""
    if token.startswith("_"):
        return " "
    return token[1:] if token.startswith("\\") else token.strip('"')
