"""A workbook with real dates and numbers, in which text stays text."""

import io
from datetime import date, datetime
from tempfile import TemporaryDirectory
from typing import Any

from xlsxwriter import Workbook

from gateway.reports.report import Cell, Report, Rows

# Excel's limit, less the header. Further rows go on further sheets.
ROWS_PER_SHEET = 1_048_575

_HEADER = {"bold": True, "bg_color": "#DDE5F0", "bottom": 1, "text_wrap": True, "valign": "top"}
_HEADER_HEIGHT = 32
_NUMBER_FORMATS = {
    str: "@",
    int: "#,##0",
    date: r"dd\.mm\.yyyy",
    datetime: r"dd\.mm\.yyyy hh:mm:ss",
}


def write_workbook(report: Report, rows: Rows, rows_per_sheet: int = ROWS_PER_SHEET) -> bytes:
    file = io.BytesIO()
    # The rows wait in files, which hold personal data and must not outlast a failure.
    with (
        TemporaryDirectory(prefix="izs-gateway-report-") as folder,
        Workbook(file, {"constant_memory": True, "tmpdir": folder, "use_zip64": True}) as book,
    ):
        book.set_properties({"title": report.title})
        sheet = _Sheet(book, report)
        for row in rows:
            if sheet.last_row == rows_per_sheet:
                sheet.finish()
                sheet = _Sheet(book, report)
            sheet.append(*row)
        sheet.finish()
    return file.getvalue()


class _Sheet:
    def __init__(self, book: Any, report: Report) -> None:
        number = len(book.worksheets()) + 1
        self._sheet = book.add_worksheet(f"{report.title} {number}" if number > 1 else report.title)
        self._formats = {
            kind: book.add_format({"num_format": code}) for kind, code in _NUMBER_FORMATS.items()
        }
        self._last_column = len(report.columns) - 1
        self.last_row = 0
        header = book.add_format(_HEADER)
        self._sheet.set_row(0, _HEADER_HEIGHT)
        for index, column in enumerate(report.columns):
            self._sheet.set_column(index, index, column.width)
            self._sheet.write_string(0, index, column.title, header)

    def append(self, *cells: Cell) -> None:
        self.last_row += 1
        for index, cell in enumerate(cells):
            if cell is not None:
                self._write(index, cell)

    def finish(self) -> None:
        self._sheet.freeze_panes(1, 0)
        self._sheet.autofilter(0, 0, self.last_row, self._last_column)
        self._sheet.set_landscape()
        self._sheet.fit_to_pages(1, 0)
        self._sheet.repeat_rows(0)

    def _write(self, column: int, cell: Cell) -> None:
        place, style = (self.last_row, column), self._formats[type(cell)]
        if not isinstance(cell, str):
            self._sheet.write(*place, cell, style)
        elif cell.startswith("<r>"):
            # XlsxWriter takes such a string for its own markup, unless it comes in pieces.
            self._sheet.write_rich_string(*place, cell[0], cell[1], cell[2:], style)
        else:
            self._sheet.write_string(*place, cell, style)
