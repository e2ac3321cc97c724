"""One card for each muscle: its state in words, and its map or its level and trace."""

from functools import partial

import numpy as np
from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QMouseEvent
from PySide6.QtWidgets import QFrame, QMenu

from app.analysis.analysis import AnalysedMuscle
from app.biofeedback.levels import read_level
from app.gui.charts.heatmap import Heatmap
from app.gui.charts.plot import add_save_action
from app.gui.charts.trace import Trace
from app.gui.common.widgets import ShortLabel, column, label, row
from app.gui.dashboard.indicators import Gauge, LevelBar, StatePill
from app.live.advice import advice_for
from app.live.snapshot import EpochView, SourceView
from app.review.trend_lanes import level_of
from app.setup.map_anatomy import anatomy_of
from app.wording import figure, plural, unit_sign
from dsp.conditioning.electrodes import MOST_REPLACED_SHARE, Condition
from dsp.fatigue.status import Status
from dsp.layout import DIFFERENCES

_MONTAGES = {"monopolar": "monopolar", "single": "single diff.", "double": "double diff."}


class MuscleCard(QFrame):
    chosen = Signal()

    def __init__(self, muscle: AnalysedMuscle) -> None:
        super().__init__()
        self.muscle = muscle
        self.stale = False
        self.pill, self.gauge = StatePill(), Gauge()
        self.figures, self.percent = ShortLabel("", "muted"), label("", "heading")
        self.percent.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.advice = label("", "advice", wrap=True)
        self.advice.hide()
        side = muscle.setup.side
        self.title = ShortLabel(muscle.name if side in muscle.name.lower() else f"{muscle.name} ({side})", "heading")
        self.setProperty("role", "card")

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.chosen.emit()

    def show_epoch(self, last: EpochView) -> None:
        n, status = self.muscle.index, last.statuses[self.muscle.index]
        self.pill.show_status(status, self.stale)
        self.gauge.show_status(None if self.stale else status)
        parts = [f"RMS {figure(last.epoch.rms[n], self.muscle.unit)}"]
        if np.isfinite(last.epoch.mdf_hz[n]):
            parts.append(f"MDF {figure(last.epoch.mdf_hz[n], 'Hz')}")
        self.figures.setText("" if self.stale else " · ".join(parts) + self._after_figures(status))
        advice = "" if self.stale else advice_for(self.muscle, last)
        self.advice.setText(advice and f"⚠ {advice}")
        self.advice.setVisible(bool(advice))
        level, unit = level_of(last.epoch.rms[n], last.calibrations[n], self.muscle.unit)
        self.percent.setText(f"{level:.0f} {unit}" if unit.startswith("%") and level >= 0 and not self.stale else "")
        self.percent.setMinimumWidth(78 if unit.startswith("%") else 0)

    def _after_figures(self, status: Status) -> str:
        return " · ♥ heartbeat" if status.heartbeat else ""


class GridCard(MuscleCard):
    """`overruled` gives a channel's number, and True for bad, False for good or None for automatic."""

    overruled = Signal(int, object)

    def __init__(self, muscle: AnalysedMuscle) -> None:
        super().__init__(muscle)
        layout = muscle.layout
        caption = f"{_MONTAGES[layout.montage]}, fibres {'↔' if layout.fibres_along_rows else '↕'}"
        self.can_overrule = False
        self.map = Heatmap(layout.map_shape, caption, anatomy_of(muscle.setup), layout.regions)
        self.map.setToolTip("Click a pixel for its signal. Right-click to mark an electrode, or to save the picture.")
        self.region = ShortLabel("", "muted")
        # An electrode lies at the edge of the differential pixels that it belongs to.
        shift = 0.5 - DIFFERENCES[layout.montage] / 2
        self._electrode_shift = np.array([0.5, shift] if layout.fibres_along_rows else [shift, 0.5])
        self.setMinimumSize(190, 280)
        self.pill.setMaximumWidth(220)
        state = row((self.pill, 100), None, self.percent, spacing=6)
        parts = (self.title, state, self.gauge, (self.map, 1), self.figures, self.region, self.advice)
        self.setLayout(column(*parts, spacing=2, margin=7))

    def show_epoch(self, last: EpochView) -> None:
        super().show_epoch(last)
        muscle, n = self.muscle, self.muscle.index
        conditions = muscle.pipeline.wiring.as_electrodes(n, last.epoch.conditions)
        bad = np.argwhere((conditions != Condition.GOOD) & (conditions != Condition.ABSENT))
        self.map.mark(bad_electrodes=tuple(map(tuple, (bad + self._electrode_shift).tolist())), stale=self.stale)
        self.map.show_region(region := last.regions.get(n))
        if last.epoch.bad_share[n] > MOST_REPLACED_SHARE:
            text = f"⚠ {plural(len(bad), 'bad electrode')}"
        elif region:
            low, high = figure(region.min_rms, digits=2), figure(region.max_rms, digits=2)
            text = f"Region {figure(region.mean_rms, muscle.unit)} ({low}–{high})"
        else:
            text = "Quiet: no region"
        self.region.setText("" if self.stale else text)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        menu, columns = QMenu(self), self.muscle.layout.columns
        place = np.array(self.map.position_at(QPointF(self.map.mapFrom(self, event.pos())))) - self._electrode_shift
        channel = int(columns[tuple(np.clip(place.round().astype(int), 0, np.array(columns.shape) - 1))]) + 1
        if self.can_overrule and channel:
            for text, bad in (("is bad: replace it", True), ("is good: keep it", False), ("is judged by itself", None)):
                menu.addAction(f"Channel {channel} {text}", partial(self.overruled.emit, channel, bad))
        add_save_action(menu, self)
        menu.popup(event.globalPos())


class PairCard(MuscleCard):
    def __init__(self, muscle: AnalysedMuscle) -> None:
        super().__init__(muscle)
        self.level, self.trace = LevelBar(), Trace()
        self.trace.start_over(muscle.unit)
        for indicator in (self.pill, self.gauge):
            indicator.setFixedWidth(150)
        self.setMinimumSize(340, 140)
        self.setMaximumHeight(420)
        top, bottom = row((self.title, 1), self.pill), row((self.figures, 1), self.percent)
        bars = row((self.level, 1), self.gauge, spacing=14)
        self.setLayout(column(top, bars, (self.trace, 1), bottom, self.advice, spacing=2, margin=7))

    def level_in(self, view: SourceView) -> tuple[float, str]:
        """The level of the last half second, and its unit."""
        level = read_level(self.muscle, view)
        return level.steady, f"% {self.muscle.calibration.kind.upper()}" if level.in_percent else unit_sign(
            self.muscle.unit
        )

    def show_epoch(self, last: EpochView) -> None:
        super().show_epoch(last)
        self.trace.stale, self.trace.heartbeat = self.stale, last.statuses[self.muscle.index].heartbeat
        if self.stale:
            self.level.show_nothing()
            self.trace.update()

    def _after_figures(self, status: Status) -> str:
        """The bar above is quicker than these, and the trace tells of a heartbeat."""
        return " (last second)"
