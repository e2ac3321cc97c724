"""What a report is made of. Every string is plain text; each renderer escapes it in its own way."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INK, MUTED, LINE, PALE = "#1b2430", "#5b6776", "#d3d9e0", "#f3f5f7"
ACCENT, SECOND, GOOD, CAUTION, DANGER = "#0f6b8a", "#c2570c", "#17794a", "#9a6200", "#c22f2f"
CAUTION_PALE = "#fdf3dc"
DISCLAIMER = "myowatch is not a medical device. This report gives no diagnosis."

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069\ufffe\uffff]")
_NUMBER = re.compile(r"[<+−-]? ?\d[\d.,:]*(e[+-]\d+)?( ± [\d.]+)?( (µV|mV|counts|Hz|%|s))?|–|")


@dataclass(frozen=True)
class Heading:
    """`new_page` keeps what follows off the first page."""

    text: str
    level: Literal[1, 2] = 1
    new_page: bool = False


@dataclass(frozen=True)
class Text:
    text: str
    style: Literal["body", "lead", "note", "banner", "bullet", "finding"] = "body"


@dataclass(frozen=True)
class Facts:
    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Table:
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]

    def numeric(self) -> list[bool]:
        """Which columns hold only numbers, and so are set flush right."""
        return [n > 0 and all(_NUMBER.fullmatch(row[n]) for row in self.rows) for n in range(len(self.headings))]

    def without_empty_columns(self) -> "Table":
        kept = [n for n in range(len(self.headings)) if any(row[n] not in ("", "–") for row in self.rows)]
        return Table([self.headings[n] for n in kept], [[row[n] for n in kept] for row in self.rows])


@dataclass(frozen=True)
class Plot:
    """`draw` fills a figure as wide as the page. `name` names its files."""

    name: str
    draw: Callable[["Figure"], None]
    height_in: float
    caption: str = ""


Block = Heading | Text | Facts | Table | Plot


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    blocks: Sequence[Block]
    simulated: bool = False
    one_page: bool = False

    @property
    def plots(self) -> list[Plot]:
        return [block for block in self.blocks if isinstance(block, Plot)]

    @property
    def full_title(self) -> str:
        return ": ".join(filter(None, (self.title, self.subtitle)))

    @property
    def footer(self) -> str:
        return ("Simulated signal. " if self.simulated else "") + DISCLAIMER


def printable(text: str) -> str:
    """Without control characters, which would break a file or turn the text around them backwards."""
    return _UNPRINTABLE.sub("\ufffd", text.replace("\r\n", "\n"))


def shortened(text: str, length: int) -> str:
    line = " ".join(printable(text).split())
    return line if len(line) <= length else line[: length - 1] + "…"


def p_text(p: float | None) -> str:
    return "–" if p is None or p != p else "< 0.001" if p < 0.001 else f"{p:.3f}"


def signed(value: float | None, decimals: int = 1) -> str:
    return "–" if value is None or value != value else _with_sign(f"{abs(value):.{decimals}f}", value)


def _with_sign(digits: str, value: float) -> str:
    return digits if float(digits) == 0 else ("+" if value > 0 else "−") + digits


def in_groups(items: Sequence, size: int) -> Iterator[Sequence]:
    return (items[at : at + size] for at in range(0, len(items), size))
