"""The layout of an .xlsx file (ECMA-376, part 1, chapter 18). Its strict form has other namespaces."""

from functools import cache
from string import digits
from zipfile import ZipFile

from osgp_ws.imports.spreadsheets import number_formats
from osgp_ws.imports.spreadsheets.layouts import xml_parts
from osgp_ws.imports.spreadsheets.layouts.layout import Area, CellLayout, Layout, UnreadableWorkbook
from osgp_ws.imports.spreadsheets.layouts.xml_parts import Element

WORKBOOK_PART = "xl/workbook.xml"

_TRUE = ("1", "true")
_COLUMN_COUNT = 16_384


def layout(archive: ZipFile, sheet_name: str) -> Layout:
    """Returns the layout of the sheet with this name."""
    sheet_layout = Layout(is_calculated=_is_calculated(archive))
    formats = _formats_by_style(archive)
    part = _sheet_part(archive, sheet_name)
    row = -1
    for element in xml_parts.elements(archive, part, "{*}row", "{*}col", "{*}mergeCell"):
        match xml_parts.name(element):
            case "row":
                # Without a number, a row or a cell follows the one before it.
                row = int(element.get("r", row + 2)) - 1
                _add_row(sheet_layout, row, element, formats)
            case "col" if _is_hidden(element, "width"):
                last = min(int(element.attrib["max"]), _COLUMN_COUNT)
                sheet_layout.hidden_columns.update(range(int(element.attrib["min"]) - 1, last))
            case "mergeCell":
                sheet_layout.merged.append(_parse_area(element.attrib["ref"]))
    return sheet_layout


def _is_calculated(archive: ZipFile) -> bool | None:
    """Returns whether the formulas' results have been calculated, or None if the file does not tell.

    A program that writes formulas without calculating them asks the spreadsheet to do so on loading.
    """
    for options in xml_parts.elements(archive, WORKBOOK_PART, "{*}calcPr"):
        return options.get("fullCalcOnLoad") not in _TRUE
    return None


def _sheet_part(archive: ZipFile, sheet_name: str) -> str:
    """Returns the name of the XML file in the archive that holds this sheet."""
    links = xml_parts.elements(archive, "xl/_rels/workbook.xml.rels", "{*}Relationship")
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    parts = {name.lower(): name for name in archive.namelist()}
    for sheet in xml_parts.elements(archive, WORKBOOK_PART, "{*}sheet"):
        if sheet.get("name") == sheet_name:
            # The attribute is r:id, whose namespace differs in the strict form.
            link_id = next(value for key, value in sheet.items() if key.endswith("}id"))
            # A target is absolute (/xl/sheet1.xml), or relative to xl/ (sheet1.xml).
            target = targets[link_id].lower().removeprefix("/").removeprefix("xl/")
            return parts[f"xl/{target}"]
    raise UnreadableWorkbook(f"it is damaged (its list of sheets lacks {sheet_name!r})")


def _formats_by_style(archive: ZipFile) -> dict[str | None, str | None]:
    """Returns each style's number format, by the style's number as a cell gives it."""
    codes: dict[int, str] = {}
    format_ids: list[int] = []
    for group in xml_parts.elements(archive, "xl/styles.xml", "{*}numFmts", "{*}cellXfs"):
        if xml_parts.name(group) == "numFmts":
            codes = {int(entry.attrib["numFmtId"]): entry.get("formatCode", "") for entry in group}
        else:
            format_ids = [int(style.get("numFmtId", 0)) for style in group]
    return {
        str(style): number_formats.code_of(format_id, codes) for style, format_id in enumerate(format_ids)
    }


def _add_row(sheet_layout: Layout, row: int, element: Element, formats: dict[str | None, str | None]) -> None:
    """Adds a row to the layout: whether it is hidden, and its cells with an error, a formula or a format."""
    if _is_hidden(element, "ht"):
        sheet_layout.hidden_rows.add(row)
    cells_with_formula = {formula.getparent() for formula in element.iter("{*}f")}
    column = -1
    for cell in element.iterchildren("{*}c"):
        reference = cell.get("r")
        column = _column_index(reference.rstrip(digits)) if reference else column + 1
        number_format = formats.get(cell.get("s"))
        is_error = cell.get("t") == "e"
        is_formula = cell in cells_with_formula
        if is_error or is_formula or (number_format and len(cell)):
            sheet_layout.cells[row][column] = CellLayout(
                number_format,
                error=cell.findtext("{*}v") if is_error else None,
                is_formula=is_formula,
                lacks_result=is_formula and not _has_result(cell),
            )


def _has_result(cell: Element) -> bool:
    """Returns whether a formula's cell has a saved result. An empty one counts only if it is a text."""
    value = cell.findtext("{*}v")
    return bool(value) or (value == "" and cell.get("t") == "str") or cell.find("{*}is") is not None


def _is_hidden(element: Element, size_attribute: str) -> bool:
    """Returns whether a row or column is marked as hidden, or has a size of 0."""
    return element.get("hidden") in _TRUE or float(element.get(size_attribute, 1)) == 0


def _parse_area(reference: str) -> Area:
    """Parses a reference such as A1:C3, or that of a single cell."""
    corners = reference.replace("$", "").split(":")
    letters = [corner.rstrip(digits) for corner in corners]
    top = int(corners[0].removeprefix(letters[0]))
    bottom = int(corners[-1].removeprefix(letters[-1]))
    return Area(range(top - 1, bottom), range(_column_index(letters[0]), _column_index(letters[-1]) + 1))


@cache
def _column_index(letters: str) -> int:
    """Returns the index of the column with these letters: A is 0, and AA is 26."""
    number = 0
    for letter in letters.upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1
