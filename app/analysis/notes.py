"""What the reader of a result should be told: assumptions, weak signals, and why a measure is missing."""

from typing import Any

from app.analysis.analysis import AnalysedMuscle, Analysis
from app.setup.numbering import format_numbers, parse_numbers
from dsp.conditioning.electrodes import MOST_REPLACED_SHARE
from dsp.epoch import SPECTRA_FROM_HZ


def source_notes(analysis: Analysis, unit_control: str = "with --unit") -> list[str]:
    notes = [*(note for info in analysis.streams.values() for note in info.notes), *analysis.notes]
    notes += [event.details["text"] for event in analysis.events if event.kind == "notice"]
    if units := {muscle.unit for muscle in analysis.muscles} - {"uV"}:
        own = "converter counts" if units == {"counts"} else "the source's own unit"
        notes.append(f"No voltage unit is stated, so amplitudes are in {own}. If you know it, give it {unit_control}.")
    for name, source_analysis in analysis.source_analyses.items():
        rate_hz, top_hz = source_analysis.info.rate_hz, source_analysis.pipeline.epoch_builder.conditioner.band_hz[1]
        if rate_hz < SPECTRA_FROM_HZ:
            notes.append(f"At {rate_hz:g} Hz the rate is too low for EMG spectra, so only amplitudes are given.")
        elif top_hz < 0.95 * analysis.setup.processing.low_pass_hz:
            notes.append(f"At {rate_hz:g} Hz the band ends at {top_hz:.0f} Hz, which lowers MNF and MDF.")
        used = {n for one in analysis.setup.muscles if one.source == name for n in parse_numbers(one.channels)}
        unused = [
            n for n, channel in enumerate(source_analysis.info.channels, 1) if channel.kind == "emg" and n not in used
        ]
        if unused:
            notes.append(f"EMG channels {format_numbers(unused)} belong to no muscle, and were not analysed.")
    return notes


def notes_on(analysis: Analysis, muscles: list[dict[str, Any]]) -> list[str]:
    simulated = any(info.simulated for info in analysis.streams.values())
    notes = ["The signal is simulated."] * simulated + source_notes(analysis)
    for figures in muscles:
        faults, electrodes = figures["quality"]["faults"], figures["quality"]["electrodes"]
        if electrodes == 1 and faults:
            notes.append(f"{figures['name']}: the signal is poor ({next(iter(faults.values()))}).")
        elif len(faults) > MOST_REPLACED_SHARE * electrodes:
            notes.append(
                f"{figures['name']}: {len(faults)} of {electrodes} electrodes are bad. "
                f"That is over {100 * MOST_REPLACED_SHARE:.0f} %, so its map is doubtful."
            )
    return notes


def reasons_for(muscle: AnalysedMuscle, figures: dict[str, Any]) -> dict[str, str]:
    """For each measure that is null, why."""
    layout, rate_hz = muscle.layout, muscle.source_analysis.info.rate_hz
    if figures["rms"] is None:
        no_spectrum = "no second of the signal is free of gaps"
    elif layout.envelope:
        no_spectrum = "the sensor gives only an envelope"
    elif rate_hz < SPECTRA_FROM_HZ:
        no_spectrum = f"the rate of {rate_hz:g} Hz is too low; spectra need {SPECTRA_FROM_HZ} Hz or more"
    elif len(muscle.series) == 0:
        no_spectrum = "the recording is shorter than one second"
    else:
        no_spectrum = "the signal is flat" if figures["mnf_hz"] is None else ""
    no_grid = "" if layout.is_grid else "this needs a grid of electrodes"
    too_few = "this needs four electrodes along the fibres" if len(layout.along_fibres) < 4 else ""
    reasons = {
        "rms": no_spectrum,
        "mnf_hz": no_spectrum,
        "mdf_hz": no_spectrum,
        "rms_map": no_grid,
        "mnf_map": no_grid,
        "roa": no_grid or f"the map is quiet: its mean is not above {muscle.pipeline.settings.quiet_map_uv:g} µV",
        "bowing": "no metronome or trigger marked the bows",
        "bursts": no_spectrum or "this needs two seconds of signal",
        "conduction_velocity": too_few or no_spectrum or "the electrode spacing is unknown; give it with --spacing MM",
        "trends": "a trend needs a minute of signal, or three trials",
        "liu": "this needs a whole minute of signal",
        "exposure": "there is no MVC or reference effort to normalise to; calibrate first",
        "m_waves": "no stimulation rate is set",
    }
    missing = {name: reason for name, reason in reasons.items() if figures[name] is None}
    if figures["conduction_velocity"] and figures["conduction_velocity"]["m_s"] is None:
        missing["conduction_velocity"] = figures["conduction_velocity"]["reason"]
    if figures["jasa"]["original"] is None:
        missing["jasa"] = no_spectrum or "JASA needs 30 s of signal"
    return missing
