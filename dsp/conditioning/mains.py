"""Finding mains hum in the epochs so far."""

import numpy as np

MAINS_HZ = (50, 60)
_MEMORY_EPOCHS = 10


class MainsDetector:
    """Says when a 50 or 60 Hz line stands above the spectrum beside it by more than chance allows."""

    def __init__(self, frequencies_hz: np.ndarray) -> None:
        self._frequencies_hz = frequencies_hz
        self._candidates = [hz for hz in MAINS_HZ if hz + 8 < frequencies_hz[-1]]
        self._average: np.ndarray | float = 0.0
        self._weight = 0.0
        self._weight_squares = 0.0

    def look(self, power: np.ndarray) -> float | None:
        """Take one epoch's spectra, muscle × frequency, and give the mains frequency if it now shows in any."""
        # Each epoch counts alike, or one loud contraction would undo the averaging.
        keep = 1 - 1 / _MEMORY_EPOCHS
        shares = power[:, self._frequencies_hz < 75] / np.maximum(power.mean(axis=1, keepdims=True), 1e-300)
        self._average = keep * self._average + shares
        self._weight, self._weight_squares = keep * self._weight + 1, keep**2 * self._weight_squares + 1
        epochs = self._weight**2 / self._weight_squares
        found = [self._prominence(np.asarray(self._average), hz) for hz in self._candidates]
        prominence, mains_hz = max(found, default=(0.0, 0.0))
        return mains_hz if prominence > 4 + 36 / epochs else None

    def _prominence(self, power: np.ndarray, nominal_hz: int) -> tuple[float, float]:
        distance_hz = np.abs(self._frequencies_hz[: power.shape[1]] - nominal_hz)
        peak = int(distance_hz.argmin())
        beside = np.median(power[:, (distance_hz > 2.5) & (distance_hz < 14.5)], axis=1)
        # A tone elsewhere leaves only rounding error here, and its ripples are not hum.
        ratios = power[:, peak] / np.maximum(beside, 0.01 * self._weight)
        muscle = int(ratios.argmax())
        if ratios[muscle] < 1000:
            return float(ratios[muscle]), float(nominal_hz)
        # Strong hum is worth the exact frequency, which a Hann peak's two neighbours give.
        below, at, above = np.sqrt(power[muscle, peak - 1 : peak + 2])
        exact_hz = (peak + 2 * (above - below) / (below + 2 * at + above)) * self._frequencies_hz[1]
        return (float(ratios[muscle]), round(float(exact_hz), 2)) if abs(exact_hz - nominal_hz) < 1 else (0.0, 0.0)
