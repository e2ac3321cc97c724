"""The buttons that open the subject's view and run biofeedback, and the feeding of that view."""

from collections.abc import Callable, Mapping

from PySide6.QtWidgets import QWidget

from app.biofeedback.bars import BarMaker
from app.biofeedback.exercise import Exercise, share_within, time_in_target
from app.biofeedback.message import Guidance, Situation, SteadyCue, aim_of, cue_for, message_for
from app.biofeedback.target import Target
from app.gui.biofeedback.subject_view import SubjectView
from app.gui.biofeedback.target_dialog import TargetDialog
from app.gui.common.preferences import is_on
from app.gui.common.sound import play
from app.gui.common.widgets import ShortLabel, button, retitle, row
from app.gui.live.live_link import LiveLink
from app.protocol.words import time_left

TONE_EVERY_S = 1.5
WAITING = "Biofeedback waits until the subject's view is open (F11)"


class SubjectControls(QWidget):
    """Biofeedback lasts until it is ended or the recording stops. Its results are then stored as events.

    `score` tells the operator how it goes, and is for the page to place.
    """

    def __init__(self, live: LiveLink, guidance: Callable[[], Guidance | None]) -> None:
        super().__init__()
        self._live, self._guidance = live, guidance
        self.view = SubjectView(self)
        self.exercise: Exercise | None = None
        self.train = button("Biofeedback…", self._toggle, "Bars with a target, for the person measured", "B")
        self.open = button("Subject's view", self.view.open, "Full screen, for the person measured", "F11")
        self.setLayout(row(self.train, self.open, spacing=6))
        self.score = ShortLabel()
        self._last_target: Target | None = None
        self._maker: BarMaker | None = None
        self._names: Mapping[str, str] = {}
        self._cue, self._tone_s = SteadyCue(), 0.0
        self._scores: tuple[int, Mapping[str, float]] = (0, {})
        for signal in (live.frame, live.tick, self.view.opened):
            signal.connect(self.refresh)
        live.ending.connect(self.finish)
        live.run_changed.connect(self._on_run)
        self._on_run()

    def begin(self, target: Target) -> None:
        """A recording is started first if need be, so that the result is kept."""
        if not self._live.recording:
            self._live.start_recording(then=lambda: self.begin(target) if self._live.recording else None)
        elif run := self._live.run:
            self._last_target = target
            self._follow(Exercise(target, run.analysis.muscles, run.time_s))
            self.view.open()

    def finish(self) -> None:
        if self.exercise and (run := self._live.run):
            for result in self.exercise.results(run.time_s):
                if result.measured_s:
                    self._live.note(result, result.time_s)
            self._tell_score("Last biofeedback")
        self._follow(None)

    def refresh(self) -> None:
        live, run, exercise = self._live, self._live.run, self.exercise
        if run is None or self._maker is None or not self.view.isVisible():
            if exercise and run:
                exercise.watch(False, run.time_s)
                if not self.score.text().startswith(WAITING):
                    self._tell_score(WAITING)
            return
        levels = self._maker.levels({name: view for name, view in live.views.items() if name not in live.stale})
        cue = None
        if exercise:
            steady = {name: level.steady for name, level in levels.items()}
            cue = self._cue.update(cue_for(exercise.target, steady, self._names), run.time_s)
        situation = Situation(
            {self._names[name]: status for name, status in live.statuses().items()},
            [self._names.get(name, name) for name in live.pending.waiting] if live.pending else [],
            live.pending.rest_left_s if live.pending else 0,
            self._calibration_step() or self._guidance(),
            cue,
            aim_of(exercise.target) if exercise else "",
        )
        message, self.view.code = message_for(situation), live.appointment.subject.code
        if exercise:
            exercise.watch(message.bars, run.time_s)
            # The score rests on what has been analysed, which is a little behind what has arrived.
            if (second := int(max((view.time_s for view in live.views.values()), default=0))) != self._scores[0]:
                self._scores = second, share_within(exercise.results(run.time_s))
                self._tell_score("Biofeedback")
            if cue and message.bars and run.time_s >= self._tone_s and is_on("tone"):
                self._tone_s = run.time_s + TONE_EVERY_S
                play("tone")
        self.view.show_now(message, self._maker.bars(levels, self._scores[1]))

    def _tell_score(self, state: str) -> None:
        if self.exercise and (run := self._live.run):
            scores = [one.words for one in time_in_target(self.exercise.results(run.time_s)) if one.measured_s]
            self.score.setText(" · ".join([state, *scores]))
            self.score.show()

    def _calibration_step(self) -> Guidance | None:
        """A calibration has the screen to itself, so that no cue to relax comes during a maximal effort."""
        guidance = self._live.appointment.guidance
        if not guidance.calibrating:
            return None
        runner = guidance.efforts.runner if guidance.efforts and guidance.efforts.busy else None
        if runner is None or runner.step is None or runner.halted:
            return Guidance("Relax, and keep still", working=False)
        if runner.elapsed_s < -1:
            return Guidance("Get ready", working=False)
        return Guidance(runner.step.instruction or runner.step.label, working=False, time_left=time_left(runner))

    def _follow(self, exercise: Exercise | None) -> None:
        self.exercise, self._maker = exercise, None
        self._cue, self._tone_s, self._scores = SteadyCue(), 0.0, (0, {})
        retitle(self.train, "End biofeedback" if exercise else "Biofeedback…")
        if run := self._live.run:
            self._names = run.analysis.setup.everyday_names()
            self._maker = BarMaker(run.analysis.muscles, self._names, exercise.target if exercise else None)

    def _on_run(self) -> None:
        self._follow(None)
        self.score.hide()
        if self._live.run is None:
            self._last_target = None
            self.view.hide()

    def _toggle(self) -> None:
        if self.exercise:
            self.finish()
        elif run := self._live.run:
            dialog = TargetDialog(self, run.analysis.muscles, self._last_target, self.begin)
            self._live.run_changed.connect(dialog.close)
