"""What a chart against time shows: lanes, one above the other, and the moments marked across them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Curve:
    """`colour` names a colour of the theme. NaN breaks the line."""

    times_s: np.ndarray
    values: np.ndarray
    colour: str = "accent"
    name: str = ""


@dataclass(frozen=True)
class Stretch:
    start_s: float
    end_s: float
    colour: str
    name: str = ""


@dataclass(frozen=True)
class Mark:
    time_s: float
    colour: str
    name: str = ""


@dataclass(frozen=True)
class Lane:
    """A lane with `stretches` is a thin strip of colours. `note` is said in place of curves that cannot be drawn."""

    title: str
    limits: tuple[float, float] = (0.0, 1.0)
    curves: Sequence[Curve] = ()
    threshold: tuple[float, str] | None = None
    stretches: Sequence[Stretch] | None = None
    note: str = ""

    @property
    def key(self) -> dict[str, str]:
        """The colour of each named curve or stretch."""
        parts: list[Curve | Stretch] = [*self.curves, *(self.stretches or ())]
        return {part.name: part.colour for part in parts if part.name}


def span_of(*values: np.ndarray, least: float = 0.0, from_zero: bool = False) -> tuple[float, float]:
    """A range with a margin round the finite values, at least `least` wide."""
    known = np.concatenate([np.ravel(one) for one in values]).astype(float)
    known = known[np.isfinite(known)]
    if len(known) == 0 or not known.any():
        return 0.0, max(least, 1.0)
    low, high = (0.0 if from_zero else known.min()), known.max()
    margin = max(0.15 * (high - low), (least - (high - low)) / 2, 1e-3 * abs(high))
    return (0.0 if from_zero else low - margin), high + margin
