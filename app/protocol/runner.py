"""Stepping through a protocol by the signal's clock."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from app.protocol.plan import Step

Note = Callable[[str, dict[str, Any], float], object]
# After a pause, a wait or a repeat, the person gets this long before a trial begins.
LEAD_IN_S = 3
THE_RECORDING = "the recording"


@dataclass(frozen=True)
class Place:
    """Where a protocol would go on from: the step, the seconds of it that need no repeating, and its next piece."""

    index: int = 0
    spent_s: int = 0
    piece: int = 0
    paused: bool = False


class Runner:
    """A protocol in progress. Steps begin on whole seconds, so that each trial is a whole number of epochs.

    It halts while the operator has `paused` it, or while it is `waiting_for` something. A trial of a set length is one
    unbroken stretch, so it then starts over. One without a set length keeps what was done, and goes on in a new piece.
    """

    def __init__(self, steps: list[Step], now_s: float, note: Note, take: int = 0, place: Place | None = None) -> None:
        """`take` counts the protocols started earlier. From a `place`, it waits until `wait_for("")`."""
        self.steps = steps
        self.waiting_for = THE_RECORDING if place else ""
        place = place or Place()
        self.index, self._spent_s, self._piece, self.paused = place.index, place.spent_s, place.piece, place.paused
        self._take = take
        self._note = note
        self._now_s = now_s
        self._begin(math.ceil(now_s))

    @property
    def finished(self) -> bool:
        return self.index >= len(self.steps)

    @property
    def halted(self) -> bool:
        return self.paused or bool(self.waiting_for)

    @property
    def step(self) -> Step | None:
        return None if self.finished else self.steps[self.index]

    @property
    def following(self) -> Step | None:
        """The next step that is not a rest."""
        return next((step for step in self.steps[self.index + 1 :] if step.kind != "rest"), None)

    @property
    def place(self) -> Place:
        starts_over = self.step is None or self.step.kind == "trial"
        return Place(self.index, 0 if starts_over else max(0, int(self.elapsed_s)), self._piece, self.paused)

    @property
    def elapsed_s(self) -> float:
        """Within the step; negative while waiting for it to begin."""
        return self._spent_s if self.halted else self._now_s - self.start_s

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
        if self.step is None or not self.step.beats_per_min or self.halted or self.elapsed_s < 0:
            return None
        return int(self.elapsed_s * self.step.beats_per_min / 60)

    def advance(self, now_s: float) -> None:
        self._now_s = now_s
        while (step := self.step) and not self.halted and step.duration_s and now_s >= self.start_s + step.duration_s:
            self._store_trial(self.start_s + step.duration_s)
            self._go_to(self.index + 1, self.start_s + step.duration_s)

    def pause(self) -> None:
        self._halt("paused")
        self.paused = self.step is not None

    def resume(self) -> None:
        if self.paused:
            self.paused = False
            self._go_on()

    def wait_for(self, what: str) -> None:
        """Halt for something, such as "the signal". Nothing, "", lets it go on."""
        if what and self.step:
            self._halt(f"waiting for {what}")
            self.waiting_for = what
        elif self.waiting_for:
            self.waiting_for = ""
            self._go_on()

    def skip(self) -> None:
        """Go on to the next step. A trial that has no set length is thereby completed."""
        if self.step:
            self._break_off("skipped" if self.step.duration_s else "")
            self.paused = False
            self._go_to(self.index + 1, math.ceil(self._now_s))

    def repeat(self) -> None:
        """Do the trial in progress, or else the last one, again."""
        if trials := [n for n, step in enumerate(self.steps[: self.index + 1]) if step.kind == "trial"]:
            self._break_off("repeated")
            self.paused = False
            self._go_to(trials[-1], math.ceil(self._now_s) + LEAD_IN_S)

    def stop(self) -> None:
        if self.step:
            self._break_off("stopped" if self.step.duration_s else "")
        self.index = len(self.steps)

    def _halt(self, action: str) -> None:
        if self.step and not self.halted:
            self._spent_s = self.place.spent_s
            self._break_off(action)

    def _go_on(self) -> None:
        if self.step and not self.halted:
            self._note("protocol", {"action": "resumed", "step": self.index}, self._now_s)
            lead_in_s = LEAD_IN_S if self.step.kind == "trial" else 0
            self._begin(math.ceil(self._now_s) - self._spent_s + lead_in_s)

    def _go_to(self, index: int, start_s: float) -> None:
        self.index, self._spent_s, self._piece = index, 0, 0
        self._begin(start_s)

    def _begin(self, start_s: float) -> None:
        self.start_s = start_s
        if self.step and self.step.bow_on_each_beat and not self.halted:
            # The end is set now too: by the time it is noticed, the analysis may already have passed it.
            self._note("metronome", {"beats_per_min": self.step.beats_per_min}, start_s)
            if self.step.duration_s:
                self._note("metronome", {"beats_per_min": None}, start_s + self.step.duration_s)

    def _store_trial(self, end_s: float) -> None:
        step = self.steps[self.index]
        if step.kind == "trial" and end_s > self.start_s:
            details = {"take": self._take, "step": self.index, "label": step.label, "end_s": end_s}
            details |= {"conditions": step.conditions} | ({"piece": self._piece} if self._piece else {})
            self._note("trial", details, self.start_s)
            self._piece += 1

    def _break_off(self, action: str) -> None:
        """End the step in progress early, and put the action on record if it has a name."""
        step, details = self.step, dict[str, Any](action=action, step=self.index)
        if step and not self.halted:
            if step.bow_on_each_beat:
                self._note("metronome", {"beats_per_min": None}, max(self._now_s, self.start_s))
            if step.duration_s is None:
                self._store_trial(math.floor(self._now_s))
            elif step.kind == "trial" and self._now_s > self.start_s:
                details["abandoned_from_s"] = self.start_s
        if action:
            self._note("protocol", details, self._now_s)
