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
    """Returns the layout of each sheet, by the sheet's name."""
    generators = xml_parts.elements(archive, "meta.xml", "{*}generator")
    is_from_spreadsheet = any(_SPREADSHEETS.search(generator.text or "") for generator in generators)
    # Another program may or may not have calculated the formulas.
    is_calculated = True if is_from_spreadsheet else None
    by_sheet: dict[str, Layout] = defaultdict(lambda: Layout(is_calculated=is_calculated))
    # Where each sheet's next row or column starts.
    starts: dict[tuple[str, object], int] = defaultdict(int)
    for element in xml_parts.elements(archive, "content.xml", _ROW, _COLUMN):
        name = next(element.iterancestors(_SHEET)).get(f"{_TABLE}name", "")
        is_row = element.tag == _ROW
        start = starts[name, element.tag]
        repeats = int(element.get(_REPEATED_ROWS if is_row else _REPEATED_COLUMNS, 1))
        covered = range(start, start + repeats)
        starts[name, element.tag] = covered.stop
        if is_row:
            _add_rows(by_sheet[name], covered, element)
        elif _is_hidden(element):
            by_sheet[name].hidden_columns.update(covered)
    return by_sheet


def _add_rows(layout: Layout, rows: range, element: Element) -> None:
    """Adds one row element to the layout. It stands for all these rows, since equal rows are stored once."""
    if _is_hidden(element):
        layout.hidden_rows.update(rows)
    column = 0
    for cell in element.iterchildren(f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell"):
        # Much faster than asking the element for each.
        attributes = dict(cell.items())
        columns = range(column, column + int(attributes.get(_REPEATED_COLUMNS, 1)))
        if _HEIGHT in attributes or _WIDTH in attributes:
            bottom = rows.start + int(attributes.get(_HEIGHT, 1))
            right = column + int(attributes.get(_WIDTH, 1))
            layout.merged.append(Area(range(rows.start, bottom), range(column, right)))
        cell_layout = _cell_layout(cell, attributes)
        if cell_layout:
            for repeated_row, repeated_column in product(rows, columns):
                layout.cells[repeated_row][repeated_column] = cell_layout
        column = columns.stop


def _cell_layout(cell: Element, attributes: dict[str, str]) -> CellLayout | None:
    """Returns a cell's layout, or None for a plain cell."""
    is_formula = _FORMULA in attributes
    if attributes.get(_LIBREOFFICE_TYPE) == "error":
        return CellLayout(error=_cell_text(cell), is_formula=is_formula)
    # A text has a value of its own only if it is a result, or has a format.
    stored = attributes.get(_NUMBER_VALUE) or attributes.get(_TEXT_VALUE)
    shown = _shown_text(_cell_text(cell), stored) if stored else None
    if not is_formula and shown is None:
        return None
    # LibreOffice gives a formula whose result is an empty text no type, but an empty paragraph.
    has_result = _TYPE in attributes or len(cell) > 0
    return CellLayout(shown=shown, is_formula=is_formula, lacks_result=not has_result)


def _shown_text(text: str | None, stored: str) -> str | None:
    """Returns the text that a cell shows, or None if its value is to be taken as it is stored.

    That is so where the text differs only by a decimal comma, thousands separators or an exponent.
    """
    if text is None or stored in (text, text.replace(",", ".")):
        return None
    # The digits are compared, since 1.500 may also be one and a half.
    is_notation = _NOTATION.fullmatch(text) and ("E" in text or re.sub("[^0-9-]", "", text) == stored)
    return None if is_notation else text


def _cell_text(cell: Element) -> str | None:
    """Returns the text of a cell's paragraphs, or None if it has none."""
    lines = [_inner_text(child) for child in cell if child.tag == _PARAGRAPH]
    return "\n".join(lines) if lines else None


def _inner_text(element: Element) -> str:
    """Returns the text in an element and its children, with runs of spaces written out."""
    if element.tag == _SPACES:
        return " " * int(element.get(f"{_TEXT}c", 1))
    return (element.text or "") + "".join(_inner_text(child) + (child.tail or "") for child in element)


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility") in ("collapse", "filter")
