"""XDF, as Lab Streaming Layer's recorder writes it."""

import logging
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from drivers.files.limits import check_fits_in_memory
from drivers.files.recording import CutShort, FileOptions, Recording, Stream, array_stream
from drivers.picking import EMG_KINDS, listed, pick_emg, says_emg
from drivers.source import Channel, Marker, StreamInfo
from drivers.units import channel_in

_UNSAID_TYPES = ("", "exg", "signal", "signals", "data", "raw", "analog")
# Senders stamp whole chunks on arrival, so shorter delays are not losses.
_SHORTEST_GAP_S = 0.25

logging.getLogger("pyxdf").addHandler(logging.NullHandler())


def recognises(path: Path, head: bytes) -> bool:
    return head.startswith(b"XDF:")


def read(path: Path, options: FileOptions) -> Recording:
    import pyxdf

    check_fits_in_memory(path, path.stat().st_size, "Record shorter files, or only the EMG and marker streams.")
    _check_whole(path)
    labels: list[tuple[float, Any]] = []
    signals = []
    for loaded in pyxdf.load_xdf(path, dejitter_timestamps=False)[0]:
        about, stamps = loaded["info"], loaded["time_stamps"]
        is_text = _text(about, "channel_format") == "string"
        if not is_text and float(_text(about, "nominal_srate")) > 0:
            signals += [(_stream(loaded), stamps)] if len(stamps) else []
        elif is_text or "marker" in _text(about, "type").casefold():
            labels += zip(stamps, loaded["time_series"], strict=True)
    if not signals:
        return Recording(path, "XDF", [])
    signals.sort(key=lambda signal: not _has_emg(signal[0]))
    (first, stamps), *others = signals
    unread = [stream.name for stream, _ in others if not _has_emg(stream)]
    first = first.noting(f"Streams without EMG were left out: {listed(unread)}." if unread else "")
    streams = [first, *(stream for stream, _ in others if _has_emg(stream))]
    zero_s = min(stream.start_s for stream in streams)
    markers = [
        Marker(_by_sample_count(float(time_s), stamps, first) - zero_s, " ".join(map(str, values)))
        for time_s, values in labels
    ]
    return Recording(path, "XDF", [replace(stream, start_s=stream.start_s - zero_s) for stream in streams], markers)


def _has_emg(stream: Stream) -> bool:
    return any(channel.kind in EMG_KINDS for channel in stream.info.channels)


def _check_whole(path: Path) -> None:
    """pyxdf would only log that it skipped a damaged part."""
    size = path.stat().st_size
    with path.open("rb") as file:
        at = file.seek(4)
        while at < size:
            length_bytes = file.read(1)[0]
            if length_bytes not in (1, 4, 8):
                raise ValueError(f"no chunk begins at byte {at:,}")
            at += 1 + length_bytes + int.from_bytes(file.read(length_bytes), "little")
            if at > size:
                raise CutShort(path, "its last chunk is incomplete")
            file.seek(at)


def _child(node: Any, name: str) -> Any:
    return (node.get(name) or [None])[0] if isinstance(node, dict) else None


def _text(node: Any, name: str) -> str:
    return text.strip() if isinstance(text := _child(node, name), str) else ""


def _stream(loaded: dict[str, Any]) -> Stream:
    about, samples, stamps = loaded["info"], loaded["time_series"], loaded["time_stamps"]
    name, rate_hz = _text(about, "name"), float(_text(about, "nominal_srate"))
    described = (_child(_child(about, "desc"), "channels") or {}).get("channel", [])
    channels: list[Channel] = []
    for n in range(samples.shape[1]):
        node = described[n] if n < len(described) else None
        label, sort = _text(node, "label") or f"{name} {n + 1}", _text(node, "type") or _text(about, "type")
        may_be_emg = says_emg(sort) or says_emg(label) or sort.casefold() in _UNSAID_TYPES
        channels.append(channel_in(_text(node, "unit"), label, kind="emg" if may_be_emg else "other"))
    gaps = _gaps(stamps, rate_hz)
    info = StreamInfo(rate_hz, samples.dtype, tuple(pick_emg(channels)), name or "XDF stream")
    stream = replace(array_stream(info, samples), gaps=gaps, start_s=float(stamps[0]))
    span_s = float(stamps[-1] - stamps[0])
    if span_s > 10 and abs(stream.duration_s / span_s - 1) > 0.02:
        true_hz = (stream.stored + stream.lost) / span_s
        stream = stream.noting(f"{name} declares {rate_hz:g} Hz, which was used, but its times give {true_hz:.1f} Hz.")
    return replace(stream, name=re.sub(r"[^\w -]", "", name).strip(" -") or "emg")


def _gaps(stamps: np.ndarray, rate_hz: float) -> np.ndarray:
    steps = np.diff(stamps) * rate_hz
    is_exact = len(steps) > 0 and np.mean(abs(steps - 1) < 0.1) > 0.999 and steps.min() > 0.5
    jumps = np.flatnonzero(steps > (1.5 if is_exact else max(2.0, _SHORTEST_GAP_S * rate_hz)))
    return np.column_stack([jumps + 1, np.round(steps[jumps]) - 1]).astype(np.int64)


def _by_sample_count(time_s: float, stamps: np.ndarray, stream: Stream) -> float:
    """A marker's place among the samples, whose count drifts away from the recorder's clock."""
    row = max(0, int(np.searchsorted(stamps, time_s, "right")) - 1)
    step = row + int(stream.gaps[stream.gaps[:, 0] <= row, 1].sum())
    return stream.start_s + step / stream.info.rate_hz + time_s - float(stamps[row])
