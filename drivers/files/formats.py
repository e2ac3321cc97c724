"""The table of file formats. A new format is one module and one line here."""

import logging
import math
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from drivers.files.limits import HIGHEST_RATE_HZ, MOST_LOST_S, check_channels
from drivers.files.picking import EMG_KINDS, listed
from drivers.files.recording import FileOptions, Recording, Stream
from drivers.source import Marker, SourceError
from drivers.units import with_unit

log = logging.getLogger(__name__)

# Each module has `recognises(path, head)` and `read(path, options)`. The first that recognises a file reads it.
FORMATS = (
    "bids", "matlab", "session", "opensignals_h5", "npy", "wav", "edf", "xdf", "biometrics_log", "otb", "xlsx", "c3d",
    "tables",
)  # fmt: skip

HEAD_BYTES = 4096
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "is an old Excel file, or one with a password. Save it as .xlsx or CSV.",
    b"PK\x03\x04": "is a zip archive, but no Excel workbook. Unpack it, or export the recording as CSV.",
    b"\x1f\x8b": "is compressed. Unpack it first.",
    b"\x89HDF": "is HDF5, but neither a myowatch session nor from OpenSignals. Export it as CSV, EDF or .npy.",
}


class _Interrupted(BaseException):
    """Carries whatever the progress callback raised past the handlers for damaged files."""


def open_recording(path: Path | str, options: FileOptions | None = None) -> Recording:
    """Open any file or BIDS folder that myowatch can read, or raise SourceError. Close the result when done."""
    path, options = Path(path), options or FileOptions()

    def progress(share: float) -> None:
        try:
            options.progress(share)
        except Exception as error:
            raise _Interrupted(error) from None

    try:
        name, recording = _read(path, replace(options, progress=progress))
    except _Interrupted as interruption:
        raise interruption.args[0] from None
    try:
        _check(recording)
        if name != "session":
            _introduce(recording)
        _as_the_user_says(recording, options)
    except BaseException:
        recording.close()
        raise
    return recording


def _read(path: Path, options: FileOptions) -> tuple[str, Recording]:
    head = b"" if path.is_dir() else _head(path)
    try:
        for name in FORMATS:
            importer = import_module(f"drivers.files.{name}")
            if importer.recognises(path, head):
                return name, importer.read(path, options)
    except SourceError:
        raise
    except Exception as error:
        log.info("Cannot read %s", path, exc_info=True)
        cause = " ".join(str(error).split())[:160] or type(error).__name__
        raise SourceError(f"{path.name} is damaged or cut short ({cause}). Copy or export it again.") from error
    unknown = "is not in a format that myowatch reads. Export it as CSV, EDF or WAV."
    raise SourceError(f"{path.name} {next((text for mark, text in _UNREAD.items() if head.startswith(mark)), unknown)}")


def _head(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise SourceError(f"{path} is a device or a pipe, not a file. Save the recording to a file first.")
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
    except OSError as error:
        raise SourceError(f"Cannot open {path}: {error.strerror}. Check the name and the folder.") from error
    if not head:
        raise SourceError(f"{path.name} is empty. Choose another file.")
    return head


def _check(recording: Recording) -> None:
    name = recording.path.name
    if not recording.streams or not all(stream.info.channels for stream in recording.streams):
        raise SourceError(f"There is no usable EMG in {name}: it holds no sampled signal. Choose another file.")
    for stream in recording.streams:
        check_channels(recording.path, len(stream.info.channels))
        if not 0 < stream.info.rate_hz <= HIGHEST_RATE_HZ:
            raise SourceError(
                f"{name} would be sampled at {stream.info.rate_hz:g} Hz, and the limit is {HIGHEST_RATE_HZ:,.0f} Hz. "
                "Check the rate, or the unit of its time column."
            )
        # Absurd times overflow when they are counted in samples.
        if (stream.gaps < 0).any() or stream.lost < 0 or not math.isfinite(stream.start_s):
            raise SourceError(f"{name} is damaged: its times make no sense. Copy or export it again.")
        if not all(math.isfinite(one.scale + one.offset) for one in stream.info.channels):
            raise SourceError(f"{name} is damaged: a channel's scale is no number. Copy or export it again.")


def _introduce(recording: Recording) -> None:
    """Name the streams of somebody else's file apart, and say which of its channels are not analysed."""
    streams = recording.streams
    if any(stream.lost / stream.info.rate_hz + abs(stream.start_s) > MOST_LOST_S for stream in streams):
        raise SourceError(
            f"The clock of {recording.path.name} jumps by over {MOST_LOST_S // 3600} hours. "
            "Correct its times, or split the file at the jump."
        )
    if len({stream.name for stream in streams}) < len(streams):
        streams[:] = [replace(stream, name=f"emg{n}" if n > 1 else "emg") for n, stream in enumerate(streams, 1)]
    if others := [one.label for stream in streams for one in stream.info.channels if one.kind not in EMG_KINDS]:
        streams[0] = streams[0].noting(f"Left out as not EMG: {listed(others)}. A setup can still name them.")


def _as_the_user_says(recording: Recording, options: FileOptions) -> None:
    """The user's rate overrules the file's, for the streams that have the first one's. The user's unit never does."""
    own_hz = recording.streams[0].info.rate_hz
    rate_hz = options.rate_hz or own_hz
    if rate_hz > HIGHEST_RATE_HZ:
        raise SourceError(f"The highest rate is {HIGHEST_RATE_HZ:,.0f} Hz. Correct --rate.")
    notes = []
    if abs(rate_hz / own_hz - 1) > 1e-4:
        notes.append(f"The file's own rate is {own_hz:.7g} Hz, but {rate_hz:g} Hz was used, as --rate says.")
        recording.markers = [Marker(one.time_s * own_hz / rate_hz, one.text) for one in recording.markers]
    emg = [one for stream in recording.streams for one in stream.info.channels if one.kind in EMG_KINDS]
    if options.unit and any(one.unit == "uV" for one in emg):
        notes.append(f"The file states its own unit, which was used: --unit {options.unit} applies only where none is.")
    if options.unit not in (None, "counts") and any(one.unit == "counts" for one in emg):
        notes.append(f"The file holds converter counts. Each was taken as 1 {options.unit}, as --unit says.")

    def corrected(stream: Stream) -> Stream:
        info = with_unit(stream.info, options.unit)
        return replace(stream, info=replace(info, rate_hz=rate_hz) if info.rate_hz == own_hz else info)

    first, *others = map(corrected, recording.streams)
    recording.streams = [first.noting(*notes), *others]
