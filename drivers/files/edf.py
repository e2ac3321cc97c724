"""EDF, BDF and their + forms. Read here because edfio loads a whole BDF file, and refuses some of BioSemi's."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast, get_args

import numpy as np

from drivers.files.limits import check_channels
from drivers.files.recording import CutShort, FileOptions, Recording, Stream, miscount_note, opening, without_filler
from drivers.files.storage import Storage, decode, decoded_type
from drivers.files.text import decode_text
from drivers.picking import group_by_clock, names_a_muscle, pick_emg, says_emg, without_unlabelled
from drivers.source import Channel, Kind, Marker, StreamInfo
from drivers.units import channel_in

SIGNAL_FIELDS = {
    "label": 16, "transducer": 80, "unit": 8, "physical_min": 8, "physical_max": 8, "digital_min": 8, "digital_max": 8,
    "filters": 80, "samples": 8, "reserved": 32,
}  # fmt: skip

# How our own exports say what the format cannot. MNE and others leave out spans whose annotation begins with BAD.
EQUIPMENT = "myowatch"
GAP, PADDING, SIMULATED = "BAD_gap", "BAD_padding", "The signal is simulated"
MISSING_AS_MINIMUM = "Missing values are written as the digital minimum"
STARTS_AT = "Seconds into the session: "


@dataclass(frozen=True)
class _Annotation:
    onset_s: float
    duration_s: float | None
    text: str


def recognises(path: Path, head: bytes) -> bool:
    return head.startswith(b"\xffBIOSEMI") or bool(re.match(rb"(?s)0 {7}[^\n]{160}[\d ]\d\D\d\d\D", head))


def read(path: Path, options: FileOptions) -> Recording:
    with opening(path, "EDF") as recording:
        file = EdfFile(recording, Storage(recording), options)
        recording.format, recording.markers = file.format, file.markers
        picked = without_unlabelled(pick_emg(file.channels), [bool(one.label) for one in file.channels])
        recording.streams = file.streams(file.channels if file.is_ours else picked)
        return recording


def _field(data: bytes) -> str:
    return decode_text(data.replace(b"\0", b" ")).strip()


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _uncut(label: str, signal: dict[str, str]) -> str:
    """A label has 16 characters. Some makers put the whole name, or the rest of it, into a longer field."""
    if len(label) < SIGNAL_FIELDS["label"] - 1:
        return label
    longer = (signal[name] for name in ("transducer", "reserved"))
    whole = next((text for text in longer if label in text), None)
    if whole is None and names_a_muscle(signal["transducer"]) and not says_emg(signal["transducer"]):
        whole = f"{label} {signal['transducer']}"
    return whole or label


class EdfFile:
    """The patient's field is never read."""

    def __init__(self, recording: Recording, storage: Storage, options: FileOptions) -> None:
        self._storage = storage
        head = storage.read(0, 256)
        self.format, self._code = ("BDF", "<i3") if head[0] == 0xFF else ("EDF", "<i2")
        self.is_ours = _field(head[88:168]).split()[4:5] == [EQUIPMENT]
        count, self._record_s = int(_field(head[252:256])), _number(_field(head[244:252]))
        check_channels(recording.path, count - 1)
        signals: list[dict[str, str]] = [{} for _ in range(count)]
        fields, at = storage.read(256, 256 * count), 0
        for name, size in SIGNAL_FIELDS.items():
            for signal in signals:
                signal[name], at = _field(fields[at : at + size]), at + size
        sizes = [int(signal["samples"]) for signal in signals]
        if min(sizes, default=0) < 0 or not any(sizes):
            raise ValueError("its signals have no samples")
        starts = np.cumsum([0, *sizes]).tolist()
        self._value_bytes = int(self._code[2])
        self._offset, self._record_bytes = 256 * (count + 1), starts[-1] * self._value_bytes
        promised = int(_field(head[236:244]) or -1)
        self._records = (storage.size - self._offset) // self._record_bytes
        if self._records < 1:
            raise CutShort(recording.path, "it ends before its first whole record")
        self._notes = [miscount_note(promised, self._records, f"records of {self._record_s:g} s")]
        if promised < 1:
            self._notes = ["The recorder never closed this file, so it was read to its end."]

        texts = [n for n, signal in enumerate(signals) if signal["label"] in ("EDF Annotations", "BDF Annotations")]
        sampled = [n for n in range(count) if n not in texts and sizes[n]]
        self._signals = [signals[n] for n in sampled]
        self._places = [(starts[n], sizes[n]) for n in sampled]
        self.channels = [self._channel(signal) for signal in self._signals]
        self.units = [signal["unit"] for signal in self._signals]
        self._onsets_s: list[float] = []
        self._annotations = list(self._read_annotations([(starts[n], sizes[n]) for n in texts if sizes[n]], options))
        self._is_broken_up = head[192:197].endswith(b"+D")
        zero_s = self._onsets_s[0] if self._onsets_s else 0.0
        self._start_s = next((float(one.text[len(STARTS_AT) :]) for one in self._own(STARTS_AT)), 0.0)
        own = {id(one) for text in (GAP, PADDING, SIMULATED, MISSING_AS_MINIMUM, STARTS_AT) for one in self._own(text)}
        self.markers = [
            Marker(one.onset_s - zero_s + self._start_s, one.text) for one in self._annotations if id(one) not in own
        ]

    def streams(self, channels: list[Channel]) -> list[Stream]:
        """One for each rate. `channels` stands for the file's own, in their order."""
        groups = group_by_clock(channels, [size for _, size in self._places])
        streams = [self._stream(group, tuple(channels[n] for n in group)) for group in groups]
        return [stream.noting(*self._notes) for stream in streams[:1]] + streams[1:]

    def _own(self, text: str) -> list[_Annotation]:
        """Ours have a duration, which a user's marker with the same words has not."""
        found = (one for one in self._annotations if one.duration_s is not None and one.text.startswith(text))
        return list(found) if self.is_ours else []

    def _channel(self, signal: dict[str, str]) -> Channel:
        low, high, least, most = (
            _number(signal[name]) for name in ("physical_min", "physical_max", "digital_min", "digital_max")
        )
        scale = (high - low) / (most - least) if most != least else 1.0
        unit, label, offset = signal["unit"] if most != least else "", signal["label"], low - least * scale
        kind, _, full_label = signal["transducer"].partition(": ")
        if self.is_ours and kind in get_args(Kind):
            return channel_in(unit, full_label, scale, offset, cast(Kind, kind))
        label = _uncut(label, signal)
        is_envelope = "rectif" in signal["filters"].casefold() and says_emg(label)
        return channel_in(unit, label, scale, offset, "envelope" if is_envelope else "emg")

    def _read_annotations(self, places: list[tuple[int, int]], options: FileOptions) -> Iterator[_Annotation]:
        for record in range(self._records if places else 0):
            if record % 1024 == 0:
                options.progress(record / self._records)
            for start, size in places:
                at = self._offset + record * self._record_bytes + start * self._value_bytes
                for entry in filter(None, self._storage.read(at, size * self._value_bytes).rstrip(b"\0").split(b"\0")):
                    times, *texts = entry.split(b"\x14")
                    onset, _, duration = times.partition(b"\x15")
                    # Records beyond the header's count may hold anything.
                    if not re.fullmatch(rb"\s*[+-]?[\d.]+(e[+-]?\d+)?\s*", onset):
                        continue
                    if len(self._onsets_s) == record:
                        self._onsets_s.append(float(onset))
                    for text in filter(None, texts):
                        yield _Annotation(float(onset), float(duration) if duration else None, decode_text(text))

    def _stream(self, group: list[int], channels: tuple[Channel, ...]) -> Stream:
        size = self._places[group[0]][1]
        rate_hz = round(size / self._record_s, 9)
        starts = np.array([self._places[n][0] for n in group])
        minima = [_number(self._signals[n]["digital_min"]) for n in group] if self._own(MISSING_AS_MINIMUM) else None
        dtype = np.dtype(np.float32) if minima else decoded_type(self._code)
        last: tuple[int, int, np.ndarray] | None = None

        def read(start: int, stop: int) -> np.ndarray:
            nonlocal last
            first, end = start // size, -(-stop // size)
            # Replay asks for a thirtieth of a record at a time.
            held = last
            if held is None or not held[0] <= first <= end <= held[1]:
                data = self._storage.read(self._offset + first * self._record_bytes, (end - first) * self._record_bytes)
                records = decode(data, self._code).reshape(-1, self._record_bytes // self._value_bytes)
                rows = records[:, starts + np.arange(size)[:, None]].reshape(-1, len(group))
                held = last = first, end, np.where(rows == minima, np.nan, rows).astype(dtype) if minima else rows
            return held[2][start - held[0] * size : stop - held[0] * size].copy()

        info = StreamInfo(rate_hz, dtype, channels, f"{self.format} file", bool(self._own(SIMULATED)))
        stream = Stream(info, self._records * size, read, start_s=self._start_s)
        if self._is_broken_up and len(self._onsets_s) == self._records:
            lost = np.round((np.diff(self._onsets_s) - self._record_s) * rate_hz).astype(np.int64)
            return replace(stream, gaps=np.column_stack([np.arange(1, self._records) * size, lost])[lost > 0])
        for padding in self._own(PADDING):
            stream = replace(stream, stored=min(stream.stored, round(padding.onset_s * rate_hz)))
        gaps = [(round(one.onset_s * rate_hz), round((one.duration_s or 0) * rate_hz)) for one in self._own(GAP)]
        kept = [(first, min(count, stream.stored - first)) for first, count in gaps if first < stream.stored]
        return without_filler(stream, kept)
