"""Beginning, continuing and finishing appointments, with the questions that each needs."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QPushButton, QWidget

from app.analysis.filter_change import filter_change_note
from app.appointment.appointment import Appointment
from app.appointment.journal import SavedAppointment
from app.errors import UserError
from app.gui.common.preferences import chosen_folder
from app.gui.common.widgets import ask, tell
from app.gui.live.live_link import LiveLink
from app.gui.live.subject_details import SubjectDialog, show_subject
from app.live.engine import Engine
from app.records.refiling import appointment_of, correct_code, others_of_appointment
from app.setup import Setup, Subject, load_setup
from app.wording import plural


class Reception(QObject):
    """The window's one way from one appointment to the next. `began` comes with the setup to show, or None."""

    began = Signal(object)
    page_wanted = Signal(str)

    def __init__(self, window: QWidget, live: LiveLink, chip: QPushButton) -> None:
        super().__init__(window)
        self.live, self._window, self._chip = live, window, chip
        live.run_changed.connect(self.show_subject)

    def begin(self, subject: Subject, last_setup: Setup | None = None, instead: str = "") -> None:
        """`instead` is the page that the operator asked for, without having pressed New appointment."""
        present = self.live.appointment
        if instead and present.setup:
            question = (
                f"The appointment with {present.who} is still open, but the Start page has details for "
                f"{subject.code or 'somebody else'}. To go on with {present.who}, clear them."
            )
            ask(self._window, "Who is this?", question, "Begin a new appointment", "Back", lambda: self.begin(subject))
        else:
            self._change_to(Appointment(subject), last_setup, lambda: self.page_wanted.emit("Set up"))

    def begin_demo(self) -> None:
        self._change_to(Appointment(saving=False), None, lambda: self.connect_to(Engine(load_setup("demo")), "Run"))

    def go_on(self, saved: SavedAppointment | None) -> None:
        """With an appointment that was cut off, or else with the one in progress."""
        setup = saved.setup if saved else self.live.appointment.setup
        if setup and saved:
            self._change_to(Appointment(saved=saved), setup, lambda: self.connect_to(Engine(setup), "Run"))
        elif setup and self.live.run is None:
            self.connect_to(Engine(setup), "Run")
        else:
            self.page_wanted.emit("Run" if setup else "Set up")

    def finish(self, saved: SavedAppointment | None) -> None:
        """An appointment that was cut off, or else the one in progress."""

        if saved is None:
            self._change_to(Appointment(), None, lambda: self.page_wanted.emit("Start"))
            return
        cut_off = Appointment(saved=saved)

        def finish() -> None:
            cut_off.finish()
            self.page_wanted.emit("Start")

        self._unless_it_loses_something(cut_off, finish)

    def use_setup(self, setup: Setup) -> None:
        if self.live.appointment.applies_at_once(setup) and not self.live.busy:
            self.live.appointment.apply(setup)
            self.live.settings_changed.emit()
            self.page_wanted.emit("Run" if self.live.recording else "Check")
        else:
            self.connect_to(Engine(setup), "Check")

    def connect_to(self, engine: Engine, then_show: str) -> None:
        def connected() -> None:
            self.page_wanted.emit(then_show)
            if muscles := self.live.appointment.started_afresh:
                changed = f"The electrodes or the source of {', '.join(muscles)} have changed."
                tell(self._window, "Calibrate again", f"{changed} The earlier calibration and fatigue no longer apply.")
            elif (run := self.live.run) and (note := filter_change_note(list(run.events), engine.setup.processing)):
                tell(self._window, "Calibrate again", f"{note} Calibrate again, or set the filter back.")

        if not self._refused_while_recording("This change needs a new connection."):
            self.live.open(engine, then=connected)

    def show_subject(self) -> None:
        show_subject(self._chip, self.live.appointment.subject)

    def edit_subject(self) -> None:
        appointment = self.live.appointment

        def correct(subject: Subject) -> None:
            try:
                appointment.correct_subject(subject)
            except UserError as error:
                tell(self._window, "Not every recording was corrected", str(error))
            self.show_subject()

        recorded = bool(appointment.filing.recordings) or appointment.recording
        SubjectDialog(self._window, appointment.subject, recorded, correct)

    def correct_rest_of_visit(self, path: Path, wrong: str, code: str) -> None:
        """One recording's code was corrected in Review. Offer the same for all else that its appointment holds."""
        appointment = self.live.appointment
        others = others_of_appointment(path, wrong, chosen_folder())
        is_open = appointment.subject.code == wrong and appointment_of(path) == appointment.id

        def correct() -> None:
            try:
                if is_open and appointment is self.live.appointment:
                    appointment.correct_subject(appointment.subject.model_copy(update={"code": code}))
                correct_code(path, others, code)
            except UserError as error:
                tell(self._window, "Not every recording was corrected", str(error))
            self.show_subject()

        rest = [plural(len(others), "other recording")] if others else []
        rest += ["any recording still to come"] if is_open else []
        if rest:
            question = (
                f"The rest of this appointment still has {f'the code {wrong}' if wrong else 'no code'}. "
                f"Should {' and '.join(rest)} belong to {code or 'nobody'} too?"
            )
            ask(self._window, "The whole appointment?", question, "Correct all", "Only this recording", correct)

    def _change_to(self, appointment: Appointment, setup: Setup | None, then: Callable[[], object]) -> None:
        def begun() -> None:
            for dialog in self._window.findChildren(SubjectDialog):
                dialog.close()
            self.began.emit(setup)
            then()

        if not self._refused_while_recording(f"It belongs to the appointment with {self.live.appointment.who}."):
            present = self.live.appointment
            self._unless_it_loses_something(present, lambda: self.live.change_appointment(appointment, begun))

    def _unless_it_loses_something(self, appointment: Appointment, finish: Callable[[], object]) -> None:
        if losses := appointment.lost_by_finishing():
            question = f"Finish the appointment with {appointment.who}? Its recordings are kept, but not {losses}."
            ask(self._window, "Finish the appointment?", question, "Finish it", "Keep it open", finish)
        else:
            finish()

    def _refused_while_recording(self, why: str) -> bool:
        if self.live.recording:
            tell(self._window, "Recording", f"A recording is in progress. {why} Stop it on the Run page first.")
        return self.live.recording
