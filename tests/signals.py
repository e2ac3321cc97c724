"""Signals with a known truth, and the pipeline run over them."""

import numpy as np
from scipy import signal

from dsp.layout import MuscleLayout
from dsp.pipeline import Pipeline
from dsp.settings import Processing

RATE = 2048


def emg(seconds, channels=1, rms=50.0, rate=RATE, seed=0):
    """Independent noise with an EMG-like spectrum."""
    noise = np.random.default_rng(seed).normal(size=(round(seconds * rate) + 500, channels))
    shaped = signal.sosfilt(signal.butter(2, (45, 160), "bandpass", fs=rate, output="sos"), noise, axis=0)[500:]
    return rms * shaped / shaped.std(axis=0)


def tone(seconds, hz, rms, rate=RATE, phase=0.7):
    return rms * np.sqrt(2) * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate))[:, None] / rate + phase)


def grid(rows, columns, montage="single", first=0, **options):
    return MuscleLayout("grid", first + np.arange(rows * columns).reshape(rows, columns), montage, **options)


def pairs(count, first=0):
    return [MuscleLayout(f"muscle {n}", np.array([[first + n]])) for n in range(count)]


def pipeline_for(muscles, channels, rate=RATE, trigger=None, **settings):
    return Pipeline(muscles, rate, np.ones(channels), np.zeros(channels), Processing(**settings), 0.0, trigger)


def run(samples, muscles=None, rate=RATE, block=4096, **settings):
    pipeline = pipeline_for(muscles or pairs(samples.shape[1]), samples.shape[1], rate, **settings)
    for start in range(0, len(samples), block):
        pipeline.push(samples[start : start + block])
    pipeline.finish()
    return pipeline


def frequencies(pipeline):
    """Each muscle's MNF and MDF over the whole signal."""
    return pipeline.epoch_builder.reader.mnf_and_mdf(pipeline.totals.spectra(pipeline.epoch_builder.reader))


def scipy_filtered(samples, rate=RATE):
    sections = signal.butter(2, (20, 450), "bandpass", fs=rate, output="sos")
    return signal.sosfilt(sections, samples - samples[0], axis=0)


def scipy_mnf_and_mdf(filtered, rate=RATE):
    hz, power = signal.welch(filtered, rate, "hann", round(rate / 2) * 2, detrend=False, axis=0)
    band = (hz >= 20) & (hz <= 450)
    hz, power = hz[band], power[band].mean(axis=1)
    return hz @ power / power.sum(), np.interp(power.sum() / 2, np.cumsum(power), hz + (hz[1] - hz[0]) / 2)
