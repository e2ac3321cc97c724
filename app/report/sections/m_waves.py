"""Stimulated contractions: the waves, their spectra and the fatigue indices."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from app.analysis.stimulated import named_trains
from app.report.document import Block, Heading, Plot, Table, Text, shortened
from app.report.findings import Findings, MuscleFindings, note_on_plotted, plotted
from app.wording import figure
from dsp.stimulation.m_waves import DROPPED_SECONDS, MWaveTrial

MOST_PLOTS = 12


def blocks(findings: Findings) -> Iterator[Block]:
    muscles = [muscle for muscle in findings.muscles if muscle["m_waves"]]
    if not muscles:
        return
    yield Heading("Stimulated contractions (M-waves)")
    fitted = [muscle for muscle in muscles if any(train["mdf"] for train in muscle["m_waves"]["trains"])]
    yield from note_on_plotted(fitted)
    caption = (
        "Left: each second's mean wave, from dark (first) to light (last). Middle: the spectra of the third and the "
        "last second, each over its own MDF; they overlap if the wave kept its shape. Right: the fitted fall in "
        "frequency."
    )
    plots = [
        (name, muscle, trial)
        for muscle in plotted(fitted)
        for (name, _), trial in zip(named_trains(muscle.name, muscle["m_waves"]), _trials(muscle), strict=False)
        if trial.mdf
    ]
    for n, (name, muscle, trial) in enumerate(plots[:MOST_PLOTS], 1):
        last = n == min(len(plots), MOST_PLOTS)
        yield Plot(f"m-waves {name}", partial(_draw, name, muscle.unit, trial), 1.9, caption if last else "")
    if len(plots) > MOST_PLOTS:
        yield Text(f"The first {MOST_PLOTS} contractions are drawn. The table has them all.", "note")
    trains = [named for muscle in muscles for named in named_trains(muscle.name, muscle["m_waves"])]
    if fitted:
        headings = ["Muscle", "Of", "Initial value (Hz)", "Initial slope (%/s)", "Area ratio (%)", "Fit"]
        yield Table(
            headings, [_row(name, of, train[of]) for name, train in trains for of in ("mdf", "mnf") if train[of]]
        )
        yield Text("The normalised initial slope and the area ratio are positive for a fall.", "note")
    for name, waves in trains:
        verdict = "accepted" if waves["accepted"] else f"not accepted, because {waves['reason']}"
        if velocity := waves.get("conduction_velocity"):
            found = f"withheld: {velocity['reason']}" if velocity["m_s"] is None else figure(velocity["m_s"], "m/s")
            verdict += f". Conduction velocity {found} (r = {figure(velocity['correlation'], digits=2)})"
        yield Text(f"{name}: {verdict}.", "bullet")


def _trials(muscle: MuscleFindings) -> list[MWaveTrial]:
    collector = muscle.tracked.source_analysis.m_waves
    return collector.trains()[muscle.tracked.index] if collector else []


def _row(name: str, of: str, curve: dict[str, Any]) -> list[str]:
    values = (figure(curve[key]) for key in ("initial_hz", "nis_percent_per_s", "area_ratio_percent"))
    return [name, of.upper(), *values, curve["model"]]


def _draw(name: str, unit: str, trial: MWaveTrial, page: Figure) -> None:
    waves, spectra, course = page.subplots(1, 3)
    count, times_ms = len(trial.waves), 1000 * np.arange(trial.waves.shape[1]) / trial.rate_hz
    for second in range(0, count, -(-count // 30)):
        waves.plot(times_ms, trial.waves[second], color=colormaps["viridis"](0.9 * second / count), lw=0.6)
    waves.set(title=shortened(name, 32), xlabel="After the stimulus (ms)", ylabel=unit)
    for second, label in ((DROPPED_SECONDS, "third"), (-1, "last")):
        if trial.mdf_hz[second] > 0:
            power = trial.spectra[second]
            spectra.plot(trial.frequencies_hz / trial.mdf_hz[second], power / power.max(), label=label)
    spectra.set(xlim=(0, 3), xlabel="Frequency over MDF", ylabel="Power over its peak")
    times_s = (np.arange(count) - DROPPED_SECONDS + 0.5) * max(1, round(trial.stimulation_hz)) / trial.stimulation_hz
    for values, curve, colour, label in (
        (trial.mnf_hz, trial.mnf, "C3", "MNF"),
        (trial.mdf_hz, trial.mdf, "C1", "MDF"),
    ):
        course.plot(times_s[DROPPED_SECONDS:], values[DROPPED_SECONDS:], ".", color=colour, ms=3, label=label)
        if curve:
            course.plot(curve.times_s, curve.fitted, color=colour, lw=0.8)
    course.set(xlabel="Time (s)", ylabel="Frequency (Hz)")
    for axes in (spectra, course):
        if axes.lines:
            axes.legend(loc="upper right", handlelength=1)
