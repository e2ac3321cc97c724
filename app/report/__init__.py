"""Reports, as PDF or as one self-contained HTML page."""

from app.report.options import ReportOptions
from app.report.session import write_report

__all__ = ["ReportOptions", "write_report"]
