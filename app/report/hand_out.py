"""One page for the person measured, or for their employer."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from app.analysis.summary import MuscleSummary
from app.errors import UserError
from app.records.progress import VisitChange, change_since_last_visit
from app.records.visit_figures import IN_TARGET, JUDGED, LIMIT_WARNINGS, RATING
from app.report.body_plot import Mark, draw_body, draw_number
from app.report.document import INK, MUTED, Block, Document, Facts, Heading, Plot, Text, shortened
from app.report.everyday import EverydayFindings, length_in_words, load_in_words
from app.report.findings import Findings
from app.report.options import LONGEST_HAND_OUT_CONCLUSION, ReportOptions
from app.report.signature import conclusion_of, recorded_at, signed_conclusion
from app.report.stills import still_blocks

# In order of concern. The colours differ in lightness too, and the words say the same, for a grey print.
_VERDICTS = {
    "tired": ("#f0766b", "Showed signs of tiring"),
    "early signs": ("#f7c964", "Slight, early signs of tiring"),
    "limit": ("#f7c964", "No sign of tiring, but a break was due"),
    "only limit": ("#f7c964", "Tiring not judged, but a break was due"),
    "high load": ("#f7c964", "No sign of tiring, but a high load"),
    "tense": ("#f7c964", "No sign of tiring, but seldom relaxed"),
    "partly judged": ("#d3ecdf", "No sign of tiring in the part judged"),
    "no sign": ("#94d3b4", "No sign of tiring"),
    "cannot judge": ("#d5dae0", "Tiring could not be judged"),
    "poor": ("#ffffff", "The signal was too poor"),
}
_MOST_MUSCLES = 8
_MOST_CHANGES = 5


def hand_out_document(findings: Findings, source: Path, options: ReportOptions) -> Document:
    conclusion = conclusion_of(source, options)
    if len(conclusion) > LONGEST_HAND_OUT_CONCLUSION:
        raise UserError(
            f"The conclusion has {len(conclusion):,} letters, and a hand-out has room for "
            f"{LONGEST_HAND_OUT_CONCLUSION:,}. Shorten it, or use --conclusion for a shorter one."
        )
    blocks = [*_blocks(findings, source, options), *signed_conclusion("Our conclusion", conclusion, options.author)]
    return Document("Your muscles at work", options.clinic, blocks, findings.measured.simulated, one_page=True)


def _blocks(findings: Findings, source: Path, options: ReportOptions) -> Iterator[Block]:
    words, subject, when = EverydayFindings(findings), findings.analysis.setup.subject, recorded_at(source)
    if findings.measured.simulated:
        yield Text("This recording was made by a simulator, not from a person.", "banner")
    facts = {
        "Person's code": subject.code,
        "Date": _date(when) if when else "",
        "Activity": ", ".join(filter(None, (subject.task, subject.condition))),
        "Measured for": length_in_words(findings.duration_s),
    }
    yield Facts([(name, shortened(value, 80)) for name, value in facts.items() if value])
    yield _picture(findings, words)
    if caution := words.caution():
        yield Text(caution, "banner")
    yield Heading("What we found")
    yield from (Text(sentence, "finding") for sentence in words.chief())
    if training := words.training():
        yield Heading("Training with the bars")
        yield from (Text(sentence, "lead") for sentence in training)
    yield from still_blocks(findings, source, options)
    yield Heading("Since last time")
    change = change_since_last_visit(source, options.recordings_folder) if when else None
    yield Text(
        _change_in_words(change, findings, words) if change else "There is no earlier visit to compare with.", "lead"
    )


def _change_in_words(change: VisitChange, findings: Findings, words: EverydayFindings) -> str:
    """Of the muscle of most concern, of any other whose tiring changed, and of the ratings and the training."""
    sound = [one.name for one in _by_concern(findings, words) if one.name not in words.unreliable]
    chief = next((name for name in sound if name in change.before.verdicts), None)
    values = {
        measure: value
        for measure, value in change.after.values.items()
        if measure.of == chief or measure.title in (JUDGED, LIMIT_WARNINGS, RATING, IN_TARGET)
    }
    verdicts = {name: change.after.verdicts[name] for name in sound if name in change.after.verdicts}
    sentences = replace(change, after=replace(change.after, values=values, verdicts=verdicts)).sentences()
    opening = f"The last visit was on {_date(change.before.visit.began)}."
    if not sentences:
        return f"{opening} Nothing that was measured both times has clearly changed."
    return " ".join([opening, *sentences[:_MOST_CHANGES], "Small changes can come from placing the sensors anew."])


def _date(when: datetime) -> str:
    return f"{when.day} {when:%B %Y}"


def _verdicts(findings: Findings, words: EverydayFindings) -> dict[str, str]:
    verdicts = {one.name: _verdict(findings.summaries[one.number], one.loads_over_limit) for one in findings.muscles}
    return verdicts | dict.fromkeys(words.unreliable, "poor")


def _verdict(summary: MuscleSummary, loads_over_limit: list[str]) -> str:
    if summary.over_limit and summary.verdict in ("no sign", "cannot judge"):
        return "limit" if summary.verdict == "no sign" else "only limit"
    if loads_over_limit and summary.verdict == "no sign":
        return "tense" if loads_over_limit == ["static"] else "high load"
    return "partly judged" if summary.partly_judged else summary.verdict


def _by_concern(findings: Findings, words: EverydayFindings) -> list[MuscleSummary]:
    verdicts, order = _verdicts(findings, words), list(_VERDICTS)
    return sorted(
        findings.summaries, key=lambda one: (order.index(verdicts[one.name]), -np.nan_to_num(one.median_load_percent))
    )


def _picture(findings: Findings, words: EverydayFindings) -> Plot:
    verdicts, by_concern = _verdicts(findings, words), _by_concern(findings, words)
    muscles = {muscle.name: muscle for muscle in findings.analysis.setup.muscles}
    marks = [Mark(muscles[one.name], _VERDICTS[verdicts[one.name]][0], n) for n, one in enumerate(by_concern, 1)]
    rows = [
        (mark, shortened(words.names[one.name], 34), _in_words(one, verdicts[one.name]))
        for mark, one in zip(marks[:_MOST_MUSCLES], by_concern, strict=False)
    ]
    notes = ["Small sensors on the skin measured the activity of these muscles."]
    if len(marks) > _MOST_MUSCLES:
        notes.append(f"Of {len(marks)}, the {_MOST_MUSCLES} of most concern are listed.")
    if any(not mark.muscle.body_site for mark in marks):
        notes.append("Where a muscle's place was not recorded, it is not on the picture.")
    if any(mark.muscle.body_site and not mark.muscle.body_side for mark in marks):
        notes.append("Where its side was not recorded, it is drawn on the right.")
    return Plot("body", partial(_draw, marks, rows), 3.8, " ".join(notes))


def _in_words(summary: MuscleSummary, verdict: str) -> str:
    load = "" if verdict == "poor" else load_in_words(summary)
    return _VERDICTS[verdict][1] + (f"\nTypically at {load}" if load else "")


def _draw(marks: list[Mark], rows: list[tuple[Mark, str, str]], figure: Figure) -> None:
    back, front, listing = figure.subplots(1, 3, width_ratios=(1, 1, 1.05))
    draw_body((back, front), marks, numbered=len(rows))
    room = max(len(rows), 5.5)
    listing.set(xlim=(0, 1), ylim=(room, 0))
    listing.set_axis_off()
    for n, (mark, name, said) in enumerate(rows):
        top = (room - len(rows)) / 2 + n
        draw_number(listing, 0.07, top + 0.3, mark)
        title = name[:1].upper() + name[1:] if mark.muscle.body_site else name
        listing.text(0.15, top + 0.3, title, color=INK, fontsize=8.5, weight="bold", va="baseline", clip_on=True)
        listing.text(0.15, top + 0.37, said, color=MUTED, fontsize=7.2, va="top", linespacing=1.1, clip_on=True)
