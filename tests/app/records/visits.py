"""Session files of made-up visits."""

import h5py
import numpy as np

from app.events import BiofeedbackEvent, RatingEvent
from app.setup import Setup
from drivers.source import Block
from tests.sessions import write_session
from tests.signals import tone

MUSCLE = "left upper trapezius"


def rating(value):
    return RatingEvent(time_s=5, scale="discomfort", value=value)


def exercise(within_s):
    target = {"mode": "ceiling", "high_percent": 15, "reference": "mvc"}
    return BiofeedbackEvent(time_s=1, end_s=11, muscles=[MUSCLE], measured_s=10, within_s=within_s, **target)


def write_visit(path, code, when, load_percent, events=(), seconds=15, kind="mvc", **subject):
    """A steady load of so many % of a reference of 1000 µV."""
    path.parent.mkdir(parents=True, exist_ok=True)
    muscle = {"name": MUSCLE, "channels": 1, "reference_rms": 1000, "reference_kind": kind}
    setup = Setup(subject={"code": code, "task": "violin", **subject}, muscles=[muscle])
    write_session(path, [Block(tone(seconds, 93, 10 * load_percent, 1000).astype(np.float32))], 1000, setup, events)
    with h5py.File(path, "r+") as file:
        file.attrs["created"] = f"{when}:00+00:00"
    return path
