"""The streaming job that every contender does, and each one's way of doing it.

384 channels (three 16 × 8 grids) at 2048 Hz, in 64-sample blocks: a 20–450 Hz band-pass, a 50 Hz notch, the single
differential, and each second every pixel's RMS and its MNF from a Hann periodogram. Each job yields (RMS, MNF).

Run by itself, it times the contender that is named and saves its answer; that is how peers run in their own
environments.
"""

import sys
import time

import numpy as np
from scipy import fft, signal

RATE, BLOCK, CHANNELS, PIXELS = 2048, 64, 384, 360
BAND = slice(20, 451)
NOTCH_WIDTH_HZ = 1.5


def sections():
    notch = np.concatenate(signal.iirnotch(50, 50 / NOTCH_WIDTH_HZ, RATE))
    return np.vstack([signal.butter(2, (20, 450), "bandpass", fs=RATE, output="sos"), notch])


def seconds_of(samples):
    return samples.reshape(-1, RATE // BLOCK, BLOCK, CHANNELS)


def differential(channels_first):
    return np.diff(channels_first.reshape(3, 16, 8, -1), axis=1).reshape(PIXELS, -1)


def mnf(power):
    return power[:, BAND] @ np.arange(20, 451, dtype=power.dtype) / power[:, BAND].sum(axis=1)


def myowatch(samples):
    from dsp.conditioning.filters import CausalFilter
    from dsp.conditioning.intake import Intake
    from dsp.conditioning.montage import Differential
    from dsp.kernels.periodogram import Periodogram
    from dsp.kernels.vectors import aligned_zeros, padded
    from dsp.layout import MuscleLayout, Wiring

    wiring = Wiring([MuscleLayout("", np.arange(128).reshape(16, 8) + 128 * n, "single") for n in range(3)])
    intake = Intake(wiring.columns, np.ones(CHANNELS), np.zeros(CHANNELS))
    cascade, montage = CausalFilter(RATE, (20, 450), np.array([50.0]), CHANNELS), Differential(wiring)
    periodogram = Periodogram(RATE, RATE, 450)
    raw, filtered = aligned_zeros(BLOCK, CHANNELS), aligned_zeros(RATE, CHANNELS)
    pixels, power = aligned_zeros(RATE, padded(PIXELS)), aligned_zeros(451, padded(PIXELS))
    for second in seconds_of(samples):
        for block, out in zip(second, filtered.reshape(second.shape), strict=True):
            intake.convert(block, raw)
            cascade.apply(raw, out)
        squares, _ = montage.apply(filtered, np.array([0, RATE]), pixels)
        power[:] = 0
        periodogram.add(pixels, power)
        yield np.sqrt(squares[0] / RATE), mnf(power.T[:PIXELS])


def scipy_with(dtype):
    def job(samples):
        sos, taper = sections().astype(dtype), signal.windows.hann(RATE, sym=False).astype(dtype)
        state, epoch = np.zeros((len(sos), CHANNELS, 2), dtype), np.empty((PIXELS, RATE), dtype)
        for second in seconds_of(samples):
            for n, block in enumerate(second):
                filtered, state = signal.sosfilt(sos, block.T.astype(dtype), zi=state)
                epoch[:, n * BLOCK : (n + 1) * BLOCK] = differential(filtered)
            spectrum = fft.rfft(epoch * taper)[:, :451]
            yield np.sqrt(np.einsum("pt,pt->p", epoch, epoch) / RATE), mnf(spectrum.real**2 + spectrum.imag**2)

    return job


def ezmsg(samples):
    from ezmsg.sigproc.filter import FilterSettings, FilterTransformer
    from ezmsg.sigproc.spectrum import SpectralTransform, SpectrumSettings, SpectrumTransformer, WindowFunction
    from ezmsg.util.messages.axisarray import AxisArray

    def message(data, start):
        return AxisArray(data, dims=["time", "ch"], axes={"time": AxisArray.TimeAxis(RATE, start / RATE)}, key="emg")

    cascade = FilterTransformer(FilterSettings(coefs=sections(), coef_type="sos"))
    spectrum = SpectrumTransformer(
        SpectrumSettings(axis="time", window=WindowFunction.HANNING, transform=SpectralTransform.REL_POWER)
    )
    epoch, at = np.empty((RATE, PIXELS)), 0
    for second in seconds_of(samples):
        for n, block in enumerate(second):
            filtered = cascade(message(block.astype(float), at + n * BLOCK)).data
            epoch[n * BLOCK : (n + 1) * BLOCK] = differential(filtered.T).T
        yield np.sqrt(np.einsum("tp,tp->p", epoch, epoch) / RATE), mnf(spectrum(message(epoch, at)).data.T)
        at += RATE


def with_lead_in(samples):
    """For peers whose filters keep no state: each second with the half second before it, in which they settle."""
    for start in range(0, len(samples), RATE):
        yield samples[max(0, start - RATE // 2) : start + RATE].T.astype(float, order="C")


def brainflow(samples):
    from brainflow.data_filter import DataFilter, FilterTypes, WindowOperations

    for window in with_lead_in(samples):
        for channel in window:
            DataFilter.perform_bandpass(channel, RATE, 20, 450, 2, FilterTypes.BUTTERWORTH, 0)
            DataFilter.perform_bandstop(channel, RATE, 49.25, 50.75, 1, FilterTypes.BUTTERWORTH, 0)
        epoch = differential(window[:, -RATE:])
        power = np.array([DataFilter.get_psd(pixel, RATE, WindowOperations.HANNING)[0] for pixel in epoch])
        yield np.sqrt(np.einsum("pt,pt->p", epoch, epoch) / RATE), mnf(power)


def libemg(samples):
    from libemg.feature_extractor import FeatureExtractor
    from libemg.filtering import Filter

    filters, features = Filter(RATE), FeatureExtractor()
    filters.install_filters({"name": "bandpass", "cutoff": [20, 450], "order": 2})
    filters.install_filters({"name": "notch", "cutoff": 50, "bandwidth": NOTCH_WIDTH_HZ})
    for window in with_lead_in(samples):
        epoch = differential(filters.filter(window.T).T[:, -RATE:])
        found = features.extract_features(["RMS", "MNF"], epoch[None], {"MNF_fs": RATE})
        yield found["RMS"][0], found["MNF"][0]


def bare_copy(samples):
    out = np.empty((BLOCK, CHANNELS), np.float32)
    for second in seconds_of(samples):
        for block in second:
            np.copyto(out, block)
        yield np.zeros(PIXELS), np.zeros(PIXELS)


JOBS = {
    "myowatch": myowatch,
    "SciPy float64": scipy_with(np.float64),
    "SciPy float32": scipy_with(np.float32),
    "ezmsg-sigproc": ezmsg,
    "BrainFlow": brainflow,
    "LibEMG": libemg,
    "bare copy": bare_copy,
}


def measure(name, samples):
    """CPU milliseconds for each second of signal, leaving out the first two; and the answers for those seconds."""
    job = JOBS[name](samples)
    next(job), next(job)
    started = time.process_time()
    answers = np.array(list(job))
    return 1000 * (time.process_time() - started) / len(answers), answers


if __name__ == "__main__":
    contender, samples_file, answers_file = sys.argv[1:]
    cost_ms, found = measure(contender, np.load(samples_file))
    np.savez(answers_file, cost_ms=cost_ms, answers=found)
