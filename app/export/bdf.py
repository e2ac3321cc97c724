"""BDF+, written a piece at a time. edfio would need the whole recording in memory."""

import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from app.analysis.options import Progress
from app.export.bdf_scaling import LEAST, MOST, Scaling, eight_characters, scalings_for, usable
from app.export.job import ALWAYS, Entry, Job, gap_spans, in_ascii, in_step, part_of
from drivers.files import Stream, edf

_LONGEST_TEXT = 400


def write_bdf_files(job: Job) -> None:
    for part in job.parts():
        write_bdf(job.stage.file(part.file_tag()), job, part.stream, part.progress, part.span_s)


def write_bdf(path: Path, job: Job, stream: Stream, progress: Progress, span_s: tuple[float, float] = ALWAYS) -> None:
    """Gaps, and the rest of the last record, are filled and annotated: BDF+C must be continuous, in whole records."""
    size, record_s = record_shape(stream.info.rate_hz)
    steps, width = stream.stored + stream.lost, len(stream.info.channels)
    records = -(-steps // size)
    job.stage.require_space(3 * records * size * width)
    scalings, any_missing = scalings_for(stream, part_of(progress, 0, 0.3))
    annotations = _annotations(
        job.timeline(stream.name, span_s), stream, size / float(record_s), records * size - steps, any_missing
    )
    # Every record has the same room. Annotations need not lie in the record of their time, so they are dealt out.
    longest = max(map(len, annotations), default=0)
    room = 3 * ((32 + longest + sum(map(len, annotations)) // records) // 3 + 1)
    waiting = annotations[::-1]
    with path.open("xb") as file:
        file.write(_header(job, stream, scalings, size, record_s, records, room))
        for n, record in enumerate(_records(stream, scalings, size, records * size - steps)):
            text = f"+{_seconds(n * float(record_s))}\x14\x14\0".encode()
            while waiting and len(text) + len(waiting[-1]) <= room:
                text += waiting.pop()
            file.write(record + text.ljust(room, b"\0"))
            progress(0.3 + 0.7 * (n + 1) / records)


def record_shape(rate_hz: float) -> tuple[int, str]:
    """Samples in a record and its seconds, near 1, whose ratio is the rate as nearly as the header can say."""
    sizes = np.arange(max(1, int(rate_hz / 2)), int(2 * rate_hz) + 2)
    seconds = np.round(sizes / rate_hz, 6 if rate_hz > 1 else 3)
    error = np.maximum(abs(sizes / seconds / rate_hz - 1), 1e-12)
    best = np.lexsort((abs(seconds - 1), error))[0]
    return int(sizes[best]), eight_characters(float(seconds[best]))


def short_labels(stream: Stream) -> list[str]:
    """At most 16 ASCII characters each, and all different."""
    labels: dict[str, None] = dict.fromkeys(("BDF Annotations", "EDF Annotations", "n/a", ""))
    for number, channel in enumerate(stream.info.channels, 1):
        whole = re.sub(r'[";]', "", in_ascii(channel.label)).lstrip("=+-@' ")
        label, copy = whole[:16].strip(), number
        while label in labels:
            label, copy = f"{whole[: 15 - len(str(copy))].strip()} {copy}".strip(), copy + 1
        labels[label] = None
    return list(labels)[4:]


def _seconds(value: float) -> str:
    return f"{value:.9f}".rstrip("0").rstrip(".")


def _annotation(onset_s: float, duration_s: float | None, text: str) -> bytes:
    duration = "" if duration_s is None else f"\x15{_seconds(duration_s)}"
    words = re.sub(r"[\0-\x1f]", " ", text)[:_LONGEST_TEXT]
    return f"{'-' if onset_s < 0 else '+'}{_seconds(abs(onset_s))}{duration}\x14{words}\x14\0".encode(errors="replace")


def _annotations(timeline: list[Entry], stream: Stream, rate_hz: float, padding: int, any_missing: bool) -> list[bytes]:
    remarks = {
        edf.SIMULATED: stream.info.simulated,
        edf.MISSING_AS_MINIMUM: any_missing,
        f"{edf.STARTS_AT}{_seconds(stream.start_s)}": stream.start_s != 0,
    }
    found: list[tuple[float, float | None, str]] = [(0.0, 0.0, text) for text, holds in remarks.items() if holds]
    found += [(first / rate_hz, count / rate_hz, edf.GAP) for first, count in gap_spans(stream)]
    if padding:
        found.append(((stream.stored + stream.lost) / rate_hz, padding / rate_hz, edf.PADDING))
    for entry in (entry for entry in timeline if entry.kind != "gap"):
        text = f"Trial: {entry.text}" if entry.kind == "trial" else entry.text
        found.append((entry.time_s - stream.start_s, max(0.0, entry.duration_s) or None, text))
    return [_annotation(*one) for one in sorted(found, key=lambda one: one[0])]


def _header(
    job: Job, stream: Stream, scalings: list[Scaling], size: int, record_s: str, records: int, room: int
) -> bytes:
    """It gives the subject's code, but no date: these files are made to be shared."""
    signals = [
        vars(scaling)
        | {"label": label, "transducer": f"{channel.kind}: {channel.label}", "unit": channel.unit, "samples": size}
        for label, channel, scaling in zip(short_labels(stream), stream.info.channels, scalings, strict=True)
    ]
    signals.append(vars(Scaling("-1", "1", LEAST, MOST)) | {"label": "BDF Annotations", "samples": room // 3})
    code = "_".join(job.analysis.setup.subject.code.split())[:60] or "X"
    fields: list[tuple[object, int]] = [
        (f"{code} X X X", 80), (f"Startdate X X X {edf.EQUIPMENT}", 80), ("01.01.85", 8), ("00.00.00", 8),
        (256 * (len(signals) + 1), 8), ("BDF+C", 44), (records, 8), (record_s, 8), (len(signals), 4),
    ]  # fmt: skip
    fields += [(signal.get(name, ""), length) for name, length in edf.SIGNAL_FIELDS.items() for signal in signals]
    return b"\xffBIOSEMI" + "".join(in_ascii(str(value))[:length].ljust(length) for value, length in fields).encode()


def _records(stream: Stream, scalings: list[Scaling], size: int, padding: int) -> Iterator[bytes]:
    channels = stream.info.channels
    gain, shift, least, most = np.array([(s.gain, s.shift, s.digital_min, s.digital_max) for s in scalings]).T
    zero = np.array([-one.offset / one.scale if one.scale else 0.0 for one in channels])
    filler = np.clip(np.rint(zero * gain + shift), least + 1, most).astype(np.int32)
    is_copied = stream.info.dtype.kind in "iu" and (gain == 1).all() and not shift.any()
    record, filled = np.empty((len(channels), size), "<i4"), 0
    for piece in chain(in_step(stream), [padding]):
        if isinstance(piece, int):
            digital = np.broadcast_to(filler, (piece, len(channels)))
        elif is_copied:
            digital = piece
        else:
            present = usable(piece, channels) if piece.dtype.kind == "f" else True
            digital = np.where(present, np.rint(np.where(present, piece, 0) * gain + shift), least)
        while len(digital):
            part, digital = digital[: size - filled], digital[size - filled :]
            record[:, filled : filled + len(part)] = part.T
            filled = (filled + len(part)) % size
            if not filled:
                yield record.view(np.uint8).view([("low", "V3"), ("top", "u1")])["low"].tobytes()
