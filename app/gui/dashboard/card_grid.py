"""All the muscles' cards, on one colour scale."""

from collections.abc import Mapping, Sequence

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QComboBox, QGridLayout, QWidget

from app.analysis.analysis import AnalysedMuscle
from app.gui.charts.colour_bar import ColourBar
from app.gui.common.widgets import ShortLabel, clear, column, panel, restyle, row, scrolling
from app.gui.dashboard.cards import GridCard, MuscleCard, PairCard
from app.live.snapshot import SourceView
from app.scales import SteadyScale, round_up
from app.wording import unit_sign

MAP_KINDS = ("RMS", "MNF", "Down-bow RMS", "Up-bow RMS")
LEAST_PEAK_UV = 9.0
_LEAST_BAR_TOPS = {"% MVC": 19.0, "% RVE": 95.0, "µV": LEAST_PEAK_UV}
FIXED_TOPS = (10, 30, 100, 300, 1000)
_LEGEND = "○ active region   + its centre   □ signal shown   × bad electrode   grey: missing"


class CardGrid(QWidget):
    muscle_chosen = Signal(int)
    pixel_chosen = Signal(int, int)
    overruled = Signal(str, int, object)

    def __init__(self) -> None:
        super().__init__()
        self.cards: list[MuscleCard] = []
        self.kind, self.top = QComboBox(), QComboBox()
        self.kind.addItems(MAP_KINDS)
        self.kind.setToolTip("What the maps show. Bows need the metronome or a trigger.")
        self.top.addItems(["Automatic scale", *(f"0–{top}" for top in FIXED_TOPS)])
        self._bar, self._grid, self._scale, self._columns = ColourBar(), QGridLayout(), SteadyScale(), (0, 0)
        self._patience = 0
        self._level_scales: dict[str, SteadyScale] = {}
        self._grid.setContentsMargins(0, 0, 0, 0)
        self.top.setToolTip("The colour scale, which all maps share")
        legend = ShortLabel(_LEGEND, "small")
        legend.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self._controls = panel(row(self.kind, self.top, (legend, 1), spacing=6))
        self._controls.setContentsMargins(0, 0, self._bar.width() + 6, 0)
        self.setLayout(
            column(self._controls, (row((scrolling(panel(self._grid)), 1), self._bar, spacing=6), 1), spacing=4)
        )

    def set_muscles(self, muscles: Sequence[AnalysedMuscle], live: bool) -> None:
        clear(self._grid)
        self._patience = 240 if live else 3
        self.cards, self._scale, self._level_scales, self._columns = [], SteadyScale(self._patience), {}, (0, 0)
        for number, muscle in enumerate(muscles):
            card = GridCard(muscle) if muscle.layout.is_grid else PairCard(muscle)
            card.chosen.connect(lambda number=number: self.muscle_chosen.emit(number))
            if isinstance(card, GridCard):
                pixels, source = muscle.pipeline.wiring.pixel_index(muscle.index), muscle.source_analysis.name
                card.can_overrule = live
                card.map.picked.connect(lambda r, c, n=number, at=pixels: self.pixel_chosen.emit(n, int(at[r, c])))
                card.overruled.connect(lambda channel, bad, source=source: self.overruled.emit(source, channel, bad))
            self.cards.append(card)
        for widget in (self._controls, self._bar):
            widget.setVisible(any(isinstance(card, GridCard) for card in self.cards))
        self._arrange()

    def mark_chosen(self, number: int, pixel: tuple[int, int] | None) -> None:
        for n, card in enumerate(self.cards):
            restyle(card, "chosen", n == number and len(self.cards) > 1)
            if isinstance(card, GridCard):
                card.map.mark(chosen=pixel if n == number else None)

    def show_now(self, views: Mapping[str, SourceView]) -> None:
        shown = [
            (card, views[card.muscle.source_analysis.name])
            for card in self.cards
            if card.muscle.source_analysis.name in views
        ]
        self._show_maps([(card, view) for card, view in shown if isinstance(card, GridCard)])
        self._show_levels([(card, view) for card, view in shown if isinstance(card, PairCard)])

    def _show_maps(self, shown: list[tuple[GridCard, SourceView]]) -> None:
        if not shown:
            return
        maps = [self._values(card, view) for card, view in shown]
        # The maps reach half a second back, so for a while they hold bad electrodes that had not yet been found.
        judged = all(view.last and len(view.last.series) > 1 for _, view in shown)
        scale, unit = self._map_scale(maps, shown[0][0].muscle.unit, judged)
        self._bar.show_scale(scale, unit)
        for (card, _), values in zip(shown, maps, strict=True):
            if _worth_drawing(card):
                card.map.show_map(values, scale)

    def _show_levels(self, shown: list[tuple[PairCard, SourceView]]) -> None:
        """Bars of one unit share a scale, so that they can be compared at a glance."""
        levels = [card.level_in(view) for card, view in shown]
        tops = {}
        for unit in {unit for _, unit in levels}:
            highest = np.fmax.reduce([_LEAST_BAR_TOPS.get(unit, 0), *(level for level, own in levels if own == unit)])
            tops[unit] = self._level_scales.setdefault(unit, SteadyScale(self._patience)).fit(float(highest))
        for (card, view), (level, unit) in zip(shown, levels, strict=True):
            if _worth_drawing(card):
                card.level.show_level(level, tops[unit], unit)
                card.trace.show_signal(view.traces[:, card.muscle.index])

    def _map_scale(self, maps: list[np.ndarray | None], unit: str, judged: bool) -> tuple[tuple[float, float], str]:
        """Bad electrodes that have not been `judged` yet must not leave their mark on it."""
        values = np.concatenate([[np.nan], *(one.ravel() for one in maps if one is not None)])
        known = np.sort(values[np.isfinite(values)])
        if self.kind.currentText() == "MNF" and len(known):
            low, high = np.floor(np.percentile(known, [2, 98]) / 50)
            return (50 * float(low), 50 * float(high + 1)), "Hz"
        if self.top.currentIndex():
            return (0.0, FIXED_TOPS[self.top.currentIndex() - 1]), unit_sign(unit)
        peak = float(known[-1 - len(known) // 100]) if len(known) else np.nan
        if unit == "uV":
            # A scale that fitted the noise would paint a resting muscle in the colours of work.
            peak = max(peak, LEAST_PEAK_UV)
        return (0.0, self._scale.fit(peak) if judged else round_up(peak)), unit_sign(unit)

    def _values(self, card: GridCard, view: SourceView) -> np.ndarray | None:
        kind, last = self.kind.currentIndex(), view.last
        if kind == 0:
            pixels = view.pixel_rms
        elif last and kind == 1:
            pixels = last.epoch.pixel_mnf_hz
        elif last and last.bow_rms is not None:
            pixels = last.bow_rms[kind - 2]
        else:
            return None
        return card.muscle.pipeline.wiring.as_map(card.muscle.index, pixels)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def _arrange(self) -> None:
        grids = [card for card in self.cards if isinstance(card, GridCard)]
        pairs = [card for card in self.cards if isinstance(card, PairCard)]
        grid_columns = max(1, min(len(grids), (self.width() - 60) // 198))
        pair_columns = 1 if len(pairs) <= 3 else max(1, min(-(-len(pairs) // 3), self.width() // 355))
        if (grid_columns, pair_columns) == self._columns:
            return
        self._columns, line = (grid_columns, pair_columns), 0
        while self._grid.takeAt(0):
            pass
        for n in range(max(self._grid.columnCount(), grid_columns * pair_columns)):
            self._grid.setColumnStretch(n, int(n < grid_columns * pair_columns))
        for cards, across, span in ((grids, grid_columns, pair_columns), (pairs, pair_columns, grid_columns)):
            for n, card in enumerate(cards):
                self._grid.addWidget(card, line + n // across, n % across * span, 1, span)
            line += -(-len(cards) // across)


def _worth_drawing(card: MuscleCard) -> bool:
    return not card.stale and not card.visibleRegion().isEmpty()
