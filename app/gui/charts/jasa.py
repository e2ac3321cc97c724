"""The JASA diagram, and the strip of each axis's p against time."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtWidgets import QWidget

from app.gui.charts.plot import Plot
from app.gui.common.theme import colours, faint
from app.gui.common.widgets import column
from app.scales import round_up
from dsp.measures.jasa import JasaPoint, stars

TRAIL = 16
_QUADRANTS = {"Force increase": (1, 1), "Recovery": (-1, 1), "Force decrease": (-1, -1), "Fatigue": (1, -1)}


class JasaChart(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.diagram = Plot(up="MDF slope (Hz/min)")
        self.strip = Plot(clock_axis=True)
        self.strip.setFixedHeight(58)
        self.strip.setToolTip("When each slope was significant: pale is p < 0.1, then p < 0.05, and full p < 0.01.")
        self.strip.getAxis("left").setTicks([[(1.5, "p RMS"), (0.5, "p MDF")]])
        self.setLayout(column((self.diagram, 1), self.strip, spacing=0))

    def show_points(self, points: Sequence[JasaPoint], n: int, reference: str) -> None:
        points = [point for point in points if np.isfinite(point.p[n])]
        trail = points[-TRAIL:]
        x, y = (np.array([getattr(point, key)[n] for point in trail]) for key in ("rms_slope", "mdf_slope"))
        wide, high = (round_up(1.5 * max(1.0, np.abs(values).max(initial=0))) for values in (x, y))
        plot = self.diagram
        plot.name_axis("bottom", f"RMS slope (% of {reference} per min)")
        plot.begin((-wide, wide), (-high, high))
        for side, limit in (("bottom", wide), ("left", high)):
            plot.getAxis(side).setTicks([[(share * limit, f"{share * limit:g}") for share in (-0.5, 0, 0.5)]])
        plot.band((0, wide), (-high, 0), faint(colours().danger, 26))
        plot.line([-wide, wide, np.nan, 0, 0], [0, 0, np.nan, -high, high], "line", 1)
        for name, (right, up) in _QUADRANTS.items():
            plot.words(right * wide, up * high, name, "danger" if name == "Fatigue" else "muted", (right > 0, up < 0))
        self._show_strip(points, n)
        if not trail:
            plot.words(0, 0, "The first point comes after 30 s of EMG", anchor=(0.5, 1))
            return
        last, provisional = trail[-1], np.array([point.provisional for point in trail])
        across, down = last.rms_error[n], last.mdf_error[n]
        plot.line(x, y, faint(colours().accent, 120), 1)
        plot.line(
            x[-1] + np.array([-across, across, np.nan, 0, 0]), y[-1] + np.array([0, 0, np.nan, -down, down]), "text", 1
        )
        plot.dots(x[provisional], y[provisional], "accent", 6, hollow=True)
        plot.dots(x[~provisional], y[~provisional], "accent", 6)
        plot.dots(x[-1:], y[-1:], "accent", 11, hollow=last.provisional)
        plot.words(x[-1], y[-1], f" {stars(last.p[n])}", "text", (0, 0.9))
        if last.provisional:
            plot.words(0, high, "○ provisional", anchor=(0.5, 0))

    def _show_strip(self, points: Sequence[JasaPoint], n: int) -> None:
        end_s = np.array([point.end_s for point in points])
        self.strip.begin((0, max(60.0, 1.02 * end_s.max(initial=0))), (0, 2))
        for height, key, colour in ((1.5, "rms_p", colours().accent), (0.5, "mdf_p", colours().second)):
            count = np.array([len(stars(getattr(point, key)[n])) for point in points])
            for level, alpha in enumerate((0, 80, 160, 255)):
                at_s = end_s[count == level]
                shade = faint(colour, alpha) if level else "line"
                self.strip.dots(at_s, np.full(len(at_s), height), shade, 9 if level else 3, symbol="s")
