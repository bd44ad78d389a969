"""CSV as Czech Excel opens it: UTF-8 with a byte-order mark, and semicolons."""

import csv
import io
import re
from datetime import datetime

from gateway.reports.report import Cell, Report, Rows, Tables

# What a spreadsheet would take for a formula, a number or a date, and the mark itself.
_NEEDS_MARK = re.compile(r"\s*[-=+@＝＋－＠']|[\s(,.]*\d[-+\d\s,./:%)eE]*\Z")


def write_csv(report: Report, rows: Rows, appendices: Tables = ()) -> bytes:
    """Each further table follows an empty line."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=";")
    for number, (table, its_rows) in enumerate([(report, rows), *appendices]):
        writer.writerows([[]] * bool(number))
        writer.writerow(column.title for column in table.columns)
        writer.writerows(map(_field, row) for row in its_rows)
    return text.getvalue().encode("utf-8-sig")


def _field(cell: Cell) -> Cell:
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "seconds")
    if isinstance(cell, float):
        return f"{cell:.3f}".replace(".", ",")
    if isinstance(cell, str) and _NEEDS_MARK.match(cell):
        return f"'{cell}"
    return cell
