"""Reports, as PDF or as one self-contained HTML page."""

from app.report.session import write_report

__all__ = ["write_report"]
