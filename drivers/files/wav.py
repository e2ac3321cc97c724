"""WAV audio, as sound-card EMG amplifiers write it."""

import warnings
from pathlib import Path

from drivers.files.recording import FileOptions, Recording, array_stream
from drivers.source import Channel, StreamInfo


def recognises(path: Path, head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RIFX", b"RF64") and head[8:12] == b"WAVE"


def read(path: Path, options: FileOptions) -> Recording:
    from scipy.io import wavfile

    with warnings.catch_warnings(action="ignore", category=wavfile.WavFileWarning):
        rate_hz, samples = wavfile.read(path)
    samples = samples.reshape(len(samples), -1)
    channels = tuple(Channel(f"channel {n + 1}", "counts") for n in range(samples.shape[1]))
    return Recording(path, "WAV", [array_stream(StreamInfo(rate_hz, samples.dtype, channels, "WAV file"), samples)])
