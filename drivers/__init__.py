"""Samples in: devices, their emulators, file importers and the simulator."""

import myowatch_moved  # noqa: F401
from drivers.source import Block, EndOfStream, Marker, Source, SourceError, StreamInfo

__all__ = ["Block", "EndOfStream", "Marker", "Source", "SourceError", "StreamInfo"]
