"""What a file holds and how it would be read, for the import view and the command line alike."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from app.setup.numbering import format_numbers
from drivers.files import FileOptions, ImportChoices, RateUnknown, Recording, Stream
from drivers.files.corrections import correct, sampled_pieces
from drivers.files.formats import open_as_stated
from drivers.judging import looks_like, loudest_rms, values_of
from drivers.picking import EMG_KINDS

GLIMPSE_COLUMNS = 240
# Enough to draw the channels of a file whose rate is yet to be given.
_STAND_IN_RATE_HZ = 1000.0
_FEWEST_FOR_A_GRID = 16


@dataclass(frozen=True)
class ChannelPreview:
    """One channel. `glimpse` has the lowest and the highest value of each column of a small drawing."""

    number: int
    name: str
    rate_hz: float
    unit: str
    taken_as: str  # raw, envelope or ignore
    looks_like: str
    loudest_rms: float
    grid: str
    glimpse: np.ndarray

    @property
    def size(self) -> str:
        unit = "µV" if self.unit == "uV" else self.unit
        number = f"{self.loudest_rms:,.0f}" if 100 <= self.loudest_rms < 1e9 else f"{self.loudest_rms:.3g}"
        return "" if self.taken_as == "ignore" else f"{number} {unit}".strip()


@dataclass(frozen=True)
class ImportPreview:
    """A file as some choices would read it. Its rate and duration are None while the rate is unknown."""

    format: str
    rate_hz: float | None
    duration_s: float | None
    stated_unit: str
    sheets: tuple[str, ...]
    channels: tuple[ChannelPreview, ...]
    notes: tuple[str, ...]

    @property
    def possible_grid(self) -> tuple[str, str] | None:
        """The channels and the squarest layout, if so many stand alone that they may well be a grid."""
        numbers = [one.number for one in self.channels if one.taken_as != "ignore" and not one.grid]
        if not numbers:
            return None
        # A few electrodes that are left out keep their places, or all the later ones would shift.
        span = [one.number for one in self.channels[numbers[0] - 1 : numbers[-1]] if not one.grid]
        numbers = span if len(numbers) >= 0.9 * len(span) else numbers
        if len(numbers) < _FEWEST_FOR_A_GRID:
            return None
        columns = max(n for n in range(1, int(len(numbers) ** 0.5) + 1) if len(numbers) % n == 0)
        return format_numbers(numbers), f"{len(numbers) // columns}x{columns}"


class ImportDraft:
    """A file that is kept open while choices are tried on it. Only another sheet, rate or unit reads it again."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = threading.Lock()
        self._stated: Recording | None = None
        self._read_with = ImportChoices()
        self._rate_question = ""

    def preview(self, choices: ImportChoices, progress: Callable[[float], None] = lambda share: None) -> ImportPreview:
        with self._lock:
            stated = self._open(choices, progress)
            recording = replace(stated)
            correct(recording, choices)
            channels: list[ChannelPreview] = []
            for stream in recording.streams:
                channels += _channels_of(stream, len(channels))
        notes = [note for stream in recording.streams for note in stream.info.notes]
        if self._rate_question:
            notes = [self._rate_question, *(note for note in notes if " Hz" not in note)]
        own = [one for stream in stated.streams for one in stream.info.channels if one.kind in EMG_KINDS]
        return ImportPreview(
            recording.format,
            None if self._rate_question else recording.streams[0].info.rate_hz,
            None if self._rate_question else max(stream.start_s + stream.duration_s for stream in recording.streams),
            ", ".join(dict.fromkeys(filter(None, (one.stated_unit or one.unit for one in own)))),
            recording.sheets,
            tuple(channels),
            tuple(notes),
        )

    def close(self) -> None:
        with self._lock:
            if self._stated:
                self._stated.close()
            self._stated = None

    def _open(self, choices: ImportChoices, progress: Callable[[float], None]) -> Recording:
        wanted = ImportChoices(choices.rate_hz, choices.true_unit or choices.unit, sheet=choices.sheet)
        if self._stated and wanted == self._read_with:
            return self._stated
        options = FileOptions(wanted.rate_hz, wanted.unit, progress, wanted)
        try:
            stated, question = open_as_stated(self.path, options), ""
        except RateUnknown as error:
            stated = open_as_stated(self.path, replace(options, rate_hz=_STAND_IN_RATE_HZ))
            question = f"The file does not state its sampling rate, so you must give it. {error.hint}".strip()
        if self._stated:
            self._stated.close()
        self._stated, self._read_with, self._rate_question = stated, wanted, question
        return stated


@np.errstate(over="ignore", invalid="ignore")
def _channels_of(stream: Stream, before: int) -> list[ChannelPreview]:
    info, pieces = stream.info, sampled_pieces(stream)
    grids = {number: grid.name for grid in info.grids for row in grid.channels for number in row}
    found = []
    for n, channel in enumerate(info.channels):
        values = values_of(pieces, n, channel)
        found.append(
            ChannelPreview(
                before + n + 1,
                channel.label,
                info.rate_hz,
                channel.unit,
                {"emg": "raw", "envelope": "envelope"}.get(channel.kind, "ignore"),
                looks_like(stream.verdicts[n], info.rate_hz) if n in stream.verdicts else "",
                loudest_rms(values, channel, info.rate_hz),
                grids.get(n + 1, ""),
                _glimpse(_without_drift(values) if channel.kind == "emg" else values),
            )
        )
    return found


def _without_drift(pieces: np.ndarray) -> np.ndarray:
    """The pieces lie apart in the file, so a drift between them would be drawn as steps."""
    present = np.isfinite(pieces)
    return np.asarray(pieces - (np.where(present, pieces, 0).sum(axis=1) / present.sum(axis=1))[:, None])


def _glimpse(pieces: np.ndarray) -> np.ndarray:
    values = pieces.ravel()
    if not len(values):
        return np.empty((0, 2))
    edges = np.unique(np.linspace(0, len(values), GLIMPSE_COLUMNS, endpoint=False).astype(int))
    columns = np.column_stack([np.fmin.reduceat(values, edges), np.fmax.reduceat(values, edges)])
    present = columns[np.isfinite(columns).all(axis=1)]
    if not len(present):
        return columns
    # One knock must not flatten all the rest.
    low, high = np.percentile(present[:, 0], 2), np.percentile(present[:, 1], 98)
    return np.clip(columns, low - (high - low) / 2, high + (high - low) / 2) if high > low else columns
