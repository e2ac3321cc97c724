"""One card for each muscle: its state in words, and its map or its level and trace."""

from functools import partial

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QContextMenuEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QFrame, QMenu, QWidget

from app.analysis.analysis import AnalysedMuscle
from app.gui.charts.heatmap import Heatmap
from app.gui.charts.plot import add_save_action
from app.gui.charts.trace import Trace
from app.gui.common.theme import colours, faint, state_colour
from app.gui.common.widgets import ShortLabel, column, panel, plain_tip, row
from app.live.snapshot import EpochView, SourceView
from app.wording import STATE_WORDS, figure
from dsp.conditioning.electrodes import MOST_REPLACED_SHARE, Condition
from dsp.fatigue.status import State, Status
from dsp.layout import DIFFERENCES

_MONTAGES = {"monopolar": "monopolar", "single": "single diff.", "double": "double diff."}


class StatePill(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.state, self.words = State.LEARNING, STATE_WORDS[State.LEARNING]
        self.setFixedHeight(26)
        self.setMinimumWidth(120)

    def show_status(self, status: Status, stale: bool = False) -> None:
        self.state = State.POOR_SIGNAL if stale else status.state
        self.words = "No signal" if stale else STATE_WORDS[status.state]
        self.setToolTip(plain_tip(status.detail))
        self.setAccessibleName(self.words)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        colour, urgent = state_colour(self.state), self.state == State.REST
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(colour) if urgent else faint(colour, 38))
            painter.drawRoundedRect(self.rect(), 6, 6)
            font = painter.font()
            font.setBold(True)
            painter.setFont(font)
            painter.setPen(colours().on_accent if urgent else colour)
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self.words)


class LevelBar(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._share, self._colour = 0.0, ""
        self.setFixedHeight(8)

    def show_level(self, share: float, colour: str) -> None:
        self._share, self._colour = float(np.clip(np.nan_to_num(share), 0, 1)), colour
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), colours().line)
            painter.fillRect(QRectF(0, 0, self._share * self.width(), self.height()), self._colour or colours().line)


class MuscleCard(QFrame):
    chosen = Signal()

    def __init__(self, muscle: AnalysedMuscle) -> None:
        super().__init__()
        self.muscle = muscle
        self.stale = False
        self.pill = StatePill()
        self.figures = ShortLabel("", "muted")
        side = muscle.setup.side
        self.title = ShortLabel(muscle.name if side in muscle.name.lower() else f"{muscle.name} ({side})", "heading")
        self.setProperty("role", "card")

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.chosen.emit()

    def show_epoch(self, last: EpochView) -> None:
        self.pill.show_status(last.statuses[self.muscle.index], self.stale)


class GridCard(MuscleCard):
    """`overruled` gives a channel's number, and True for bad, False for good or None for automatic."""

    overruled = Signal(int, object)

    def __init__(self, muscle: AnalysedMuscle) -> None:
        super().__init__(muscle)
        layout = muscle.layout
        caption = f"{_MONTAGES[layout.montage]}, fibres {'↔' if layout.fibres_along_rows else '↕'}"
        self.can_overrule = False
        self.map = Heatmap(layout.map_shape, caption)
        self.map.marks.areas = layout.regions
        self.map.setToolTip("Click a pixel for its signal. Right-click to mark an electrode, or to save the picture.")
        self.region = ShortLabel("", "muted")
        # An electrode lies at the edge of the differential pixels that it belongs to.
        shift = 0.5 - DIFFERENCES[layout.montage] / 2
        self._electrode_shift = np.array([0.5, shift] if layout.fibres_along_rows else [shift, 0.5])
        self.setMinimumSize(170, 280)
        self.setLayout(column(self.title, self.pill, (self.map, 1), self.figures, self.region, spacing=3, margin=8))

    def show_epoch(self, last: EpochView) -> None:
        super().show_epoch(last)
        muscle, n = self.muscle, self.muscle.index
        conditions = muscle.pipeline.wiring.as_electrodes(n, last.epoch.conditions)
        bad = np.argwhere((conditions != Condition.GOOD) & (conditions != Condition.ABSENT))
        self.map.marks.bad_electrodes = (bad + self._electrode_shift).tolist()
        self.map.stale = self.stale
        self.map.show_region(region := last.regions.get(n))
        text = f"RMS {figure(last.epoch.rms[n], muscle.unit)} · MDF {figure(last.epoch.mdf_hz[n], 'Hz')}"
        self.figures.setText("" if self.stale else text)
        if last.epoch.bad_share[n] > MOST_REPLACED_SHARE:
            text = f"⚠ {len(bad)} bad electrodes"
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
        self.pill.setFixedWidth(130)
        self.setMinimumSize(330, 104)
        self.setMaximumHeight(420)
        top = row((self.title, 1), self.pill)
        self.setLayout(column(top, (self.trace, 1), panel(column(self.level)), self.figures, spacing=3, margin=8))

    def show_now(self, view: SourceView, rms: float, top: float) -> None:
        reference = view.last.calibrations[self.muscle.index].reference_rms if view.last else np.nan
        self.level.show_level(rms / (reference if np.isfinite(reference) else top), colours().accent)
        self.trace.show_signal(view.traces[:, self.muscle.index])

    def show_epoch(self, last: EpochView) -> None:
        super().show_epoch(last)
        n, calibration = self.muscle.index, last.calibrations[self.muscle.index]
        parts = [f"RMS {figure(last.epoch.rms[n], self.muscle.unit)}", f"MDF {figure(last.epoch.mdf_hz[n], 'Hz')}"]
        if np.isfinite(share := last.epoch.rms[n] / calibration.reference_rms):
            parts.insert(1, f"{100 * share:.0f} % {calibration.kind.upper()}")
        self.figures.setText("" if self.stale else " · ".join(parts))
        self.trace.stale = self.stale
        if self.stale:
            self.level.show_level(0, "")
            self.trace.update()
