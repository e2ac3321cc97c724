"""The table of file formats. A new format is one module and one line here."""

import logging
import math
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from drivers.files import npy
from drivers.files.choices import ImportChoices
from drivers.files.corrections import correct
from drivers.files.limits import HIGHEST_RATE_HZ, MOST_LOST_S, check_channels
from drivers.files.recording import FileOptions, Recording, closed_on_failure
from drivers.source import SourceError

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)

# Each module has `recognises(path, head)` and `read(path, options)`. The first that recognises a file reads it.
FORMATS = (
    "bids", "wfdb", "matlab", "session", "opensignals_h5", "named_arrays", "npy", "wav", "edf", "xdf", "biometrics_log",
    "otb", "xlsx", "poly5", "c3d", "biopac", "tables",
)  # fmt: skip

HEAD_BYTES = 4096
_REMEMBERED = "The choices remembered for this file were used. Change them under Import, or with myowatch inspect."
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "is an old Excel file, or one with a password. Save it as .xlsx or CSV.",
    b"PK\x03\x04": "is a zip archive, but no Excel workbook. Unpack it, or export the recording as CSV.",
    b"\x1f\x8b": "is compressed. Unpack it first.",
}


class _Interrupted(BaseException):
    """Carries whatever the progress callback raised past the handlers for damaged files."""


def open_recording(path: Path | str, options: FileOptions | None = None) -> Recording:
    """Open any file or BIDS folder that myowatch can read, or raise SourceError. Close the result when done."""
    path, options = Path(path), options or FileOptions()
    remembered = options.recall(path)
    choices = ImportChoices(options.rate_hz, options.unit).over(options.choices.over(remembered or ImportChoices()))
    unit = choices.true_unit or choices.unit
    recording = open_as_stated(path, FileOptions(choices.rate_hz, unit, options.progress, choices))
    with closed_on_failure(recording):
        correct(recording, choices)
    return recording.noting(_REMEMBERED if remembered else "")


def open_array(samples: "np.ndarray | pd.DataFrame", options: FileOptions) -> Recording:
    """Samples in memory, time × channel. An array is read as a .npy file would be, and a DataFrame as a table."""
    choices = ImportChoices(options.rate_hz, options.unit).over(options.choices)
    options = replace(options, rate_hz=choices.rate_hz)
    if isinstance(samples, np.ndarray):
        recording = npy.read_array(Path("array"), lambda: samples, options)
    else:
        from drivers.files.tables.frames import read_frame

        recording = read_frame(samples, options)
    with closed_on_failure(recording):
        _check(recording, choices)
        correct(recording, choices)
    return recording


def open_as_stated(path: Path, options: FileOptions) -> Recording:
    """The file as it describes itself, before its signal is judged and the user's choices correct it."""

    def progress(share: float) -> None:
        try:
            options.progress(share)
        except Exception as error:
            raise _Interrupted(error) from None

    try:
        name, recording = _read(path, replace(options, progress=progress))
    except _Interrupted as interruption:
        raise interruption.args[0] from None
    recording.streams = [replace(stream, resources=recording.resources) for stream in recording.streams]
    recording.is_foreign = name != "session"
    with closed_on_failure(recording):
        _check(recording, options.choices)
    return recording


def is_session(path: Path) -> bool:
    """Whether myowatch recorded this file itself. One that cannot be read is not."""
    try:
        return bool(import_module("drivers.files.session").recognises(path, _head(path)))
    except (SourceError, OSError):
        return False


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


def _check(recording: Recording, choices: ImportChoices) -> None:
    name = recording.path.name
    if choices.sheet and not recording.sheets:
        raise SourceError(f"{name} has no sheets to choose from. Leave out --sheet.")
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
    if recording.is_foreign:
        _introduce(recording)


def _introduce(recording: Recording) -> None:
    """Check the clock of somebody else's file, and name its streams apart."""
    streams = recording.streams
    if any(stream.lost / stream.info.rate_hz + abs(stream.start_s) > MOST_LOST_S for stream in streams):
        raise SourceError(
            f"The clock of {recording.path.name} jumps by over {MOST_LOST_S // 3600} hours. "
            "Correct its times, or split the file at the jump."
        )
    if len({stream.name for stream in streams}) < len(streams):
        streams[:] = [replace(stream, name=f"emg{n}" if n > 1 else "emg") for n, stream in enumerate(streams, 1)]
