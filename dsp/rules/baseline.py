"""A fitted fall in frequency, over several windows at once."""

import numpy as np

from dsp.history import Rows
from dsp.rules.rule import REST, WATCH, Context, Verdict
from dsp.spectra import LineBridge, band_of
from dsp.trends import active_epochs, fit_lines

WINDOWS_S = (30, 60, 120, 240, 480, 900)


class BaselineRule:
    def __init__(self, muscles: int) -> None:
        self._figures = Rows((2, muscles), np.float64)
        self._bridge: LineBridge | None = None

    def judge(self, context: Context) -> Verdict:
        epoch = context.epoch
        self._bridge = self._bridge or LineBridge(epoch.frequencies_hz, np.outer([50, 60], np.arange(1, 10)).ravel())
        band = band_of(epoch.frequencies_hz, 20, 450)
        power = self._bridge.apply(epoch.spectrum)[:, band]
        with np.errstate(invalid="ignore", divide="ignore"):
            level = power @ np.log(epoch.frequencies_hz[band]) / power.sum(axis=1)
        self._figures.extend(np.array([[level, epoch.rms]]))
        falls = np.zeros((len(WINDOWS_S), len(level)))
        for n, length in enumerate(WINDOWS_S):
            if len(self._figures.all) >= length // 2:
                levels, rms = self._figures.all[-length:].swapaxes(0, 1)
                active = active_epochs(rms)
                lines = fit_lines(np.arange(len(rms), dtype=float), np.where(active, levels, np.nan))
                sure = (-lines.slope > 5 * lines.slope_error) & (lines.points >= 15)
                falls[n] = np.where(sure, 1 - np.exp(lines.slope * len(rms)), 0)

        def explain(muscle: int) -> tuple[str, dict[str, float]]:
            fall, window_s = 100 * falls[:, muscle].max(), WINDOWS_S[falls[:, muscle].argmax()]
            return f"Frequency fell {fall:.0f} % in {window_s} s", {"fall_percent": fall, "window_s": window_s}

        worst = falls.max(axis=0)
        return Verdict(np.select([worst >= 0.12, worst >= 0.08], [REST, WATCH]), explain)
