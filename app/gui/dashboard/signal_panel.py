"""The signal and spectrum of the chosen muscle or pixel."""

import numpy as np
from PySide6.QtWidgets import QFrame

from app.analysis.analysis import AnalysedMuscle
from app.gui.charts.plot import Plot
from app.gui.charts.trace import Trace
from app.gui.common.widgets import ShortLabel, column, row
from app.live.snapshot import EpochView, SourceView
from dsp.measures.trends import block_means

_SMOOTH_BINS = 4


class SignalPanel(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.title, self.trace, self.spectrum = ShortLabel("", "muted"), Trace(), Plot()
        self.spectrum.hideAxis("left")
        self.setProperty("role", "card")
        self.setMinimumHeight(120)
        self.setLayout(column(self.title, (row((self.trace, 2), (self.spectrum, 1)), 1), spacing=2, margin=7))

    def choose(self, muscle: AnalysedMuscle, pixel: tuple[int, int] | None) -> None:
        place = f" at row {pixel[0] + 1}, column {pixel[1] + 1}" if pixel else ""
        self.title.setText(f"Signal{place}, and its spectrum in Hz")
        self.trace.setToolTip("Bursts are shaded")
        self.trace.start_over(muscle.unit)

    def show_nothing(self) -> None:
        self.title.setText("Signal")
        self.trace.start_over("")
        self.spectrum.say("")

    def show_now(self, view: SourceView, n: int) -> None:
        spans_s = view.last.burst_spans_s if view.last else None
        self.trace.show_signal(view.traces[:, n], view.time_s - spans_s[n] if spans_s else None)
        if view.shows_a_hole(n):
            self.trace.say("This pixel rests on bad electrodes. Click another on the map.")

    def show_epoch(self, last: EpochView, n: int) -> None:
        self.trace.heartbeat = last.statuses[n].heartbeat
        if last.shown_spectra is None or not np.isfinite(last.epoch.mnf_hz[n]) or not last.shown_spectra[n].any():
            self.spectrum.say("No spectrum")
            return
        frequencies_hz, power = (
            block_means(one, _SMOOTH_BINS) for one in (last.epoch.frequencies_hz, last.shown_spectra[n])
        )
        self.spectrum.begin((0, frequencies_hz[-1]), (0, 1.05))
        self.spectrum.line(frequencies_hz, power / power.max(), "accent", 1)
