"""One measure, ready to be shown."""

from collections.abc import Callable
from dataclasses import dataclass

from matplotlib.figure import Figure

from app.analysis.counted import LeftOut
from app.report.document import Table
from app.wording import clock, listed

_CAUSES = {
    "flawed_s": "with a flawed signal",
    "lost_s": "lost",
    "calibrating_s": "of calibration",
    "abandoned_s": "in abandoned takes",
    "excluded_s": "excluded in review",
}


@dataclass(frozen=True)
class Exhibit:
    """`lead` says what was found, or why nothing was. `note` says how to read it."""

    lead: str
    draw: Callable[[Figure], None] | None = None
    table: Table | None = None
    note: str = ""


def withheld(what: str, reason: str) -> str:
    return f"{what} cannot be told: {reason}."


def fixed(value: float | None, decimals: int = 1) -> str:
    return "–" if value is None or value != value else f"{value:.{decimals}f}"


def left_out_words(left_out: LeftOut) -> str:
    """Such as "0:03 with a flawed signal and 0:20 of calibration"; empty if nothing was left out."""
    return listed([f"{clock(round(left_out[key]))} {words}" for key, words in _CAUSES.items() if left_out[key] >= 0.5])
