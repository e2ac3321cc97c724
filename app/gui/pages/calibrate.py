"""Guided maximal or reference efforts."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QGridLayout, QListWidget, QListWidgetItem, QProgressBar, QSpinBox, QWidget

from app.analysis.analysis import AnalysedMuscle
from app.gui.charts.trace import Trace
from app.gui.common.widgets import ShortLabel, TextTable, button, card, clear, column, label, restyle, retitle, row
from app.gui.live.live_link import TO_GO_ON
from app.protocol.calibration import EFFORT_S, EFFORTS, Efforts, first_movement, movement_words
from app.wording import figure, plural

if TYPE_CHECKING:
    from app.gui.window import MainWindow

MOST_TRACES = 6


class CalibratePage(QWidget):
    def __init__(self, window: MainWindow) -> None:
        super().__init__()
        self._window, self._live = window, window.live
        self.kind, self.muscles, self.rest_s = QComboBox(), QListWidget(), QSpinBox(maximum=600, suffix=" s", value=60)
        self.kind.addItem("Maximal (MVC)", "mvc")
        self.kind.addItem("Submaximal reference (RVE)", "rve")
        self.muscles.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.begin = button("Begin", self._begin, f"{EFFORTS} efforts of {EFFORT_S} s each", "Ctrl+B", "primary")
        self.next_movement = button("Tick the next movement", self._tick_next, "The muscles that are still to do")
        self.skip_rest = button("Shorten the rest", lambda: self.efforts.runner.skip() if self.efforts else None)
        self.cancel = button("Stop here", self._cancel, "The efforts that are finished still count")
        self.redo = [button(f"Redo {n + 1}", partial(self._redo, n), "Do this effort again") for n in range(EFFORTS)]
        self.now, self.instruction, self.bar = label("", "huge"), label("", "heading", True), QProgressBar(maximum=1000)
        self.movement = label(wrap=True)
        for text in (self.now, self.instruction, self.movement):
            text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.traces: dict[str, Trace] = {}
        self._trace_grid = QGridLayout()
        self.table = TextTable("Muscle", *(f"Effort {n + 1}" for n in range(EFFORTS)), "MVC", "RVE")
        self.record = button("", self._record, "Go on to the session", "Ctrl+R")
        advice = "Tick the muscles that one movement works. Then repeat for the others."
        choices = card(
            label("Effort", "heading"), self.kind, label("Rest between efforts", "heading"), self.rest_s,
            label("Muscles", "heading"), label(advice, "muted", True), (self.muscles, 1),
            self.next_movement, self.begin,
        )  # fmt: skip
        choices.setFixedWidth(290)
        guide = card(self.now, self.instruction, self.movement, self.bar, (self._trace_grid, 1))
        results = card((self.table, 1), row(*self.redo, None, self.skip_rest, self.cancel))
        why = label("Optional. It gives amplitudes in % MVC, exposure, and load limits.", "muted")
        self.setLayout(
            column(
                row(label("Calibrate", "title"), why, None, spacing=18),
                (row(choices, (column((guide, 3), (results, 2)), 1)), 1),
                row(None, self.record),
            )
        )
        self.muscles.itemChanged.connect(self._on_ticks)
        self._live.run_changed.connect(self._on_run)
        self._live.tick.connect(self._refresh)
        self._on_run()

    @property
    def efforts(self) -> Efforts | None:
        return self._live.appointment.guidance.efforts

    @property
    def _all(self) -> list[AnalysedMuscle]:
        return self._live.run.analysis.muscles if self._live.run else []

    @property
    def _ticked(self) -> list[AnalysedMuscle]:
        items = map(self.muscles.item, range(self.muscles.count()))
        names = {item.text() for item in items if item.checkState() == Qt.CheckState.Checked}
        return [muscle for muscle in self._all if muscle.name in names]

    def _on_run(self) -> None:
        if [muscle.name for muscle in self._all] != [self.muscles.item(n).text() for n in range(self.muscles.count())]:
            self._list(first_movement(self._all))
        self._refresh()

    def _list(self, ticked: list[AnalysedMuscle]) -> None:
        self.muscles.clear()
        for muscle in self._all:
            item = QListWidgetItem(muscle.name)
            item.setCheckState(Qt.CheckState.Checked if muscle in ticked else Qt.CheckState.Unchecked)
            self.muscles.addItem(item)
        self._on_ticks()

    def _still_to_do(self) -> list[AnalysedMuscle]:
        reference = f"{self.kind.currentData()}_rms"
        lacking = [muscle for muscle in self._all if math.isnan(getattr(muscle.calibration, reference))]
        return [muscle for muscle in lacking if muscle not in self._ticked]

    def _tick_next(self) -> None:
        self._list(first_movement(self._still_to_do()))

    def _on_ticks(self) -> None:
        clear(self._trace_grid)
        ticked, self.traces = self._ticked, {}
        across = 1 if len(ticked) == 1 else 2 if len(ticked) in (2, 4) else 3
        for n, muscle in enumerate(ticked[:MOST_TRACES]):
            trace = self.traces[muscle.name] = Trace()
            trace.start_over(muscle.unit)
            named = column(ShortLabel(muscle.name, "muted"), (trace, 1), spacing=0)
            self._trace_grid.addLayout(named, n // across, n % across)
        if len(ticked) > MOST_TRACES:
            more = label(f"and {plural(len(ticked) - MOST_TRACES, 'more muscle')}", "muted")
            self._trace_grid.addWidget(more, MOST_TRACES // across, 0)

    def _begin(self) -> None:
        names = [muscle.name for muscle in self._ticked]
        self._live.appointment.guidance.calibrate(names, self.kind.currentData(), self.rest_s.value())
        self._refresh()

    def _redo(self, effort: int) -> None:
        if self.efforts:
            self._list(self.efforts.muscles)
            self.efforts.redo(effort)

    def _cancel(self) -> None:
        if self.efforts:
            self.efforts.cancel()

    def _record(self) -> None:
        self._window.go_to("Run")
        self._live.start_recording()

    def _refresh(self) -> None:
        live, efforts = self._live, self.efforts
        if live.run is None or live.busy:
            return
        busy, step = live.appointment.guidance.calibrating, efforts.runner.step if efforts else None
        done = efforts is not None and efforts.muscles == self._ticked and efforts.kind == self.kind.currentData()
        ended = live.ended
        if ended:
            kept = "The efforts that were finished are kept. " if efforts and efforts.results else ""
            self._say("The signal has ended", kept + TO_GO_ON)
        elif efforts and efforts.runner.waiting_for:
            self._say("Waiting for the signal", "Relax. An effort that was under way starts over.")
        elif efforts and step and step.duration_s:
            early = efforts.runner.elapsed_s < -1
            headline = "Get ready" if early else f"{step.label} · {math.ceil(efforts.runner.left_s)} s"
            self._say(
                headline, "Relax" if early else step.instruction or "Relax", efforts.runner.left_s / step.duration_s
            )
        elif done and efforts and efforts.failed():
            self._say(*efforts.failure_words())
        elif done and efforts and efforts.results:
            more = " Then tick the next movement." if self._still_to_do() else ""
            self._say("Done", f"Redo any effort that went wrong.{more}")
        else:
            self._say("Ready", "Explain the movement, then press Begin." if self._ticked else "Tick a muscle.")
        self.movement.setText(movement_words(self._ticked, self.kind.currentData()))
        for choice in (self.kind, self.muscles, self.record):
            choice.setEnabled(not (busy or ended))
        self.begin.setEnabled(not (busy or ended) and bool(self._ticked))
        self.next_movement.setEnabled(not busy and bool(self._still_to_do()))
        # Begin would replace the efforts that were just made, so it gives way to the next step.
        next_step = self.next_movement if self._still_to_do() else self.record
        suggested = next_step if done and efforts and efforts.results and not (busy or efforts.failed()) else self.begin
        for one in (self.begin, self.next_movement, self.record):
            restyle(one, "role", "primary" if one is suggested else "")
        self.skip_rest.setEnabled(bool(step and step.label == "Rest"))
        self.cancel.setEnabled(bool(efforts and efforts.runner.following) or bool(step and step.kind == "trial"))
        for redo in self.redo:
            redo.setEnabled(bool(efforts) and not (busy or ended))
        calibrated = any(math.isfinite(muscle.calibration.reference_rms) for muscle in self._all)
        onward = "Start recording" if calibrated else "Skip, and start recording"
        retitle(self.record, "Go to the recording" if live.recording else onward)
        if self.isVisible():
            self._show_results()

    def _say(self, headline: str, instruction: str, share_left: float = 1.0) -> None:
        self.now.setText(headline)
        self.instruction.setText(instruction)
        self.bar.setValue(round(1000 * (1 - share_left)))

    def _references(self, muscle: AnalysedMuscle) -> dict[str, float]:
        references, efforts = {"mvc": muscle.calibration.mvc_rms, "rve": muscle.calibration.rve_rms}, self.efforts
        # The analysis takes a calibration on with its next second, and an ended signal has none.
        if self._live.ended and efforts and muscle in efforts.muscles:
            taken = efforts.reference_rms(muscle.name)
            references[efforts.kind] = taken if math.isfinite(taken) else references[efforts.kind]
        return references

    def _show_results(self) -> None:
        results, rows = self.efforts.results if self.efforts else {}, []
        for muscle in self._all:
            made = [results.get(n, {}).get(muscle.name) for n in range(EFFORTS)]
            each = [one.fault or figure(one.rms, muscle.unit) if one else figure(None, muscle.unit) for one in made]
            references = self._references(muscle)
            mvc, rve = (figure(rms, muscle.unit) for rms in references.values())
            if muscle.setup.force_channel and math.isfinite(references["mvc"]):
                mvc += ", at peak force"
            rows.append([muscle.name, *each, mvc, rve])
            if muscle.name in self.traces and (view := self._live.views.get(muscle.source_analysis.name)):
                self.traces[muscle.name].show_signal(view.traces[:, muscle.index])
                if view.shows_a_hole(muscle.index):
                    self.traces[muscle.name].say("No trace: its pixel rests on bad electrodes.")
        self.table.show_rows(rows)
