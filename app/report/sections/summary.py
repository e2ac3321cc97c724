"""The first page: the conclusions, what they rest on, and how good the signal was, in plain words."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from app import wording
from app.analysis.analysis import Analysis
from app.analysis.notes import reanalysis_note
from app.analysis.summary import MuscleSummary, least_judged_percent
from app.biofeedback.exercise import time_in_target
from app.events import UnrecordedWarningEvent, WarningEvent, events_of
from app.report.document import DANGER, DISCLAIMER, Block, Facts, Heading, Plot, Table, Text, signed
from app.report.drawing import clock_axis, time_label
from app.report.findings import Findings, name_rows
from app.report.options import ReportOptions
from app.report.signature import conclusion_of, recorded_at, signed_conclusion
from app.review.tried import outcome
from app.wording import CANNOT_JUDGE, STATE_WORDS, clock, listed, plural
from dsp.fatigue.status import State

_STATE_COLOURS = {
    State.LEARNING: "#dfe4e9", State.FINE: "#7cc4a0", State.RELAXED: "#cdeadb", State.WATCH: "#f0b849",
    State.REST: DANGER, State.RECOVERING: "#6fb4d2", State.POOR_SIGNAL: "#5b6776", State.NOT_JUDGED: "#cbbfe0",
}  # fmt: skip
_CANNOT_JUDGE_COLOUR = "#bcc4cd"
_MOST_SENTENCES = 4
_MOST_ROWS = 12
# Warnings that come this close together share one pop-up, and so one piece of advice.
_ONE_OCCASION_S = 10


def blocks(findings: Findings, source: Path, options: ReportOptions | None = None) -> Iterator[Block]:
    options = options or ReportOptions()
    if findings.measured.simulated:
        yield Text("Simulated signal: this recording was made by a simulator, not from a person.", "banner")
    yield _facts(findings, source, options)
    if findings.measured.signal.grade == "poor":
        yield Text(findings.measured.signal.headline, "banner")
    yield from signed_conclusion("The author's conclusion", conclusion_of(source, options), author="")
    yield Heading("What the recording shows")
    yield Text(_verdict(findings.summaries), "lead")
    yield from (Text(sentence, "bullet") for sentence in _story(findings))
    yield from _by_muscle(findings.summaries)
    if min(len(muscle.tracked.series) for muscle in findings.muscles) >= 10:
        height_in = 0.85 + min(0.22 * len(findings.muscles), 2.1)
        yield Plot("states", partial(_draw_states, findings), height_in, "Each muscle's state, second by second.")
    yield Heading("How good the signal was")
    yield from _quality(findings)
    yield Heading("How to read this report")
    yield Text(
        "Surface EMG is the electrical activity of a muscle, picked up on the skin. Its size (RMS) says how hard the "
        "muscle works. Its frequency (MNF, MDF) tends to fall as the muscle tires. Posture and electrode contact "
        "change both. A warning is a reason to rest; the lack of one does not prove that the work is harmless."
    )
    yield Text(DISCLAIMER)


def spoken_duration(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.2g}\N{NO-BREAK SPACE}s"
    minutes, second = divmod(int(seconds + 1e-6), 60)
    parts = ((minutes // 60, "h"), (minutes % 60, "min"), (second if minutes < 60 else 0, "s"))
    return " ".join(f"{count}\N{NO-BREAK SPACE}{unit}" for count, unit in parts if count)


def _facts(findings: Findings, source: Path, options: ReportOptions) -> Facts:
    setup, when = findings.analysis.setup, recorded_at(source)
    pairs = {
        "Subject": setup.subject.code,
        "Recorded": f"{when:%Y-%m-%d %H:%M}" if when else "",
        "Length": spoken_duration(findings.duration_s),
        "Muscles": str(len(findings.muscles)),
        "Trials": str(len(findings.measured.trials) or ""),
        "Task": setup.subject.task,
        "Condition": setup.subject.condition,
        "Handedness": setup.subject.handedness,
        "Setup": setup.name,
        "Clinic": options.clinic,
        "Author": options.author,
    }
    return Facts([(name, value) for name, value in pairs.items() if value])


def _verdict(summaries: list[MuscleSummary]) -> str:
    sentences = [_of_fatigue(summaries)]
    if (least := least_judged_percent(summaries)) is not None:
        partly = [one.name for one in summaries if one.partly_judged]
        share = f"{'as little as' if partly[1:] else 'only'} {least:.0f} %"
        sentences.append(f"In {listed(partly, _MOST_SENTENCES)}, {share} of the work could be judged.")
    if over := [one.name for one in summaries if one.over_limit]:
        sentences.append(f"A work or load limit was passed in {listed(over, _MOST_SENTENCES)}.")
    return " ".join(sentences)


def _of_fatigue(summaries: list[MuscleSummary]) -> str:
    def those(verdict: str) -> str:
        return listed([one.name for one in summaries if one.verdict == verdict], _MOST_SENTENCES)

    if all(one.verdict == "cannot judge" for one in summaries):
        reasons = dict.fromkeys(one.detail for one in summaries)
        return " ".join(["Fatigue could not be judged.", *(reasons if len(reasons) == 1 else ())])
    if all(one.verdict == "no sign" for one in summaries):
        return "No sign of fatigue was found."
    sentences = {
        "tired": "Fatigue was found in {}.",
        "early signs": "There were early signs of fatigue in {}.",
        "no sign": "No sign of fatigue was found in {}.",
        "cannot judge": "It could not be judged in {}.",
    }
    return " ".join(sentence.format(names) for verdict, sentence in sentences.items() if (names := those(verdict)))


def _story(findings: Findings) -> Iterator[str]:
    measured = findings.measured
    tired = sorted((one for one in findings.summaries if one.verdict == "tired"), key=lambda one: one.tired_at_s)
    for one in tired[:_MOST_SENTENCES]:
        when = f"at {clock(one.tired_at_s)}" if one.tired_at_s else "from the start"
        yield f"{one.name}, {when}: {one.detail}"
    unwarned = [one for one in findings.summaries if one.verdict == "early signs" or one.fell_unwarned]
    for one in unwarned[: max(0, _MOST_SENTENCES - len(tired))]:
        yield f"{one.name}: {one.headline}. {one.detail}"
    over: dict[str, list[str]] = {}
    for muscle in findings.muscles:
        if muscle.loads_over_limit:
            over.setdefault(listed(muscle.loads_over_limit), []).append(muscle.name)
    for levels, names in over.items():
        yield f"The {levels} load on {listed(names)} was above Jonsson's limits for work of over an hour."
    yield from (outcome(one, measured.signal) for one in findings.comparisons)
    yield from (f"The heaviest task was {task.name}." for task in measured.tasks if task.heaviest)
    yield from _training(findings.analysis)
    if findings.analysis.setup.stimulation_hz:
        accepted = sum(bool(muscle["m_waves"] and muscle["m_waves"]["accepted"]) for muscle in findings.muscles)
        yield f"Muscles whose stimulated contraction passed the check: {accepted} of {len(findings.muscles)}."
    yield from _advice(findings.analysis)
    if rests := [one["duration_s"] for one in findings.events("response") if one["action"] == "rest ended"]:
        yield f"Rests taken: {len(rests)}, lasting {spoken_duration(sum(rests))} in all."
    for scale in ("effort", "discomfort"):
        if values := [one["value"] for one in findings.events("rating") if one["scale"] == scale]:
            course = f" at first and {values[-1]} at the end; the highest was {max(values)}" if values[1:] else ""
            yield f"{scale.capitalize()} was rated {values[0]} of 10{course}."


def _training(analysis: Analysis) -> Iterator[str]:
    scores: dict[str, list[str]] = {}
    for one in time_in_target(analysis.events):
        if one.measured_s:
            scores.setdefault(one.target, []).append(f"{one.percent:.0f} % of the time in {listed(one.muscles)}")
    for target, some in list(scores.items())[-_MOST_SENTENCES:]:
        yield f"Biofeedback, {target}: met {listed(some)}."


def _advice(analysis: Analysis) -> Iterator[str]:
    shown = analysis.shown_warnings
    warnings = analysis.warnings if shown is None else shown
    by_rule = [warning for warning in warnings if warning.rule != "manual"]
    if by_rule:
        opening = "A rest would have been" if shown is None else "On the day, a rest was"
        yield f"{opening} advised {_occasions(by_rule)}."
    elif shown is not None:
        yield "During the recording, myowatch advised no rest."
    if by_hand := [warning for warning in warnings if warning.rule == "manual"]:
        yield f"The operator asked for a rest {_occasions(by_hand)}."
    if outside := events_of(UnrecordedWarningEvent, analysis.events):
        yield f"Before or after this recording, {plural(len(outside), 'warning')} asked for a rest."
    if differing := reanalysis_note(analysis):
        yield differing


def _occasions(warnings: list[WarningEvent]) -> str:
    times_s = sorted(warning.time_s for warning in warnings)
    count = 1 + int((np.diff(times_s) > _ONE_OCCASION_S).sum())
    times = {1: "once, at", 2: "twice, first at"}.get(count, f"{count} times, first at")
    muscles = len({warning.muscle for warning in warnings})
    return f"{times} {clock(times_s[0])}" + (f", for {plural(muscles, 'muscle')}" if muscles > 1 else "")


def _by_muscle(summaries: list[MuscleSummary]) -> Iterator[Block]:
    concern = ("tired", "early signs", "no sign", "cannot judge")
    shown = summaries if len(summaries) <= _MOST_ROWS else sorted(summaries, key=lambda one: concern.index(one.verdict))
    rows = [
        [
            one.name,
            one.headline,
            one.sureness or "–",
            f"{signed(one.mdf_change_percent, 0)} %" if one.has_judged_change else "–",
            f"{100 * one.judged_share:.0f} %" if np.isfinite(one.judged_share) else "–",
            wording.figure(one.median_load_percent, one.load_unit or "", 2),
        ]
        for one in shown[:_MOST_ROWS]
    ]
    headings = ["Muscle", "Fatigue", "Certainty", "Change of MDF", "Work that could be judged", "Median load"]
    yield Table(headings, rows).without_empty_columns()
    if len(summaries) > _MOST_ROWS:
        yield Text(f"Of {len(summaries)} muscles, these are the {_MOST_ROWS} of most concern.", "note")


def _quality(findings: Findings) -> Iterator[Block]:
    signal, notes = findings.measured.signal, findings.remarks
    yield Text(signal.headline, "lead")
    yield from (Text(sentence, "bullet") for sentence in [*signal.evidence, *notes[:_MOST_SENTENCES]])
    if notes[_MOST_SENTENCES:]:
        yield Text("All remarks on the signal are listed under Measures.", "bullet")


def _draw_states(findings: Findings, figure: Figure) -> None:
    axes, count, seen = figure.subplots(), len(findings.muscles), set()
    key = [(STATE_WORDS[state], _STATE_COLOURS[state]) for state in State] + [(CANNOT_JUDGE, _CANNOT_JUDGE_COLOUR)]
    colours = ListedColormap([colour for _, colour in key])
    half = 0.4 if count <= 16 else 0.5
    for muscle in findings.muscles:
        series, n = muscle.tracked.series, muscle.number
        states = series["state"][:, muscle.tracked.index]
        cannot_judge = (states == State.NOT_JUDGED) & (series["cannot_judge"][:, muscle.tracked.index] > 0)
        states = np.where(cannot_judge, len(State), states)
        seen |= set(states[np.isfinite(states)].astype(int).tolist())
        extent = (series.end_s[0] - 1, series.end_s[-1], n + half, n - half)
        axes.imshow(states[None], colours, vmin=-0.5, vmax=len(key) - 0.5, extent=extent, interpolation="nearest")
    marks = [(time_s, muscle.number) for muscle in findings.muscles for time_s in muscle.warnings_s]
    handles: list = [Patch(color=colour, label=words) for n, (words, colour) in enumerate(key) if n in seen]
    if marks:
        size = 6 if count <= 16 else 3.5
        handles += axes.plot(*np.transpose(marks), "v", color="white", mec="black", mew=0.7, ms=size, label="Warning")
    name_rows(axes, findings.muscles)
    axes.set(aspect="auto", xlabel=time_label(findings.duration_s))
    clock_axis(axes, findings.duration_s, 9)
    figure.legend(
        handles=handles,
        loc="outside upper right",
        ncols=10 if len(handles) < 9 else 5,
        handlelength=1,
        columnspacing=1,
        handletextpad=0.4,
    )
