"""How long a source has been away, by the computer's clock."""

LONG_SILENCE_S = 1.0
BACKLOG_WITHIN_S = 8.0


class AbsenceMeter:
    """Counts from the last samples that arrived on time.

    After a long silence, such as the computer's sleep, old samples come out of buffers before the link is found
    dead. Counting from those would make the whole silence vanish.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._last_at: float | None = None
        self._backlog_until = 0.0
        self._covered_until = 0.0

    def add(self, steps: int, arrived_at: float) -> None:
        """`steps` counts lost samples too."""
        if self._last_at is not None and arrived_at - self._last_at > LONG_SILENCE_S:
            self._backlog_until = arrived_at + BACKLOG_WITHIN_S
        if arrived_at < self._backlog_until:
            self._covered_until = min(arrived_at, self._covered_until + steps / self._rate_hz)
        else:
            self._covered_until = arrived_at
        self._last_at = arrived_at

    def absent_s(self, now: float) -> float:
        return now - self._covered_until
