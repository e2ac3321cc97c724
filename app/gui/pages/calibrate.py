"""Guided maximal or reference efforts."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QListWidget, QListWidgetItem, QProgressBar, QSpinBox, QWidget

from app.gui.charts.trace import Trace
from app.gui.common.widgets import TextTable, button, card, column, label, retitle, row
from app.protocol.calibration import EFFORT_S, EFFORTS, Efforts
from app.wording import figure

if TYPE_CHECKING:
    from app.gui.window import MainWindow

_SIMULATED_EFFORT = {"mvc": 8.0, "rve": 2.0}


class CalibratePage(QWidget):
    def __init__(self, window: MainWindow) -> None:
        super().__init__()
        self._window, self._live = window, window.live
        self.efforts: Efforts | None = None
        self._guiding = False
        self.kind, self.muscles, self.rest_s = QComboBox(), QListWidget(), QSpinBox(maximum=600, suffix=" s", value=60)
        self.kind.addItem("Maximal (MVC)", "mvc")
        self.kind.addItem("Submaximal reference (RVE)", "rve")
        self.begin = button("Begin", self._begin, f"{EFFORTS} efforts of {EFFORT_S} s each", "Ctrl+B", "primary")
        self.skip_rest = button("Shorten the rest", lambda: self.efforts.runner.skip() if self.efforts else None)
        self.cancel = button("Cancel", self._cancel)
        self.redo = [button(f"Redo {n + 1}", partial(self._redo, n), "Do this effort again") for n in range(EFFORTS)]
        self.now, self.instruction, self.bar = label("", "huge"), label("", "heading", True), QProgressBar(maximum=1000)
        for text in (self.now, self.instruction):
            text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.trace = Trace()
        self.table = TextTable("Muscle", *(f"Effort {n + 1}" for n in range(EFFORTS)), "Reference")
        self.record = button("", self._record, "Go on to the session", "Ctrl+R")
        advice = "Tick the muscles that one movement works. Then repeat for the others."
        choices = card(
            label("Effort", "heading"), self.kind, label("Rest between efforts", "heading"), self.rest_s,
            label("Muscles", "heading"), label(advice, "muted", True), (self.muscles, 1), self.begin,
        )  # fmt: skip
        choices.setFixedWidth(290)
        guide = card(
            self.now, self.instruction, self.bar, (self.trace, 1), row(None, self.skip_rest, self.cancel, None)
        )
        results = card((self.table, 1), row(*self.redo, None))
        why = label("Optional. It gives amplitudes in % MVC, exposure, and load limits.", "muted")
        self.setLayout(
            column(
                row(label("Calibrate", "title"), why, None, spacing=18),
                (row(choices, (column((guide, 1), (results, 1)), 1)), 1),
                row(None, self.record),
            )
        )
        self._live.run_changed.connect(self._on_run)
        self._live.tick.connect(self._refresh)
        self._on_run()

    def _on_run(self) -> None:
        self._cancel()
        self.muscles.clear()
        for muscle in self._live.run.analysis.muscles if self._live.run else []:
            QListWidgetItem(muscle.name, self.muscles).setCheckState(Qt.CheckState.Checked)
        self._refresh()

    def _ticked(self) -> list[int]:
        return [n for n in range(self.muscles.count()) if self.muscles.item(n).checkState() == Qt.CheckState.Checked]

    def _begin(self) -> None:
        if run := self._live.run:
            muscles = [run.analysis.muscles[n] for n in self._ticked()]
            self.efforts = Efforts(run, muscles, self.kind.currentData(), self.rest_s.value())
            self.trace.start_over(muscles[0].unit)

    def _redo(self, effort: int) -> None:
        if self.efforts:
            self.efforts.redo(effort)

    def _cancel(self) -> None:
        self.efforts = None

    def _record(self) -> None:
        self._window.go_to("Run")
        self._live.start_recording()

    def _refresh(self) -> None:
        live, efforts = self._live, self.efforts
        if efforts:
            efforts.advance()
        step = efforts.runner.step if efforts else None
        if live.engine and (step or self._guiding):
            working = efforts and step and step.kind == "trial"
            live.engine.guide_simulation(_SIMULATED_EFFORT[efforts.kind] if efforts and working else 0 if step else 1)
        self._guiding = step is not None
        if live.run is None:
            return
        busy = bool(efforts and efforts.busy)
        if efforts and step and step.duration_s:
            self.now.setText(f"{step.label} · {math.ceil(efforts.runner.left_s)} s")
            self.instruction.setText(step.instruction or "Relax")
            self.bar.setValue(round(1000 * (1 - efforts.runner.left_s / step.duration_s)))
        else:
            self.now.setText("Done" if efforts else "Ready")
            self.instruction.setText(
                "Redo any effort that went wrong." if efforts else "Explain the movement, then press Begin."
            )
            self.bar.setValue(0)
        self.begin.setEnabled(not busy and bool(self._ticked()))
        self.skip_rest.setEnabled(bool(step and step.label == "Rest"))
        self.cancel.setEnabled(busy)
        for redo in self.redo:
            redo.setEnabled(bool(efforts) and not busy)
        muscles = live.run.analysis.muscles
        calibrated = any(math.isfinite(muscle.calibration.reference_rms) for muscle in muscles)
        self.record.setEnabled(not busy)
        retitle(
            self.record,
            "Go to the recording"
            if live.recording
            else "Start recording"
            if calibrated
            else "Skip, and start recording",
        )
        if self.isVisible():
            self._show_results()

    def _show_results(self) -> None:
        assert self._live.run is not None
        muscles, rows = self._live.run.analysis.muscles, []
        results = self.efforts.results if self.efforts else {}
        for muscle in muscles:
            each = [figure(results.get(n, {}).get(muscle.name, (None,))[0], muscle.unit) for n in range(EFFORTS)]
            calibration = muscle.calibration
            kind = f" {calibration.kind.upper()}" * math.isfinite(calibration.reference_rms)
            at_force = ", at peak force" * bool(kind == " MVC" and muscle.setup.force_channel)
            rows.append([muscle.name, *each, figure(calibration.reference_rms, muscle.unit) + kind + at_force])
        self.table.show_rows(rows)
        shown = muscles[next(iter(self._ticked()), 0)]
        if view := self._live.views.get(shown.source_analysis.name):
            self.trace.show_signal(view.traces[:, shown.index])
