"""Several devices' streams put onto one clock, from the times at which their samples reached the computer.

Two crystals may differ by 100 parts in a million, which is three seconds in a working day. No sample is changed or
moved within its stream: only rates, starts and the lengths of outages are corrected.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from drivers.files.recording import Stream

# Over less, the delays of the link hide a drift that does not matter yet.
SHORTEST_RECORDING_S = 300
# Anything beyond this is no crystal's error, but a wrong declared rate or a replay at another speed.
LARGEST_DRIFT = 0.002
# A gap this long may be an outage whose length was estimated, so the clocks are compared afresh after it.
OUTAGE_S = 0.5
_ARRIVALS_IN_A_GROUP = 20


@dataclass(frozen=True)
class _ClockFit:
    """Computer time = `pace` × the stream's own time + an offset. Each stretch between outages has its own offset."""

    pace: float
    offsets_s: np.ndarray


def on_one_clock(streams: Sequence[Stream], arrivals: Mapping[str, np.ndarray]) -> list[Stream]:
    """`arrivals` holds each stream's rows of (samples received, computer's seconds).

    The common clock is the fastest stream's, because that is the one by which notes and trials were timed.
    """
    if len(streams) < 2:
        return list(streams)
    fits = {one.name: fit for one in streams if one.name in arrivals and (fit := _fit(one, arrivals[one.name]))}
    if len(fits) < 2:
        return list(streams)
    reference = min((one for one in streams if one.name in fits), key=lambda one: fits[one.name].pace)
    pace = fits[reference.name].pace
    zero_s = min(fit.offsets_s[0] for fit in fits.values())
    return [
        _corrected(one, fits[one.name], pace, zero_s, reference.name) if one.name in fits else one for one in streams
    ]


def _outages(stream: Stream) -> np.ndarray:
    return np.flatnonzero(stream.gaps[:, 1] >= OUTAGE_S * stream.info.rate_hz)


def _fit(stream: Stream, arrivals: np.ndarray) -> _ClockFit | None:
    """Samples can be late but never early, so the line goes through the promptest arrival of each group."""
    received, computer_s = arrivals[np.isfinite(arrivals).all(axis=1)].T
    flowing = (np.diff(received, prepend=0) > 0) & (received <= stream.stored)
    received, computer_s = received[flowing], computer_s[flowing]
    if len(received) == 0 or np.ptp(computer_s) < SHORTEST_RECORDING_S:
        return None
    gaps_before = np.searchsorted(stream.gaps[:, 0], received)
    own_s = (received + np.concatenate([[0], np.cumsum(stream.gaps[:, 1])])[gaps_before]) / stream.info.rate_hz
    lag_s, outages = computer_s - own_s, _outages(stream)
    stretch_of = np.searchsorted(outages, gaps_before)

    promptest = {}
    for stretch in np.unique(stretch_of):
        members = np.flatnonzero(stretch_of == stretch)
        if groups := len(members) // _ARRIVALS_IN_A_GROUP:
            promptest[stretch] = np.array([one[lag_s[one].argmin()] for one in np.array_split(members, groups)])
    # A median of slopes, so that minutes of a congested link do not tilt the line.
    pairs = [pair for rows in promptest.values() for pair in zip(rows, rows[max(1, len(rows) // 2) :], strict=False)]
    if not pairs:
        return None
    drift = float(np.median([(lag_s[late] - lag_s[early]) / (own_s[late] - own_s[early]) for early, late in pairs]))
    if abs(drift) > LARGEST_DRIFT:
        return None
    measured = {stretch: np.median(lag_s[rows] - drift * own_s[rows]) for stretch, rows in promptest.items()}
    # A stretch too short to measure goes with the one before it, or at the start with the first that was measured.
    offset_s, offsets_s = next(iter(measured.values())), []
    for stretch in range(len(outages) + 1):
        offsets_s.append(offset_s := measured.get(stretch, offset_s))
    return _ClockFit(1 + drift, np.array(offsets_s))


def _corrected(stream: Stream, fit: _ClockFit, common_pace: float, zero_s: float, reference: str) -> Stream:
    rate_hz = stream.info.rate_hz * common_pace / fit.pace
    gaps, outages = stream.gaps.copy(), _outages(stream)
    extra_steps = np.diff(np.rint((fit.offsets_s - fit.offsets_s[0]) / fit.pace * stream.info.rate_hz))
    gaps[outages, 1] = np.maximum(1, gaps[outages, 1] + extra_steps)
    start_s = round(float((fit.offsets_s[0] - zero_s) / common_pace), 4)
    corrected = replace(stream, info=replace(stream.info, rate_hz=rate_hz), gaps=gaps, start_s=start_s)
    if stream.name == reference:
        return replace(corrected, info=stream.info)
    slower_ppm = 1e6 * (1 - rate_hz / stream.info.rate_hz)
    return corrected.noting(
        f"The clock of '{stream.name}' ran {slower_ppm:.0f} parts in a million slower than that of '{reference}'. "
        f"Its rate is taken as {rate_hz:.3f} Hz, so that the two stay together."
    )
