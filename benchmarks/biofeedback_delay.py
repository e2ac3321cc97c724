"""The delay of biofeedback: from a sudden change in a muscle to the painted bar being half-way there.

A made-up device sends EMG in real time, in blocks of 10 ms, and steps between 5 and 40 % MVC. The window records it and
draws the subject's view. A real amplifier's own delay and the screen's are not included.
"""

import argparse
import os
import tempfile
import time

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from PySide6.QtCore import QEventLoop, QTimer
from scipy import signal

from app.biofeedback.target import Target
from app.commands.display import has_display, require_display
from app.gui.application import open_window
from app.gui.biofeedback.subject_view import SubjectView
from app.live.engine import Engine
from app.setup import Setup
from drivers.registry import DEVICES, Device
from drivers.source import Block, Channel, Source, StreamInfo

RATE_HZ, BLOCK, MVC_UV = 2000, 20, 500
LEVELS_PERCENT, STEP_S = (5, 40), 0.731


class SteppingMuscle(Source):
    started_at = 0.0

    def __init__(self, address):
        noise = np.random.default_rng(0).normal(size=(10 * RATE_HZ, 1))
        shaped = signal.sosfilt(signal.butter(2, (45, 160), "bandpass", fs=RATE_HZ, output="sos"), noise, axis=0)
        self._emg, self._sent = shaped / shaped.std(), 0

    def open(self):
        SteppingMuscle.started_at = time.monotonic()
        return StreamInfo(RATE_HZ, np.dtype(np.float32), (Channel("emg"),), "Stepping muscle")

    def read(self):
        steps = np.arange(self._sent, self._sent + BLOCK)
        self._sent += BLOCK
        time.sleep(max(0.0, self.started_at + self._sent / RATE_HZ - time.monotonic()))
        percent = np.take(LEVELS_PERCENT, (steps / RATE_HZ // STEP_S).astype(int) % 2)
        return Block((self._emg[steps % len(self._emg)] * percent[:, None] * MVC_UV / 100).astype(np.float32))

    def close(self):
        pass


def painted_levels(seconds):
    """The time of each painting, from the device's start, and the bar's height as a share."""
    painted, paint = [], SubjectView.paintEvent

    def paint_and_note(view, event):
        paint(view, event)
        if view.bars:
            painted.append((time.monotonic() - SteppingMuscle.started_at, view.bars[0].height))

    SubjectView.paintEvent = paint_and_note
    DEVICES["stepping"] = Device("Stepping", "stepping://a", "__main__:SteppingMuscle")
    muscle = {"name": "right upper trapezius", "channels": "1", "reference_rms": MVC_UV}
    window, loop = open_window(), QEventLoop()
    window.go_to("Run")

    def begin():
        window.page("Run").subject.begin(Target("ceiling", (muscle["name"],), 25))
        QTimer.singleShot(round(1000 * seconds), loop.quit)

    window.live.open(Engine(Setup(sources=[{"url": "stepping://a"}], muscles=[muscle])), then=begin)
    loop.exec()
    window.close_without_asking()
    return np.array(painted).T


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=40)
    seconds = parser.parse_args().seconds
    require_display(screenshot=not has_display())
    with tempfile.TemporaryDirectory() as home:
        os.environ["MYOWATCH_HOME"] = home
        times_s, heights = painted_levels(seconds)
    # The bar of a ceiling at 25 % ends at 50 %.
    high = 50 * heights > np.mean(LEVELS_PERCENT)
    delays_ms = {True: [], False: []}
    for step in range(int(times_s[0] // STEP_S) + 3, int(times_s[-1] // STEP_S) - 1):
        rising = bool(step % 2)
        arrived = times_s[(times_s > step * STEP_S) & (high == rising)]
        delays_ms[rising].append(1000 * (arrived[0] - step * STEP_S))
    for rising, delays in delays_ms.items():
        median, slow = np.percentile(delays, [50, 95])
        words = "Tensing" if rising else "Relaxing"
        print(f"{words}: median {median:.0f} ms, 95th percentile {slow:.0f} ms, over {len(delays)} steps")


if __name__ == "__main__":
    main()
