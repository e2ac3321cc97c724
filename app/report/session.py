"""The report on one recording."""

from pathlib import Path

from app.analysis.analysis import Analysis
from app.report.document import Document
from app.report.findings import Findings
from app.report.saving import Progress, check_destination, save_document
from app.report.sections import (
    event_log,
    exposure,
    jasa,
    liu,
    m_waves,
    maps,
    measures,
    methods,
    summary,
    trends,
    trials,
)

_SECTIONS = (measures, m_waves, maps, trends, jasa, liu, exposure, event_log, trials, methods)


def write_report(
    analysis: Analysis, out: Path, source: Path, progress: Progress = lambda share: None, figures: Path | None = None
) -> None:
    """PDF or HTML, by the suffix of `out`. `source` is the file that was analysed.

    With `figures`, each plot is also saved in that folder as PNG and SVG. `progress` may raise to cancel.
    """
    check_destination(out, figures)
    save_document(session_document(analysis, source), out, progress, figures)


def session_document(analysis: Analysis, source: Path) -> Document:
    findings = Findings(analysis)
    blocks = [*summary.blocks(findings, source), *(block for one in _SECTIONS for block in one.blocks(findings))]
    return Document("Muscle activity report", source.name, blocks, findings.results["simulated"])
