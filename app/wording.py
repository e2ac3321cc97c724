"""Numbers and states as the user reads them."""

import math

from dsp.fatigue.status import State

STATE_WORDS = {
    State.LEARNING: "Getting started",
    State.FINE: "Fine",
    State.RELAXED: "Relaxed",
    State.WATCH: "Watch",
    State.REST: "Time to rest",
    State.RECOVERING: "Recovering",
    State.POOR_SIGNAL: "Poor signal",
    State.NOT_JUDGED: "Not judged",
}


def clock(seconds: float) -> str:
    """75 is "1:15", and 3675 is "1:01:15"."""
    minutes, second = divmod(max(0, int(seconds + 1e-6)), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"


def figure(value: float | None, unit: str = "", digits: int = 3) -> str:
    """About `digits` significant figures with the unit, or a dash for what could not be measured."""
    if value is None or not math.isfinite(value):
        return "–"
    decimals = min(9, max(0, digits - 1 - math.floor(math.log10(abs(value))))) if value else 0
    return f"{value:.{decimals}f} {unit_sign(unit)}".strip()


def unit_sign(unit: str) -> str:
    return {"uV": "µV", "unknown": ""}.get(unit, unit)


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def without_side(name: str) -> str:
    """What the names of a left and a right muscle have in common."""
    return " ".join(word for word in name.split() if word.casefold() not in ("left", "right")) or name
