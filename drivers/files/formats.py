"""The table of file formats. A new format is one module and one line here."""

import logging
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from drivers.files.recording import FileOptions, Recording, Stream
from drivers.source import SourceError
from drivers.units import with_unit

log = logging.getLogger(__name__)

# Each module has `recognises(path, head)` and `read(path, options)`. The first that recognises a file reads it.
FORMATS = ("session", "opensignals_h5", "npy", "wav", "matlab")

HEAD_BYTES = 4096


def open_recording(path: Path | str, options: FileOptions | None = None) -> Recording:
    """Open any file that myowatch can read, or raise SourceError. Close the result when done."""
    path, options = Path(path), options or FileOptions()
    try:
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
    except OSError as error:
        raise SourceError(f"Cannot open {path}: {error.strerror}. Check the name and the folder.") from error
    if not head:
        raise SourceError(f"{path.name} is empty. Choose another file.")
    try:
        for name in FORMATS:
            importer = import_module(f"drivers.files.{name}")
            if importer.recognises(path, head):
                recording: Recording = importer.read(path, options)
                recording.streams = [_as_the_user_says(stream, options) for stream in recording.streams]
                return recording
    except SourceError:
        raise
    except Exception as error:
        log.info("Cannot read %s", path, exc_info=True)
        raise SourceError(f"{path.name} is damaged or cut short ({error}). Copy or export it again.") from error
    raise SourceError(f"{path.name} is not in a format that myowatch reads. Export it as CSV, EDF or WAV.")


def _as_the_user_says(stream: Stream, options: FileOptions) -> Stream:
    info = with_unit(stream.info, options.unit)
    return replace(stream, info=replace(info, rate_hz=options.rate_hz or info.rate_hz))
