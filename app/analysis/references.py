"""Calibrating a recording afterwards, from a muscle in another analysis or from a span of its own."""

from dataclasses import replace

import numpy as np

from app.analysis.analysis import AnalysedMuscle, Analysis
from app.analysis.chosen_effort import ChosenEffort
from app.analysis.counted import CountedSeconds
from app.analysis.feeding import push_recording
from app.analysis.levels import levels_of
from app.analysis.normalising import Effort, calibration_values, doubt_about_effort, effort_in
from app.events import CalibratingEvent, ReferenceEvent, events_of
from app.wording import clock
from drivers.files import Recording

# A reference span is analysed with this much signal before it, for the filters and for the force at rest.
REFERENCE_LEAD_IN_S = 10


def calibrate(muscle: AnalysedMuscle, measured: AnalysedMuscle, effort: Effort, origin: str, *span_s: float) -> bool:
    """Calibrate `muscle` from the same muscle in another analysis. False if that has no sound signal."""
    values, notes = calibration_values(measured, effort, *span_s), muscle.analysis.notes
    if values is None:
        what = "rest level" if effort == "rest" else effort.upper()
        notes.append(f"{muscle.name}: {origin} has no sound signal, so it gave no {what}.")
        return False
    if effort == "rest":
        muscle.analysis.fix_calibration(muscle, values, origin)
        return True
    chosen = replace(
        effort_in(CountedSeconds(measured), origin, effort, float(values["reference_rms"])), muscle=muscle.name
    )
    if take_effort(muscle, chosen) and (doubt := doubt_about_effort(measured, *span_s)):
        notes.append(f"{muscle.name}: in {origin} {doubt}.")
    return True


def take_effort(muscle: AnalysedMuscle, effort: ChosenEffort) -> bool:
    """Make it the muscle's reference, unless it is known to be none. An earlier reference then stays."""
    analysis = muscle.analysis
    if reason := analysis.refused_efforts.get(effort) or effort.why_not():
        analysis.refused_efforts[effort] = reason
        analysis.notes.append(f"{muscle.name}: {reason}, so that was not taken as its {effort.kind.upper()}.")
        return False
    analysis.chosen_efforts.append(effort)
    analysis.fix_calibration(muscle, {"reference_rms": effort.rms, "kind": effort.kind}, effort.origin)
    return True


def efforts_belied(analysis: Analysis) -> dict[ChosenEffort, str]:
    """Those of the chosen efforts that the finished analysis shows to have been none, and why."""
    muscles, reasons = {muscle.name: muscle for muscle in analysis.muscles}, {}
    for effort in analysis.chosen_efforts:
        muscle = muscles[effort.muscle]
        levels = levels_of(muscle)
        reasons[effort] = effort.why_not(np.fmin(muscle.calibration.rest_rms, levels.rest), levels.strong)
    return {effort: reason for effort, reason in reasons.items() if reason}


def calibrate_from_spans(analysis: Analysis, recording: Recording) -> None:
    for reference in events_of(ReferenceEvent, analysis.events):
        _calibrate_from_span(analysis, recording, reference)


def _calibrate_from_span(analysis: Analysis, recording: Recording, span: ReferenceEvent) -> None:
    origin = f"the span from {clock(span.time_s)} to {clock(span.end_s)}"
    if span.muscle not in ("", *(muscle.name for muscle in analysis.muscles)):
        analysis.notes.append(f"There is no muscle '{span.muscle}' any more, so {origin} was not used. Mark it again.")
        return
    scout = Analysis(analysis.setup, analysis.streams, analysis.starts_s)
    scout.add_events(event for event in analysis.events if event.kind == "electrode")
    around = [(-np.inf, span.time_s - REFERENCE_LEAD_IN_S), (span.end_s + 2, np.inf)]
    push_recording(scout, recording, around, lambda share: None)
    chosen_before = len(analysis.chosen_efforts)
    for muscle, measured in zip(analysis.muscles, scout.muscles, strict=True):
        if span.muscle in ("", muscle.name):
            calibrate(muscle, measured, span.effort, origin, span.time_s, span.end_s)
    gave_an_effort = len(analysis.chosen_efforts) > chosen_before
    # A span that is most of the recording is the task itself, as when work is normalised to its own peak.
    if gave_an_effort and span.end_s - span.time_s < max(one.duration_s for one in recording.streams) / 2:
        ends = (span.time_s, True), (span.end_s, False)
        analysis.add_events(CalibratingEvent(time_s=time_s, on=on) for time_s, on in ends)
