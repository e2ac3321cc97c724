"""Kills the recorder at random moments, a third of them while it closes, and opens each file with plain h5py.

Needs fork, so Linux or macOS.
"""

import argparse
import multiprocessing
import os
import random
import tempfile
import time
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import h5py
import numpy as np

from app.live.engine import Engine
from app.live.warm_up import warm_up
from app.session.writer import SessionWriter
from app.setup import Setup
from drivers.ring import Ring

RATE_HZ, CHANNELS = 2048, 384


def record(source, out, seconds, arrived, closing):
    from app.analysis.offline import AnalysisOptions

    write, close = Ring.write, SessionWriter.close
    Ring.write = lambda ring, block: (write(ring, block), setattr(arrived, "value", ring.stored))
    SessionWriter.close = lambda writer, summary: (setattr(closing, "value", 1), close(writer, summary))
    engine = Engine(Setup(sources=[{"url": str(source)}]), AnalysisOptions(rate_hz=RATE_HZ, grid=(16, 8)))
    run = engine.connect_and_begin(out, seconds)
    while not run.over:
        time.sleep(0.005)
    engine.close()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--times", type=int, default=100)
    times, chance, shortfalls_s = parser.parse_args().times, random.Random(0), []
    samples = np.random.default_rng(0).normal(0, 200, (6 * RATE_HZ, CHANNELS)).astype(np.int16)
    processes = multiprocessing.get_context("fork")
    warm_up()
    with tempfile.TemporaryDirectory() as name:
        os.environ["MYOWATCH_HOME"] = name
        np.save(source := Path(name) / "source.npy", samples)
        for n in range(times):
            out, at_close, seconds = Path(name) / f"{n}.h5", n % 3 == 0, chance.uniform(0.1, 3)
            arrived, closing = processes.RawValue("q", 0), processes.RawValue("q", 0)
            child = processes.Process(
                target=record, args=(source, out, seconds if at_close else None, arrived, closing)
            )
            child.start()
            while child.is_alive() and not (closing.value if at_close else out.exists()):
                time.sleep(0.0005)
            time.sleep(chance.uniform(0, 0.008) if at_close else seconds)
            child.kill()
            child.join()
            with h5py.File(out, "r") as file:
                stored = file["raw/emg/samples"][:]
            if not np.array_equal(stored, samples[: len(stored)]):
                raise SystemExit(f"Kill {n + 1}: the samples differ.")
            due = min(arrived.value, round(seconds * RATE_HZ)) if at_close else arrived.value
            shortfalls_s.append((due - len(stored)) / RATE_HZ)
            out.unlink()
    print(f"{times} of {times} opened and were exact; {sum(s <= 1 for s in shortfalls_s)} were short by at most 1 s.")
    print(f"Shortfall: median {np.median(shortfalls_s):.2f} s, worst {max(shortfalls_s):.2f} s.")


if __name__ == "__main__":
    main()
