"""How long `myowatch --help` and the window take to appear; and, given a recording, what storing it costs."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

WINDOW = (
    "import os, app.cli; from app.gui.application import open_window; from PySide6.QtWidgets import QApplication;"
    "window = open_window(); QApplication.processEvents(); os._exit(0)"
)


def best_of_five_s(*arguments):
    """With Python's bytecode cached, as it is in an installation, whatever this environment says."""
    times_s, environment = [], {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    with tempfile.TemporaryDirectory() as folder:
        environment["PYTHONPYCACHEPREFIX"] = folder
        for _ in range(6):
            started = time.monotonic()
            subprocess.check_call([sys.executable, *arguments], stdout=subprocess.DEVNULL, env=environment)
            times_s.append(time.monotonic() - started)
    return min(times_s[1:])


def storage(path):
    """The recording's EMG as amplifier counts, repeated across all 384 inputs at different times."""
    import numpy as np

    from app.session.writer import SessionWriter
    from app.setup import Setup
    from drivers.files import open_recording
    from drivers.quattrocento import wire
    from drivers.replay import RecordingFeed
    from drivers.source import Block, StreamInfo

    with open_recording(path) as recording, tempfile.TemporaryDirectory() as folder:
        stream = recording.streams[0]
        counts = np.rint(RecordingFeed(stream).take(stream.stored) / wire.EMG_UV_PER_COUNT)
        frames = np.zeros((len(counts), wire.frame_words(384)), wire.WORD)
        frames[:, :384] = np.hstack([np.roll(counts, 5000 * n, axis=0) for n in range(384)[:: counts.shape[1]]])[
            :, :384
        ]
        info = StreamInfo(stream.info.rate_hz, wire.WORD, wire.frame_channels(384), "")
        writer = SessionWriter(Path(folder) / "a.h5", Setup(), {"emg": info}, {"emg": 0}, {})
        started = time.process_time()
        for block in np.array_split(frames, round(5 * stream.duration_s)):
            writer.add_block("emg", Block(block))
            writer.commit()
        cores = (time.process_time() - started) / stream.duration_s
        writer.close()
    per_hour = 3600 / stream.duration_s / 1e9
    print(f"Storing: {cores:.3f} cores; {writer.size_bytes * per_hour:.1f} GB/h, from {frames.nbytes * per_hour:.1f}")


if __name__ == "__main__":
    print(f"--help: {best_of_five_s('-m', 'app', '--help'):.2f} s")
    print(f"Launch to window: {best_of_five_s('-c', WINDOW):.2f} s")
    if sys.argv[1:]:
        storage(sys.argv[1])
