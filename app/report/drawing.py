"""Plots as pictures. There is no pyplot here, so any thread may draw."""

import io
import math
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MultipleLocator

from app.report import document
from app.report.document import Plot, printable
from app.report.fonts import family_for
from app.wording import clock

WIDTH_IN = 6.9
_CLOCK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 86400)
# matplotlib's settings are global, so one plot is drawn at a time.
_drawing = threading.RLock()


@dataclass(frozen=True)
class Look:
    """Plots get the two accents as the colours "C0" and "C1", and the muted one as "C2"."""

    paper: str = "#ffffff"
    ink: str = document.INK
    muted: str = document.MUTED
    line: str = document.LINE
    accent: str = document.ACCENT
    second: str = document.SECOND
    width_in: float = WIDTH_IN
    dots_per_in: float = 200


PAPER = Look()


def _settings(look: Look) -> dict[Any, Any]:
    series = [look.accent, look.second, look.muted, "#8e5bb5", "#2f9e6b", "#c9a400", "#d0558c", "#7f6a55"]
    return {
        "font.family": "DejaVu Sans", "font.size": 7.5, "text.parse_math": False, "text.usetex": False,
        "text.color": look.ink, "figure.facecolor": look.paper, "savefig.facecolor": look.paper,
        "axes.facecolor": look.paper, "axes.edgecolor": look.line, "axes.labelcolor": look.muted,
        "axes.spines.top": False, "axes.spines.right": False, "axes.prop_cycle": f"cycler(color={series})",
        "axes.titlesize": 8, "axes.titlelocation": "left", "axes.titlepad": 4, "axes.titley": 1.0,
        "axes.formatter.useoffset": False, "axes.axisbelow": True, "grid.color": look.line, "grid.linewidth": 0.4,
        "xtick.color": look.line, "ytick.color": look.line, "xtick.labelcolor": look.muted,
        "ytick.labelcolor": look.muted, "xtick.labelsize": 7, "ytick.labelsize": 7, "lines.linewidth": 1.1,
        "legend.frameon": False, "legend.fontsize": 7, "svg.fonttype": "none", "svg.hashsalt": "myowatch",
    }  # fmt: skip


@contextmanager
def _in_look(look: Look) -> Iterator[None]:
    with _drawing, matplotlib.rc_context(_settings(look)), warnings.catch_warnings():
        # A character that no installed font has is drawn as a box. The tables beside the plot still name it.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


class _LookFigure(Figure):
    """A figure that keeps its look wherever it is drawn, and that a notebook shows without pyplot."""

    look = PAPER

    def draw(self, renderer: RendererBase) -> None:
        with _in_look(self.look):
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        self.savefig(file := io.BytesIO(), format="png", dpi=120)
        return file.getvalue()


def figure_of(plot: Plot, look: Look = PAPER) -> Figure:
    with _in_look(look):
        figure = _LookFigure((look.width_in, plot.height_in), look.dots_per_in, layout="constrained")
        figure.look = look
        plot.draw(figure)
        for text in figure.findobj(Text):
            if not (words := text.get_text()).isascii() or not words.isprintable():
                text.set_text(words := printable(words))
                text.set_fontfamily(list(dict.fromkeys(["DejaVu Sans", *map(family_for, words)])))
    return figure


def pictures(plot: Plot, formats: tuple[str, ...] = ("png",), look: Look = PAPER) -> dict[str, bytes]:
    with _in_look(look):
        figure, made = figure_of(plot, look), {}
        for kind in formats:
            figure.savefig(file := io.BytesIO(), format=kind, dpi=look.dots_per_in)
            made[kind] = file.getvalue()
        return made


def clock_axis(axes: Axes, end_s: float, ticks: int = 6) -> None:
    end_s = max(end_s, 1)
    axes.set_xlim(0, end_s)
    step_s = next((step for step in _CLOCK_STEPS_S if step >= end_s / ticks), math.ceil(end_s / ticks))
    axes.xaxis.set_major_locator(MultipleLocator(step_s))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: clock(value)))


def time_label(end_s: float) -> str:
    return "Time (h:min:s)" if end_s >= 3600 else "Time (min:s)"
