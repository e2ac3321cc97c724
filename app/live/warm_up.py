"""Compiling the kernels before they are needed."""

import threading

import numpy as np

from dsp.layout import MuscleLayout
from dsp.pipeline import Pipeline
from dsp.preview import Preview
from dsp.settings import Processing

_GRID = MuscleLayout("grid", np.arange(15).reshape(5, 3), "single", spacing_mm=10)
_lock = threading.Lock()
_done = threading.Event()


def warm_up() -> None:
    """Takes some seconds after installation, and a moment ever after, since the compiled code is cached."""
    with _lock:
        if _done.is_set():
            return
        pipeline = Pipeline(
            [_GRID], 512, np.ones(_GRID.columns.size), np.zeros(_GRID.columns.size), Processing(mains=50)
        )
        preview = Preview(pipeline.epoch_builder)
        for dtype in (np.int16, np.float32, np.float64):
            for block in np.split(_eventful_seconds().astype(dtype), 4):
                pipeline.push(block)
                preview.update(len(block), 0)
        _done.set()


def _eventful_seconds() -> np.ndarray:
    """An uneven map with a dead, a noisy and a clipping electrode, so that every kernel is needed."""
    samples = np.random.default_rng(0).normal(0, 100, (1024, _GRID.columns.size)) * np.linspace(
        1, 3, _GRID.columns.size
    )
    samples[:, 0], samples[:, 5], samples[:, 11] = 0, 20 * samples[:, 5], np.clip(samples[:, 11], -100, 100)
    return samples
