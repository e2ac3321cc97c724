"""What the person is asked to do with their muscles."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.errors import UserError
from dsp.measures.exposure import Calibration

Mode = Literal["ceiling", "band", "balance"]
MOST_BARS = 6
# Two muscles that are both under this, in % of their references, are resting, and neither balanced nor unbalanced.
BALANCE_FROM_PERCENT = 2.0


@dataclass(frozen=True)
class Target:
    """A ceiling, a band, or a balance of left against right. Levels are in % of each muscle's reference effort.

    For a balance, `muscles` are the left and the right one, and `high` is how far, in % of the stronger side,
    the weaker may fall short of it.
    """

    mode: Mode
    muscles: tuple[str, ...]
    high: float
    low: float = 0.0

    @property
    def groups(self) -> list[tuple[str, ...]]:
        """The muscles that are scored together."""
        return [self.muscles] if self.mode == "balance" else [(name,) for name in self.muscles]

    def miss(self, levels: np.ndarray) -> np.ndarray:
        """How far a group is from the target: 0 within it, and NaN where that cannot be said.

        `levels` has the group's muscles along its last axis. A positive miss is too high, or too much on the right.
        """
        if self.mode == "balance":
            stronger = levels.max(axis=-1)
            lean = (
                100 * (levels[..., 1] - levels[..., 0]) / np.where(stronger >= BALANCE_FROM_PERCENT, stronger, np.nan)
            )
            return np.asarray(lean - np.clip(lean, -self.high, self.high))
        return np.asarray(levels[..., 0] - np.clip(levels[..., 0], self.low, self.high))

    def check(self, calibrations: Mapping[str, Calibration]) -> None:
        """Raises UserError if it cannot be trained with these calibrations."""
        if self.mode == "balance" and len(self.muscles) != 2:
            raise UserError("Tick two muscles: a left one and a right one.")
        if not 0 < len(self.muscles) <= MOST_BARS:
            raise UserError(f"Tick from one to {MOST_BARS} muscles.")
        if lacking := [name for name in self.muscles if np.isnan(calibrations[name].percent(1.0))]:
            raise UserError(f"A target is a share of a reference effort. Calibrate {' and '.join(lacking)} first.")
        if self.mode == "balance" and len({calibrations[name].kind for name in self.muscles}) > 1:
            raise UserError("One side has a maximal effort and the other has not. Calibrate both in the same way.")
        if self.low >= self.high:
            raise UserError("The band's upper end must be above its lower end.")


def target_words(mode: str, low: float | None, high: float | None, reference: str = "") -> str:
    """Such as "under 5 % MVC"."""
    unit = f"% {reference.upper()}".strip()
    if high is None:
        return mode
    if mode == "balance":
        return f"left and right within {high:g} %"
    return f"from {low or 0:g} to {high:g} {unit}" if mode == "band" else f"under {high:g} {unit}"
