"""A stimulated contraction: the waterfall of M-waves, the frequencies' fall, and early against late spectra."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from app.events import Event, rejected_by_eye
from app.gui.charts.plot import Plot
from app.gui.common.widgets import column, label, row
from app.review.lanes import span_of
from app.wording import figure
from dsp.stimulation.m_waves import DROPPED_SECONDS, MWaveTrial


class MWaveCharts(QWidget):
    """`judged` gives the details of a "rejection" event when the user rejects a trial, or takes that back."""

    judged = Signal(dict)

    def __init__(self) -> None:
        super().__init__()
        self.waterfall = Plot("After the stimulus (ms)", "Second")
        self.course, self.spectra = Plot("Time (s)", "Frequency (Hz)"), Plot("Frequency over MDF", "Power")
        self.summary, self.reject = label(wrap=True), QCheckBox("Reject this trial: the spectrum changed shape")
        self._shown: dict[str, object] = {}
        self.reject.clicked.connect(lambda rejected: self.judged.emit(self._shown | {"rejected": rejected}))
        plots = row((self.waterfall, 4), (column((self.course, 1), (self.spectra, 1), spacing=0), 5), spacing=0)
        self.setLayout(column((plots, 1), self.summary, self.reject, spacing=4))

    def show_trial(self, muscle: str, trial: MWaveTrial | None, events: Sequence[Event]) -> None:
        self.reject.setEnabled(trial is not None)
        if trial is None or not np.isfinite(trial.mdf_hz).any():
            for plot in (self.waterfall, self.course, self.spectra):
                plot.say("No stimuli yet")
            self.summary.setText("Start the stimulator. myowatch only records; it never drives one.")
            return
        self._shown = {"muscle": muscle, "start_s": trial.start_s}
        self.reject.setChecked(rejected_by_eye(events, muscle, trial.start_s))
        seconds, length = trial.waves.shape
        times_ms = np.append(1000 * np.arange(length) / trial.rate_hz, np.nan)
        stacked = np.arange(1, seconds + 1)[:, None] + 5 * trial.waves / np.nanmax(trial.peak_to_peak)
        self.waterfall.begin((0, times_ms[-2]), (-3, max(30, seconds) + 4))
        self.waterfall.line(np.tile(times_ms, seconds), np.pad(stacked, ((0, 0), (0, 1))).ravel(), "accent", 1)
        frequencies = span_of(trial.mnf_hz, trial.mdf_hz, least=20)
        self.course.begin((-DROPPED_SECONDS, max(28, seconds - DROPPED_SECONDS)), frequencies)
        lines = []
        for name, values, curve, colour in (
            ("MNF", trial.mnf_hz, trial.mnf, "accent"),
            ("MDF", trial.mdf_hz, trial.mdf, "second"),
        ):
            self.course.dots(np.arange(seconds) - DROPPED_SECONDS + 0.5, values, colour, 4)
            self.course.words(28, frequencies[1], name, colour, (2.1 if name == "MNF" else 1, 0))
            if curve:
                self.course.line(curve.times_s, curve.fitted, colour, 1)
                lines.append(
                    f"{name} {figure(curve.initial, 'Hz')}, slope {curve.nis_percent_per_s:.2f} %/s, "
                    f"area ratio {curve.area_ratio_percent:.1f} % ({curve.model})"
                )
        # Scaled by their own MDF, spectra that were only compressed lie on each other.
        self.spectra.begin((0, 3), (0, 1.08))
        for second, colour, shift in ((min(DROPPED_SECONDS, seconds - 1), "accent", 0), (seconds - 1, "second", -0.8)):
            spectrum = trial.spectra[second]
            self.spectra.line(trial.frequencies_hz / trial.mdf_hz[second], spectrum / spectrum.max(), colour)
            self.spectra.words(3, 1.08, f"second {second + 1}", colour, (1, shift))
        if trial.velocity:
            lines.append(
                f"Conduction velocity {figure(trial.velocity.m_s, 'm/s')} (r {trial.velocity.correlation:.2f})"
            )
        lines.append("Passes the acceptance test." if trial.accepted else f"Not accepted: {trial.reason}.")
        self.summary.setText("\n".join(lines))
