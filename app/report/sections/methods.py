"""A methods paragraph from the settings that were really used, and what could not be measured."""

from collections.abc import Iterator

import numpy as np

from app import __version__
from app.analysis.analysis import SourceAnalysis
from app.events import CalibrationEvent, events_of
from app.report.document import Block, Heading, Text
from app.report.findings import Findings, MuscleFindings
from app.report.options import EQUIPMENT
from app.report.sections import liu
from app.report.sections.summary import spoken_duration
from app.setup import Setup
from app.wording import clock, listed, plural
from dsp.conditioning.filters import mains_lines
from dsp.epoch_builder import BRIDGE_S
from dsp.measures import velocity
from dsp.measures.bursts import CLOSE_GAPS_S
from dsp.measures.exposure import GAP_S
from dsp.measures.jasa import MDF_EPOCHS, RMS_EPOCHS
from dsp.measures.liu import LOW_BAND_HZ
from dsp.rules.default import WINDOWS
from dsp.settings import Alerting
from dsp.stimulation import m_waves

_MONTAGES = {"monopolar": "monopolar", "single": "single-differential", "double": "double-differential"}
_EQUIPMENT_ASKED_FOR = {
    "electrodes": "the electrodes' material, size and spacing, and the skin preparation",
    "placement": "the electrodes' placement and orientation",
    "amplifier": "the amplifier's input impedance, common-mode rejection, gain and filters",
}
_MEASURES = {
    "mdf_hz": "Frequencies",
    "rms_map": "Maps",
    "trends": "Trend slopes",
    "jasa": "Joint analysis",
    "exposure": "Exposure",
}


def blocks(findings: Findings) -> Iterator[Block]:
    yield Heading("Methods")
    yield Text(" ".join([*_recording(findings), *_measures(findings), *_warnings(findings)]))
    yield from _equipment(findings.analysis.setup)
    missing: dict[tuple[str, str], list[str]] = {}
    for key, title in _MEASURES.items():
        for muscle in findings.muscles:
            if reason := muscle["unavailable"].get(key):
                missing.setdefault((title, reason), []).append(muscle.name)
    if missing:
        yield Heading("Not in this report", 2)
    for (title, reason), names in missing.items():
        whose = "" if len(names) == len(findings.muscles) else f" for {listed(names)}"
        yield Text(f"{title}{whose}: {reason}.", "bullet")


def _equipment(setup: Setup) -> Iterator[Block]:
    described = {name: getattr(setup, name).strip() for name in EQUIPMENT}
    yield from (Text(f"{name.capitalize()}: {text}") for name, text in described.items() if text)
    if lacking := [_EQUIPMENT_ASKED_FOR[name] for name, text in described.items() if not text]:
        yield Text(
            f"Journals also ask for {'; '.join(lacking)}. That was not entered. Add it when you save the report, or "
            "once and for all in the setup.",
            "note",
        )


def _electrodes(muscle: MuscleFindings) -> str:
    layout = muscle.tracked.layout
    if not layout.is_grid:
        return "one envelope sensor" if layout.envelope else "one channel"
    spacing = f", {layout.spacing_mm:g} mm apart" if layout.spacing_mm else ""
    size, map_size = ("{} × {}".format(*shape) for shape in (layout.columns.shape, layout.map_shape))
    return f"a grid of {size} electrodes{spacing}, giving a {_MONTAGES[layout.montage]} map of {map_size}"


def _recording(findings: Findings) -> Iterator[str]:
    analysis, settings = findings.analysis, findings.analysis.setup.processing
    alike: dict[str, list[str]] = {}
    for muscle in findings.muscles:
        alike.setdefault(_electrodes(muscle), []).append(muscle.name)
    places = "; and from ".join(
        f"{listed(names)}, {'each ' if names[1:] else ''}with {electrodes}" for electrodes, names in alike.items()
    )
    yield f"Surface EMG was {'simulated as if ' if findings.results['simulated'] else ''}recorded from {places}."
    for name, source_analysis in analysis.source_analyses.items():
        signal = f"The signal of '{name}'" if len(analysis.source_analyses) > 1 else "The signal"
        filtering = _filtering(source_analysis)
        yield f"{signal} ({source_analysis.info.device}) was sampled at {source_analysis.info.rate_hz:g} Hz{filtering}."
    if beating := [muscle.name for muscle in findings.measured.signal.muscles if muscle.heartbeat_s]:
        where = "" if settings.suppress_heartbeat else " where it was large enough to change the measures"
        yield f"A heartbeat was detected in {listed(beating)}, and its average beat was subtracted{where}."
    if any(muscle["rms_map"] for muscle in findings.muscles):
        action = "replaced by the mean of their neighbours" if settings.replace_bad_channels else "not replaced"
        yield f"Faulty grid electrodes were detected automatically and {action}."
    if findings.results["lost_samples"]:
        yield (
            f"Gaps of up to {1000 * BRIDGE_S:g} ms were bridged linearly; epochs that touched a longer one were left "
            "out."
        )
    if spans := findings.events("exclusion"):
        times = listed([f"{clock(span['time_s'])}–{clock(span['end_s'])}" for span in spans])
        yield f"In review, {plural(len(spans), 'span')} ({times}) {'were' if spans[1:] else 'was'} excluded."


def _filtering(source_analysis: SourceAnalysis) -> str:
    if source_analysis.pipeline.wiring.envelope.all():
        return " and, being an envelope, was not filtered"
    settings, conditioner = source_analysis.pipeline.settings, source_analysis.pipeline.epoch_builder.conditioner
    low_hz, high_hz = conditioner.band_hz
    way = "applied forwards and backwards for zero lag" if settings.zero_lag else "causal"
    words = f" and band-pass filtered at {low_hz:g}–{high_hz:g} Hz (second-order Butterworth, {way}). "
    lines_hz = mains_lines(conditioner.mains_hz, conditioner.band_hz) if conditioner.mains_hz else np.empty(0)
    if len(lines_hz) == 0:
        return words + (
            "No mains interference was detected, and none removed"
            if settings.mains == "auto"
            else "Mains was not removed"
        )
    harmonics = f" and its harmonics up to {lines_hz[-1]:g} Hz" if len(lines_hz) > 1 else ""
    by = "subtracting sinusoids fitted to each channel"
    if settings.mains_method == "interpolation":
        by = f"spectral interpolation, and then by {by}"
    since = ", from the epoch in which it was detected" if settings.mains == "auto" and not settings.looks_ahead else ""
    return f"{words}Mains interference at {lines_hz[0]:g} Hz{harmonics} was removed by {by}{since}"


def _measures(findings: Findings) -> Iterator[str]:
    settings = findings.analysis.setup.processing

    def having(key: str) -> list[MuscleFindings]:
        return [muscle for muscle in findings.muscles if muscle[key]]

    yield "The root mean square (RMS) was taken over epochs of 1 s, leaving out those with a movement artefact."
    if having("mdf_hz"):
        pooled = ", pooled over each map" if having("rms_map") else ""
        yield f"Mean (MNF) and median frequency (MDF) came from Welch spectra (1 s Hann windows, 50 % overlap){pooled}."
        if settings.keep_rests:
            yield "Epochs of rest were kept in the trends, as in the published methods."
        else:
            yield "Frequencies and trends were taken only from the epochs in which the muscle worked."
    if grids := having("rms_map"):
        method = {
            "watershed": "watershed segmentation and a threshold (after Afsharipour et al. 2016)",
            "contours": "a geodesic active contour (after Russo et al. 2019)",
        }[settings.region_method]
        in_microvolts = any(muscle.tracked.layout.in_microvolts for muscle in grids)
        quiet = f", on maps whose mean exceeded {settings.quiet_map_uv:g} µV" if in_microvolts else ""
        yield f"The region of activity was found by {method}{quiet}; its centroid is weighted by RMS."
    if having("bursts"):
        level = "at its median" if settings.burst_threshold == "median" else "midway between its quiet and loud levels"
        yield (
            "Where the amplitude was modulated, bursts were counted on the smoothed squared signal, thresholded "
            f"{level}, with gaps under {1000 * CLOSE_GAPS_S:g} ms closed (after Russo et al. 2019)."
        )
    if any(muscle["conduction_velocity"]["m_s"] for muscle in having("conduction_velocity")):
        yield (
            "Conduction velocity came from the delay between neighbouring double differentials, and was kept at a "
            "correlation of {:g} or more and within {:g}–{:g} m/s.".format(
                velocity.LEAST_CORRELATION, *velocity.PLAUSIBLE_M_S
            )
        )
    if sloped := having("trends"):
        yield (
            f"Trends are least-squares slopes through the {sloped[0]['trends']['basis']}, divided by the intercept, "
            "with a t-test."
        )
    if joint := [muscle for muscle in findings.muscles if muscle["jasa"]["original"]]:
        words = {"mvc": "the maximal voluntary contraction (MVC)", "rve": "a submaximal reference effort"}
        kinds = sorted({muscle["jasa"]["reference"]["kind"] for muscle in joint})
        reference = " or ".join(words.get(kind, f"the mean of the {kind}") for kind in kinds)
        yield (
            f"Joint analysis of spectrum and amplitude (JASA; Dufaug et al. 2020) regressed RMS over {RMS_EPOCHS} s, "
            f"in % of {reference}, and MDF over {MDF_EPOCHS} s on time: over the whole recording, and every "
            f"{spoken_duration(settings.jasa_step_s)} over a sliding window of "
            f"{spoken_duration(settings.jasa_window_s)} and a window growing from "
            f"{spoken_duration(settings.jasa_first_s)}."
        )
    if liu.is_shown(findings):
        yield f"Integrated EMG and the mean power frequency up to {LOW_BAND_HZ} Hz were taken each minute (after Liu)."
    if having("exposure"):
        yield (
            "Exposure is the amplitude distribution of 0.1 s RMS values (after Jonsson), with resting noise "
            f"subtracted as power where it was measured. Rest is activity under {settings.rest_percent_mvc:g} % of "
            f"the reference, and a gap is {GAP_S[0]:g}–{GAP_S[1]:g} s of it."
        )
        yield from _references(findings)
        levels, durations = _edges(settings.eva_levels_percent), _edges(settings.eva_durations_s)
        yield f"Exposure variation analysis classed them by level ({levels} %) and unbroken duration ({durations} s)."
    if any(muscle["exposure"]["sustained"] for muscle in having("exposure")):
        yield (
            f"Sustained activity is a {settings.sustained_window_s:g} s moving RMS that stayed above the rest level "
            f"for more than {spoken_duration(settings.sustained_episode_s)}."
        )
    if having("contractions"):
        yield "For each separate contraction, RMS, MNF, MDF and Dimitrov's spectral index were set against the first."
    if findings.measured.co_contraction:
        yield "Co-contraction is given as the indices of Falconer and Winter, and of Rudolph, on normalised amplitudes."
    if having("m_waves"):
        yield (
            f"For stimulation at {findings.analysis.setup.stimulation_hz:g} Hz, the unfiltered M-waves of each second "
            f"were averaged with the stimulus artefact blanked, and zero-padded to "
            f"{m_waves.PADDED_S:g} s. After the first {m_waves.DROPPED_SECONDS} s, MNF and MDF were fitted with a "
            "line or an exponential. A contraction was accepted if normalised MNF against MDF had a slope of "
            f"{m_waves.ACCEPTED_SLOPE[0]}–{m_waves.ACCEPTED_SLOPE[1]} and r ≥ {m_waves.ACCEPTED_R} "
            "(Merletti et al. 1994)."
        )


def _references(findings: Findings) -> Iterator[str]:
    """Where the efforts and the rest came from, if not from the calibration of the day."""
    calibrations = events_of(CalibrationEvent, findings.analysis.events)
    for what, key in (("reference effort", "reference_rms"), ("resting level", "rest_rms")):
        last = {
            one.muscle: one.details["origin"] for one in calibrations if key in one.values and "origin" in one.details
        }
        if last:
            yield f"The {what} was taken from {listed(list(dict.fromkeys(last.values())))}."


def _edges(edges: tuple[float, ...]) -> str:
    return ", ".join(f"{edge:g}" for edge in edges)


def _rule(alerting: Alerting) -> str:
    usual = Alerting().model_dump()
    changed = [
        f"{Alerting.model_fields[name].title}: {value}"
        for name, value in alerting.model_dump().items()
        if name not in ("rule", "sensitivity") and value != usual[name]
    ]
    return f"the '{alerting.rule}' rule at {alerting.sensitivity} sensitivity" + (
        f" ({'; '.join(changed)})" if changed else ""
    )


def _warnings(findings: Findings) -> Iterator[str]:
    rules: dict[str, list[str]] = {}
    for muscle in findings.muscles:
        rules.setdefault(_rule(muscle.tracked.setup.warning or findings.analysis.setup.warning), []).append(muscle.name)
    used = "; and ".join(f"{rule} for {listed(names)}" if len(rules) > 1 else rule for rule, names in rules.items())
    yield f"Rest warnings used {used}."
    if any("'default'" in rule for rule in rules):
        yield (
            "The default rule looks for a gradual fall of frequency at equal effort that is too large for the muscle's "
            f"own scatter, over windows of {spoken_duration(WINDOWS[0])} to {spoken_duration(WINDOWS[-1])} of work."
        )
    changes: dict[tuple[str, str], list[str]] = {}
    for event in findings.events("alerting"):
        key = clock(max(0, event["time_s"])), _rule(Alerting.model_validate(event["settings"]))
        changes.setdefault(key, []).append(event["muscle"])
    for (time, rule), names in changes.items():
        yield f"At {time} this was changed to {rule} for {listed(names)}."
    yield f"The analysis was made with myowatch {__version__}."
