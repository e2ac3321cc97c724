"""Where the user is in a recording. Every view of the Review page follows this one object."""

from collections.abc import Callable
from typing import Literal

Span = tuple[float, float]
Change = Literal["time", "view", "selection", "playing"]

SPEEDS = (0.25, 1, 4, 16, 60)
NARROWEST_VIEW_S = 5.0
SHORTEST_SELECTION_S = 1.0


class Playhead:
    """The cursor, the stretch in view, the selected span, and whether the cursor moves by itself.

    It has no clock: whoever plays it calls `advance`. Listeners are told what changed.
    """

    def __init__(self) -> None:
        self.duration_s = NARROWEST_VIEW_S
        self.time_s = 0.0
        self.view_s: Span = (0.0, self.duration_s)
        self.selection_s: Span | None = None
        self.playing = False
        self.speed: float = 1
        self._listeners: list[Callable[[Change], object]] = []

    @property
    def zoomed(self) -> bool:
        return self.view_s != (0.0, self.duration_s)

    def listen(self, listener: Callable[[Change], object]) -> None:
        self._listeners.append(listener)

    def start_over(self, duration_s: float, time_s: float = 0.0) -> None:
        """For another recording."""
        self.duration_s, self.view_s, self.selection_s, self.playing = duration_s, (0.0, duration_s), None, False
        self.time_s = self._inside(time_s)
        self._announce("playing", "view", "selection", "time")

    def move_to(self, time_s: float) -> None:
        """The view turns a page when the cursor leaves it."""
        self.time_s = self._inside(time_s)
        start_s, end_s = self.view_s
        if not start_s <= self.time_s <= end_s:
            lead_s = (0.1 if self.playing else 0.5) * (end_s - start_s)
            self.show(self.time_s - lead_s, self.time_s - lead_s + end_s - start_s)
        self._announce("time")

    def show(self, start_s: float, end_s: float) -> None:
        """Bring a stretch into view. One that reaches past either end of the recording is shifted, not cut."""
        length_s = max(end_s - start_s, NARROWEST_VIEW_S)
        if length_s >= self.duration_s:
            self.view_s = (0.0, self.duration_s)
        else:
            start_s = min(max(0.0, (start_s + end_s - length_s) / 2), self.duration_s - length_s)
            self.view_s = (start_s, start_s + length_s)
        self._announce("view")

    def show_all(self) -> None:
        self.show(0, self.duration_s)

    def zoom(self, factor: float, about_s: float | None = None) -> None:
        """A factor over 1 magnifies. `about_s`, or else the cursor, keeps its place on the screen."""
        start_s, end_s = self.view_s
        about_s = self.time_s if about_s is None else about_s
        factor = min(factor, (end_s - start_s) / NARROWEST_VIEW_S)
        self.show(about_s - (about_s - start_s) / factor, about_s + (end_s - about_s) / factor)

    def pan(self, by_s: float) -> None:
        self.show(self.view_s[0] + by_s, self.view_s[1] + by_s)

    def select(self, one_s: float, other_s: float) -> None:
        """The ends may come in either order. Too short a span selects nothing."""
        start_s, end_s = sorted((self._inside(one_s), self._inside(other_s)))
        self.selection_s = (start_s, end_s) if end_s - start_s >= SHORTEST_SELECTION_S else None
        self._announce("selection")

    def select_nothing(self) -> None:
        self.select(0, 0)

    def play(self, playing: bool = True) -> None:
        """Playing at the very end starts from the beginning."""
        if playing and self.time_s >= self.duration_s:
            self.move_to(0)
        self.playing = playing
        self._announce("playing")

    def advance(self, elapsed_s: float) -> None:
        """Let so much of the user's time pass."""
        if self.playing:
            self.move_to(self.time_s + self.speed * elapsed_s)
            if self.time_s >= self.duration_s:
                self.play(False)

    def _inside(self, time_s: float) -> float:
        return min(max(0.0, time_s), self.duration_s)

    def _announce(self, *changes: Change) -> None:
        for change in changes:
            for listener in self._listeners:
                listener(change)
