"""The core job beside its peers, all of `analyze` beside SciPy, and how both grow. Figures are CPU time.

With --peers, each peer is installed into an environment of its own, which takes some minutes the first time.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import venv
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
# Numba reads these when it is imported.
os.environ.update({"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""} if "--avx2" in sys.argv else {})

import core_job
import numpy as np

from app.analysis.offline import AnalysisOptions, analyse_file
from app.analysis.results import results_of
from app.folders import cache_folder
from drivers.simulator.model import Scene, SimulatedMuscle
from drivers.simulator.scenes import SCENES
from drivers.simulator.simulator import Simulator
from dsp.conditioning.filters import CausalFilter, mains_lines
from dsp.conditioning.hum import HumSubtractor
from dsp.kernels.vectors import aligned_zeros

PEERS = {
    "ezmsg-sigproc": ["ezmsg-sigproc"],
    "BrainFlow": ["brainflow", "scipy", "setuptools<81"],
    "LibEMG": ["libemg", "setuptools<81"],
}
ROUNDS = 5


def peer_python(name):
    folder = cache_folder() / "peers" / name
    python = folder / ("Scripts" if os.name == "nt" else "bin") / "python"
    if not (folder / "installed").exists():
        venv.create(folder, with_pip=True)
        subprocess.check_call([python, "-m", "pip", "install", "--quiet", *PEERS[name]])
        (folder / "installed").touch()
    return python


def measure(name, samples, folder):
    if name not in PEERS:
        return core_job.measure(name, samples)
    subprocess.check_call([peer_python(name), core_job.__file__, name, folder / "core.npy", folder / "answers.npz"])
    with np.load(folder / "answers.npz") as saved:
        return float(saved["cost_ms"]), saved["answers"]


def core(samples, folder, names):
    np.save(folder / "core.npy", samples)
    costs, answers = {name: [] for name in names}, {}
    for round_number in range(ROUNDS):
        for name in names:
            if round_number < 2 or name not in ("BrainFlow", "LibEMG"):
                cost_ms, answers[name] = measure(name, samples, folder)
                costs[name].append(cost_ms)
    best = {name: min(each) for name, each in costs.items()}
    print(
        "| Core job | ms per signal-second | Times myowatch's | RMS and MNF differ from SciPy's by |\n|---|---|---|---|"
    )
    for name in names:
        errors = np.nanmedian(np.abs(answers[name] / answers["SciPy float64"] - 1), axis=(0, 2))
        agreement = "" if name == "bare copy" else f"{100 * errors[0]:.2g} %, {100 * errors[1]:.2g} %"
        print(f"| {name} | {best[name]:.2f} | {best[name] / best['myowatch']:.2f} | {agreement} |")
        # LibEMG filters forwards and backwards, and takes its MNF without a taper, so it cannot agree closely.
        if name != "bare copy" and errors.max() > (0.08 if name == "LibEMG" else 0.005):
            sys.exit(f"{name} does not agree with SciPy.")


def mains_removal(samples):
    """The band-pass alone, with nine notches, and with the subtraction of the same nine lines."""
    band_hz, seconds = (20, 450), samples[: 10 * 2048].astype(np.float32).reshape(10, 2048, -1)
    plain, notched = (CausalFilter(2048, band_hz, lines, 384) for lines in (np.empty(0), mains_lines(50, band_hz)))
    hum, out = HumSubtractor(50, 2048, band_hz, np.arange(0, 385, 128), np.zeros(3, bool)), aligned_zeros(2048, 384)
    ways = {
        "none": lambda second: plain.apply(second, out),
        "nine notches": lambda second: notched.apply(second, out),
        "subtraction": lambda second: (plain.apply(second, out), hum.subtract(out)),
    }
    print("\n| Band-pass and mains removal | ms per signal-second |\n|---|---|")
    costs_s = {name: [] for name in ways}
    for _ in range(3 * ROUNDS):
        for name, way in ways.items():
            started = time.process_time()
            for second in seconds:
                way(second)
            costs_s[name].append(time.process_time() - started)
    for name, each in costs_s.items():
        print(f"| {name} | {1000 * min(each) / len(seconds):.2f} |")


def analyse_cost_ms(path, choices):
    started = time.process_time()
    duration_s = results_of(analyse_file(path, choices))["duration_s"]
    return 1000 * (time.process_time() - started) / duration_s


def whole(samples, folder, quick):
    choices = AnalysisOptions(rate_hz=2048, unit="uV", grid=(16, 8), spacing_mm=10)
    cases = {"three grids, 60 s": (1, 1), "ten times the length": (10, 1), "ten times the channels": (1, 10)}
    print("\n| All of analyze | ms per signal-second, three grids | SciPy's core job | Ratio |\n|---|---|---|---|")
    for name, repeats in list(cases.items())[: 1 if quick else None]:
        np.save(folder / "whole.npy", np.tile(samples, repeats))
        rounds = ROUNDS if repeats == (1, 1) else 1
        pairs = [
            (
                analyse_cost_ms(folder / "whole.npy", choices) / repeats[1],
                core_job.measure("SciPy float64", samples[: 22 * 2048])[0],
            )
            for _ in range(rounds)
        ]
        ours, scipy = np.min(pairs, axis=0)
        print(f"| {name} | {ours:.2f} | {scipy:.2f} | {scipy / ours:.2f} |")


def many_muscles(folder):
    minute = Simulator(Scene((SimulatedMuscle(motor_units=12),) * 48, 1000, mains_uv=20)).take(60_000)
    np.save(folder / "hour.npy", np.tile(minute.astype(np.int16), (60, 1)))
    cost_ms = analyse_cost_ms(folder / "hour.npy", AnalysisOptions(rate_hz=1000, unit="uV"))
    print(f"\nAn hour of 48 single-channel muscles at 1 kHz: {3.6 * cost_ms:.1f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", action="store_true", help="include ezmsg-sigproc, BrainFlow and LibEMG")
    parser.add_argument("--core-only", action="store_true")
    parser.add_argument("--quick", action="store_true", help="leave out the long and the wide recordings")
    parser.add_argument("--avx2", action="store_true", help="keep the kernels to AVX2, as on an ordinary laptop")
    arguments = parser.parse_args()
    samples = np.rint(Simulator(SCENES["violinist"]).take(60 * 2048) / 0.508626).astype(np.int16)
    with tempfile.TemporaryDirectory() as folder:
        core(
            samples[: 22 * 2048], Path(folder), [name for name in core_job.JOBS if arguments.peers or name not in PEERS]
        )
        if not arguments.core_only:
            mains_removal(samples)
            whole(samples, Path(folder), arguments.quick)
        if not (arguments.core_only or arguments.quick):
            many_muscles(Path(folder))


if __name__ == "__main__":
    main()
