"""Choosing a protocol, and then what is now, what is next and the time left."""

import math
import random
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QCheckBox, QComboBox, QFileDialog, QFrame

from app.biofeedback.message import Guidance
from app.errors import UserError
from app.gui.common.sound import play
from app.gui.common.widgets import ShortLabel, ask, button, column, label, panel, plain_tip, retitle, row, tell
from app.gui.live.live_link import LiveLink
from app.protocol.plan import load_plan
from app.protocol.runner import Runner
from app.protocol.words import beat_face, coming_next, halt_words, progress_words, time_left
from app.setup import Setup
from app.setup_library import protocols

_FROM_FILE = "Protocol from a file…"


class ProtocolBar(QFrame):
    """A view of the appointment's protocol. `chooser` goes into the page's row of tools."""

    def __init__(self, live: LiveLink) -> None:
        super().__init__()
        self._live = live
        self._beat: int | None = None
        self._setups_protocol: str | None = None
        self.choice, self.shuffle, self.audible = QComboBox(), QCheckBox("Random order"), QCheckBox("Tick")
        self.audible.setToolTip("Sound the metronome")
        self.choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.choice.setMinimumContentsLength(16)
        self.choice.addItem("Free monitoring", "")
        for name in protocols():
            with suppress(UserError):
                self._offer(name)
        self.choice.addItem(_FROM_FILE, None)
        self.choice.view().setMinimumWidth(self.choice.view().sizeHintForColumn(0) + 24)
        self.choice.activated.connect(self._on_choice)
        self.begin = button("Start protocol", self._start, "Starts the recording too", "Ctrl+P")
        self.now, self.next, self.left = ShortLabel("", "heading"), ShortLabel("", "muted"), label("", "title")
        self.metronome = label("", "title")
        self.metronome.setFixedWidth(125)
        self.pause = button("Pause", self._pause, "A paused trial starts over", "P")
        self.repeat = button("Repeat", self._repeat, "Do this or the last trial again", "Ctrl+Left")
        self.skip = button("Skip", self._skip, "Go on to the next step", "Ctrl+Right")
        self.end = button("End", self._end, "End the protocol; the recording goes on")
        self.chooser = panel(row(self.choice, self.shuffle, self.begin))
        words = column(self.now, self.next, spacing=0)
        buttons = (self.pause, self.repeat, self.skip, self.end)
        controls = row(self.left, (words, 1), self.metronome, self.audible, *buttons, spacing=10)
        controls.setContentsMargins(12, 3, 6, 3)
        self.setLayout(controls)
        self.setProperty("role", "card")
        self.hide()
        # Faster than the window's tick, to keep the beat even.
        self._timer = QTimer(self, interval=25, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._advance)
        live.run_changed.connect(self._on_run)
        live.settings_changed.connect(self._on_run)

    @property
    def runner(self) -> Runner | None:
        protocol = self._live.appointment.guidance.protocol
        return protocol.runner if protocol else None

    def guidance(self) -> Guidance | None:
        """The step, for the person being measured."""
        runner = self.runner
        if runner is None or runner.step is None or not self._live.recording:
            return None
        step = runner.step
        if runner.halted:
            return Guidance("Please wait", False, coming_next=step.describe() if step.kind != "rest" else "")
        if runner.elapsed_s < -1:
            return Guidance("Get ready", False, coming_next=step.describe())
        words = ". ".join(filter(None, (step.instruction, step.words.capitalize()))) or step.label
        return Guidance(words, step.kind != "rest", time_left(runner), beat_face(runner), coming_next(runner))

    def follow(self) -> None:
        """Call it once the bar has its place in the page."""
        self._on_run()

    def _offer(self, name: str) -> None:
        plan = load_plan(name)
        self.choice.insertItem(1, plan.name, name)
        self.choice.setItemData(1, plain_tip(plan.description), Qt.ItemDataRole.ToolTipRole)

    def _select(self, name: str) -> None:
        try:
            varies = bool(name) and any(part.vary for part in load_plan(name).parts)
            if self.choice.findData(name) < 0:
                self._offer(name)
        except UserError as error:
            tell(self, "Cannot use the protocol", str(error))
            name, varies = "", False
        self.choice.setCurrentIndex(self.choice.findData(name))
        self.begin.setEnabled(bool(name))
        self.shuffle.setVisible(varies)

    def _on_choice(self) -> None:
        name = self.choice.currentData()
        if name is None:
            name, _ = QFileDialog.getOpenFileName(self, "Open a protocol", str(Path.home()), "Protocols (*.toml)")
        self._select(name)

    def _on_run(self) -> None:
        protocol = (self._live.appointment.setup or Setup()).protocol if self._live.run else None
        if protocol != self._setups_protocol:
            self._setups_protocol = protocol
            self._select(protocol or "")
        self._show()

    def _start(self) -> None:
        try:
            plan = load_plan(self.choice.currentData())
        except UserError as error:
            tell(self, "Cannot use the protocol", str(error))
            return
        seed = random.randrange(1 << 30) if self.shuffle.isChecked() and self.shuffle.isVisible() else None

        def start() -> None:
            self._live.appointment.guidance.start_protocol(plan, seed)
            self._show()

        if self._live.recording:
            start()
        else:
            self._live.start_recording(then=start)

    def _pause(self) -> None:
        if self.runner and self.runner.paused:
            self.runner.resume()
        elif self.runner:
            self.runner.pause()

    def _repeat(self) -> None:
        if self.runner:
            self.runner.repeat()

    def _skip(self) -> None:
        if self.runner:
            self.runner.skip()

    def _end(self) -> None:
        guidance = self._live.appointment.guidance
        if self.runner and guidance.has_steps_to_lose:
            question = f"End the protocol at {progress_words(self.runner)}? The finished trials are kept."
            ask(self, "End the protocol?", question, "End it", "Go on with it", guidance.end_protocol)
        else:
            guidance.end_protocol()

    def _advance(self) -> None:
        self._live.advance()
        self._show()

    def _show(self) -> None:
        runner = self.runner if self._live.run else None
        self.setVisible(runner is not None)
        self.setEnabled(not self._live.busy)
        self.chooser.setVisible(runner is None or runner.finished)
        if runner is None:
            self._timer.stop()
            return
        if not self._timer.isActive():
            self._timer.start()
        step = runner.step
        retitle(self.pause, "Resume" if runner.paused else "Pause")
        retitle(self.end, "End" if step else "Close")
        for control in (self.pause, self.skip):
            control.setEnabled(step is not None)
        if step is None:
            self.now.setText("The protocol is finished")
            self.next.setText("Stop the recording to review it." if self._live.recording else "")
        else:
            halt = "The signal has ended. Connect again in Set up" if self._live.ended else halt_words(runner)
            self.now.setText(". ".join(filter(None, (halt, step.describe(), step.instruction))))
            whole = f" · {time_left(runner, in_all=True)} in all" if math.isfinite(runner.total_left_s) else ""
            self.next.setText(f"{progress_words(runner).capitalize()}{whole} · Next: {coming_next(runner)}")
        self.left.setText(time_left(runner) if step else "")
        self.metronome.setText(beat_face(runner))
        for widget in (self.audible, self.metronome):
            widget.setVisible(any(one.beats_per_min for one in runner.steps))
        if runner.beat not in (None, self._beat) and self.audible.isChecked():
            play("tick")
        self._beat = runner.beat
