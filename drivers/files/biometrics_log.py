"""The .log files of Biometrics DataLOG units: lines of text, then one whole channel after another."""

import re
from itertools import accumulate
from pathlib import Path

import numpy as np

from drivers.files.recording import CutShort, FileOptions, Recording, Stream, opening
from drivers.files.storage import Rows, Storage
from drivers.picking import group_by_clock
from drivers.source import Channel, SourceError, StreamInfo
from drivers.units import channel_in, microvolts_per

_FULL_SCALE_COUNTS = 4000
# The maker publishes no description. This clock was inferred from files with these dividers and this header ending.
_CLOCK_HZ, _SEEN_DIVIDERS, _SEEN_ENDING = 2000, {2, 40}, ["2", "10000"]


def recognises(path: Path, head: bytes) -> bool:
    return head.startswith(b"Biometrics DataLog File")


def read(path: Path, options: FileOptions) -> Recording:
    with opening(path, "Biometrics DataLOG") as recording:
        storage = Storage(recording)
        head, end, _ = storage.read(0, min(storage.size, 1 << 16)).partition(b"\x1a")
        if not end:
            raise CutShort(path, "it ends within its header")
        lines = head.decode("cp1252", "replace").splitlines()
        if lines[0].split()[-1] != "V1":
            raise SourceError(f"{path.name} is a kind of DataLOG file that is unknown here. Export it as text.")
        channels, counts, dividers = _channels(lines)
        offsets = list(accumulate((2 * count for count in counts), initial=len(head) + 1))
        note = ""
        if storage.size > offsets[-1]:
            note = (
                f"The file is longer than its header says, and its last {storage.size - offsets[-1]:,} bytes were not "
                "read. If it holds several recordings, export each as text."
            )
        elif storage.size < offsets[-1]:
            channels, counts, note = _whole_part(path, channels, counts, (storage.size - offsets[0]) // 2)
            dividers = dividers[: len(counts)]
        groups = group_by_clock(channels, list(zip(counts, dividers, strict=True)))
        ending = next((line.split()[-2:] for line in lines if line.startswith("Recorded=")), None)
        clock_hz: float = _CLOCK_HZ
        if groups and (ending != _SEEN_ENDING or dividers[groups[0][0]] not in _SEEN_DIVIDERS):
            divider = dividers[groups[0][0]]
            hint = f"It is probably {_CLOCK_HZ / divider:g} Hz: check that in the DataLOG program."
            clock_hz = options.required_rate(path, hint) * divider
        for group in [one for one in groups if any(channels[n].kind == "emg" for n in one)] or groups[:1]:
            own = tuple(channels[n] for n in group)
            info = StreamInfo(clock_hz / dividers[group[0]], np.dtype(np.int16), own, "Biometrics DataLOG")
            rows = _side_by_side([storage.rows(offsets[n], "<i2", 1) for n in group])
            recording.streams.append(Stream(info, counts[group[0]], rows))
        if unread := [channels[n].label for group in groups[len(recording.streams) :] for n in group]:
            recording.noting(f"Left out as not EMG, and sampled apart from it: {', '.join(unread)}.")
        return recording.noting(note)


def _whole_part(
    path: Path, channels: list[Channel], counts: list[int], held: int
) -> tuple[list[Channel], list[int], str]:
    """The channels follow one another, so a cut shortens one and takes those after it."""
    if held < 1:
        raise CutShort(path, "it ends before its first samples")
    starts = [start for start in accumulate(counts[:-1], initial=0) if start < held]
    kept = [min(count, held - start) for count, start in zip(counts, starts, strict=False)]
    last, lost = len(kept) - 1, [one.label for one in channels[len(kept) :]]
    note = f"The file is cut short: {channels[last].label} has {kept[last]:,} of its {counts[last]:,} samples"
    return channels[: len(kept)], kept, note + (f", and these are missing: {', '.join(lost)}." if lost else ".")


def _channels(lines: list[str]) -> tuple[list[Channel], list[int], list[int]]:
    channels, counts, dividers = [], [], []
    for line, following in zip(lines, [*lines[1:], ""], strict=True):
        if found := re.fullmatch(r"Channel (\d+|D)=(\d+) (\d+) ?(.*)", line):
            counts.append(int(found[2]))
            dividers.append(int(found[3]))
            if found[1] == "D":
                channels.append(Channel("digital inputs", "", kind="trigger"))
                continue
            _, mantissa, _, exponent, *words = found[4].split()
            unit = " ".join(words).replace("####", "deg")
            title = following.removeprefix("Title=").strip() if following.startswith("Title=") else ""
            scale = float(f"{mantissa}e{exponent}") / _FULL_SCALE_COUNTS
            label = title or f"channel {int(found[1]) + 1}"
            channels.append(channel_in(unit, label, scale, kind="emg" if microvolts_per(unit) else "aux"))
    return channels, counts, dividers


def _side_by_side(columns: list[Rows]) -> Rows:
    return lambda start, stop: np.hstack([column(start, stop) for column in columns])
