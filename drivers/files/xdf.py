"""XDF, as Lab Streaming Layer's recorder writes it."""

import io
import logging
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from drivers.files.limits import check_fits_in_memory
from drivers.files.recording import CutShort, FileOptions, Recording, Stream, array_stream, chosen_sheet
from drivers.files.xdf_clock import gaps_in, true_rate_hz
from drivers.picking import EMG_KINDS, listed, pick_emg, says_emg
from drivers.source import Channel, Marker, StreamInfo
from drivers.units import channel_in

_EMG_STREAMS = "all EMG streams"
_UNSAID_TYPES = ("", "exg", "signal", "signals", "data", "raw", "analog")

logging.getLogger("pyxdf").addHandler(logging.NullHandler())


def recognises(path: Path, head: bytes) -> bool:
    return head.startswith(b"XDF:")


def read(path: Path, options: FileOptions) -> Recording:
    import pyxdf

    check_fits_in_memory(path, path.stat().st_size, "Record shorter files, or only the EMG and marker streams.")
    whole_bytes, note = _whole_part(path)
    with path.open("rb") as file:
        content = pyxdf.load_xdf(io.BytesIO(file.read(whole_bytes)) if note else file, dejitter_timestamps=False)[0]
    labels: list[tuple[float, Any]] = []
    signals = []
    for loaded in content:
        about, stamps = loaded["info"], loaded["time_stamps"]
        is_text = _text(about, "channel_format") == "string"
        is_called_emg = says_emg(_text(about, "type") + _text(about, "name")) and not _is_markers(about)
        if not is_text and (float(_text(about, "nominal_srate") or 0) > 0 or is_called_emg):
            signals += [(_stream(path, loaded, options), stamps)] if len(stamps) else []
        elif is_text or _is_markers(about):
            labels += zip(stamps, loaded["time_series"], strict=True)
    recording = Recording(path, "XDF", [])
    if not signals:
        if note:
            raise CutShort(path, "it ends before its first samples")
        return recording
    names = [stream.name for stream, _ in signals]
    sheet = chosen_sheet(recording, options, [_EMG_STREAMS, *dict.fromkeys(names)] if len(names) > 1 else names)
    kept = [pair for pair in signals if (_has_emg(pair[0]) if sheet == _EMG_STREAMS else pair[0].name == sheet)]
    kept = kept or signals[:1]
    (first, stamps), zero_s = kept[0], min(stream.start_s for stream, _ in kept)
    recording.streams = [replace(stream, start_s=stream.start_s - zero_s) for stream, _ in kept]
    recording.markers = [
        Marker(_by_sample_count(float(time_s), stamps, first) - zero_s, " ".join(map(str, values)))
        for time_s, values in labels
    ]
    unread = listed([name for name in names if all(name != stream.name for stream, _ in kept)])
    return recording.noting(note, unread and f"Streams left out: {unread}. To read one, choose it as the sheet.")


def _is_markers(about: Any) -> bool:
    return "marker" in _text(about, "type").casefold()


def _has_emg(stream: Stream) -> bool:
    return any(channel.kind in EMG_KINDS for channel in stream.info.channels)


def _whole_part(path: Path) -> tuple[int, str]:
    """How many bytes to read, and what is wrong. pyxdf would only log that it skipped a damaged part."""
    size = path.stat().st_size
    with path.open("rb") as file:
        at = file.seek(4)
        while at < size:
            length_bytes = file.read(1)[0]
            if length_bytes not in (1, 4, 8):
                return size, f"The file is damaged at byte {at:,} of {size:,}. What is whole around that was read."
            end = at + 1 + length_bytes + int.from_bytes(file.read(length_bytes), "little")
            if end > size:
                return at, f"The file is cut short: its last {size - at:,} bytes are incomplete, and were left out."
            at = file.seek(end)
    return size, ""


def _child(node: Any, name: str) -> Any:
    return (node.get(name) or [None])[0] if isinstance(node, dict) else None


def _text(node: Any, name: str) -> str:
    return text.strip() if isinstance(text := _child(node, name), str) else ""


def _stream(path: Path, loaded: dict[str, Any], options: FileOptions) -> Stream:
    about, samples, stamps = loaded["info"], loaded["time_series"], loaded["time_stamps"]
    name, declared_hz = _text(about, "name"), float(_text(about, "nominal_srate") or 0)
    rate_hz = true_rate_hz(stamps, declared_hz) or options.required_rate(path)
    described = (_child(_child(about, "desc"), "channels") or {}).get("channel", [])
    channels: list[Channel] = []
    for n in range(samples.shape[1]):
        node = described[n] if n < len(described) else None
        label, sort = _text(node, "label") or f"{name} {n + 1}", _text(node, "type") or _text(about, "type")
        may_be_emg = says_emg(sort) or says_emg(label) or sort.casefold() in _UNSAID_TYPES
        channels.append(channel_in(_text(node, "unit"), label, kind="emg" if may_be_emg else "other"))
    info = StreamInfo(rate_hz, samples.dtype, tuple(pick_emg(channels)), name or "XDF stream")
    stream = replace(array_stream(info, samples), gaps=gaps_in(stamps, rate_hz), start_s=float(stamps[0]))
    if rate_hz != declared_hz:
        declared = f"{declared_hz:g} Hz" if declared_hz else "no rate"
        stream = stream.noting(f"{name} declares {declared}, but its times give {rate_hz:.7g} Hz, which was used.")
    return replace(stream, name=re.sub(r"[^\w -]", "", name).strip(" -") or "emg")


def _by_sample_count(time_s: float, stamps: np.ndarray, stream: Stream) -> float:
    """A marker's place among the samples, whose count drifts away from the recorder's clock."""
    row = max(0, int(np.searchsorted(stamps, time_s, "right")) - 1)
    step = row + int(stream.gaps[stream.gaps[:, 0] <= row, 1].sum())
    return stream.start_s + step / stream.info.rate_hz + time_s - float(stamps[row])
