"""Compiling the kernels before they are needed."""

import threading

import numpy as np

from dsp.layout import MuscleLayout
from dsp.pipeline import Pipeline
from dsp.settings import Processing

_lock = threading.Lock()
_done = threading.Event()


def warm_up() -> None:
    """Takes some seconds after installation, and a moment ever after, since the compiled code is cached."""
    with _lock:
        if _done.is_set():
            return
        grid = MuscleLayout("grid", np.arange(12).reshape(4, 3), "single", spacing_mm=10)
        pipeline = Pipeline([grid], 512, np.ones(12), np.zeros(12), Processing(mains=50))
        noise = np.random.default_rng(0).normal(0, 100, (1024, 12)) * np.linspace(0, 3, 12)
        for dtype in (np.int16, np.float32, np.float64):
            pipeline.push(noise.astype(dtype))
        _done.set()
