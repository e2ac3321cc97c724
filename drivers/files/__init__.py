"""Recordings on disk, recognised by their content."""

from drivers.files.formats import open_recording
from drivers.files.recording import FileOptions, RateUnknown, Recording, Stream

__all__ = ["FileOptions", "RateUnknown", "Recording", "Stream", "open_recording"]
