"""Stepping through a protocol by the signal's clock."""

import math
from collections.abc import Callable
from typing import Any

from app.protocol.plan import Step

Note = Callable[[str, dict[str, Any], float], object]
# After a pause or a repeat, the person gets this long before a trial begins.
LEAD_IN_S = 3


class Runner:
    """Steps begin on whole seconds, so that each trial is a whole number of epochs.

    A trial is one unbroken stretch: pausing abandons it, and it starts over on resuming.
    """

    def __init__(self, steps: list[Step], now_s: float, note: Note, take: int = 0) -> None:
        """`take` counts the protocols run earlier in the same recording."""
        self.steps = steps
        self._take = take
        self.index = 0
        self.paused = False
        self._note = note
        self._now_s = now_s
        self._spent_s = 0
        self._begin(math.ceil(now_s))

    @property
    def finished(self) -> bool:
        return self.index >= len(self.steps)

    @property
    def step(self) -> Step | None:
        return None if self.finished else self.steps[self.index]

    @property
    def following(self) -> Step | None:
        """The next step that is not a rest."""
        return next((step for step in self.steps[self.index + 1 :] if step.kind != "rest"), None)

    @property
    def elapsed_s(self) -> float:
        """Within the step; negative while waiting for it to begin."""
        return self._spent_s if self.paused else self._now_s - self.start_s

    @property
    def left_s(self) -> float:
        duration_s = self.step.duration_s if self.step else None
        return math.inf if duration_s is None else duration_s - max(0, self.elapsed_s)

    @property
    def total_left_s(self) -> float:
        return self.left_s + sum(step.duration_s or math.inf for step in self.steps[self.index + 1 :])

    @property
    def trial_count(self) -> tuple[int, int]:
        """The number of the trial in progress or just done, and how many there are."""
        trials = [step.kind == "trial" for step in self.steps]
        return sum(trials[: self.index + 1]), sum(trials)

    @property
    def beat(self) -> int | None:
        """The metronome's beat, from 0, while one is running."""
        if self.step is None or not self.step.beats_per_min or self.paused or self.elapsed_s < 0:
            return None
        return int(self.elapsed_s * self.step.beats_per_min / 60)

    def advance(self, now_s: float) -> None:
        self._now_s = now_s
        while (step := self.step) and not self.paused and step.duration_s and now_s >= self.start_s + step.duration_s:
            self._complete(self.start_s + step.duration_s)

    def pause(self) -> None:
        if self.step and not self.paused:
            self._spent_s = 0 if self.step.kind == "trial" else max(0, int(self.elapsed_s))
            self._abandon("paused")
            self.paused = True

    def resume(self) -> None:
        if self.step and self.paused:
            self.paused = False
            self._note("protocol", {"action": "resumed", "step": self.index}, self._now_s)
            self._begin(math.ceil(self._now_s) - self._spent_s + LEAD_IN_S * (self.step.kind == "trial"))

    def skip(self) -> None:
        """Go on to the next step. A trial that has no set length is thereby completed."""
        if self.step and self.step.duration_s is None and not self.paused:
            self._complete(max(self.start_s, math.floor(self._now_s)))
        elif self.step:
            self._abandon("skipped")
            self._go_to(self.index + 1, 0)

    def repeat(self) -> None:
        """Do the trial in progress, or else the last one, again."""
        trials = [n for n, step in enumerate(self.steps[: self.index + 1]) if step.kind == "trial"]
        if trials:
            self._abandon("repeated")
            self._go_to(trials[-1], LEAD_IN_S)

    def stop(self) -> None:
        if self.step and self.step.duration_s is None:
            del self.steps[self.index + 1 :]
            self.skip()
        elif self.step:
            self._abandon("stopped")
        self.index = len(self.steps)

    def _go_to(self, index: int, delay_s: int) -> None:
        self.index, self.paused = index, False
        self._begin(math.ceil(self._now_s) + delay_s)

    def _begin(self, start_s: float) -> None:
        self.start_s = start_s
        if self.step and self.step.bow_on_each_beat:
            # The end is set now too: by the time it is noticed, the analysis may already have passed it.
            self._note("metronome", {"beats_per_min": self.step.beats_per_min}, start_s)
            if self.step.duration_s:
                self._note("metronome", {"beats_per_min": None}, start_s + self.step.duration_s)

    def _complete(self, end_s: float) -> None:
        step = self.steps[self.index]
        if step.kind == "trial" and end_s > self.start_s:
            details = {
                "take": self._take,
                "step": self.index,
                "label": step.label,
                "end_s": end_s,
                "conditions": step.conditions,
            }
            self._note("trial", details, self.start_s)
        if step.duration_s is None:
            self._silence_bows()
        self.index += 1
        self._begin(end_s)

    def _abandon(self, action: str) -> None:
        self._silence_bows()
        self._note("protocol", {"action": action, "step": self.index}, self._now_s)

    def _silence_bows(self) -> None:
        if self.step and self.step.bow_on_each_beat:
            self._note("metronome", {"beats_per_min": None}, max(self._now_s, self.start_s))
