"""PhysioNet's WFDB records, read by the wfdb package. Either the .hea or a data file beside it may be opened."""

import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from drivers.files.limits import check_channels
from drivers.files.recording import CutShort, FileOptions, Recording, miscount_note, opening
from drivers.files.storage import Spool
from drivers.files.text import decode_text
from drivers.files.traces import Trace, streams_of
from drivers.source import SourceError
from drivers.units import channel_in

_RECORD_LINE = re.compile(r"^[ \t]*([\w-]+(?:/\d+)?[ \t]+\d+(?:[ \t]+\S+)?)(?:[ \t]+\d+)?", re.MULTILINE)
_VALUE_BYTES = {"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4, "212": 3 / 2, "310": 4 / 3, "311": 4 / 3}
_PIECE_VALUES = 1 << 20


def recognises(path: Path, head: bytes) -> bool:
    header = path.with_suffix(".hea")
    if not header.is_file():
        return False
    with header.open("rb") as file:
        text = decode_text(file.read(1 << 16))
    return bool(_RECORD_LINE.search(text)) and (path == header or f"\n{path.name} " in text.replace("\t", " "))


def read(path: Path, options: FileOptions) -> Recording:
    import wfdb

    with opening(path, "WFDB") as recording, tempfile.TemporaryDirectory(prefix="myowatch-") as folder:
        record = path.absolute().with_suffix("")
        header = wfdb.rdheader(str(record))
        check_channels(path, header.n_sig)
        frames = _whole_frames(path, header)
        note = miscount_note(header.sig_len or frames, frames, "samples")
        if frames > (header.sig_len or 0):
            record = _recounted(record, header, frames, Path(folder))
        spools = [Spool(recording) for _ in range(header.n_sig)]
        step = max(1, _PIECE_VALUES // header.n_sig)
        for start in range(0, frames, step):
            piece = wfdb.rdrecord(str(record), start, min(start + step, frames), smooth_frames=False)
            for spool, values in zip(spools, piece.e_p_signal, strict=True):
                spool.append(np.asarray(values, float).tobytes())
            options.progress(start / frames)
        traces = [_trace(piece, n, spool) for n, spool in enumerate(spools)]
        recording.streams = streams_of(traces, "WFDB record")
        return recording.noting(note)


def _data_names(header: Any) -> list[str]:
    """A record of several segments has none of its own."""
    return list(dict.fromkeys(getattr(header, "file_name", None) or ()))


def _whole_frames(path: Path, header: Any) -> int:
    counts = []
    for name in _data_names(header):
        if not path.with_name(name).is_file():
            raise SourceError(f"The samples of {path.name} are in {name}, which is missing. Put both in one folder.")
        signals = [n for n, own in enumerate(header.file_name) if own == name]
        if value_bytes := _VALUE_BYTES.get(header.fmt[signals[0]]):
            size = path.with_name(name).stat().st_size - (header.byte_offset[signals[0]] or 0)
            counts.append(int(size / value_bytes) // sum(header.samps_per_frame[n] or 1 for n in signals))
    frames = min(counts, default=header.sig_len or 0)
    if frames < 1:
        raise CutShort(path, "it ends before its first samples")
    # Packed formats fill up their last bytes.
    return int(header.sig_len if header.sig_len and 0 <= frames - header.sig_len <= 2 else frames)


def _recounted(record: Path, header: Any, frames: int, folder: Path) -> Path:
    """A copy whose header counts all the frames, since the library reads no further than a header says."""
    text = decode_text(record.with_name(f"{record.name}.hea").read_bytes())
    (folder / "record.hea").write_text(_RECORD_LINE.sub(rf"\1 {frames}", text, count=1), "utf-8")
    for name in _data_names(header):
        shutil.copyfile(record.with_name(name), folder / name)
    return folder / "record"


def _trace(record: Any, n: int, spool: Spool) -> Trace:
    channel = channel_in(record.units[n] or "", record.sig_name[n] or f"channel {n + 1}")
    rows = spool.rows(0, "=f8", 1)
    rate_hz = float(record.fs) * record.samps_per_frame[n]
    return Trace(channel, rate_hz, spool.size // 8, lambda start, stop: rows(start, stop)[:, 0])
