"""A workbook with real dates and numbers, in which text stays text."""

import io
from datetime import date, datetime
from tempfile import TemporaryDirectory
from typing import Any

from xlsxwriter import Workbook

from gateway.reports.report import Cell, Chart, Report, Rows, Tables

# Excel's limit, less the header. Further rows go on further sheets.
ROWS_PER_SHEET = 1_048_575

_HEADER = {"bold": True, "bg_color": "#DDE5F0", "bottom": 1, "text_wrap": True, "valign": "top"}
_HEADER_HEIGHT = 32
_COLOURS = ("#2457D6", "#566178", "#B9251B")
_NUMBER_FORMATS = {
    str: "@",
    int: "#,##0",
    float: "#,##0.000",
    date: r"dd\.mm\.yyyy",
    datetime: r"dd\.mm\.yyyy hh:mm:ss",
}


def write_workbook(
    report: Report, rows: Rows, appendices: Tables = (), rows_per_sheet: int = ROWS_PER_SHEET
) -> bytes:
    file = io.BytesIO()
    # The rows wait in files, which hold personal data and must not outlast a failure.
    with (
        TemporaryDirectory(prefix="izs-gateway-report-") as folder,
        Workbook(file, {"constant_memory": True, "tmpdir": folder, "use_zip64": True}) as book,
    ):
        book.set_properties({"title": report.title})
        first = _write_table(book, report, rows, rows_per_sheet)
        for table, its_rows in appendices:
            sheet = _write_table(book, table, its_rows, rows_per_sheet)
            if table.chart and sheet.last_row:
                first.put_below(_chart(book, table, table.chart, sheet.last_row))
    return file.getvalue()


def _write_table(book: Any, report: Report, rows: Rows, rows_per_sheet: int) -> "_Sheet":
    sheet, number = _Sheet(book, report, report.title), 1
    for row in rows:
        if sheet.last_row == rows_per_sheet:
            sheet.finish()
            number += 1
            sheet = _Sheet(book, report, f"{report.title} {number}")
        sheet.append(*row)
    sheet.finish()
    return sheet


def _chart(book: Any, table: Report, wanted: Chart, last_row: int) -> Any:
    bars, lines = book.add_chart({"type": "column"}), book.add_chart({"type": "line"})
    for index, colour in zip(range(1, len(table.columns)), _COLOURS, strict=False):
        series = {
            "name": table.columns[index].title,
            "categories": [table.title, 1, 0, last_row, 0],
            "values": [table.title, 1, index, last_row, index],
        }
        if index == 1:
            bars.add_series(series | {"fill": {"color": colour}})
        else:
            lines.add_series(series | {"line": {"color": colour, "width": 2}})
    if len(table.columns) > 2:
        bars.combine(lines)
    bars.set_title({"name": wanted.title, "name_font": {"size": 13}})
    bars.set_x_axis({"num_format": r"d\. m\."})
    bars.set_y_axis({"name": wanted.unit, "min": 0, "num_format": "General"})
    bars.set_legend({"position": "bottom"})
    bars.set_size({"width": 960, "height": 380})
    return bars


class _Sheet:
    def __init__(self, book: Any, report: Report, name: str) -> None:
        self._sheet = book.add_worksheet(name)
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

    def put_below(self, chart: Any) -> None:
        self._sheet.insert_chart(self.last_row + 2, 0, chart)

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
