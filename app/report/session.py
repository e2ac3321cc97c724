"""The report on one recording."""

from copy import copy
from importlib import import_module
from pathlib import Path

from app.analysis.analysis import Analysis
from app.report.document import Document
from app.report.findings import Findings
from app.report.hand_out import hand_out_document
from app.report.options import EQUIPMENT, SECTIONS, ReportOptions
from app.report.saving import Progress, check_destination, save_document
from app.report.sections import summary
from app.report.stills import still_blocks


def write_report(
    analysis: Analysis,
    out: Path,
    source: Path,
    progress: Progress = lambda share: None,
    figures: Path | None = None,
    options: ReportOptions | None = None,
) -> None:
    """PDF or HTML, by the suffix of `out`. `source` is the file that was analysed.

    With `figures`, each plot is also saved in that folder as PNG and SVG. `progress` may raise to cancel.
    """
    out, figures = Path(out), Path(figures) if figures else None
    check_destination(out, figures)
    save_document(session_document(analysis, Path(source), options), out, progress, figures)


def session_document(analysis: Analysis, source: Path, options: ReportOptions | None = None) -> Document:
    options = options or ReportOptions()
    findings = Findings(_as_reported(analysis, options))
    if options.hand_out:
        return hand_out_document(findings, source, options)
    blocks = [*summary.blocks(findings, source, options), *still_blocks(findings, source, options)]
    for name in SECTIONS:
        if options.sections is None or name in options.sections:
            blocks += import_module(f"app.report.sections.{name}").blocks(findings)
    return Document("Muscle activity report", source.name, blocks, findings.results["simulated"])


def _as_reported(analysis: Analysis, options: ReportOptions) -> Analysis:
    """Private notes are taken out here, so that no section can print them by mistake."""
    reported, setup = copy(analysis), analysis.setup
    changes: dict[str, object] = {name: text for name in EQUIPMENT if (text := getattr(options, name)) is not None}
    if options.hand_out or not options.private_notes:
        changes["subject"] = setup.subject.model_copy(update={"notes": ""})
        reported.events = [event for event in analysis.events if event.kind != "note"]
    reported.setup = setup.model_copy(update=changes)
    return reported
