"""Telling one clock's time by another's, from readings that come late."""

from collections import deque

# Over this long, two crystals drift apart by a millisecond at most.
MEMORY_S = 10.0


class ClockMatch:
    """How far the computer's clock is ahead of a device's.

    A reading can arrive late but never early, so the promptest of the recent ones tells the truth.
    """

    def __init__(self) -> None:
        # (computer's time, lead), with the leads rising: a reading goes once a later one is as prompt.
        self._readings: deque[tuple[float, float]] = deque()

    @property
    def lead_s(self) -> float:
        return self._readings[0][1]

    def add(self, device_s: float, computer_s: float) -> None:
        lead_s = computer_s - device_s
        while self._readings and self._readings[-1][1] >= lead_s:
            self._readings.pop()
        self._readings.append((computer_s, lead_s))
        while self._readings[0][0] < computer_s - MEMORY_S:
            self._readings.popleft()


class FrameClock:
    """The computer's time at which each frame of one camera was taken."""

    # A frame that seems later than this shows that the camera's clock has jumped, stopped or slept.
    LATEST_S = 2.0

    def __init__(self) -> None:
        self._match, self._last_s = ClockMatch(), float("-inf")

    def taken_at(self, camera_s: float | None, arrived_s: float) -> float:
        if camera_s is None or camera_s <= self._last_s:
            self._match, self._last_s = ClockMatch(), float("-inf") if camera_s is None else camera_s
            return arrived_s
        self._last_s = camera_s
        self._match.add(camera_s, arrived_s)
        if arrived_s - (camera_s + self._match.lead_s) > self.LATEST_S:
            self._match = ClockMatch()
            self._match.add(camera_s, arrived_s)
        return camera_s + self._match.lead_s
