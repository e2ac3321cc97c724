"""Each muscle's contractions, one by one."""

from collections.abc import Iterator
from functools import partial

from app.analysis.contractions import END_COUNT, ContractionSummary
from app.report.document import Block, Heading, Plot, Table, Text, signed
from app.report.exhibits.contractions import contractions_sentence, contractions_table, draw_contractions, method_note
from app.report.exhibits.exhibit import fixed
from app.report.findings import Findings, note_on_plotted, plotted

# A longer list would fill pages. The CSV export has every contraction.
MOST_LISTED = 60


def blocks(findings: Findings) -> Iterator[Block]:
    measured = findings.measured.muscles
    summaries = {one.name: one.contraction_summary for one in measured if one.contraction_summary}
    if not summaries:
        return
    yield Heading("Contraction by contraction")
    headings = ["Muscle", "Contractions", "Left out", "Mean length (s)", "First MDF (Hz)", "Last MDF (Hz)"]
    headings += ["RMS change (%)", "Dimitrov change (%)"]
    rows = []
    for number, results in enumerate(measured):
        parts = {results.name: results.contraction_summary}
        for task in findings.measured.tasks:
            parts[f"{results.name}, {task.name}"] = task.muscles[number].contraction_summary
        rows += [_row(name, summary) for name, summary in parts.items() if summary]
    yield Table(headings, rows).without_empty_columns()
    ends = f"First and last are means of {END_COUNT} contractions each. "
    yield Text(ends + method_note(next(iter(summaries.values()))), "note")
    several = [muscle for muscle in findings.muscles if len(measured[muscle.number].contractions) >= END_COUNT]
    yield from note_on_plotted(several)
    for muscle in plotted(several):
        draw = partial(draw_contractions, measured[muscle.number].contractions, title=muscle.name)
        yield Plot(f"contractions {muscle.name}", draw, 1.9, contractions_sentence(summaries[muscle.name]))
    if sum(summary.count for summary in summaries.values()) > MOST_LISTED:
        yield Text("The CSV export lists every contraction.", "note")
        return
    for muscle in findings.muscles:
        if contractions := measured[muscle.number].contractions:
            yield Heading(f"Each contraction: {muscle.name}", 2)
            yield contractions_table(muscle.tracked, contractions)


def _row(name: str, summary: ContractionSummary) -> list[str]:
    counts = [str(summary.count), str(summary.left_out or "–"), fixed(summary.mean_duration_s)]
    changes = [signed(summary.change_percent[key], 0) for key in ("rms", "dimitrov_index")]
    return [name, *counts, fixed(summary.first["mdf_hz"]), fixed(summary.last["mdf_hz"]), *changes]
