"""Gaps, found in time stamps. LSL itself never says that samples are missing."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

# Many senders stamp a chunk when they send it. A late chunk then looks like a gap until the next ones catch up.
LOOK_AHEAD_S = 0.5
SMALLEST_UNEVEN_GAP_S = 0.1
_EVEN_WITHIN = 0.02
_UNEVEN_REMEMBERED_S = 10.0
_LONGEST_GAP_S = 3600.0


@dataclass(frozen=True)
class Stretch:
    samples: np.ndarray
    first_stamp: float
    lost_before: int
    estimated: bool


class GapFinder:
    """Where stamps lie on an even grid, every missing sample is counted. Elsewhere only long, lasting jumps are.

    Samples after a jump are held back until enough have followed to tell which it is.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._ahead = max(2, round(LOOK_AHEAD_S * rate_hz))
        self._held: list[tuple[np.ndarray, np.ndarray]] = []
        self._last_stamp: float | None = None
        self._since_uneven = math.inf
        self._lead = 0.0

    def feed(self, samples: np.ndarray, stamps: np.ndarray) -> list[Stretch]:
        if len(samples):
            self._held.append((samples, np.nan_to_num(stamps).clip(-1e12, 1e12)))
        return self._release(everything=False)

    def flush(self) -> list[Stretch]:
        """The stream has paused: judge what is held by what there is."""
        return self._release(everything=True)

    def _release(self, everything: bool) -> list[Stretch]:
        if not self._held:
            return []
        samples, stamps = (np.concatenate(parts) for parts in zip(*self._held, strict=True))
        before = stamps[0] - 1 / self._rate_hz if self._last_stamp is None else self._last_stamp
        # How many periods each sample is later than the one before it would have it.
        extra = np.diff(stamps, prepend=before) * self._rate_hz - 1
        uneven = (np.abs(extra - np.rint(extra)) > _EVEN_WITHIN) | (extra < -0.5)
        gaps, end = {}, len(stamps)
        for at in np.flatnonzero(extra > 0.5).tolist():
            calm = self._since_uneven + at > _UNEVEN_REMEMBERED_S * self._rate_hz
            even = calm and not uneven[: at + self._ahead].any()
            if not even and extra[at] < SMALLEST_UNEVEN_GAP_S * self._rate_hz:
                continue
            if at + self._ahead > len(stamps) and not everything:
                end = at
                break
            lost = round(extra[at] if even else self._lasting(extra, at))
            if lost <= _LONGEST_GAP_S * self._rate_hz and (even or lost >= SMALLEST_UNEVEN_GAP_S * self._rate_hz):
                gaps[at] = (lost, not even)
                extra[at] -= lost
        self._held = [(samples[end:], stamps[end:])] if end < len(stamps) else []
        if not end:
            return []
        self._last_stamp = float(stamps[end - 1])
        self._lead = self._lead_after(extra[:end])
        self._since_uneven = 0 if uneven[:end].any() else self._since_uneven + end
        return [
            Stretch(samples[start:stop], float(stamps[start]), *gaps.get(start, (0, False)))
            for start, stop in pairwise(sorted({0, *gaps, end}))
        ]

    def _lasting(self, extra: np.ndarray, at: int) -> float:
        """What is left of a jump once earlier and later chunks have made up for it."""
        return float(np.cumsum(extra[at : at + self._ahead]).min()) - self._lead_after(extra[:at])

    def _lead_after(self, extra: np.ndarray) -> float:
        """How far the stamps have lately fallen back, as they do when a sender sends several chunks in a burst."""
        level = np.concatenate([[0.0], np.cumsum(extra)])
        faded = self._lead * max(0.0, 1 - len(extra) / (_UNEVEN_REMEMBERED_S * self._rate_hz))
        return float(min(max(faded, level.max()) - level[-1], self._ahead))
