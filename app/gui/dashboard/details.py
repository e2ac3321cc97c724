"""The tabs that tell more about the chosen muscle."""

from collections.abc import Sequence
from textwrap import fill

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QHeaderView, QWidget

from app.analysis.analysis import AnalysedMuscle
from app.analysis.counted import CountedSeconds
from app.analysis.load import false_reference, measure_load, why_no_load
from app.events import Event
from app.gui.charts.jasa import JasaChart
from app.gui.charts.lanes import LaneChart
from app.gui.charts.m_waves import MWaveCharts
from app.gui.charts.plot import Plot
from app.gui.common.theme import colours
from app.gui.common.widgets import ShortLabel, TextTable, column, label, row
from app.live.current_measures import best_window_text, describe_measures
from app.live.snapshot import EpochView
from app.review.lanes import span_of
from app.review.trend_lanes import marks_for, trend_lanes
from app.wording import figure, for_window
from dsp.fatigue.jasa_words import why_jasa_differs
from dsp.fatigue.status import State
from dsp.measures.exposure import JONSSON
from dsp.measures.jasa import SIGNIFICANT_P, JasaPoint, reference_for
from dsp.measures.liu import liu_minutes

_LETTERS_IN_A_LINE = 48


class Detail(QWidget):
    """One tab. `outdated` asks for it to be shown again, as one of its own controls was changed."""

    outdated = Signal()

    def show_muscle(self, muscle: AnalysedMuscle, last: EpochView, events: Sequence[Event]) -> None:
        raise NotImplementedError


class TrendsDetail(Detail):
    def __init__(self) -> None:
        super().__init__()
        self.chart = LaneChart()
        self.setLayout(column(self.chart, margin=5))

    def show_muscle(self, muscle: AnalysedMuscle, last: EpochView, events: Sequence[Event]) -> None:
        lanes = trend_lanes(last.series, muscle.index, last.calibrations[muscle.index], muscle.unit)
        self.chart.show_lanes(lanes, (0.0, max(60.0, 1.02 * last.series.end_s[-1])), marks_for(events, muscle.name))


class JasaDetail(Detail):
    def __init__(self) -> None:
        super().__init__()
        self.jasa, self.form = JasaChart(), QComboBox()
        self.form.addItems(["Sliding window (sequential)", "Growing window (evolutionary)", "Whole task (original)"])
        self.best, self.why = ShortLabel("", "muted"), label("", "muted", wrap=True)
        self._drawn: tuple[object, ...] = ()
        self.form.activated.connect(self.outdated)
        self.setLayout(column(row(self.form, (self.best, 1)), (self.jasa, 1), self.why, spacing=2, margin=6))

    def show_muscle(self, muscle: AnalysedMuscle, last: EpochView, events: Sequence[Event]) -> None:
        forms: tuple[Sequence[JasaPoint], ...] = last.sequential, last.evolutionary, last.evolutionary[-1:]
        points, n = forms[self.form.currentIndex()], muscle.index
        self.why.setText(_about_jasa(points[-1], n, last.statuses[n].state) if points else "")
        drawn = (id(muscle), self.form.currentIndex(), len(last.sequential), colours())
        if drawn != self._drawn:
            self._drawn = drawn
            calibration = last.calibrations[n]
            reference = calibration.kind.upper() if np.isfinite(calibration.reference_rms) else "first active minute"
            self.jasa.show_points(points, n, reference)
            self.best.setText(best_window_text(last.series, n))


def _about_jasa(point: JasaPoint, n: int, state: State) -> str:
    if why := why_jasa_differs(point, n, state):
        return why
    by_chance = point.p[n] >= SIGNIFICANT_P and point.state(n) == "fatigue"
    return "The point lies under Fatigue, but its slopes may well be chance." if by_chance else ""


class MeasuresDetail(Detail):
    def __init__(self) -> None:
        super().__init__()
        self.table = TextTable("Measure", "Value")
        # Beside a video the tab is narrow, and a long name must not push the values out of sight.
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.setLayout(column(self.table, margin=5))

    def show_muscle(self, muscle: AnalysedMuscle, last: EpochView, events: Sequence[Event]) -> None:
        self.table.show_rows(describe_measures(muscle, last))


class MinutesDetail(Detail):
    def __init__(self) -> None:
        super().__init__()
        titles = ("iEMG (reference·s)", "MPF 0–100 Hz (Hz)", "5 min sum (Hz)")
        self.plots = [Plot(up=title, clock_axis=True) for title in titles]
        self.scope = QComboBox()
        self.scope.addItems(["This muscle", "Mean of all muscles"])
        self.scope.activated.connect(self.outdated)
        legend = ShortLabel("Liu's measures. ▲ marks a jump in iEMG.", "muted")
        self.setLayout(column(row(self.scope, (legend, 1)), *((plot, 1) for plot in self.plots), spacing=0, margin=5))

    def show_muscle(self, muscle: AnalysedMuscle, last: EpochView, events: Sequence[Event]) -> None:
        reference = reference_for(last.series, np.array([one.reference_rms for one in last.calibrations]))
        members = list(range(len(reference))) if self.scope.currentIndex() else [muscle.index]
        minutes = liu_minutes(last.series, reference).averaged([members])
        for plot, values in zip(
            self.plots, (minutes.iemg, minutes.mpf_hz, minutes.summed_derivative_hz()), strict=True
        ):
            if not np.isfinite(values).any():
                plot.say("Comes after six minutes" if plot is self.plots[2] else "Comes after one minute")
                continue
            plot.begin((0, 1.05 * minutes.end_s[-1]), span_of(values, least=4))
            plot.line(minutes.end_s, values[:, 0], "accent")
            plot.dots(minutes.end_s, values[:, 0], "accent", 4)
        self.plots[0].dots(minutes.end_s[minutes.jumps[:, 0]], minutes.iemg[minutes.jumps], "danger", 11, symbol="t1")


class ExposureDetail(Detail):
    def __init__(self) -> None:
        super().__init__()
        self.plot, self.table = Plot(up="Time under it (%)"), TextTable("Level", "Measured", "Jonsson's limits")
        self.setLayout(column((self.plot, 3), (self.table, 2), margin=5))

    def show_muscle(self, muscle: AnalysedMuscle, last: EpochView, events: Sequence[Event]) -> None:
        seconds = CountedSeconds(muscle, last.series)
        if (load := measure_load(seconds)) is None:
            if np.isfinite(muscle.calibration.reference_rms) or false_reference(muscle):
                self.plot.say(fill(f"The load cannot be told: {for_window(why_no_load(seconds))}.", _LETTERS_IN_A_LINE))
            else:
                self.plot.say("Exposure needs an MVC or a reference effort.\nCalibrate first.")
            self.table.show_rows([])
            return
        self.plot.name_axis("bottom", f"Load ({load.unit})")
        self.plot.begin((0, max(75.0, 1.05 * load.percentiles[99])), (0, 102))
        self.plot.line(load.percentiles, np.arange(101), "accent", 2)
        rows = []
        for name, (percentile, should, must) in JONSSON.items():
            level = load.apdf[name]
            if level.jonsson:
                self.plot.line([should, must], [percentile, percentile], "danger", 4)
                self.plot.words(must, percentile, f"{name} limit", "danger", (1, 0) if must > 50 else (0, 0.5))
            limits = f"{should}–{must}: {level.jonsson}" if level.jonsson else "only for MVC"
            rows.append([f"{name.capitalize()} load", figure(level.percent, load.unit, 2), limits])
        why_not = for_window(load.unavailable.get("rest_percent", ""))
        rows.append([f"Rest, under {load.rest_below_percent:g} %", figure(load.rest_percent, "% of time", 2), why_not])
        self.table.show_rows([*rows, ["Gaps of 0.2–2 s", figure(load.gaps_per_min, "per min", 2), ""]])


class MWaveDetail(Detail):
    def __init__(self) -> None:
        super().__init__()
        self.charts = MWaveCharts()
        self.setLayout(column(self.charts, margin=5))

    def show_muscle(self, muscle: AnalysedMuscle, last: EpochView, events: Sequence[Event]) -> None:
        self.charts.show_trial(muscle.name, last.m_waves[muscle.index] if last.m_waves else None, events)


DETAILS: dict[str, type[Detail]] = {
    "Trends": TrendsDetail,
    "JASA": JasaDetail,
    "Measures": MeasuresDetail,
    "Minutes": MinutesDetail,
    "Exposure": ExposureDetail,
    "M-waves": MWaveDetail,
}
