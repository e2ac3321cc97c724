"""Numbers and states as the user reads them."""

import math
import re
from collections.abc import Sequence

from dsp.fatigue.status import FLAW_SENTENCES, CannotJudge, State, Status

# A message names the window's way first, and ends with the command line's: "under Import, or with --gain X".
_OPTIONS = re.compile(r",? or (?:with|use|give) --[a-z].*?(?=[.;](?:\s|$)|$)|, or with myowatch \w+")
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
CANNOT_JUDGE = "Cannot judge"
UNNAMED_FLAW = "A flaw in the signal hid the muscle"
_CANNOT_JUDGE_WORDS = {
    CannotJudge.TOO_VARIED: "The work is too varied",
    CannotJudge.TOO_LIGHT: "The work is too light",
    CannotJudge.NO_SPECTRUM: "No frequency to go by",
}


def state_words(status: Status) -> str:
    return CANNOT_JUDGE if status.cannot_judge and status.state == State.NOT_JUDGED else STATE_WORDS[status.state]


def gauge_words(status: Status) -> str:
    """A few words to go under the gauge."""
    if status.state == State.RECOVERING and math.isfinite(status.recovery):
        what = "of the fall regained" if status.recovery_measured else "of the rest time"
        return f"{100 * status.recovery:.0f} % {what}"
    if status.state in (State.REST, State.RECOVERING):
        return "Warning given"
    if math.isfinite(status.time_left_s):
        # Without a fall there is nothing to foresee but a limit.
        what = "May warn" if math.isfinite(status.fall_percent) else "Limit"
        return f"{what} in about {rough_time(status.time_left_s)}"
    if status.cannot_judge:
        return "Way to the limit" if status.gauge > 0 else _CANNOT_JUDGE_WORDS[status.cannot_judge]
    return "Way to a warning"


def flaw_words(status: Status) -> str:
    """The sentence of its reason that tells of a flaw in the signal, if there is one."""
    return next((sentence for sentence in (*FLAW_SENTENCES.values(), UNNAMED_FLAW) if sentence in status.detail), "")


def slope_unit(duration_s: float) -> tuple[str, float]:
    """The unit of a trend, and its length in hours. A rate per hour from a few minutes would run to thousands."""
    return ("%/h", 1) if duration_s >= 1800 else ("%/min", 1 / 60)


def unbroken(text: str) -> str:
    """So that no line ends between a number and its unit."""
    return re.sub(r"(?<=\d) (?=%|(?:s|min|h|Hz|µV)\b)", "\N{NO-BREAK SPACE}", text)


def rough_time(seconds: float) -> str:
    """Such as "40 s" or "3 min": no finer than an estimate deserves."""
    return f"{max(5, 5 * round(seconds / 5))} s" if seconds < 57.5 else f"{round(seconds / 60)} min"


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


def listed(words: Sequence[str], most: int = 6) -> str:
    """Such as "a, b and c", or "a, b and 7 more"."""
    shown = [*words[: most - 1], f"{len(words) - most + 1} more"] if len(words) > most else list(words)
    return " and ".join([", ".join(shown[:-1]), shown[-1]]) if len(shown) > 1 else "".join(shown)


def without_side(name: str) -> str:
    """What the names of a left and a right muscle have in common."""
    return " ".join(word for word in name.split() if word.casefold() not in ("left", "right")) or name


def for_window(message: str) -> str:
    """Without the options of the command line, which mean nothing there."""
    return _OPTIONS.sub("", message)
