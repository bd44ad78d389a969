"""Reads an export back."""

import csv
import io

import openpyxl


def workbook(content):
    return openpyxl.load_workbook(io.BytesIO(content))


def sheet_rows(content):
    """The rows of every sheet, without the headers."""
    return [row for sheet in workbook(content) for row in list(sheet.values)[1:]]


def csv_rows(content):
    """With the header."""
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""), delimiter=";"))
