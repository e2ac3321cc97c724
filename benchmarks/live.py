"""Records 384 channels from the emulator, which runs in a process of its own, and reports on this process.

With the window: frames a second, the delay from a sample's arrival to its pixel, CPU and memory, early and late.
Without (--no-window, usually with --speed): losses and memory, and then how long the file takes to open for review.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
# Numba reads these when it is imported.
os.environ.update({"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""} if "--avx2" in sys.argv else {})

import numpy as np

from app.live.engine import Engine
from app.setup import load_setup


def emulator(folder, rate_hz, speed):
    """A simulated minute, played round and round, costs the other core next to nothing."""
    code = (
        "import sys, numpy; from drivers.simulator.scenes import SCENES; from drivers.simulator.simulator import *;"
        f"s = Simulator(SCENES['violinist']); s.start({rate_hz}); numpy.save(sys.argv[1], s.take(120_000))"
    )
    subprocess.check_call([sys.executable, "-c", code, folder / "loop.npy"])
    options = ["--file", folder / "loop.npy", "--rate", str(rate_hz), "--unit", "uV", "--speed", str(speed)]
    return subprocess.Popen([sys.executable, "-m", "app", "emulate", *options], stdout=subprocess.PIPE, text=True)


def resident_mb():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def with_window(engine, out, seconds, samples):
    from PySide6.QtCore import QEventLoop, QObject, QTimer

    from app.gui.application import open_window
    from app.gui.common.garbage import collected_between_events

    window, frames = open_window(), []
    window.resize(1366, 768)
    window.go_to("Run")
    card_grid, loop, timer = window.page("Run").dashboard.card_grid, QEventLoop(), QTimer(interval=1000)
    shown, show_now = [], card_grid.show_now

    def note_view(views):
        shown[:] = [view.arrived_at for view in views.values()]
        show_now(views)

    class PaintWatch(QObject):
        def eventFilter(self, target, event):
            # The whole window is painted and sent to the screen within this one event.
            if event.type() != event.Type.UpdateRequest:
                return False
            target.event(event)
            if shown:
                frames.append((time.monotonic(), shown.pop()))
            return True

    def each_second():
        if run := window.live.run:
            samples.append((time.monotonic(), time.process_time(), resident_mb()))
            if run.over:
                loop.quit()

    card_grid.show_now = note_view
    window.installEventFilter(PaintWatch(window))
    window.live.open(engine, out, seconds)
    timer.timeout.connect(each_second)
    timer.start()
    with collected_between_events():
        loop.exec()
    run = window.live.run
    window.close_without_asking()
    painted_at, arrived_at = np.array(frames[30:]).T
    # The sample that waits longest for a frame is the one that just missed the frame before.
    delays_ms = 1000 * (painted_at[1:] - arrived_at[:-1])
    rates = [len(part) / np.ptp(part) for part in np.array_split(painted_at, 10)]
    print(
        f"Frames a second: {len(painted_at) / np.ptp(painted_at):.1f}; first tenth {rates[0]:.1f}, last {rates[-1]:.1f}"
    )
    print(
        "Arrival to pixel, oldest sample of each frame: median {:.0f} ms, 99th percentile {:.0f} ms".format(
            *np.percentile(delays_ms, [50, 99])
        )
    )
    return run


def without_window(engine, out, seconds, samples):
    run = engine.connect_and_begin(out, seconds)
    while not run.over:
        samples.append((time.monotonic(), time.process_time(), resident_mb()))
        time.sleep(1)
    engine.close()
    return run


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--minutes", type=float, default=1, help="of signal")
    parser.add_argument("--rate", type=int, default=2048)
    parser.add_argument("--speed", type=float, default=1)
    parser.add_argument("--no-window", action="store_true")
    parser.add_argument("--avx2", action="store_true", help="keep the kernels to AVX2, as on an ordinary laptop")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name, emulator(Path(name), arguments.rate, arguments.speed) as device:
        os.environ["MYOWATCH_HOME"] = name
        out, samples = Path(name) / "session.h5", []
        try:
            setup = load_setup("demo").changed(sources=[{"name": "amplifier", "url": device.stdout.readline().strip()}])
            run = (without_window if arguments.no_window else with_window)(
                Engine(setup), out, 60 * arguments.minutes, samples
            )
        finally:
            device.terminate()
        wall_s, cpu_s, memory_mb = np.array(samples[2:]).T
        print(f"Samples lost: {run.lost_samples}; the analysis saw them all: {run.analysis_thread.complete}")
        print(f"CPU: {np.ptp(cpu_s) / np.ptp(wall_s):.2f} cores")
        print("Memory, most in each fifth (MB):", *(f"{part.max():.0f}" for part in np.array_split(memory_mb, 5)))
        from app.review import Review

        started = time.monotonic()
        review = Review(out)
        review.views_at(review.duration_s / 2)
        print(f"Opening it for review, with one moment's signal: {time.monotonic() - started:.2f} s")
        review.close()


if __name__ == "__main__":
    main()
