"""Statistics, the reports of 112 and the audit export, as workbooks and as CSV."""

from gateway.reports.catalogue import FILE_FORMATS, FileFormat, available, render, render_audit

__all__ = ["FILE_FORMATS", "FileFormat", "available", "render", "render_audit"]
