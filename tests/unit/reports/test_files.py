import os
import subprocess
import tempfile
from datetime import date, datetime

import pytest

from gateway.reports.csv_file import write_csv
from gateway.reports.report import Column, Report
from gateway.reports.workbook import write_workbook
from tests.support.spreadsheets import csv_rows, sheet_rows, workbook

REPORT = Report("Zkouška", [Column(title, 20) for title in ("Den", "Čas", "Počet", "Text")], "")
DAY, TIME = date(2026, 3, 2), datetime.fromisoformat("2026-03-02 17:05:09")
MISTAKABLE = [
    *("=1+1", "+420601000001", "-2+3", "@SUM(A1)", "\t=1+1", " =1+1", "'quoted"),
    *("490154203237510", "007", "1.2.", "1/2", "1e5", "50 %", "12:30"),
]
PLAIN = ['Žluťoučký; "kůň" 🔥', "a\n=1+1", "{=1+1}", "https://page.example", "<r><t>&</r>", "O2"]
ROWS = [(DAY, TIME, 1234, text) for text in MISTAKABLE + PLAIN]


def test_a_workbook_has_real_dates_and_numbers_and_its_text_stays_text():
    [sheet] = workbook(write_workbook(REPORT, ROWS))
    for (day, time, count, text), row in zip(sheet.iter_rows(min_row=2), ROWS, strict=True):
        assert (day.value.date(), time.value, count.value, text.value) == row
        assert (text.data_type, text.hyperlink) == ("s", None)
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("A2", f"A1:D{len(ROWS) + 1}")
    assert sheet["A1"].font.bold
    assert sheet.column_dimensions["A"].width > 20


def test_csv_marks_the_text_that_a_spreadsheet_would_take_for_something_else():
    header, *rows = csv_rows(write_csv(REPORT, [*ROWS, (None, None, 0, None)]))
    assert header == ["Den", "Čas", "Počet", "Text"]
    assert rows.pop() == ["", "", "0", ""]
    assert rows[0][:3] == ["2026-03-02", "2026-03-02 17:05:09", "1234"]
    assert [row[3] for row in rows] == [f"'{text}" for text in MISTAKABLE] + PLAIN


@pytest.mark.parametrize(("count", "sheets"), [(0, 1), (3, 1), (4, 2), (7, 3)])
def test_rows_that_do_not_fit_go_on_further_sheets(count, sheets):
    content = write_workbook(REPORT, [(DAY, None, n, "x") for n in range(count)], rows_per_sheet=3)
    assert [row[2] for row in sheet_rows(content)] == list(range(count))
    book = workbook(content)
    assert book.sheetnames == ["Zkouška", "Zkouška 2", "Zkouška 3"][:sheets]
    assert all(sheet["A1"].value == "Den" and sheet.auto_filter.ref for sheet in book)


def test_a_failure_leaves_no_rows_on_the_disk(tmp_path, monkeypatch):
    def rows():
        yield from ROWS
        assert list(tmp_path.iterdir())
        raise ConnectionError

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(ConnectionError):
        write_workbook(REPORT, rows())
    assert list(tmp_path.iterdir()) == []


@pytest.mark.system
@pytest.mark.timeout(400)
@pytest.mark.parametrize("suffix", ["xlsx", "csv"])
def test_libreoffice_reads_the_same_values(tmp_path, suffix):
    given = tmp_path / f"report.{suffix}"
    given.write_bytes({"xlsx": write_workbook, "csv": write_csv}[suffix](REPORT, ROWS))
    command = ["soffice", f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", "--headless"]
    if suffix == "csv":
        # Semicolons, quotes, UTF-8, Czech; dates are detected and formulas worked out.
        command.append("--infilter=CSV:59,34,76,1,,1029,false,true,false,false,false,0,true")
    command += ["--convert-to", "xlsx:Calc MS Excel 2007 XML", "--outdir", tmp_path / "out", given]
    environment = os.environ | {"HOME": str(tmp_path)}
    subprocess.run(command, check=True, capture_output=True, timeout=300, env=environment)
    [sheet] = workbook((tmp_path / "out/report.xlsx").read_bytes())
    for (day, time, count, text), row in zip(sheet.iter_rows(min_row=2), ROWS, strict=True):
        assert (day.value.date(), time.value, count.value) == row[:3]
        assert text.data_type == "s"
        assert text.value in (row[3], f"'{row[3]}" if suffix == "csv" else row[3])
