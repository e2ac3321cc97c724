"""Choosing a protocol, and then what is now, what is next and the time left."""

import math
import random
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QCheckBox, QComboBox, QFileDialog, QFrame

from app.errors import UserError
from app.gui.common.sound import play
from app.gui.common.widgets import ShortLabel, button, column, label, panel, plain_tip, retitle, row, tell
from app.gui.live.live_link import LiveLink
from app.protocol.plan import Step, load_plan, protocol_names
from app.protocol.runner import Runner
from app.wording import clock

_FROM_FILE = "Protocol from a file…"


def describe(step: Step) -> str:
    conditions = ", ".join(f"{factor} {level}" for factor, level in step.conditions.items())
    return f"{step.label}: {conditions}" if conditions else step.label


class ProtocolBar(QFrame):
    def __init__(self, live: LiveLink) -> None:
        super().__init__()
        self._live = live
        self.runner: Runner | None = None
        self._beat: int | None = None
        self.choice, self.shuffle, self.audible = QComboBox(), QCheckBox("Random order"), QCheckBox("Tick")
        self.audible.setToolTip("Sound the metronome")
        self.choice.addItem("Free monitoring", "")
        for name in protocol_names():
            self._offer(name)
        self.choice.addItem(_FROM_FILE, None)
        self.choice.activated.connect(self._on_choice)
        self.begin = button("Start protocol", self._start, "Starts the recording too", "Ctrl+P")
        self.now, self.next, self.left = ShortLabel("", "heading"), ShortLabel("", "muted"), label("", "title")
        self.metronome = label("", "title")
        self.metronome.setFixedWidth(125)
        self.pause = button("Pause", self._pause, "A paused trial starts over", "P")
        self.repeat = button(
            "Repeat",
            lambda: self.runner.repeat() if self.runner else None,
            "Do this or the last trial again",
            "Ctrl+Left",
        )
        self.skip = button(
            "Skip", lambda: self.runner.skip() if self.runner else None, "Go on to the next step", "Ctrl+Right"
        )
        self.chooser = panel(row(self.choice, self.shuffle, self.begin))
        words = column(self.now, self.next, spacing=0)
        end = button("End", self.stop, "End the protocol; the recording goes on")
        controls = row(
            self.left, (words, 1), self.metronome, self.audible, self.pause, self.repeat, self.skip, end, spacing=10
        )
        controls.setContentsMargins(12, 3, 6, 3)
        self.setLayout(controls)
        self.setProperty("role", "card")
        self.hide()
        # Faster than the window's tick, to keep the beat even.
        self._timer = QTimer(self, interval=25, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._advance)
        live.ending.connect(self.stop)
        live.run_changed.connect(self._on_run)
        self._engine: object = None
        self._on_run()

    def summary(self) -> str:
        """One line for the person being measured."""
        step = self.runner.step if self.runner else None
        return f"{step.instruction or describe(step)}   {self.left.text()}   {self.metronome.text()}" if step else ""

    def stop(self) -> None:
        if self.runner:
            self._advance()
            self.runner.stop()
        self.runner = None
        self._timer.stop()
        self.hide()
        self.chooser.setEnabled(True)

    def _offer(self, name: str) -> None:
        plan = load_plan(name)
        self.choice.insertItem(1, plan.name, name)
        self.choice.setItemData(1, plain_tip(plan.description), Qt.ItemDataRole.ToolTipRole)

    def _select(self, name: str) -> None:
        try:
            if self.choice.findData(name) < 0:
                self._offer(name)
        except UserError as error:
            tell(self, "Cannot use the protocol", str(error))
            name = ""
        self.choice.setCurrentIndex(self.choice.findData(name))
        self.begin.setEnabled(bool(name))
        self.shuffle.setVisible(bool(name) and any(part.vary for part in load_plan(name).parts))

    def _on_choice(self) -> None:
        name = self.choice.currentData()
        if name is None:
            name, _ = QFileDialog.getOpenFileName(self, "Open a protocol", str(Path.home()), "Protocols (*.toml)")
        self._select(name)

    def _on_run(self) -> None:
        if self._live.run and self._live.engine is not self._engine:
            self._engine = self._live.engine
            self._select(self._live.run.analysis.setup.protocol)

    def _start(self) -> None:
        if not self._live.recording:
            self._live.start_recording(then=self._start)
        elif run := self._live.run:
            plan = load_plan(self.choice.currentData())
            seed = random.randrange(1 << 30) if self.shuffle.isChecked() else None
            earlier = sum(event.kind == "protocol" and event.details["action"] == "started" for event in run.events)
            run.note("protocol", {"action": "started", "plan": plan.model_dump(), "shuffle_seed": seed})
            self.runner = Runner(plan.steps(seed), run.time_s, run.note, take=earlier)
            self.chooser.setEnabled(False)
            self._timer.start()
            self._advance()
            self.show()

    def _pause(self) -> None:
        if self.runner:
            (self.runner.resume if self.runner.paused else self.runner.pause)()

    def _advance(self) -> None:
        runner = self.runner
        if runner is None or self._live.run is None:
            return
        runner.advance(self._live.run.time_s)
        step, following, (number, count) = runner.step, runner.following, runner.trial_count
        retitle(self.pause, "Resume" if runner.paused else "Pause")
        for control in (self.pause, self.skip):
            control.setEnabled(step is not None)
        if self._live.engine and self._live.engine.setup.stimulation_hz:
            self._live.engine.guide_simulation(bool(step and step.kind == "trial"))
        if step is None:
            self.now.setText("The protocol is finished")
            self.next.setText("Stop the recording to review it.")
        else:
            waiting = "Paused. " * runner.paused + "Get ready. " * (runner.elapsed_s < -1)
            self.now.setText(waiting + describe(step) + f" – {step.instruction}" * bool(step.instruction))
            total = f" · {clock(runner.total_left_s)} in all" if math.isfinite(runner.total_left_s) else ""
            self.next.setText(
                f"Trial {number} of {count}{total} · Next: {describe(following) if following else 'the end'}"
            )
        left_s = math.ceil(runner.left_s) if math.isfinite(runner.left_s) else runner.elapsed_s
        self.left.setText(clock(left_s) if step else "")
        beat = runner.beat
        faces = ("▼ Down", "▲ Up") if step and step.bow_on_each_beat else ("●  ○", "○  ●")
        self.metronome.setText("" if beat is None else faces[beat % 2])
        self.audible.setVisible(any(one.beats_per_min for one in runner.steps))
        if beat not in (None, self._beat) and self.audible.isChecked():
            play("tick")
        self._beat = beat
