"""The layout of an .xls file of Excel 97 or later ([MS-XLS], section 2.4)."""

import io
from collections.abc import Iterator
from enum import IntEnum
from struct import iter_unpack, unpack_from

from olefile import OleFileIO

from osgp_ws.imports.spreadsheets import number_formats
from osgp_ws.imports.spreadsheets.layouts.layout import Area, CellLayout, Layout, UnreadableWorkbook


class _Record(IntEnum):
    FORMULA = 0x0006
    EOF = 0x000A
    COL_INFO = 0x007D
    BOUND_SHEET = 0x0085
    MUL_RK = 0x00BD
    XF = 0x00E0
    MERGE_CELLS = 0x00E5
    LABEL_SST = 0x00FD
    NUMBER = 0x0203
    LABEL = 0x0204
    BOOL_ERR = 0x0205
    ROW = 0x0208
    RK = 0x027E
    FORMAT = 0x041E
    BOF = 0x0809


_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_HIDDEN_ROW = 0x20
_HIDDEN_COLUMN = 0x01
_ERROR_RESULT = 2
_RECORD_HEADER_BYTES = 4


def layouts(content: bytes) -> list[Layout]:
    """Returns the layout of each sheet, in the order of the sheets."""
    stream = _workbook_stream(content)
    codes: dict[int, str] = {}
    format_ids: list[int] = []
    sheet_starts: list[int] = []
    for kind, data in _records(stream, 0):
        match kind:
            case _Record.FORMAT:
                format_id, length, is_wide = unpack_from("<HHB", data)
                codes[format_id] = data[5:].decode("utf-16-le" if is_wide else "latin-1")[:length]
            case _Record.XF:
                format_ids += unpack_from("<H", data, 2)
            case _Record.BOUND_SHEET:
                sheet_starts += unpack_from("<I", data)
    formats = {style: number_formats.code_of(format_id, codes) for style, format_id in enumerate(format_ids)}
    return [_sheet_layout(stream, start, formats) for start in sheet_starts]


def _workbook_stream(content: bytes) -> bytes:
    """Returns the workbook's records, taken out of their container, a compound file."""
    with OleFileIO(io.BytesIO(content)) as container:
        if not container.exists("Workbook"):
            raise UnreadableWorkbook("it is from Excel 95 or earlier, in which we cannot see what is hidden")
        return container.openstream("Workbook").read()


def _records(stream: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    """Yields the type and data of each record in the substream that starts here, but not of charts in it."""
    depth = 0
    while position < len(stream):
        kind, size = unpack_from("<HH", stream, position)
        position += _RECORD_HEADER_BYTES + size
        if kind == _Record.BOF:
            depth += 1
        elif kind == _Record.EOF:
            depth -= 1
        elif depth == 1:
            yield kind, stream[position - size : position]
        if not depth:
            return


def _sheet_layout(stream: bytes, start: int, formats: dict[int, str | None]) -> Layout:
    """Returns the layout of the sheet whose records begin at `start`. `formats` are number formats by style."""
    layout = Layout()
    for kind, data in _records(stream, start):
        match kind:
            case _Record.ROW:
                row, flags = unpack_from("<H10xB", data)
                if flags & _HIDDEN_ROW:
                    layout.hidden_rows.add(row)
            case _Record.COL_INFO:
                layout.hidden_columns.update(_hidden_columns(data))
            case _Record.MERGE_CELLS:
                layout.merged.extend(_merged_areas(data))
            case _:
                for row, column, cell in _cells(kind, data, formats):
                    if cell != CellLayout():
                        layout.cells[row][column] = cell
    return layout


def _hidden_columns(data: bytes) -> range:
    """Returns the columns of a COL_INFO record if they are hidden or have no width, and otherwise none."""
    first, last, width, flags = unpack_from("<HHH2xB", data)
    is_hidden = flags & _HIDDEN_COLUMN or not width
    return range(first, last + 1) if is_hidden else range(0)


def _merged_areas(data: bytes) -> Iterator[Area]:
    """Yields the areas of a MERGE_CELLS record. They follow two bytes that count them."""
    for top, bottom, left, right in iter_unpack("<4H", data[2:]):
        yield Area(rows=range(top, bottom + 1), columns=range(left, right + 1))


def _cells(kind: int, data: bytes, formats: dict[int, str | None]) -> Iterator[tuple[int, int, CellLayout]]:
    """Yields the row, column and layout of each cell in one record. Other records yield nothing."""
    match kind:
        case _Record.NUMBER | _Record.RK | _Record.LABEL | _Record.LABEL_SST:
            row, column, style = unpack_from("<3H", data)
            yield row, column, CellLayout(formats.get(style))
        case _Record.MUL_RK:
            row, first = unpack_from("<2H", data)
            for column, (style,) in enumerate(iter_unpack("<H4x", data[4:-2]), first):
                yield row, column, CellLayout(formats.get(style))
        case _Record.BOOL_ERR:
            row, column, code, is_error = unpack_from("<2H2xBB", data)
            yield row, column, CellLayout(error=_error_text(code) if is_error else None)
        case _Record.FORMULA:
            # A result that is no number ends in 0xFFFF, and starts with its type.
            row, column, style, result_type, code, end = unpack_from("<3HBxB3xH", data)
            error = _error_text(code) if end == 0xFFFF and result_type == _ERROR_RESULT else None
            yield row, column, CellLayout(formats.get(style), error=error, is_formula=True)


def _error_text(code: int) -> str:
    return _ERRORS.get(code, "#N/A")
