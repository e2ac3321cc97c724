"""Fitting a channel to BDF's 24 bits, and its scale to the eight characters that the header has for a number."""

import decimal
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from app.analysis.offline import Progress
from drivers.files import Stream
from drivers.source import Channel

LEAST, MOST = -(1 << 23), (1 << 23) - 1
_TRIED_LIMITS = 1 << 16
# A thousand volts, in µV, is garbage from a wire. Scaled to hold it, the real signal would vanish.
_LARGEST_UV = 1e9


@dataclass(frozen=True)
class Scaling:
    """The digital value is `stored * gain + shift`. `digital_min` itself is kept for missing values."""

    physical_min: str
    physical_max: str
    digital_min: int
    digital_max: int
    gain: float = 1.0
    shift: float = 0.0


def usable(samples: np.ndarray, channels: tuple[Channel, ...]) -> np.ndarray:
    largest = np.array([(_LARGEST_UV if one.unit == "uV" else 1e30) / (abs(one.scale) or 1) for one in channels])
    return np.asarray(np.abs(samples, dtype=np.float64) < largest)


def scalings_for(stream: Stream, progress: Progress) -> tuple[list[Scaling], bool]:
    """One for each channel, and whether any value is missing. Wider types than 16 bits need a look at every sample."""
    channels, dtype = stream.info.channels, stream.info.dtype
    if dtype.kind in "iu" and dtype.itemsize <= 2:
        return [_scaling(one, np.iinfo(dtype).min, np.iinfo(dtype).max, True) for one in channels], False
    low, high = np.full(len(channels), np.inf), np.full(len(channels), -np.inf)
    whole, any_missing, done = np.ones(len(channels), bool), False, 0
    for block in stream.blocks():
        values = block.samples.astype(np.float64)
        present = usable(values, channels) if dtype.kind == "f" else np.ones(values.shape, bool)
        any_missing |= not present.all()
        low = np.minimum(low, values.min(axis=0, where=present, initial=np.inf))
        high = np.maximum(high, values.max(axis=0, where=present, initial=-np.inf))
        whole &= (values == np.rint(values)).all(axis=0, where=present)
        done += len(values)
        progress(done / stream.stored)
    low, high = np.where(low <= high, low, 0).tolist(), np.where(low <= high, high, 0).tolist()
    return [_scaling(*row, any_missing) for row in zip(channels, low, high, whole.tolist(), strict=True)], any_missing


def _scaling(channel: Channel, low: float, high: float, is_whole: bool, any_missing: bool = False) -> Scaling:
    scale, offset = float(channel.scale), float(channel.offset)
    low -= any_missing and is_whole
    if is_whole and low >= LEAST and high <= MOST:
        least, physical_min = _limit(int(low), -1, scale, offset)
        most, physical_max = _limit(int(max(high, min(low + 1, MOST))), 1, scale, offset)
        if physical_min and physical_max and float(physical_min) != float(physical_max):
            return Scaling(physical_min, physical_max, least, most)
    bottom, top = sorted((low * scale + offset, high * scale + offset))
    margin = 1e-6 * (top - bottom) or max(1.0, abs(top))
    physical_min, physical_max = (
        eight_characters(bottom - margin, "ROUND_FLOOR"),
        eight_characters(top + margin, "ROUND_CEILING"),
    )
    per_unit = (MOST - LEAST) / (float(physical_max) - float(physical_min))
    return Scaling(
        physical_min, physical_max, LEAST, MOST, scale * per_unit, LEAST + (offset - float(physical_min)) * per_unit
    )


@lru_cache(maxsize=256)
def _limit(start: int, direction: int, scale: float, offset: float) -> tuple[int, str]:
    """The digital limit at or past `start` whose physical value eight characters say best; "" if none is said well."""
    digital = np.clip(start + direction * np.arange(_TRIED_LIMITS), LEAST, MOST)
    physical = digital * scale + offset
    decimals = 6 - (physical < 0) - np.floor(np.log10(np.maximum(abs(physical), 1)))
    factor = 10.0 ** np.where(decimals == -1, 0, decimals)
    error = abs(np.round(physical * factor) / factor - physical) + np.where(decimals < -1, np.inf, 0)
    best = int(np.maximum(error, 1e-9 * abs(scale)).argmin())
    is_close = error[best] <= 0.01 * abs(scale)
    return int(digital[best]), eight_characters(round(float(physical[best]), 9)) if is_close else ""


def eight_characters(value: float, rounding: str = "ROUND_HALF_EVEN") -> str:
    """With an exponent only where plain decimals would say too little, since some readers know none."""
    rounded = [decimal.Context(digits, rounding).normalize(decimal.Decimal(repr(value))) for digits in range(8, 0, -1)]
    plain = [f"{one:f}" for one in rounded]
    return next(text for text in (*plain, *(f"{one:E}" for one in rounded)) if len(text) <= 8)
