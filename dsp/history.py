"""Every epoch's figures so far."""

import numpy as np

from dsp.epoch import TENTHS
from dsp.judgement import Judgement

# These are the fields of the same name in each second's Status.
STATUS_COLUMNS = (
    "state", "gauge", "judged", "time_left_s", "fall_percent", "fall_window_s", "cannot_judge", "heartbeat",
)  # fmt: skip
COLUMNS = (
    "rms", "rectified_mean", "mnf_hz", "mdf_hz", "mdf_5s_hz", "low_band_power", "low_band_moment",
    "roa_mean_rms", "roa_mnf_hz", "roa_pixels", "centroid_row", "centroid_column",
    "velocity_m_s", "clipped_share", "bad_share", *STATUS_COLUMNS,
    "judgement", "knocked", "was_rest_under", "were_flawed", "slow_tenths", "still", "gated", "noise_share",
)  # fmt: skip
# These exist only while a muscle works, unless rests are kept.
FREQUENCY_COLUMNS = ("mnf_hz", "mdf_hz", "low_band_power", "low_band_moment", "roa_mnf_hz", "velocity_m_s")
_INDEX = {name: n for n, name in enumerate(COLUMNS)}
_NEWS = np.array([_INDEX["was_rest_under"], _INDEX["were_flawed"]])


class Rows:
    """An array that grows at its end. Rows that were handed out never change."""

    def __init__(self, shape: tuple[int, ...], dtype: type = np.float32) -> None:
        self._data: np.ndarray = np.empty((64, *shape), dtype)
        self._count = 0

    def extend(self, rows: np.ndarray) -> None:
        stop = self._count + len(rows)
        if stop > len(self._data):
            grown = np.empty((max(stop, 2 * self._count), *self._data.shape[1:]), self._data.dtype)
            grown[: self._count] = self.all
            self._data = grown
        self._data[self._count : stop] = rows
        self._count = stop

    def replace(self, rows: np.ndarray) -> None:
        """Hold these instead. Whoever was handed the old rows keeps them."""
        self._data, self._count = rows, len(rows)

    @property
    def all(self) -> np.ndarray:
        return self._data[: self._count]


class Series:
    """A fixed run of epochs. `series["rms"]` is epoch × muscle, with NaN for what could not be measured."""

    def __init__(
        self, end_s: np.ndarray, table: np.ndarray, maps: np.ndarray, tenths_rms: np.ndarray, keep_rests: bool = False
    ) -> None:
        self.keep_rests = keep_rests
        self.end_s = end_s
        self.table = table  # epoch × muscle × COLUMNS
        self.maps = maps  # epoch × pixel
        self.tenths_rms = tenths_rms  # epoch × TENTHS × muscle

    def __len__(self) -> int:
        return len(self.end_s)

    def __getitem__(self, column: str) -> np.ndarray:
        return self.table[:, :, _INDEX[column]]

    def between(self, start_s: float, end_s: float) -> "Series":
        """The epochs whose middle lies in the span."""
        rows = slice(*np.searchsorted(self.end_s - 0.5, [start_s, end_s]).tolist())
        return Series(self.end_s[rows], self.table[rows], self.maps[rows], self.tenths_rms[rows], self.keep_rests)

    def without(self, epochs: np.ndarray) -> "Series":
        """A copy in which these epochs count for nothing."""
        table = self.table.copy()
        table[epochs, :, _INDEX["judgement"]] = Judgement.FLAWED
        for name in FREQUENCY_COLUMNS:
            table[epochs, :, _INDEX[name]] = np.nan
        # This one is pooled over its own epoch and the four before it.
        table[np.convolve(epochs, np.ones(5))[: len(table)] > 0, :, _INDEX["mdf_5s_hz"]] = np.nan
        return Series(self.end_s, table, self.maps, self.tenths_rms, self.keep_rests)

    def seconds(self, *judgements: Judgement) -> np.ndarray:
        """Which epochs, of epoch × muscle, were judged to be any of these."""
        codes = self["judgement"]
        if (missing := np.isnan(codes)).any():
            # Files of format 1 store no judgement.
            codes = np.where(missing, np.where(np.isfinite(self["rms"]), Judgement.WORKING, Judgement.FLAWED), codes)
        chosen = np.zeros(codes.shape, bool)
        for judgement in judgements:
            chosen |= codes == judgement.value
        return chosen

    @property
    def counted(self) -> np.ndarray:
        """The epochs that a level or a load counts: work and rest, but neither calibration nor flaws."""
        return self.seconds(Judgement.WORKING, Judgement.REST)

    def at_work(self, column: str) -> np.ndarray:
        """A column as trends and JASA read it: NaN but for the seconds of work, and of rest where rests are kept."""
        return np.where(self.counted if self.keep_rests else self.seconds(Judgement.WORKING), self[column], np.nan)


class History:
    """The growing store behind every Series.

    Two things show only after the event: that the first quiet seconds were rest, and that a heartbeat spoilt the
    seconds in which it was being found. A row's `was_rest_under` (an RMS) and `were_flawed` (a count of epochs) say
    so, and the earlier rows are then judged again. Stored rows are revised in the same way when they are read back.
    """

    def __init__(self, muscles: int, pixels: int, keep_rests: bool = False) -> None:
        self._keep_rests = keep_rests
        self._end_s = Rows((), np.float64)
        self._table = Rows((muscles, len(COLUMNS)))
        self._maps = Rows((pixels,))
        self._tenths = Rows((TENTHS, muscles))

    def append(self, end_s: float, figures: dict[str, np.ndarray], pixel_rms: np.ndarray, tenths: np.ndarray) -> None:
        row = np.full((1, *self._table.all.shape[1:]), np.nan, np.float32)
        for name, values in figures.items():
            row[0, :, _INDEX[name]] = values
        self._end_s.extend(np.array([end_s]))
        self._table.extend(row)
        self._maps.extend(pixel_rms[None])
        self._tenths.extend(tenths[None])
        self._revise(from_row=len(self._end_s.all) - 1)

    def extend(self, series: Series) -> None:
        """Take in epochs that were worked out earlier."""
        self._end_s.extend(series.end_s)
        self._table.extend(series.table)
        self._maps.extend(series.maps)
        self._tenths.extend(series.tenths_rms)
        self._revise(from_row=len(self._end_s.all) - len(series))

    def _revise(self, from_row: int) -> None:
        news = self._table.all[from_row:].take(_NEWS, axis=2)
        if not np.count_nonzero(news > 0):
            return
        table = self._table.all.copy()
        blanked = [_INDEX[name] for name in (*FREQUENCY_COLUMNS, "mdf_5s_hz")]
        for row, muscle in np.argwhere((news > 0).any(axis=2)).tolist():
            rest_under, flawed_epochs = np.nan_to_num(news[row, muscle])
            earlier = table[: from_row + row, muscle]
            judgement = earlier[:, _INDEX["judgement"]]
            worked = judgement == Judgement.WORKING
            rest = worked & (earlier[:, _INDEX["rms"]] < rest_under)
            flawed = worked & (np.arange(len(earlier), 0, -1) <= flawed_epochs)
            judgement[rest], judgement[flawed] = Judgement.REST, Judgement.FLAWED
            earlier[np.ix_(flawed if self._keep_rests else rest | flawed, blanked)] = np.nan
        self._table.replace(table)

    def complete(self, figures: dict[str, np.ndarray]) -> None:
        """Complete the last row: the rules that decide the states have to see the rest of it first."""
        row = self._table.all[-1]
        for name, values in figures.items():
            row[:, _INDEX[name]] = values

    @property
    def series(self) -> Series:
        return Series(self._end_s.all, self._table.all, self._maps.all, self._tenths.all, self._keep_rests)
