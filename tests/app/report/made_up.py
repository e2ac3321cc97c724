"""Analyses of simulated signal, made without a device or a file."""

from dataclasses import replace

import numpy as np

from app.analysis.analysis import Analysis
from app.setup import Setup
from app.setup.muscles import with_muscles
from drivers.simulator.simulator import Simulator
from drivers.source import Block, Channel, StreamInfo
from tests.signals import emg


def analysis_of(samples, rate_hz=1000, events=(), gap=None, simulated=False, **setup):
    """`gap` is the (start_s, length_s) of signal that is lost."""
    channels = tuple(Channel(f"EMG {n + 1}") for n in range(samples.shape[1]))
    streams = {"emg": StreamInfo(rate_hz, samples.dtype, channels, "test bench", simulated)}
    analysis = Analysis(with_muscles(Setup.model_validate(setup), streams, None), streams, {"emg": 0.0})
    analysis.add_events(events)
    start, lost = (round(seconds * rate_hz) for seconds in gap or (0, 0))
    if start:
        analysis.push("emg", Block(samples[:start]))
    analysis.push("emg", Block(samples[start + lost :], lost))
    analysis.finish()
    return analysis


def simulated(scene, seconds, rate_hz=1000):
    return Simulator(replace(scene, rate_hz=rate_hz)).take(round(seconds * rate_hz))


def noise(seconds, channels=1, rms_uv=50, rate_hz=1000):
    """EMG-like noise that has just this RMS in every second."""
    samples = emg(np.ceil(seconds), channels, rms_uv, 1000, seed=1).reshape(-1, 1000, channels)
    steady = rms_uv * samples / samples.std(axis=1, keepdims=True)
    return steady.reshape(-1, channels)[: round(seconds * rate_hz)].astype(np.float32)


def slowed(speeds):
    """EMG whose frequencies are multiplied by one of `speeds` in each second."""
    places = np.cumsum(np.repeat(speeds, 1000))
    fine = np.fft.irfft(np.fft.rfft(noise(len(speeds) + 1, rms_uv=300)[:, 0]), 8000 * (len(speeds) + 1)) * 8
    return np.interp(8 * places, np.arange(len(fine)), fine)[:, None]


def varied(seconds):
    """A new movement every 3 s, each with an effort and a frequency of its own."""
    efforts, speeds = np.random.default_rng(0).uniform((1, 0.65), (3, 1), (seconds // 3, 2)).T
    return slowed(speeds.repeat(3)) * efforts.repeat(3000)[:, None]
