"""The verdicts on a short look at a device: does it behave as its driver believes?"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from drivers.probe import Probe

# With connecting and stopping, a check then takes about ten seconds.
LISTEN_S = 8.0
_RATE_TOLERANCE = 0.01
# How unevenly a computer sees blocks arrive. It widens the tolerance of a short look.
_JITTER_S = 0.04
_MOST_LOST_SHARE = 0.001
_LEAST_STEADY_SHARE = 0.95
# No electrode on skin is quieter than the first, and no muscle gives an RMS above the second.
_QUIETEST_UV, _LOUDEST_UV = 0.3, 5000
_MOST_CLIPPED_SHARE = 0.01
_MOST_LISTED = 8

Verdict = Literal["ok", "doubt", "problem"]
VERDICT_WORDS: dict[Verdict, str] = {"ok": "Good", "doubt": "Unsure", "problem": "Problem"}


@dataclass(frozen=True)
class Finding:
    """One line of the check. It names channels by number only, so that it can go into a bug report."""

    topic: str
    verdict: Verdict
    text: str


def findings(probe: Probe) -> list[Finding]:
    signal = _ramps(probe) if probe.test_ramps else _amplitudes(probe)
    return [_rate(probe), _losses(probe), _counter(probe), signal, _sleep(probe)]


def _rate(probe: Probe) -> Finding:
    declared_hz = probe.info.rate_hz
    if probe.measured_hz is None:
        return Finding("Rate", "doubt", f"Too few samples came to measure it. {declared_hz:g} Hz is declared.")
    text = f"{probe.measured_hz:.0f} Hz measured, {declared_hz:g} Hz declared."
    listened_s = probe.arrivals[-1][0] - probe.arrivals[0][0]
    if abs(probe.measured_hz / declared_hz - 1) <= _RATE_TOLERANCE + _JITTER_S / listened_s:
        return Finding("Rate", "ok", text)
    return Finding("Rate", "problem", f"{text} Times and frequencies would be wrong. Correct the source's rate.")


def _losses(probe: Probe) -> Finding:
    steps = probe.received + probe.lost
    text = f"{probe.lost:,} of {steps:,} samples were lost."
    if probe.damaged is not None:
        text += f" Bad frames or lines: {probe.damaged:,}."
    if interrupted := [n for n in _signal_columns(probe) if probe.missing[n]]:
        return Finding("Losses", "problem", f"No signal at times on {_channels(interrupted)}. Otherwise {text}")
    if probe.lost:
        verdict: Verdict = "problem" if probe.lost > _MOST_LOST_SHARE * steps else "doubt"
        return Finding("Losses", verdict, f"{text} Check the cable or the radio link.")
    return Finding("Losses", "ok", text)


def _counter(probe: Probe) -> Finding:
    if probe.counter_steady is None:
        return Finding("Counter", "doubt", "This source sends none, so a short loss may go unseen.")
    if probe.counter_steady >= _LEAST_STEADY_SHARE:
        return Finding("Counter", "ok", "It counts the samples one by one.")
    text = f"It rises by one in only {probe.counter_steady:.0%} of the samples. Check the source's settings."
    return Finding("Counter", "problem", text)


def _ramps(probe: Probe) -> Finding:
    """No maker states the ramps' slope, so any steady one will do."""
    columns = _signal_columns(probe)
    steps = np.diff(probe.values[:, columns], axis=0)
    usual = np.median(steps, axis=0)
    steady = (np.isclose(steps, usual).mean(axis=0) >= _LEAST_STEADY_SHARE) & (usual != 0)
    if steady.all():
        return Finding("Test ramps", "ok", f"All {len(columns)} channels ramp evenly.")
    text = f"No even ramp on {_channels(columns[~steady])}. The frames may be misread: please report it."
    return Finding("Test ramps", "problem", text)


def _amplitudes(probe: Probe) -> Finding:
    columns = _signal_columns(probe)
    columns = columns[np.isfinite(probe.values[:, columns]).any(axis=0)]
    if len(columns) == 0:
        return Finding("Amplitudes", "problem", "No channel carries EMG.")
    channels, values = [probe.info.channels[n] for n in columns], probe.values[:, columns]
    with np.errstate(all="ignore"):
        # An envelope's level is its amplitude. Raw EMG may ride on an offset.
        envelope = np.array([channel.kind == "envelope" for channel in channels])
        rms = np.where(envelope, np.sqrt(np.nanmean(values**2, axis=0)), np.nanstd(values, axis=0))
        flat = np.nanmax(values, axis=0) == np.nanmin(values, axis=0)
    in_uv = np.array([channel.unit == "uV" for channel in channels])
    faults = {
        "Flat, as an unused input may be": flat,
        "Too small for skin, so check the gain and unit": in_uv & ~flat & (rms < _QUIETEST_UV),
        "Too large for EMG, so check the electrodes, gain and unit": in_uv & ~(rms <= _LOUDEST_UV),
        "Clipped": ~flat & ~envelope & (probe.clipped[columns] > _MOST_CLIPPED_SHARE * probe.received),
    }
    sound = ~np.any(list(faults.values()), axis=0)
    sentences = [f"{fault}: {_channels(columns[which])}." for fault, which in faults.items() if which.any()]
    if (plausible := rms[sound & in_uv]).size:
        sentences.insert(
            0, f"Plausible on {plausible.size} of {len(channels)} channels, about {np.median(plausible):.0f} µV RMS."
        )
    if (sound & ~in_uv).any():
        sentences.append(f"No voltage is stated for {_channels(columns[sound & ~in_uv])}. Give a gain and a unit.")
    verdict: Verdict = "ok" if (sound & in_uv).all() else "doubt" if sound.any() else "problem"
    return Finding("Amplitudes", verdict, " ".join(sentences))


def _sleep(probe: Probe) -> Finding:
    if probe.kept_awake:
        return Finding("Sleep", "ok", "The computer stays awake while connected. Keep its lid open.")
    return Finding("Sleep", "doubt", "myowatch cannot keep this computer awake. Switch sleep off in its settings.")


def _signal_columns(probe: Probe) -> np.ndarray:
    return np.flatnonzero([channel.kind in ("emg", "envelope") for channel in probe.info.channels])


def _channels(columns: Iterable[int]) -> str:
    numbers = [str(column + 1) for column in columns]
    more = f" and {len(numbers) - _MOST_LISTED} more" if len(numbers) > _MOST_LISTED else ""
    return f"channel {numbers[0]}" if len(numbers) == 1 else f"channels {', '.join(numbers[:_MOST_LISTED])}{more}"
