"""One muscle's amplitude and frequency over the session."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtWidgets import QWidget

from app.events import Event
from app.gui.charts.plot import Plot, span_of
from app.gui.common.widgets import column
from app.wording import unit_sign
from dsp.history import Series
from dsp.measures.trends import active_epochs, mean_present

MOST_POINTS = 300
_EVENT_COLOURS = {"warning": "danger", "response": "good", "marker": "muted", "note": "muted", "rating": "muted"}


def thinned(values: np.ndarray) -> np.ndarray:
    """Means of equal runs, so that hour three costs no more to draw than minute five."""
    length = -(-len(values) // MOST_POINTS) or 1
    padded = np.concatenate([values, np.full(-len(values) % length, np.nan)])
    return mean_present(padded.reshape(-1, length), 1)


class TrendCharts(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.amplitude = Plot(clock_axis=True)
        self.frequency = Plot(up="Hz", clock_axis=True)
        self.amplitude.getAxis("bottom").setStyle(showValues=False)
        self.amplitude.getAxis("bottom").setHeight(6)
        self.amplitude.setMinimumHeight(84)
        self.setLayout(column((self.amplitude, 9), (self.frequency, 10), spacing=0))

    def show_series(self, series: Series, n: int, name: str, unit: str, events: Sequence[Event]) -> None:
        times_s, rms = thinned(series.end_s), thinned(series["rms"][:, n])
        # At rest the spectrum is the noise's, and says nothing of the muscle.
        active = active_epochs(series["rms"][:, n : n + 1])[:, 0]
        mnf, mdf = (thinned(np.where(active, series[key][:, n], np.nan)) for key in ("mnf_hz", "mdf_hz"))
        x_range = (0.0, max(60.0, 1.02 * series.end_s[-1]))
        amplitudes, frequencies = span_of(rms, from_zero=True), span_of(mnf, mdf, least=40)
        self.amplitude.name_axis("left", f"RMS ({unit_sign(unit)})".removesuffix(" ()"))
        self.amplitude.begin(x_range, amplitudes)
        self.amplitude.line(times_s, rms, "accent")
        self.frequency.begin(x_range, frequencies)
        if np.isfinite(mnf).any():
            for values, text, colour, shift in ((mnf, "MNF", "accent", 2.1), (mdf, "MDF", "second", 1)):
                self.frequency.line(times_s, values, colour)
                alone = np.isnan(np.append(np.nan, values[:-1])) & np.isnan(np.append(values[1:], np.nan))
                self.frequency.dots(times_s[alone], values[alone], colour, 2)
                self.frequency.words(x_range[1], frequencies[1], text, colour, (shift, 0))
        else:
            self.frequency.words(x_range[1] / 2, 20, "No spectrum from this signal", anchor=(0.5, 0.5))
        for colour in dict.fromkeys(_EVENT_COLOURS.values()):
            at_s = [
                event.time_s
                for event in events
                if _EVENT_COLOURS.get(event.kind) == colour and event.details.get("muscle", name) == name
            ]
            for plot, (low, high) in ((self.amplitude, amplitudes), (self.frequency, frequencies)):
                if at_s:
                    plot.line(
                        np.repeat(at_s, 3), np.tile([low, high, np.nan], len(at_s)), colour, 1, colour != "danger"
                    )
        warned_s = [e.time_s for e in events if e.kind == "warning" and e.details["muscle"] == name]
        if warned_s:
            self.amplitude.words(warned_s[-1], 0, "rest warning", "danger", (int(warned_s[-1] > x_range[1] / 4), 1))
