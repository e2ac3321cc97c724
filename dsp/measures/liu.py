"""Liu's measures, minute by minute: integrated EMG, and the mean power frequency of 0–100 Hz."""

from dataclasses import dataclass

import numpy as np

from dsp.history import Series
from dsp.measures.trends import block_means, mean_present

LOW_BAND_HZ = 100
MINUTE_EPOCHS = 60
# The paper picks its jumps by eye. Ours is a rise of this share over the mean of the three minutes before.
JUMP = 0.25


@dataclass(frozen=True)
class LiuMinutes:
    """Arrays are minute × muscle."""

    end_s: np.ndarray
    iemg: np.ndarray
    mpf_hz: np.ndarray

    def averaged(self, groups: list[list[int]]) -> "LiuMinutes":
        """The mean over each group of muscles, such as left with right."""
        iemg, mpf_hz = (
            np.column_stack([mean_present(values[:, group], 1) for group in groups])
            for values in (self.iemg, self.mpf_hz)
        )
        return LiuMinutes(self.end_s, iemg, mpf_hz)

    @property
    def jumps(self) -> np.ndarray:
        """True in the minute when iEMG jumps up."""
        above = np.zeros(self.iemg.shape, bool)
        for minute in range(1, len(above)):
            above[minute] = self.iemg[minute] > (1 + JUMP) * mean_present(self.iemg[max(0, minute - 3) : minute])
        above[1:] &= ~above[:-1]
        return above

    def summed_derivative_hz(self, minutes: int = 5) -> np.ndarray:
        """The MPF's changes summed over the last `minutes`, which is its net change; NaN until there are so many."""
        summed = np.full(self.mpf_hz.shape, np.nan)
        summed[minutes:] = self.mpf_hz[minutes:] - self.mpf_hz[:-minutes]
        return summed


def liu_minutes(series: Series, reference: np.ndarray | float = 1.0) -> LiuMinutes:
    """iEMG is the rectified signal integrated over each minute, over `reference`. MPF is that of the minute's work."""
    with np.errstate(invalid="ignore", divide="ignore"):
        iemg = 60 * block_means(np.where(series.counted, series["rectified_mean"], np.nan), MINUTE_EPOCHS) / reference
        power, moment = (block_means(series[name], MINUTE_EPOCHS) for name in ("low_band_power", "low_band_moment"))
        return LiuMinutes(series.end_s[MINUTE_EPOCHS - 1 :: MINUTE_EPOCHS], iemg, moment / power)
