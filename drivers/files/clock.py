"""Sampling rate and gaps, from a column of times or a sample counter."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from drivers.files.limits import HIGHEST_RATE_HZ
from drivers.files.recording import FileOptions
from drivers.source import SourceError

Values = Callable[[int, int], np.ndarray]
NO_GAPS = np.empty((0, 2), np.int64)
_PIECE = 1 << 14
# A time column without a unit is in seconds only if that gives a rate at which EMG could have been sampled.
_SLOWEST_HZ = 20
_DAY_S = 86400
_UNIT_NAMES = {
    1: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds", 60: "minutes", _DAY_S: "days",
}  # fmt: skip


class NotAClock(ValueError):
    """The text says what is wrong with the times."""


@dataclass(frozen=True)
class Ticks:
    """`step` and `first` are in the column's own unit. `doubt` is the share by which `step` may be off."""

    step: float
    doubt: float
    first: float
    gaps: np.ndarray
    steady: bool
    repeats: int


@dataclass(frozen=True)
class Timing:
    rate_hz: float
    gaps: np.ndarray
    notes: tuple[str, ...] = ()


def _steps(values: Values, count: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Rows that have a value, and those values, in pieces that each begin with the last one of the piece before."""
    rows, known = np.empty(0, np.int64), np.empty(0)
    edges = np.linspace(0, count, count // _PIECE + 2).astype(int).tolist()
    for start, stop in pairwise(edges):
        piece = values(start, stop).astype(np.float64)
        present = np.flatnonzero(np.isfinite(piece))
        rows, known = np.append(rows[-1:], start + present), np.append(known[-1:], piece[present])
        if len(rows) > 1:
            yield rows, known


def read_ticks(values: Values, count: int) -> Ticks:
    """Times may be rounded, or stamped by a computer in bursts. Only a jump beyond that scatter is a gap."""
    jumps: list[np.ndarray] = []
    span = rows_spanned = scatter = waiting = 0.0
    first, steady, repeats, ticking = np.nan, True, 0, False
    for rows, times in _steps(values, count):
        first = times[0] if np.isnan(first) else first
        apart, passed = np.diff(rows), np.diff(times)
        each = passed / apart
        usual = np.median(each)
        even = usual > 0 and np.mean(abs(each - usual) <= 0.3 * usual) >= 0.9 and np.mean(each < 0.3 * usual) < 0.02
        burst = np.percentile(each[each > 0], 90, method="lower") if (each > 0).any() else 0.0
        if (back := np.flatnonzero(passed < (0 if even else -burst))).size:
            at = back[0]
            raise NotAClock(f"goes back from {times[at]:.12g} to {times[at + 1]:.12g} in data row {rows[at + 1] + 1}")
        jump = passed > (apart + 0.5) * usual if even else each > max(5 * burst, 250 * usual)
        jumps.append(np.column_stack([rows[1:], apart, passed])[jump])
        steady, repeats = steady and bool(even), repeats + int((passed == 0).sum())
        counted = ~jump & (passed > 0 if even else True)
        moves = np.flatnonzero(passed > 0)
        if not even:
            # A coarse clock tells the time only as it ticks, so count from its first tick to its last.
            if not moves.size:
                waiting += apart.sum() * ticking
                continue
            counted[: 0 if ticking else moves[0] + 1] = counted[moves[-1] + 1 :] = False
            rows_spanned, waiting = rows_spanned + waiting, apart[moves[-1] + 1 :].sum()
        ticking = True
        span, rows_spanned = span + passed[counted].sum(), rows_spanned + apart[counted].sum()
        scatter = max(scatter, np.ptp(each[counted]) if counted.any() else 0.0)
    if span <= 0:
        raise NotAClock("does not advance")
    step, found = span / rows_spanned, np.concatenate(jumps)
    lost = np.minimum(np.round(found[:, 2] / step) - found[:, 1], 2.0**40)
    gaps = np.column_stack([found[:, 0], lost]).astype(np.int64)[lost > 0]
    return Ticks(step, min(1e-3, scatter * (len(gaps) + 1) / span) + 1e-9, first, gaps, steady, repeats)


def continued(values: Values, restarts: list[int], count: int) -> tuple[Values, list[int]]:
    """Times that go on where they begin again at one of the rows `restarts`, and the rows at which they do so."""
    rows, shifts = [], [0.0]
    for row in (row for row in dict.fromkeys(restarts) if 2 <= row < count):
        before_last, last, first = values(row - 2, row + 1)
        if first < last:
            rows.append(row)
            shifts.append(shifts[-1] + 2 * last - before_last - first)

    def read(start: int, stop: int) -> np.ndarray:
        return np.asarray(values(start, stop) + np.take(shifts, np.searchsorted(rows, range(start, stop), "right")))

    return read if rows else values, rows


def counter_gaps(values: Values, count: int) -> np.ndarray:
    """The samples that a counter skips. It may wrap round. A column that does not count in ones gives none."""
    odd, low, high = [np.empty((0, 2))], np.inf, -np.inf
    for rows, numbers in _steps(values, count):
        skipped = np.diff(numbers) - np.diff(rows)
        if np.mean(skipped != 0) > 0.2:
            return NO_GAPS
        odd.append(np.column_stack([rows[1:], skipped])[(skipped != 0) & (np.diff(numbers) != 0)])
        low, high = min(low, numbers.min()), max(high, numbers.max())
    found = np.concatenate(odd)
    period = high - low + 1
    # Counters wrap at a power of two. Any other step back is a restart, which tells nothing of what was lost.
    if len(found) and period >= 16 and np.log2(period) % 1 == 0:
        found[:, 1] %= period
    return found[(found[:, 1] >= 1) & (found[:, 1] < 2.0**40)].astype(np.int64)


def looks_like_time(values: np.ndarray) -> bool:
    """Whether a column without a name only ever rises, as no signal does."""
    steps = np.diff(values[np.isfinite(values)])
    if len(steps) < 4 or np.mean(steps < 0) > 0.01:
        return False
    usual = np.median(steps)
    even = usual > 0 and np.mean(abs(steps - usual) <= 0.3 * usual) >= 0.8
    return bool(even or (steps > 0).sum() >= 20 + 10 * (steps < 0).sum() or np.nanmin(values) > 1e9)


def timing_of(
    path: Path,
    options: FileOptions,
    name: str,
    values: Values,
    count: int,
    unit_s: float | None = None,
    stated_hz: float | None = None,
) -> Timing:
    """From the time column `name`, whose unit is `unit_s` seconds if known, and the rate that the header states."""
    try:
        ticks = read_ticks(values, count)
    except NotAClock as fault:
        if rate_hz := options.rate_hz or (stated_hz if "advance" in str(fault) else None):
            return Timing(stated_hz or rate_hz, NO_GAPS, (f"The time in {name} {fault}, so it was not used.",))
        if "advance" in str(fault):
            options.required_rate(path, f"The time in {name} {fault}.")
        raise SourceError(
            f"In {path.name}, the time in {name} {fault}. Put the rows in order with one recording to a file, "
            "or have them taken as they come: give the rate under Import, or with --rate HZ."
        ) from None
    notes = []
    if ticks.steady and ticks.repeats:
        notes.append(f"The time stands still in {ticks.repeats:,} rows. They were kept, but may be duplicates.")
    if len(ticks.gaps):
        notes.append(f"Jumps in the time were taken as gaps: {len(ticks.gaps):,} in all.")
    unit_s = unit_s or _unit_by_size(ticks, stated_hz or options.rate_hz)
    if unit_s is None:
        hint = (
            f"The time in {name} has no unit and rises in steps of {ticks.step:.6g}. If it is seconds, the rate is "
            f"{1 / ticks.step:.6g} Hz; if it is milliseconds, the rate is {1000 / ticks.step:.6g} Hz."
        )
        notes.append(f"The time in {name} has no unit, so the rate does not come from it.")
        return Timing(stated_hz or options.required_rate(path, hint), ticks.gaps, tuple(notes))
    rate_hz = roundest_rate(1 / (ticks.step * unit_s), ticks.doubt)
    if rate_hz > HIGHEST_RATE_HZ and options.rate_hz:
        return Timing(options.rate_hz, ticks.gaps, (f"The time in {name} gives no likely rate.", *notes))
    if unit_s == 1 and ticks.step == 1:
        hint = f"The time in {name} rises in steps of 1, so it counts samples and not seconds."
        return Timing(stated_hz or options.required_rate(path, hint), ticks.gaps, (hint, *notes))
    if stated_hz and (abs(rate_hz / stated_hz - 1) < 0.01 or not ticks.steady):
        return Timing(stated_hz, ticks.gaps, tuple(notes))
    said = f"Took {name} as time in {_UNIT_NAMES[unit_s]}, which gives {rate_hz:.7g} Hz"
    said += f", although the header says {stated_hz:g} Hz." if stated_hz else "."
    if not ticks.steady:
        said += " Its steps are uneven, so that is a mean: if you know the rate, give it under Import, or with --rate."
    return Timing(rate_hz, ticks.gaps, (said, *notes))


def _unit_by_size(ticks: Ticks, known_hz: float | None) -> float | None:
    for unit_s in _UNIT_NAMES:
        is_date = unit_s <= 1 and 9e8 < ticks.first * unit_s < 4e9 and ticks.step * unit_s <= 1 / _SLOWEST_HZ
        if is_date or (known_hz and abs(ticks.step * unit_s * known_hz - 1) < 0.02):
            return unit_s
    if ticks.step * HIGHEST_RATE_HZ < 0.999:  # too fast for seconds: Excel and MATLAB count dates in days
        return _DAY_S
    return 1 if ticks.step <= 1.001 / _SLOWEST_HZ else None


def roundest_rate(rate_hz: float, doubt: float) -> float:
    """The roundest rate that the times allow."""
    near = (round(rate_hz, digits) for digits in (-2, *range(7)))
    return float(next((one for one in near if abs(one - rate_hz) <= doubt * rate_hz), rate_hz))
