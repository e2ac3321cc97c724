"""Checking each electrode, and taking the noise floor."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtWidgets import QFrame, QGridLayout, QWidget

from app.analysis.analysis import AnalysedMuscle
from app.events import ElectrodeEvent
from app.gui.charts.electrode_grid import ElectrodeGrid
from app.gui.charts.trace import Trace
from app.gui.common.widgets import ShortLabel, button, clear, column, label, panel, restyle, retitle, row, scrolling
from app.gui.live.live_link import TO_GO_ON
from app.live.signal_check import HIGH_FLOOR_UV, electrode_conditions, findings
from app.live.snapshot import SourceView
from app.protocol.calibration import NOISE_S
from app.wording import figure, plural
from dsp.conditioning.electrodes import MOST_REPLACED_SHARE, Condition

if TYPE_CHECKING:
    from app.gui.window import MainWindow


class ElectrodeCard(QFrame):
    def __init__(self, muscle: AnalysedMuscle) -> None:
        super().__init__()
        self.muscle = muscle
        self.grid, self.trace = ElectrodeGrid(muscle.layout.columns), Trace()
        self.verdict, self.advice, self.noise = label("", "heading", True), label(wrap=True), ShortLabel("", "muted")
        self.trace.start_over(muscle.unit)
        self.trace.setMinimumHeight(70)
        self.setProperty("role", "card")
        words = column(self.verdict, self.advice, None, spacing=6)
        if muscle.layout.is_grid:
            self.trace.setMaximumHeight(90)
            middle = row((self.grid, 1), (words, 1))
        else:
            self.grid.setFixedSize(44, 44)
            middle = row(column(self.grid, None), (words, 1))
        share = int(muscle.layout.is_grid)
        self.setLayout(
            column(ShortLabel(muscle.name, "heading"), (middle, share), (self.trace, 1 - share), self.noise, margin=10)
        )

    def show_view(self, view: SourceView | None, ended: bool = False) -> None:
        muscle = self.muscle
        self.noise.setText(
            f"Noise floor: {figure(muscle.calibration.noise_floor, muscle.unit, 2)}".replace("–", "not taken")
        )
        if view is None or view.last is None:
            self.grid.show_conditions(None)
            self.verdict.setText("No signal" if ended else "Waiting for signal")
            return
        self.trace.show_signal(view.traces[:, muscle.index])
        if view.shows_a_hole(muscle.index):
            self.trace.say("No trace: the pixel that is traced here rests on bad electrodes.")
        self.grid.show_conditions(conditions := electrode_conditions(muscle, view.last.epoch))
        present = int((conditions != Condition.ABSENT).sum())
        bad = present - int((conditions == Condition.GOOD).sum())
        problems = findings(muscle, conditions)
        too_many = bad > MOST_REPLACED_SHARE * present
        if present == 1:
            self.verdict.setText(problems[0][0] if bad else "Good")
            self.advice.setText(problems[0][1] if bad else "")
        else:
            self.verdict.setText(f"{present - bad} of {present} good")
            wiring = muscle.pipeline.wiring
            pixels = wiring.pixels_of(muscle.index)
            has_hole = (np.isnan(view.pixel_rms[pixels]) & wiring.pixel_present[pixels]).any()
            mended = "The map has a hole there." if has_hole else "Their neighbours can stand in."
            outlook = "Over 5 % are bad: the map will be doubtful." if too_many else mended
            lines = [f"{which}. {advice}" for which, advice in problems]
            self.advice.setText("\n\n".join([*lines, outlook] if bad else lines))
        restyle(self.verdict, "role", "mistake" if too_many else "heading")


class CheckPage(QWidget):
    def __init__(self, window: MainWindow) -> None:
        super().__init__()
        self._window, self._live = window, window.live
        self._cards = QGridLayout()
        self._cards.setContentsMargins(0, 0, 0, 0)
        self.cards: list[ElectrodeCard] = []
        self.noise = button(
            "Take the noise floor", self._take_noise_floor, f"Needs {NOISE_S} s of complete rest", "Ctrl+T"
        )
        self.message, self.doubts = ShortLabel("", "heading"), label("", "advice", wrap=True)
        self.calibrate = button("Calibrate…", lambda: window.go_to("Calibrate"), "For % MVC and exposure; optional")
        self.record = button("Start recording", self._record, "Skip calibration, and record", "Ctrl+R", "primary")
        legend = "N noisy · F flat · W weak · B bridged · C clipping · M mains · × marked · click to overrule"
        self.setLayout(
            column(
                row(label("Check the signal", "title"), (ShortLabel(legend, "muted"), 1), spacing=18),
                self.doubts,
                (scrolling(panel(self._cards)), 1),
                row(self.noise, (self.message, 1), self.calibrate, self.record),
            )
        )
        self._live.run_changed.connect(self._on_run)
        self._live.tick.connect(self._refresh)
        self._on_run()

    def _on_run(self) -> None:
        self.message.setText("")
        doubts = self._live.engine.doubts() if self._live.engine else []
        self.doubts.setText("\n".join(doubts))
        self.doubts.setVisible(bool(doubts))
        clear(self._cards)
        self.cards = [ElectrodeCard(muscle) for muscle in self._live.run.analysis.muscles] if self._live.run else []
        across = 2 if len(self.cards) in (2, 4) else 3
        for n, one in enumerate(self.cards):
            one.grid.clicked.connect(partial(self._overrule, one.muscle))
            self._cards.addWidget(one, n // across, n % across)
        for n in range(3):
            self._cards.setColumnStretch(n, int(n < min(across, len(self.cards))))

    def _refresh(self) -> None:
        live, guidance = self._live, self._live.appointment.guidance
        if not self.isVisible() or live.run is None or live.busy:
            return
        ended = live.ended
        if ended:
            self.message.setText(f"The signal has ended. {TO_GO_ON}")
        elif (test := guidance.noise_test) and test.floors:
            self.message.setText(self._verdict(test.floors))
        elif test:
            self.message.setText(f"Relax completely… {max(0, np.ceil(test.end_s - live.run.time_s)):.0f} s")
        self.noise.setEnabled(not (guidance.calibrating or ended))
        self.record.setEnabled(live.recording or not ended)
        retitle(self.record, "Go to the recording" if live.recording else "Start recording")
        for one in self.cards:
            name = one.muscle.source_analysis.name
            one.show_view(None if name in live.stale else live.views.get(name), ended)

    def _verdict(self, floors: dict[str, float]) -> str:
        taken = f"Noise floor taken for {plural(int(np.isfinite(list(floors.values())).sum()), 'muscle')}."
        high = any(one.muscle.unit == "uV" and floors[one.muscle.name] > HIGH_FLOOR_UV for one in self.cards)
        return f"{taken} It is high: take it again if the person was not relaxed." if high else taken

    def _take_noise_floor(self) -> None:
        self._live.appointment.guidance.take_noise_floor()

    def _overrule(self, muscle: AnalysedMuscle, channel: int, condition: int) -> None:
        bad = None if condition == Condition.MARKED else condition == Condition.GOOD
        self._live.note(ElectrodeEvent(source=muscle.source_analysis.name, channel=channel, bad=bad))

    def _record(self) -> None:
        self._window.go_to("Run")
        self._live.start_recording()
