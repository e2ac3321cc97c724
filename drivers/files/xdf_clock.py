"""An XDF stream's rate and gaps, from time stamps that may be exact, or taken as whole chunks arrived."""

import numpy as np

from drivers.files.clock import roundest_rate

# Senders stamp whole chunks on arrival, so shorter delays are not losses.
_SHORTEST_GAP_S = 0.25
_CATCHING_UP_S = 2.0
_RATE_TOLERANCE = 0.02


def true_rate_hz(stamps: np.ndarray, declared_hz: float) -> float:
    """The declared rate, unless the stamps clearly give another. 0 if there is none, and they cannot tell."""
    stretches = np.split(stamps, _pauses(np.diff(stamps)) + 1)
    rows = [np.arange(len(one)) - (len(one) - 1) / 2 for one in stretches]
    rise = sum(float(at @ (one - one[0])) for at, one in zip(rows, stretches, strict=True))
    if rise <= 0:
        return declared_hz
    rate_hz = sum(float(at @ at) for at in rows) / rise
    scatter_s = max(float(np.ptp(one - at / rate_hz)) for at, one in zip(rows, stretches, strict=True))
    doubt = scatter_s * rate_hz / max(map(len, stretches))
    # A sender that stalls and then catches up is fast between its pauses, but not over the whole.
    overall_hz = (len(stamps) - 1) / float(np.ptp(stamps))
    agrees = (abs(one / declared_hz - 1) < _RATE_TOLERANCE + min(doubt, 0.2) for one in (rate_hz, overall_hz))
    return declared_hz if declared_hz and any(agrees) else roundest_rate(rate_hz, min(doubt, 0.01) + 1e-9)


def gaps_in(stamps: np.ndarray, rate_hz: float) -> np.ndarray:
    """Rows of (samples before the gap, samples lost). Samples that came late, but came, are no gap."""
    steps = np.diff(stamps) * rate_hz
    if len(steps) and np.mean(abs(steps - 1) < 0.1) > 0.99 and steps.min() > 0.5:
        jumps = np.flatnonzero(steps > 1.5)
        return np.column_stack([jumps + 1, np.round(steps[jumps]) - 1]).astype(np.int64)
    late = (stamps - stamps[0]) * rate_hz - np.arange(len(stamps))
    edges = [0, *(_pauses(np.diff(stamps)) + 1).tolist(), len(stamps)]
    reach, gaps = max(1, round(_CATCHING_UP_S * rate_hz)), []
    for before, at, after in zip(edges, edges[1:], edges[2:], strict=False):
        lost = late[at : min(after, at + reach)].min() - late[max(before, at - reach) : at].min()
        if lost > max(1.0, _SHORTEST_GAP_S * rate_hz / 2):
            gaps.append((at, round(lost)))
    return np.array(gaps, np.int64).reshape(-1, 2)


def _pauses(steps_s: np.ndarray) -> np.ndarray:
    """The steps that are too long for a sample, or for the usual wait between two chunks."""
    if not len(steps_s):
        return np.empty(0, np.int64)
    longest_s = max(_SHORTEST_GAP_S, 2.5 * float(np.median(steps_s)))
    long = steps_s[steps_s > longest_s / 2]
    usual = long[long < 1.6 * np.median(long)] if len(long) >= 5 else long[:0]
    if usual.sum() > steps_s[steps_s <= longest_s / 2].sum():
        longest_s = max(longest_s, 1.6 * float(np.median(long)))
    return np.flatnonzero(steps_s > longest_s)
