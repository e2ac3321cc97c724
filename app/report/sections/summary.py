"""The first page: what happened, and how good the signal was, in plain words."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial
from pathlib import Path

import h5py
import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from app.report.document import DANGER, DISCLAIMER, Block, Facts, Heading, Plot, Text, listed
from app.report.drawing import clock_axis, time_label
from app.report.findings import Findings, MuscleFindings, name_rows
from app.wording import STATE_WORDS, clock, plural
from dsp.conditioning.electrodes import MOST_REPLACED_SHARE
from dsp.fatigue.status import State

_STATE_COLOURS = {
    State.LEARNING: "#dfe4e9", State.FINE: "#7cc4a0", State.RELAXED: "#cdeadb", State.WATCH: "#f0b849",
    State.REST: DANGER, State.RECOVERING: "#6fb4d2", State.POOR_SIGNAL: "#5b6776", State.NOT_JUDGED: "#bcc4cd",
}  # fmt: skip
_JUDGED = (State.FINE, State.RELAXED, State.WATCH, State.REST, State.RECOVERING)
_LEAST_JUDGED_S = 10
_MOST_SENTENCES = 4


def blocks(findings: Findings, source: Path) -> Iterator[Block]:
    if findings.results["simulated"]:
        yield Text("Simulated signal: this recording was made by a simulator, not from a person.", "banner")
    yield _facts(findings, source)
    yield Heading("What happened")
    yield from _story(findings)
    if min(len(muscle.tracked.series) for muscle in findings.muscles) >= 10:
        height_in = 0.85 + min(0.22 * len(findings.muscles), 2.1)
        yield Plot(
            "states", partial(_draw_states, findings), height_in, "What was said of each muscle, second by second."
        )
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
    minutes, second = divmod(round(seconds), 60)
    parts = ((minutes // 60, "h"), (minutes % 60, "min"), (second if minutes < 60 else 0, "s"))
    return " ".join(f"{count}\N{NO-BREAK SPACE}{unit}" for count, unit in parts if count)


def _recorded(source: Path) -> str:
    """Only a session file says when it was made."""
    try:
        with h5py.File(source, "r", locking=False) as file:
            return f"{datetime.fromisoformat(str(file.attrs['created'])):%Y-%m-%d %H:%M}"
    except (OSError, KeyError, ValueError):
        return ""


def _facts(findings: Findings, source: Path) -> Facts:
    setup = findings.analysis.setup
    pairs = {
        "Subject": setup.subject.code,
        "Recorded": _recorded(source),
        "Length": spoken_duration(findings.duration_s),
        "Muscles": str(len(findings.muscles)),
        "Task": setup.subject.task,
        "Condition": setup.subject.condition,
        "Handedness": setup.subject.handedness,
        "Setup": setup.name,
    }
    return Facts([(name, value) for name, value in pairs.items() if value])


def _story(findings: Findings) -> Iterator[Block]:
    muscles, warnings, trials = findings.muscles, findings.results["warnings"], findings.results["trials"]
    names = listed([muscle.name for muscle in muscles]) if len(muscles) <= 4 else plural(len(muscles), "muscle")
    opening = f"Activity was recorded from {names} for {spoken_duration(findings.duration_s)}"
    opening += f", in {plural(len(trials), 'trial')}. " if trials else ". "
    unjudged = [muscle.name for muscle in muscles if not _judged(muscle) and not muscle.warnings_s]
    if warnings:
        times = {1: "once", 2: "twice"}.get(len(warnings), f"{len(warnings)} times")
        first = "at" if len(warnings) == 1 else "first at"
        yield Text(f"{opening}A rest was advised {times}, {first} {clock(warnings[0]['time_s'])}.", "lead")
    elif len(unjudged) == len(muscles):
        yield Text(f"{opening}To judge fatigue would take a longer stretch of work with a good signal.", "lead")
    else:
        yield Text(f"{opening}No rest was advised.", "lead")
    warned = sorted((muscle for muscle in muscles if muscle.warnings_s), key=lambda muscle: muscle.warnings_s[0])
    for muscle in warned[:_MOST_SENTENCES]:
        reason = next(warning["reason"] for warning in warnings if warning["muscle"] == muscle.name).rstrip(".")
        later = f" {plural(len(muscle.warnings_s) - 1, 'more warning')} followed." if muscle.warnings_s[1:] else ""
        yield Text(f"{muscle.name}, at {clock(muscle.warnings_s[0])}: {reason}.{later}", "bullet")
    if others := [muscle.name for muscle in warned[_MOST_SENTENCES:]]:
        yield Text(f"There were also warnings for {listed(others)}.", "bullet")
    if findings.analysis.setup.stimulation_hz:
        accepted = sum(bool(muscle["m_waves"] and muscle["m_waves"]["accepted"]) for muscle in muscles)
        yield Text(f"Stimulated contractions that passed the check: {accepted} of {len(muscles)}.", "bullet")
    if 0 < len(unjudged) < len(muscles):
        yield Text(f"Fatigue could not be judged for {listed(unjudged)}.", "bullet")
    if rests := [one["duration_s"] for one in findings.events("response") if one["action"] == "rest ended"]:
        yield Text(f"Rests taken: {len(rests)}, lasting {spoken_duration(sum(rests))} in all.", "bullet")
    if loaded := [muscle.name for muscle in muscles if _above_limit(muscle)]:
        yield Text(f"The load on {listed(loaded)} was above Jonsson's limits for work of over an hour.", "bullet")
    for scale in ("effort", "discomfort"):
        if values := [one["value"] for one in findings.events("rating") if one["scale"] == scale]:
            course = f" at first and {values[-1]} at the end; the highest was {max(values)}" if values[1:] else ""
            yield Text(f"{scale.capitalize()} was rated {values[0]} of 10{course}.", "bullet")


def _judged(muscle: MuscleFindings) -> bool:
    return bool(sum(muscle["quality"]["state_s"][state.name.lower()] for state in _JUDGED) >= _LEAST_JUDGED_S)


def _above_limit(muscle: MuscleFindings) -> bool:
    levels = muscle["exposure"]["apdf"].values() if muscle["exposure"] else ()
    return any(level["jonsson"] == "above limit" for level in levels)


def _doubtful(muscle: MuscleFindings) -> bool:
    quality = muscle["quality"]
    often_poor = quality["state_s"]["poor_signal"] > 0.2 * quality["measured_s"]
    return often_poor or not muscle["rms"] or len(quality["faults"]) > MOST_REPLACED_SHARE * quality["electrodes"]


def _quality(findings: Findings) -> Iterator[Block]:
    results, muscles = findings.results, findings.muscles
    gaps = [gap for source in results["sources"] for gap in source["gaps"]]
    lost_s = sum(gap["duration_s"] for gap in gaps)
    bad = sum(len(muscle["quality"]["faults"]) for muscle in muscles)
    electrodes = sum(muscle["quality"]["electrodes"] for muscle in muscles)
    doubtful = [muscle.name for muscle in muscles if _doubtful(muscle)]
    if len(doubtful) == len(muscles):
        yield Text("The signal was poor. Do not rely on these results.", "lead")
    elif doubtful:
        yield Text(f"The signal was poor for {listed(doubtful)}, and usable for the rest.", "lead")
    elif lost_s > 0.05 * findings.duration_s:
        yield Text("Much of the signal was lost. Read these results with care.", "lead")
    else:
        yield Text("The signal was good" + (", with small faults." if bad or gaps else "."), "lead")
    if gaps:
        lost = f"{plural(results['lost_samples'], 'sample')} lost, in {plural(len(gaps), 'gap')}"
        yield Text(f"{lost}: {spoken_duration(lost_s)} in all.", "bullet")
    else:
        yield Text("No samples were lost.", "bullet")
    faults = f"Faulty channels: {bad} of {electrodes}." if bad else "No channel was flat, noisy or clipping for long."
    mended = any(muscle["bad_channels"] and muscle["rms_map"] for muscle in muscles)
    if mended and findings.analysis.setup.processing.replace_bad_channels:
        faults += " On a grid, their neighbours stood in for them."
    yield Text(faults, "bullet")
    if mains := sorted({f"{source['mains_hz']:g} Hz" for source in results["sources"] if source["mains_hz"]}):
        yield Text(f"Mains hum at {listed(mains)} was removed.", "bullet")
    if excluded := findings.events("exclusion"):
        yield Text(f"Left out in review: {plural(len(excluded), 'span')}.", "bullet")
    notes = findings.remarks
    yield from (Text(note, "bullet") for note in notes[:_MOST_SENTENCES])
    if notes[_MOST_SENTENCES:]:
        yield Text("All remarks on the signal are listed under Measures.", "bullet")


def _draw_states(findings: Findings, figure: Figure) -> None:
    axes, count, seen = figure.subplots(), len(findings.muscles), set()
    colours = ListedColormap([_STATE_COLOURS[state] for state in State])
    half = 0.4 if count <= 16 else 0.5
    for muscle in findings.muscles:
        series, n = muscle.tracked.series, muscle.number
        states = series["state"][:, muscle.tracked.index]
        seen |= set(states[np.isfinite(states)].astype(int).tolist())
        extent = (series.end_s[0] - 1, series.end_s[-1], n + half, n - half)
        axes.imshow(states[None], colours, vmin=-0.5, vmax=len(State) - 0.5, extent=extent, interpolation="nearest")
    marks = [(time_s, muscle.number) for muscle in findings.muscles for time_s in muscle.warnings_s]
    handles: list = [Patch(color=_STATE_COLOURS[state], label=STATE_WORDS[state]) for state in State if state in seen]
    if marks:
        size = 6 if count <= 16 else 3.5
        handles += axes.plot(*np.transpose(marks), "v", color="white", mec="black", mew=0.7, ms=size, label="Warning")
    name_rows(axes, findings.muscles)
    axes.set(aspect="auto", xlabel=time_label(findings.duration_s))
    clock_axis(axes, findings.duration_s, 9)
    figure.legend(
        handles=handles, loc="outside upper right", ncols=9, handlelength=1, columnspacing=1, handletextpad=0.4
    )
