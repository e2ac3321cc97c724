"""What the reader of a result should be told: assumptions, weak signals, and why a measure is missing."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from app.analysis.analysis import AnalysedMuscle, Analysis
from app.analysis.contractions import why_no_contractions
from app.analysis.counted import CountedSeconds
from app.analysis.filter_change import filter_change_note
from app.analysis.hum_left import hum_notes
from app.analysis.load import outdone_mvc, stillness_may_be_rest, why_no_load
from app.analysis.signal_verdict import POOR_SHARE, judge_muscle_signal, often_clipped
from app.events import MarkerEvent, NoticeEvent, events_of
from app.setup.doubts import doubts_about
from app.setup.numbering import format_numbers, parse_numbers
from app.wording import listed, plural
from drivers.units import reference_of
from dsp.conditioning.electrodes import MOST_REPLACED_SHARE
from dsp.epoch import SPECTRA_FROM_HZ
from dsp.measures.bursts import LEAST_SIGNAL_S
from dsp.settings import Processing

if TYPE_CHECKING:
    from app.analysis.muscle_results import MuscleResults

MOST_REPEATS = 3
_CLIPPED = "the signal often clipped, so its strongest efforts read too low. Lower the gain next time."


def source_notes(analysis: Analysis, unit_control: str = "under Import, or with --unit") -> list[str]:
    notes = [*(note for info in analysis.streams.values() for note in info.notes), *analysis.notes]
    notes += [*hum_notes(analysis), *doubts_about(analysis.setup)]
    notes = list(dict.fromkeys([*notes, *(event.text for event in events_of(NoticeEvent, analysis.events))]))
    if units := {muscle.unit for muscle in analysis.muscles if not reference_of(muscle.unit)} - {"uV"}:
        own = "converter counts" if units == {"counts"} else "the source's own unit"
        notes.append(f"No voltage unit is stated, so amplitudes are in {own}. If you know it, give it {unit_control}.")
    for source_analysis in analysis.source_analyses.values():
        rate_hz, top_hz = source_analysis.info.rate_hz, source_analysis.pipeline.epoch_builder.conditioner.band_hz[1]
        if rate_hz < SPECTRA_FROM_HZ:
            notes.append(f"At {rate_hz:g} Hz the rate is too low for EMG spectra, so only amplitudes are given.")
        elif top_hz < 0.95 * analysis.setup.processing.low_pass_hz:
            effect = "which lowers MNF and MDF" if top_hz < Processing().low_pass_hz else "under the chosen low-pass"
            notes.append(f"At {rate_hz:g} Hz the band ends at {top_hz:.0f} Hz, {effect}.")
    return notes + unused_channel_notes(analysis)


def unused_channel_notes(analysis: Analysis) -> list[str]:
    notes = []
    for name, source_analysis in analysis.source_analyses.items():
        used = {n for one in analysis.setup.muscles if one.source == name for n in parse_numbers(one.channels)}
        unused = [
            n for n, channel in enumerate(source_analysis.info.channels, 1) if channel.kind == "emg" and n not in used
        ]
        if len(unused) == 1:
            notes.append(f"EMG channel {unused[0]} belongs to no muscle, and was not analysed.")
        elif unused:
            notes.append(f"EMG channels {format_numbers(unused)} belong to no muscle, and were not analysed.")
    return notes


def notes_on(analysis: Analysis, muscles: Sequence[MuscleResults]) -> list[str]:
    simulated = any(info.simulated for info in analysis.streams.values())
    notes = ["The signal is simulated."] if simulated else []
    notes += [*source_notes(analysis), *filter(None, [reanalysis_note(analysis)])]
    notes += filter(None, [filter_change_note(analysis.events, analysis.setup.processing)])
    analysed = {muscle.name: muscle for muscle in analysis.muscles}
    own = [(muscle.name, note) for muscle in muscles for note in _muscle_notes(muscle, analysed[muscle.name])]
    return notes + said_once(own) + stillness_notes(analysis)


def stillness_notes(analysis: Analysis) -> list[str]:
    """Of the muscles that may have a noise gate that nobody has declared."""
    still = {
        one.name: stillness_may_be_rest(seconds)
        for one in analysis.muscles
        if (seconds := CountedSeconds(one)).measured_s
    }
    return said_once([(name, f"{words}.") for name, words in still.items() if words])


def unmarked_tasks(analysis: Analysis, asked: Sequence[str]) -> list[str]:
    """A misspelt task would otherwise pass unseen into the one before it."""
    begun = {name.strip().casefold() for _, name in analysis.timeline.task_starts}
    missing = [f"'{name}'" for name in dict.fromkeys(asked) if name.strip().casefold() not in begun]
    if not missing:
        return []
    texts = list(dict.fromkeys(f"'{one.text.strip()}'" for one in events_of(MarkerEvent, analysis.events)))
    known = f"Its markers are {listed(texts, 12)}." if texts else "It has no markers."
    return [f"This recording has no task called {' or '.join(missing)}. {known}"]


def said_once(named_notes: Sequence[tuple[str, str]]) -> list[str]:
    """Each muscle's notes. One that many muscles share is given once, or it would bury the others."""
    names: dict[str, list[str]] = {}
    for name, note in named_notes:
        names.setdefault(note, []).append(name)
    lines = (
        f"{name}: {note}"
        if len(names[note]) <= MOST_REPEATS
        else f"Each of {listed(names[note], len(names[note]))}: {note}"
        for name, note in named_notes
    )
    return list(dict.fromkeys(lines))


def warnings_differ(analysis: Analysis) -> bool:
    """Whether this analysis finds other warnings than were shown on the day."""
    if analysis.shown_warnings is None:
        return False
    shown, found = (
        sorted((round(warning.time_s, 3), warning.muscle, warning.rule) for warning in warnings)
        for warnings in (analysis.shown_warnings, analysis.warnings)
    )
    return shown != found


def reanalysis_note(analysis: Analysis) -> str:
    if not warnings_differ(analysis):
        return ""
    shown = plural(len(analysis.shown_warnings or ()), "warning")
    return (
        f"On the day, myowatch showed {shown}; this analysis finds {len(analysis.warnings)}, and they differ. "
        "Other settings, a span left out or a newer version of myowatch can cause that."
    )


def _channel_note(fault: str, muscle: AnalysedMuscle) -> str:
    """Of a single channel's usual fault. Only the verdict on the signal decides what is called poor."""
    if judge_muscle_signal(muscle).grade == "poor":
        return f"the signal is poor ({fault})."
    if fault == "mains":
        return "the mains hum was strong. It could be removed, but check the electrodes' contact."
    return _CLIPPED if fault == "clipping" else f"the channel had a fault for part of the time ({fault})."


def _muscle_notes(muscle: MuscleResults, analysed: AnalysedMuscle) -> Iterator[str]:
    faults, electrodes = muscle.quality.faults, muscle.quality.electrodes
    if electrodes == 1 and faults:
        yield _channel_note(next(iter(faults.values())), analysed)
    elif electrodes == 1 and often_clipped(CountedSeconds(analysed)):
        yield _CLIPPED
    elif len(faults) > MOST_REPLACED_SHARE * electrodes:
        yield (
            f"{len(faults)} of {electrodes} electrodes are bad. "
            f"That is over {100 * MOST_REPLACED_SHARE:.0f} %, so its map is doubtful."
        )
    if muscle.summary.time.rest_s and not muscle.summary.time.working_s and not _is_null(muscle.mdf_hz):
        yield "no work was seen, so its MNF and MDF are those of noise."
    if muscle.contraction_summary and (doubt := muscle.contraction_summary.doubt):
        yield f"{plural(muscle.contraction_summary.count, 'contraction')} measured, but {doubt}."
    if reason := outdone_mvc(analysed):
        yield f"{reason}, so its load is withheld. Do not rely on its other figures in % MVC, or on a load limit."
    for doubt in muscle.exposure.doubts if muscle.exposure else ():
        yield f"{doubt}."


def reasons_for(muscle: AnalysedMuscle, figures: MuscleResults) -> dict[str, str]:
    """For each measure that is null in the JSON, why."""
    layout, seconds = muscle.layout, CountedSeconds(muscle)
    no_spectrum = _why_no_spectrum(seconds, figures)
    no_grid = "" if layout.is_grid else "this needs a grid of electrodes"
    too_few = "this needs four electrodes along the fibres" if len(layout.along_fibres) < 4 else ""
    quiet = f"the map is quiet: its mean is not above {muscle.pipeline.settings.quiet_map_uv:g} µV"
    reasons = {
        "rms": no_spectrum,
        "percent_of_reference": why_no_load(seconds),
        "mnf_hz": no_spectrum,
        "mdf_hz": no_spectrum,
        "rms_map": no_grid,
        "mnf_map": no_grid,
        "roa": no_grid or (quiet if figures.rms >= 0 else no_spectrum),
        "bowing": "no metronome or trigger marked the bows of a completed take",
        "bursts": no_spectrum or why_no_bursts(seconds),
        "contraction_summary": why_no_contractions(muscle),
        "conduction_velocity": too_few
        or no_spectrum
        or "the electrode spacing is unknown; give it in the setup, or with --spacing MM",
        "trends": "a trend needs a minute of work, or three trials",
        "liu": "this needs a whole minute of signal",
        "exposure": why_no_load(seconds),
        "force": "no force was recorded" if muscle.force else "the setup names no force channel",
        "m_waves": "no stimulation rate is set",
    }
    missing = {name: reason for name, reason in reasons.items() if _is_null(figures[name])}
    if figures.conduction_velocity and _is_null(figures.conduction_velocity.m_s):
        missing["conduction_velocity"] = figures.conduction_velocity.reason
    if figures.roa and _is_null(figures.roa.centroid_path_mm) and layout.spacing_mm:
        missing["centroid_path_mm"] = "this needs two seconds of work"
    if figures.jasa.original is None:
        missing["jasa"] = no_spectrum or "JASA needs 30 s of work"
    return missing


def why_no_bursts(seconds: CountedSeconds) -> str:
    """Empty if they can be given."""
    pipeline, n = seconds.muscle.pipeline, seconds.muscle.index
    bursts = pipeline.bursts.result(n) if pipeline.bursts else None
    if bursts and bursts.withheld:
        return bursts.withheld
    if bursts is None or pipeline.totals.measured_s[n] < LEAST_SIGNAL_S or not math.isfinite(bursts.per_s):
        return "this needs two seconds of sound signal"
    if bursts.count == 0 and seconds.left_out().flawed_s > POOR_SHARE * seconds.measured_s:
        return "none was seen, but flaws hid too much of the signal to say that there were none"
    return ""


def _is_null(value: object) -> bool:
    return value is None or (isinstance(value, float) and not math.isfinite(value))


def _why_no_spectrum(seconds: CountedSeconds, figures: MuscleResults) -> str:
    rate_hz = seconds.muscle.source_analysis.info.rate_hz
    if _is_null(figures.rms) and seconds.muscle.pipeline.totals.flat_s[seconds.muscle.index]:
        return "the signal is flat"
    if _is_null(figures.rms):
        calibrating = figures.quality.left_out.calibrating_s
        return (
            "all of the signal is calibration" if calibrating else "no second of the signal is free of gaps and knocks"
        )
    if seconds.muscle.layout.envelope:
        return "the sensor gives only an envelope"
    if seconds.muscle.layout.held:
        return "the values were held or interpolated, so the true rate is too low for a spectrum"
    if rate_hz < SPECTRA_FROM_HZ:
        return f"the rate of {rate_hz:g} Hz is too low; spectra need {SPECTRA_FROM_HZ} Hz or more"
    if len(seconds.series) == 0:
        return "the recording is shorter than one second"
    if not _is_null(figures.mnf_hz):
        return ""
    return "the muscle only rested, so there is nothing but noise" if seconds.only_rested else "the signal is flat"
