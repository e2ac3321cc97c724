"""EMG with a known frequency and effort, second by second, and a pipeline that watches it."""

import numpy as np
from scipy import signal

from dsp.fatigue.monitor import FatigueMonitor
from dsp.fatigue.status import State
from dsp.history import History
from dsp.layout import MuscleLayout
from dsp.pipeline import Pipeline
from dsp.settings import Alerting, Processing

RATE_HZ = 1000


def emg(frequency, effort=1.0, seconds=None, noise=0.01, seed=0, rate_hz=RATE_HZ):
    """Band-passed noise played back at a varying speed, so its whole spectrum scales with `frequency`."""
    random = np.random.default_rng(seed)
    frequency, effort = np.broadcast_arrays(frequency, effort * np.ones(seconds or 1))
    position = np.cumsum(np.repeat(frequency, rate_hz)) * 8000 / rate_hz
    sections = signal.butter(2, (45, 130), "bandpass", fs=8000, output="sos")
    source = signal.sosfilt(sections, random.standard_normal(int(position[-1]) + 2))
    samples = np.interp(position, np.arange(len(source)), source / source.std()) * np.repeat(effort, rate_hz)
    return samples + noise * random.standard_normal(len(samples))


def course(*knots):
    """One value a second, straight between (second, value) knots."""
    times_s, values = zip(*knots, strict=True)
    return np.interp(np.arange(times_s[-1]), times_s, values)


class Watched:
    """A pipeline over single channels that keeps each second's statuses."""

    def __init__(self, muscles=1, rate_hz=RATE_HZ, envelope=False, **alerting):
        layouts = [MuscleLayout(f"m{n}", np.array([[n]]), envelope=envelope) for n in range(muscles)]
        self.pipeline = Pipeline(layouts, rate_hz, np.ones(muscles), np.zeros(muscles), Processing())
        self.pipeline.fatigue_monitor = FatigueMonitor([layout.name for layout in layouts], rate_hz, Processing())
        self.pipeline.alerting = [Alerting(**alerting)] * muscles
        self.warnings, self.statuses = self.pipeline.warnings, []

    def push(self, *channels):
        samples, length = np.column_stack(channels), self.pipeline.epoch_builder.length
        for at in range(0, len(samples), length):
            self.pipeline.push(samples[at : at + length])
            self.statuses.append(self.pipeline.fatigue_monitor.statuses)
        return self

    @property
    def last(self):
        return self.statuses[-1][0]

    def states(self, start_s=0, end_s=None, muscle=0):
        return {State(row[muscle].state) for row in self.statuses[start_s:end_s]}


def series_of(**columns):
    """A Series with these epoch × muscle columns, one epoch a second."""
    count, muscles = next(iter(columns.values())).shape
    history = History(muscles, muscles)
    for n in range(count):
        figures = {name: values[n] for name, values in columns.items()}
        history.append(n + 1.0, figures, np.zeros(muscles), np.zeros((10, muscles)))
    return history.series
