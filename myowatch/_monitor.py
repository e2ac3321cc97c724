"""Watching samples that the caller's own program delivers."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from app.analysis.analysis import Analysis
from app.analysis.notes import unused_channel_notes
from app.analysis.options import options_from
from app.errors import UserError
from app.events import WarningEvent, events_of
from app.setup import Setup
from app.setup.doubts import doubts_about
from app.setup.muscles import grid_notes, with_muscles
from drivers.source import Block, Kind, StreamInfo
from drivers.units import channel_in
from myowatch import _tables
from myowatch._columns import columns_for
from myowatch._doubts import Doubts
from myowatch._options import refusals, refuse_words_as_switches, unit_named
from myowatch._samples import as_samples

_SOURCE = "emg"
_LIVE_OPTIONS = (
    "setup",
    "grid",
    "spacing_mm",
    "mains",
    "rule",
    "sensitivity",
    "region",
    "suppress_heartbeat",
    "noise_gate",
)


class Monitor:
    """A live analysis, fed with `push`. It gives the warnings that the window would, and records nothing.

    `channels` is their number or their names. Say `envelope=True` if the sensors do not give raw EMG.
    """

    def __init__(
        self,
        rate_hz: float,
        channels: int | Sequence[str] = 1,
        unit: str | None = None,
        envelope: bool = False,
        **options: Any,
    ) -> None:
        if unknown := [name for name in options if name not in _LIVE_OPTIONS]:
            raise TypeError(f"A Monitor has no option '{unknown[0]}'. Its options are {', '.join(_LIVE_OPTIONS)}.")
        refuse_words_as_switches({"envelope": envelope, **options})
        if isinstance(channels, int | np.integer):
            labels = [f"EMG {n + 1}" for n in range(channels)]
        else:
            labels = [channels] if isinstance(channels, str) else [str(name) for name in channels]
        if rate_hz is None or not labels:
            raise UserError("A Monitor needs the sampling rate and one or more channels, as in Monitor(2048, 8).")
        kind: Kind = "envelope" if envelope else "emg"
        unit = unit_named(unit)
        with refusals():
            chosen = options_from(rate_hz=rate_hz, unit=unit, **options)
            described = tuple(channel_in(unit or "", label, kind=kind) for label in labels)
            streams = {_SOURCE: StreamInfo(float(rate_hz), np.dtype(float), described, "This Monitor")}
            setup = chosen.applied_to(with_muscles(chosen.setup or Setup(), streams, chosen.grid))
            self._analysis = Analysis(setup, streams, {_SOURCE: 0.0}, live=True)
        self._labels, self._channels, self._unit = labels, len(labels), unit or ""
        # The last table's names, and the places and factors that were worked out from them.
        self._columns: tuple[list[str], list[int], list[float]] = [], [], []
        self._doubts = Doubts(streams[_SOURCE])
        # A setup names its channels on purpose, but channels left over by a grid suggest that its size is wrong.
        self._setup_notes = doubts_about(setup) + grid_notes(chosen.setup or Setup(), streams, chosen.grid)
        self._setup_notes += unused_channel_notes(self._analysis) if chosen.grid else []
        for note in self._setup_notes:
            warnings.warn(note, stacklevel=2)

    def __repr__(self) -> str:
        states = [f"  {row.muscle}: {row.state} ({row.reason})" for row in self.status.itertuples()]
        return "\n".join([f"myowatch.Monitor after {self.time_s:.0f} s", *states])

    def push(self, samples: ArrayLike, lost_before: int = 0) -> list[dict[str, Any]]:
        """Take the next samples, time × channel, and give the rest warnings that they raise.

        Blocks may have any length. `lost_before` is how many time steps went missing just before this one.
        A DataFrame or a dict that has the channels' names is taken by name.
        """
        block = self._in_order(samples)
        if block.ndim < 2:
            block = block.reshape((-1, 1) if self._channels == 1 or block.size == 0 else (1, -1))
        if block.size == 0:
            block = np.empty((0, self._channels))
        if block.ndim != 2 or block.shape[1] != self._channels:
            raise UserError(
                f"A block must be time × channel, with {self._channels} columns, but its shape is {block.shape}. "
                "Transpose it, or give the Monitor the right number of channels."
            )
        if lost_before < 0:
            raise UserError("lost_before counts missing time steps, so it cannot be below 0.")
        raised = self._analysis.push(_SOURCE, Block(np.ascontiguousarray(block), int(lost_before)))
        for doubt in self._doubts.raised_by(block):
            warnings.warn(doubt, stacklevel=2)
        return [_tables.warning_dict(warning) for warning in events_of(WarningEvent, raised)]

    def _in_order(self, samples: Any) -> np.ndarray:
        if isinstance(samples, pd.Series) and set(self._labels) <= set(samples.index):
            samples = samples.to_frame().T  # one row of a DataFrame
        table = as_samples(samples)
        try:
            if not isinstance(table, pd.DataFrame):
                return np.asarray(table, float)
            if (names := [str(name) for name in table.columns]) != self._columns[0]:
                self._columns = names, *columns_for(self._labels, self._unit, names)
            _, places, factors = self._columns
            return np.asarray(table.iloc[:, places].to_numpy(float, na_value=np.nan) * factors)
        except (TypeError, ValueError) as error:
            raise UserError(f"A block must hold only numbers ({error}).") from None

    @property
    def notes(self) -> list[str]:
        """What is doubtful about the options and the samples so far. Each was also raised once as a Python warning."""
        return [*self._setup_notes, *self._doubts.told.values()]

    @property
    def time_s(self) -> float:
        """The length of signal so far, with what was lost."""
        return self._analysis.time_s

    @property
    def status(self) -> pd.DataFrame:
        """A row for each muscle: its state now, the reason, and its way to a warning."""
        statuses = {one.name: one.pipeline.fatigue_monitor.statuses[one.index] for one in self._analysis.muscles}
        rows = [
            (name, one.state.name.lower(), one.detail, one.gauge, one.time_left_s) for name, one in statuses.items()
        ]
        return pd.DataFrame(rows, columns=["muscle", "state", "reason", "gauge", "time_left_s"])

    @property
    def epochs(self) -> pd.DataFrame:
        """A row for each muscle and whole second so far."""
        return _tables.epochs_of(self._analysis)

    @property
    def warnings(self) -> pd.DataFrame:
        """A row for each rest warning so far."""
        return _tables.warnings_of(self._analysis.warnings)
