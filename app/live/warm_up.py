"""Compiling the kernels before they are needed."""

import gc
import threading

import numpy as np

from dsp.kernels.vectors import TILE
from dsp.layout import MuscleLayout
from dsp.pipeline import Pipeline
from dsp.preview import Preview
from dsp.settings import Processing

_GRID = MuscleLayout("grid", np.arange(15).reshape(5, 3), "single", spacing_mm=10)
# A whole tile of channels lies differently in memory, which the compiler takes for another type.
_PAIRS = [MuscleLayout(str(n), np.array([[n]])) for n in range(TILE)]
_RATE_HZ = 512
_lock = threading.Lock()
_done = threading.Event()


def warm_up() -> None:
    """Takes up to a minute after installation, and a moment ever after, since the compiled code is cached."""
    with _lock:
        if _done.is_set():
            return
        _analyse([_GRID], [_eventful_seconds().astype(dtype) for dtype in (np.int16, np.float32, np.float64)])
        _analyse(_PAIRS, [_spiky_seconds()])
        # A full collection would otherwise walk all that the libraries hold, and stop every thread for several frames.
        gc.freeze()
        _done.set()


def _analyse(muscles: list[MuscleLayout], signals: list[np.ndarray]) -> None:
    channels = signals[0].shape[1]
    pipeline = Pipeline(muscles, _RATE_HZ, np.ones(channels), np.zeros(channels), Processing(mains=50))
    preview = Preview(pipeline.epoch_builder)
    for samples in signals:
        for block in np.split(samples, 2 * len(samples) // _RATE_HZ):
            pipeline.push(block)
            preview.update(len(block), 0)


def _spiky_seconds() -> np.ndarray:
    """Enough like a heartbeat to be searched for one."""
    samples = np.random.default_rng(0).normal(0, 10, (4 * _RATE_HZ, len(_PAIRS)))
    samples[100::400, 0] += 5000
    return samples


def _eventful_seconds() -> np.ndarray:
    """An uneven map with a dead, a noisy and a clipping electrode, so that every kernel is needed."""
    channels = _GRID.columns.size
    samples = np.random.default_rng(0).normal(0, 100, (2 * _RATE_HZ, channels)) * np.linspace(1, 3, channels)
    samples[:, 0], samples[:, 5], samples[:, 11] = 0, 20 * samples[:, 5], np.clip(samples[:, 11], -100, 100)
    return samples
