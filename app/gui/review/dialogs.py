"""The review's dialogs: a span's measures, two conditions side by side, and other settings."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtWidgets import QComboBox, QFileDialog, QGridLayout, QLineEdit, QMenu, QWidget

from app.analysis.offline import AnalysisOptions
from app.analysis.spans import SpanMeasures
from app.errors import UserError
from app.gui.charts.heatmap import ColourBar, Heatmap
from app.gui.charts.plot import add_save_action
from app.gui.common.background import in_background
from app.gui.common.dialogs import Dialog, validated
from app.gui.common.widgets import ShortLabel, TextTable, button, clear, column, label, panel, row, scrolling, tell
from app.gui.editor.form import Form
from app.review import Review
from app.scales import round_up
from app.setup import load_setup
from app.setup.numbering import parse_size
from app.wording import clock, figure, unit_sign
from dsp.rules import RULES
from dsp.settings import Alerting, Processing

_OTHER_FILE = "Another recording…"


class SpanDialog(Dialog):
    def __init__(self, parent: QWidget, review: Review, span_s: tuple[float, float]) -> None:
        super().__init__(parent, f"Measures from {clock(span_s[0])} to {clock(span_s[1])}")
        self.table = TextTable("Muscle", "RMS", "Of reference", "MNF", "MDF", "Region RMS", "Signal")
        self.table.show_rows(
            [
                [
                    muscle.name,
                    figure(span.rms, muscle.unit),
                    figure(span.percent_of_reference, "%"),
                    figure(span.mnf_hz, "Hz"),
                    figure(span.mdf_hz, "Hz"),
                    figure(span.region.mean_rms if span.region else None, muscle.unit),
                    f"{span.measured_s:.0f} s",
                ]
                for muscle, span in zip(review.analysis.muscles, review.measures([span_s]), strict=True)
            ]
        )
        self.resize(720, 300)
        self.present((self.table, 1))


class CompareDialog(Dialog):
    def __init__(self, parent: QWidget, review: Review, span_s: tuple[float, float] | None) -> None:
        super().__init__(parent, "Compare two conditions")
        self._muscles = review.analysis.muscles
        conditions = review.conditions() | ({f"{clock(span_s[0])} to {clock(span_s[1])}": [span_s]} if span_s else {})
        if len(conditions) == 1:
            half_s = review.duration_s / 2
            conditions |= {"First half": [(0, half_s)], "Second half": [(half_s, review.duration_s)]}
        self._options: dict[str, dict[str, SpanMeasures]] = {}
        self._reviews = dict.fromkeys(conditions, review)
        self._spans = conditions
        self.sides = [QComboBox(), QComboBox()]
        for n, side in enumerate(self.sides):
            side.addItems([*conditions, _OTHER_FILE])
            side.setCurrentIndex(n + (len(conditions) > 2))
            side.activated.connect(lambda _, side=side: self._on_choice(side))
        self.bar, self._maps = ColourBar(), QGridLayout()
        self.table = TextTable("Muscle", "RMS A", "RMS B", "Decrement A to B", "MDF A", "MDF B")
        self.maps = panel(row((scrolling(panel(self._maps)), 1), self.bar), "card")
        choose = row(label("A", "heading"), (self.sides[0], 1), label("  B", "heading"), (self.sides[1], 1))
        self.resize(1000, 640)
        self.present(choose, (self.maps, 5), (self.table, 2))
        self._compare()

    def add_recording(self, other: Review, side: QComboBox) -> None:
        """Its measures are taken now, so that the file can be closed."""
        other.close()
        names = {f"{other.path.name} · {name}": spans for name, spans in other.conditions().items()}
        self._spans |= names
        self._reviews |= dict.fromkeys(names, other)
        for one in self.sides:
            one.insertItems(one.count() - 1, list(names))
        side.setCurrentText(next(iter(names)))
        self._compare()

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        add_save_action(menu := QMenu(self), self.maps)
        menu.popup(event.globalPos())

    def _on_choice(self, side: QComboBox) -> None:
        if side.currentText() == _OTHER_FILE:
            side.setCurrentIndex(0)
            if name := QFileDialog.getOpenFileName(self, "Compare with")[0]:
                in_background(
                    self,
                    "Opening…",
                    lambda progress: Review(Path(name), None, progress),
                    lambda other: self.add_recording(other, side),
                )
        self._compare()

    def _measures(self, name: str) -> dict[str, SpanMeasures]:
        if name not in self._options:
            review = self._reviews[name]
            names = [muscle.name for muscle in review.analysis.muscles]
            self._options[name] = dict(zip(names, review.measures(self._spans[name]), strict=True))
        return self._options[name]

    def _compare(self) -> None:
        a, b = (self._measures(side.currentText()) for side in self.sides)
        shared = [muscle for muscle in self._muscles if muscle.name in a and muscle.name in b]
        rows = []
        for muscle in shared:
            first, second = a[muscle.name], b[muscle.name]
            decrement = 100 * (first.rms - second.rms) / first.rms if first.rms else None
            levels = figure(first.rms, muscle.unit), figure(second.rms, muscle.unit), figure(decrement, "%", 2)
            rows.append([muscle.name, *levels, figure(first.mdf_hz, "Hz"), figure(second.mdf_hz, "Hz")])
        self.table.show_rows(rows or [["The two recordings have no muscle of the same name."]])
        grids = [muscle for muscle in shared if muscle.layout.is_grid]
        spans = [(muscle.name, letter, side[muscle.name]) for muscle in grids for letter, side in (("A", a), ("B", b))]
        top = round_up(max((np.nan_to_num(span.rms_map).max() for *_, span in spans), default=1))
        clear(self._maps)
        self.maps.setVisible(bool(grids))
        for n, (name, letter, span) in enumerate(spans):
            heatmap = Heatmap((span.rms_map.shape[0], span.rms_map.shape[1]), letter)
            heatmap.show_map(span.rms_map, (0, top))
            heatmap.show_region(span.region)
            self._maps.addWidget(heatmap, 1, n)
            if letter == "A":
                self._maps.addWidget(ShortLabel(f"  {name}", "heading"), 0, n, 1, 2)
        self.bar.show_scale((0, top), unit_sign(grids[0].unit) if grids else "")


class ReanalyseDialog(Dialog):
    def __init__(self, parent: QWidget, review: Review, chosen: Callable[[AnalysisOptions], object]) -> None:
        super().__init__(parent, "Reanalyse with other settings")
        self._choices, self._chosen = review.choices, chosen
        setup = review.analysis.setup
        self._warning_before = setup.warning
        self.processing = Form(Processing)
        self.warning = Form(Alerting, choices={"rule": list(RULES)})
        self.processing.edit(setup.processing.model_dump())
        self.warning.edit(setup.warning.model_dump())
        self.unit, self.grid = QComboBox(), QLineEdit(placeholderText="such as 16x8; empty keeps the muscles")
        self.unit.addItems(["as the file says", "uV", "mV", "V"])
        self.unit.setCurrentText(review.choices.unit or "")
        self.grid.setText("x".join(map(str, review.choices.grid or ())))
        self.problem = label("", "mistake")
        right = column(
            label("Warnings", "heading"), self.warning, label("Channels", "heading"),
            row(label("Unit"), self.unit, label("Grid"), (self.grid, 1)), self.problem,
            row(button("Use a setup file…", self._use_setup, "Muscles and settings from a file"), None), None,
        )  # fmt: skip
        left = column(label("Processing", "heading"), self.processing, None)
        self.present(
            row(left, right, spacing=28), label("The raw data stay as they are.", "muted"), confirm="Reanalyse"
        )

    def _use_setup(self) -> None:
        try:
            if name := QFileDialog.getOpenFileName(self, "Open a setup", "", "Setup files (*.toml)")[0]:
                self._chosen(AnalysisOptions(load_setup(name), self._choices.rate_hz, self._choices.unit))
                super().accept()
        except UserError as error:
            tell(self, "Cannot open the setup", str(error))

    def accept(self) -> None:
        processing, warning = (
            validated(self.processing, Processing, "low_pass_hz"),
            validated(self.warning, Alerting, "rule"),
        )
        grid = parse_size(self.grid.text())
        self.problem.setText("Write the grid as rows x columns." if self.grid.text().strip() and not grid else "")
        if processing and warning and not self.problem.text():
            unit = self.unit.currentText() if self.unit.currentIndex() else None
            changed = {name: value for name, value in warning if value != getattr(self._warning_before, name)}
            warning = (self._choices.warning or {}) | changed
            self._chosen(replace(self._choices, processing=dict(processing), warning=warning, unit=unit, grid=grid))
            super().accept()
