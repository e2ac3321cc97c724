"""Made-up work with a known load, as arrays and as session files."""

import numpy as np

from app.events import TaskEvent
from app.setup import Setup
from drivers.source import Block
from tests.sessions import write_session
from tests.signals import emg

RATE = 1000
NOISE_UV = 2


def work(*stretches, seed=0):
    """One channel. Each stretch is (RMS in µV, seconds), over a resting noise."""
    level = np.concatenate([np.full(round(seconds * RATE), float(rms)) for rms, seconds in stretches])[:, None]
    noise = np.random.default_rng(seed + 99).normal(0, NOISE_UV, level.shape)
    return (level * emg(len(level) / RATE, 1, 1, RATE, seed) + noise).astype(np.float32)


def session_of(path, samples, events=(), **setup):
    return write_session(path, [Block(samples)], RATE, Setup.model_validate(setup), events)


def shift(path):
    """Typing, then ten lifts, then typing again. The MVC of both muscles is 1000 µV."""
    lifts = [(0, 1), (300, 2)] * 10
    neck = work((40, 20), *lifts, (0, 2), (40, 18))
    arm = work((80, 20), *((rms / 3, seconds) for rms, seconds in lifts), (0, 2), (80, 18), seed=1)
    muscles = [{"name": name, "channels": n, "reference_rms": 1000} for n, name in enumerate(("neck", "arm"), 1)]
    events = [TaskEvent(time_s=time_s, name=name) for time_s, name in ((0, "typing"), (20, "lifting"), (52, "typing"))]
    return session_of(path, np.hstack([neck, arm]), events, muscles=muscles, pairs=[("neck", "arm")])
