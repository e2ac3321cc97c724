"""What the subject's view says. There is only ever one instruction: the most urgent."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from app.biofeedback.target import Target
from app.wording import clock, listed
from dsp.fatigue.status import State, Status

Mood = Literal["good", "caution", "danger", "accent", "muted"]
# A cue has to be wanted for this long before it replaces the one on show, so that it can be read.
CUE_AFTER_S = 0.4

# The most urgent first. A poor signal outranks "fine", so that green always means that every muscle was judged.
_STATES: dict[State, tuple[Mood, str]] = {
    State.REST: ("danger", "Still tired"),
    State.WATCH: ("caution", "Getting tired"),
    State.POOR_SIGNAL: ("muted", "Poor signal"),
    State.RECOVERING: ("accent", "Recovering"),
    State.LEARNING: ("muted", "Getting started"),
    State.NOT_JUDGED: ("muted", "Measuring"),
    State.FINE: ("good", "All is well"),
    State.RELAXED: ("good", "Relaxed"),
}
_NAMED_STATES = (State.REST, State.WATCH, State.POOR_SIGNAL, State.RECOVERING)


@dataclass(frozen=True)
class Guidance:
    """A guided step, in words for the person. `working` is False in a rest, a pause, a countdown or a calibration."""

    instruction: str
    working: bool = True
    time_left: str = ""
    beat: str = ""
    coming_next: str = ""


@dataclass(frozen=True)
class Situation:
    """Muscles have their everyday names. `cue` is the biofeedback's instruction, and None without biofeedback."""

    statuses: Mapping[str, Status] = field(default_factory=dict)
    warned: Sequence[str] = ()
    rest_left_s: float = 0.0
    guidance: Guidance | None = None
    cue: str | None = None
    aim: str = ""


@dataclass(frozen=True)
class Message:
    """Only `headline` may tell the person to do something. `bars` is False where levels would distract from it."""

    mood: Mood
    headline: str
    detail: str = ""
    coming_next: str = ""
    corner: str = ""
    bars: bool = False


def message_for(now: Situation) -> Message:
    step = now.guidance
    if now.warned:
        return Message("danger", "Time to rest", _sentence(listed(now.warned)))
    if now.rest_left_s:
        following = f"Next: {step.instruction if step and step.working else 'back to work'}"
        return Message("accent", "Rest, and let the muscles go loose", clock(now.rest_left_s + 0.99), following)
    following = f"Next: {step.coming_next}" if step and step.coming_next else ""
    if step and not step.working:
        return Message("accent", step.instruction, step.time_left, following)
    if not now.statuses:
        return Message("muted", "No signal")
    corner = f"{step.beat}    {step.time_left}".strip() if step else ""
    if now.cue:
        return Message("caution", now.cue, now.aim, following, corner, bars=True)
    if now.cue is not None:
        return Message("good", step.instruction if step else "Good", now.aim, following, corner, bars=True)
    state = min((status.state for status in now.statuses.values()), key=list(_STATES).index)
    mood, words = _STATES[state]
    who = listed([name for name, status in now.statuses.items() if status.state == state and state in _NAMED_STATES])
    if step:
        return Message(mood, step.instruction, f"{words}: {who}" if who else words, following, corner, bars=True)
    return Message(mood, words, _sentence(who), bars=True)


def aim_of(target: Target) -> str:
    if target.mode == "balance":
        return "The aim: both sides alike"
    return f"The aim: {target.low:g} to {target.high:g} %" if target.low else f"The aim: under {target.high:g} %"


def cue_for(target: Target, levels: Mapping[str, float], names: Mapping[str, str]) -> str:
    """What to do about the muscle that is furthest from the target; empty if all are within it."""
    misses = [float(target.miss(np.array([levels.get(name, np.nan) for name in group]))) for group in target.groups]
    worst = int(np.abs(np.nan_to_num(misses)).argmax())
    group, miss = target.groups[worst], misses[worst]
    if miss == 0 or np.isnan(miss):
        return ""
    if target.mode == "balance":
        return f"Ease the {names[group[1] if miss > 0 else group[0]]}"
    if target.mode == "ceiling":
        return f"Relax the {names[group[0]]}"
    return f"A little {'less' if miss > 0 else 'more'} with the {names[group[0]]}"


class SteadyCue:
    """A cue that does not flicker while a level hovers at the edge of the target."""

    def __init__(self) -> None:
        self.shown = ""
        self._differs_since_s: float | None = None

    def update(self, wanted: str, now_s: float) -> str:
        if wanted == self.shown:
            self._differs_since_s = None
        elif self._differs_since_s is None:
            self._differs_since_s = now_s
        elif now_s - self._differs_since_s >= CUE_AFTER_S:
            self.shown, self._differs_since_s = wanted, None
        return self.shown


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
