"""Round limits for axes and colour bars."""

import math

_STEPS = (1, 1.5, 2, 3, 4, 5, 6, 8, 10)


def round_up(value: float) -> float:
    if not (math.isfinite(value) and value > 1e-12):
        return 1.0
    power = 10.0 ** math.floor(math.log10(value))
    return float(f"{next(step for step in _STEPS if step * power >= value * (1 - 1e-9)) * power:.2g}")


def round_ticks(low: float, high: float, most: int) -> list[float]:
    """Multiples of 1, 2 or 5 times a power of ten between the limits, with at most `most` steps."""
    wanted = (high - low) / max(most, 1)
    power = 10.0 ** math.floor(math.log10(wanted))
    step = next(step * power for step in (1, 2, 5, 10) if step * power >= wanted * (1 - 1e-9))
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [float(f"{count * step:.10g}") for count in counts]


class SteadyScale:
    """A limit that rises at once but falls only after a while, so that the picture does not breathe."""

    def __init__(self, patience: int = 240) -> None:
        self.top = 0.0
        self._patience = patience
        self._low_for, self._highest_since = 0, 0.0

    def fit(self, value: float) -> float:
        if not math.isfinite(value):
            return self.top or 1.0
        low = value < 0.55 * self.top
        self._low_for, self._highest_since = (self._low_for + 1, max(self._highest_since, value)) if low else (0, 0.0)
        if value > self.top or self._low_for > self._patience:
            self.top = round_up(1.05 * max(value, self._highest_since))
        return self.top or 1.0
