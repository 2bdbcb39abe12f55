"""The layout of an .ods file (OpenDocument 1.3, part 3, chapter 9)."""

import re
from collections import defaultdict
from itertools import product
from zipfile import ZipFile

from osgp_ws.imports.spreadsheets.layouts import xml_parts
from osgp_ws.imports.spreadsheets.layouts.layout import Area, CellLayout, Layout
from osgp_ws.imports.spreadsheets.layouts.xml_parts import Element

_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_LIBREOFFICE_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_SHEET = f"{_TABLE}table"
_ROW = f"{_TABLE}table-row"
_COLUMN = f"{_TABLE}table-column"
_PARAGRAPH = f"{_TEXT}p"
_SPACES = f"{_TEXT}s"
_REPEATED_ROWS = f"{_TABLE}number-rows-repeated"
_REPEATED_COLUMNS = f"{_TABLE}number-columns-repeated"
_HEIGHT = f"{_TABLE}number-rows-spanned"
_WIDTH = f"{_TABLE}number-columns-spanned"
_FORMULA = f"{_TABLE}formula"
_TYPE = f"{_OFFICE}value-type"
_NUMBER_VALUE = f"{_OFFICE}value"
_TEXT_VALUE = f"{_OFFICE}string-value"
_SPREADSHEETS = re.compile("LibreOffice|OpenOffice|MicrosoftOffice|Collabora")
# As in the other formats, a number is read without an exponent or thousands separators.
_NOTATION = re.compile(r"-?(?:[0-9.,]+E[+-][0-9]+|[1-9][0-9]{0,2}(?:[.,'\xa0\u202f][0-9]{3})+)")


def layouts(archive: ZipFile) -> dict[str, Layout]:
    """By the sheets' names."""
    generators = xml_parts.elements(archive, "meta.xml", "{*}generator")
    is_calculated = any(_SPREADSHEETS.search(one.text or "") for one in generators) or None
    found: dict[str, Layout] = defaultdict(lambda: Layout(is_calculated=is_calculated))
    # Where each sheet's next row or column starts.
    starts: dict[tuple[str, object], int] = defaultdict(int)
    for element in xml_parts.elements(archive, "content.xml", _ROW, _COLUMN):
        name = next(element.iterancestors(_SHEET)).get(f"{_TABLE}name", "")
        is_row = element.tag == _ROW
        start = starts[name, element.tag]
        covered = range(start, start + int(element.get(_REPEATED_ROWS if is_row else _REPEATED_COLUMNS, 1)))
        starts[name, element.tag] = covered.stop
        if is_row:
            _add_rows(found[name], covered, element)
        elif _is_hidden(element):
            found[name].hidden_columns.update(covered)
    return found


def _add_rows(found: Layout, rows: range, element: Element) -> None:
    if _is_hidden(element):
        found.hidden_rows.update(rows)
    column = 0
    for cell in element.iterchildren(f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell"):
        # Much faster than asking the element for each.
        attributes = dict(cell.items())
        columns = range(column, column + int(attributes.get(_REPEATED_COLUMNS, 1)))
        if _HEIGHT in attributes or _WIDTH in attributes:
            bottom = rows.start + int(attributes.get(_HEIGHT, 1))
            right = column + int(attributes.get(_WIDTH, 1))
            found.merged.append(Area(range(rows.start, bottom), range(column, right)))
        layout = _cell_layout(cell, attributes)
        if layout:
            for one_row, one_column in product(rows, columns):
                found.cells[one_row][one_column] = layout
        column = columns.stop


def _cell_layout(cell: Element, attributes: dict[str, str]) -> CellLayout | None:
    is_formula = _FORMULA in attributes
    if attributes.get(_LIBREOFFICE_TYPE) == "error":
        return CellLayout(error=_text(cell), is_formula=is_formula)
    # A text has a value of its own only if it is a result, or has a format.
    stored = attributes.get(_NUMBER_VALUE) or attributes.get(_TEXT_VALUE)
    shown = _shown(_text(cell), stored) if stored else None
    if not is_formula and shown is None:
        return None
    # LibreOffice gives a formula whose result is an empty text no type, but an empty paragraph.
    has_result = _TYPE in attributes or len(cell) > 0
    return CellLayout(shown=shown, is_formula=is_formula, lacks_result=not has_result)


def _shown(text: str | None, stored: str) -> str | None:
    """None if the value is to be taken as it is stored."""
    if text is None or stored in (text, text.replace(",", ".")):
        return None
    # 1.500 may be one and a half.
    is_notation = _NOTATION.fullmatch(text) and ("E" in text or re.sub("[^0-9-]", "", text) == stored)
    return None if is_notation else text


def _text(cell: Element) -> str | None:
    lines = [_line(child) for child in cell if child.tag == _PARAGRAPH]
    return "\n".join(lines) if lines else None


def _line(element: Element) -> str:
    if element.tag == _SPACES:
        return " " * int(element.get(f"{_TEXT}c", 1))
    return (element.text or "") + "".join(_line(child) + (child.tail or "") for child in element)


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility") in ("collapse", "filter")
