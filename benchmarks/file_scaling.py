"""Time and peak memory of reading and exporting a file of the usual length, and one ten times as long.

    python benchmarks/file_scaling.py [--minutes 1]

The signal is 8 channels at 2000 Hz. Each figure comes from a process of its own, and times are processor time after
a warm-up. Needs Linux or macOS.
"""

import argparse
import multiprocessing
import resource
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

RATE_HZ, CHANNELS = 2000, 8
READ, EXPORTED = ("csv", "npy", "wav", "bdf"), ("bdf", "mat", "csv")


def write_files(folder: Path, seconds: int) -> None:
    import edfio
    import numpy as np
    from scipy.io import wavfile

    folder.mkdir()
    counts = np.random.default_rng(0).normal(0, 300, (seconds * RATE_HZ, CHANNELS)).astype(np.int16)
    np.save(folder / "a.npy", counts)
    wavfile.write(folder / "a.wav", RATE_HZ, counts)
    edfio.Bdf([edfio.BdfSignal(one * 0.5, RATE_HZ, label="EMG") for one in counts.T]).write(folder / "a.bdf")
    header = ",".join(["time (s)", *(f"EMG {n} (uV)" for n in range(CHANNELS))])
    table = np.column_stack([np.arange(len(counts)) / RATE_HZ, counts * 0.51])
    np.savetxt(folder / "a.csv", table, ["%.4f"] + ["%.2f"] * CHANNELS, ",", header=header, comments="")


def read(folder: Path, format: str) -> None:
    from drivers.files import FileOptions, open_recording

    with open_recording(folder / f"a.{format}", FileOptions(RATE_HZ)) as recording:
        (stream,) = recording.streams
        assert sum(len(block.samples) for block in stream.blocks()) == stream.stored


def export(folder: Path, format: str) -> None:
    from app.analysis.offline import AnalysisOptions
    from app.export import export

    out = Path(tempfile.mkdtemp(dir=folder))
    export(folder / "a.wav", AnalysisOptions(), format, out / f"b.{format}")
    shutil.rmtree(out)


def measure(work: Callable[[Path, str], None], folder: Path, format: str) -> tuple[float, float]:
    work(folder.with_name("warm-up"), format)
    started = time.process_time()
    work(folder, format)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.process_time() - started, peak / (1e6 if sys.platform == "darwin" else 1e3)


def apart(function: Callable[..., Any], *arguments: object) -> Any:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--minutes", type=int, default=1, help="the usual length")
    minutes = parser.parse_args().minutes
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        for folder, seconds in {"warm-up": 6, "usual": 60 * minutes, "long": 600 * minutes}.items():
            apart(write_files, root / folder, seconds)
        print(f"| Job | {minutes} min | {10 * minutes} min |\n|---|---|---|")
        for work, formats in ((read, READ), (export, EXPORTED)):
            for format in formats:
                figures = (apart(measure, work, root / folder, format) for folder in ("usual", "long"))
                cells = " | ".join(f"{seconds:.3f} s, {peak_mb:.0f} MB" for seconds, peak_mb in figures)
                print(f"| {work.__name__} {format} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
