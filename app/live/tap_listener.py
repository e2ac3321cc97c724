"""Listening to a device, before a session, for a finger that taps its electrodes."""

import time
from collections.abc import Callable
from typing import NoReturn

from drivers.source import Source, SourceError
from dsp.conditioning.taps import TapFinder

SILENT_FOR_S = 6.0


def listen_for_taps(source: Source, tapped: Callable[[int], object], progress: Callable[[float], None]) -> NoReturn:
    """Calls `tapped` with channel numbers, until `progress` raises."""
    try:
        info = source.open()
        columns = [n for n, channel in enumerate(info.channels) if channel.kind in ("emg", "envelope")]
        if not columns:
            raise SourceError(f"{info.device} has no EMG channels. Check its settings under Device.")
        finder, heard_at = TapFinder(info.rate_hz), time.monotonic()
        while time.monotonic() - heard_at < SILENT_FOR_S:
            progress(0)
            if (block := source.read()) is not None:
                heard_at = time.monotonic()
                for found in finder.push(block.samples[:, columns]):
                    tapped(columns[found] + 1)
        raise SourceError(f"{info.device} sends nothing. Check its power and its cable.")
    finally:
        source.close()
