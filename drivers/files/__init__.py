"""Recordings on disk, recognised by their content."""

from drivers.files.choices import ImportChoices
from drivers.files.formats import open_array, open_recording
from drivers.files.recording import FileOptions, RateUnknown, Recording, Stream

__all__ = ["FileOptions", "ImportChoices", "RateUnknown", "Recording", "Stream", "open_array", "open_recording"]
