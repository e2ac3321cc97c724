"""The rate at which samples really arrive. A wrong declared rate would scale every frequency."""

from collections import deque
from statistics import median

SPECTRA_FROM_HZ = 500
_POINT_EVERY_S = 0.1
_POINTS = 300
_SHORTEST_SPAN_S = 1.0
_PAUSE_S = 1.5
_TOLERANCE = 0.02
# How late a busy computer may see a block. It widens the tolerance while the span is short.
_JITTER_S = 0.1


class RateMeter:
    """Measures over the last half minute. `notice` keeps its wording until the rate really changes."""

    def __init__(self, declared_hz: float, advice: str = "") -> None:
        self.declared_hz = declared_hz
        self.measured_hz: float | None = None
        self.notice = ""
        self._advice = advice
        self._steps = 0
        self._stated_hz = 0.0
        self._points: deque[tuple[float, int]] = deque(maxlen=_POINTS)

    def add(self, steps: int, arrived_at: float) -> None:
        """`steps` counts lost samples too."""
        self._steps += steps
        if self._points and arrived_at - self._points[-1][0] < _POINT_EVERY_S:
            return
        if self._points and arrived_at - self._points[-1][0] > _PAUSE_S:
            self._points.clear()
        self._points.append((arrived_at, self._steps))
        points = list(self._points)
        span_s = arrived_at - points[0][0]
        if span_s < _SHORTEST_SPAN_S or len(points) < 4:
            return
        # A median of slopes, so that a backlog or one late block does not move it.
        pairs = zip(points, points[len(points) // 2 :], strict=False)
        self.measured_hz = median((late[1] - early[1]) / (late[0] - early[0]) for early, late in pairs)
        self._judge(self.measured_hz, _TOLERANCE + 2 * _JITTER_S / span_s)

    def _judge(self, measured_hz: float, tolerance: float) -> None:
        error = abs(measured_hz / self.declared_hz - 1)
        if error < _TOLERANCE:
            self.notice = ""
        elif error > tolerance and (not self.notice or abs(measured_hz - self._stated_hz) > tolerance * measured_hz):
            self._stated_hz = measured_hz
            too_low = measured_hz < SPECTRA_FROM_HZ <= self.declared_hz
            self.notice = (
                f"The measured sample rate is about {float(f'{measured_hz:.3g}'):g} Hz, not the declared "
                f"{self.declared_hz:g} Hz, so times and frequencies are wrong. "
                + ("It is also too low for EMG spectra. " if too_low else "")
                + self._advice
            ).strip()
