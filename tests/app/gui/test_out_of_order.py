"""An operator who presses the window's buttons in another order than the guide's."""

import errno
from dataclasses import replace

import h5py
import numpy as np
import pytest
from pypdf import PdfReader
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QFocusEvent
from PySide6.QtWidgets import QApplication, QDialog, QMessageBox

from app.analysis.offline import AnalysisOptions, analyse_file
from app.analysis.results import results_of
from app.appointment.journal import unfinished_appointments
from app.events import NoteEvent, NoticeEvent, events_of, trials_in
from app.folders import recordings_folder
from app.gui.application import open_window
from app.gui.common.dialogs import TextDialog
from app.gui.live.rest_lengths import RestLengths
from app.gui.live.subject_details import SubjectDialog
from app.gui.review import dialogs as review_dialogs
from app.live.engine import Engine
from app.report import write_report
from app.review.overview import Overview
from app.session.review_notes import review_file
from app.setup import Subject
from app.setup_library import save_own_protocol
from dsp.fatigue.status import State
from dsp.settings import Alerting
from tests.app.appointment.clinic import LEFT, NUMBER, SETUP, Clinic, plan, stored_events, stored_samples
from tests.app.records.visits import MUSCLE, rating, write_visit
from tests.dsp.work import course, emg


class Desk(Clinic):
    """The scripted person, measured through the window."""

    def __init__(self, window, qtbot, monkeypatch, until):
        self.window, self._qtbot = window, qtbot
        super().__init__(monkeypatch, until, recordings_folder())
        connect = Engine.connect
        monkeypatch.setattr(Engine, "connect", lambda engine: engine.listeners.append(self.ear) or connect(engine))

    appointment = property(lambda self: self.window.live.appointment, lambda self, value: None)

    @property
    def page(self):
        return self.window.page("Run")

    @property
    def popup(self):
        return self.window.status_updater.popup

    def settle(self):
        super().settle()
        self.window.live.tick.emit()

    def click(self, widget):
        self._wait_until(lambda: widget.isVisible() and widget.isEnabled() and not self.window.live.busy)
        self._qtbot.mouseClick(widget, Qt.MouseButton.LeftButton)
        self._wait_until(lambda: not self.window.live.busy)

    def answer(self, words):
        """Press that button of the one message on show, and give the message."""
        self._wait_until(self.messages)
        (box,) = self.messages()
        text = box.text()
        self.click(next(button for button in box.buttons() if words in button.text()))
        return text

    def messages(self):
        return [box for box in self.window.findChildren(QMessageBox) if box.isVisible()]

    def begin(self, code, setup=SETUP, **details):
        self.window.go_to("Start")
        for name, text in {"code": code, **details}.items():
            self._qtbot.keyClicks(self.window.start.form.editors[name], text)
        self.click(self.window.start.new)
        if setup:
            self.window.page("Set up").show_setup(setup)
            self.connect_by(self.window.page("Set up").go)

    def connect_by(self, button):
        """The first samples must not go to a connection that is on its way out."""
        opened = self.device.opened
        self._qtbot.mouseClick(button, Qt.MouseButton.LeftButton)
        self._wait_until(lambda: self.device.opened > opened)
        self.send(0.2)
        self._wait_until(lambda: self.window.live.run and not self.window.live.busy)
        self.settle()

    def record(self):
        self.window.go_to("Run")
        self.click(self.page.record)
        return self.run.recorder.path

    def stop(self):
        path = self.run.recorder.path
        self.window.go_to("Run")
        self.click(self.page.record)
        self.reviewed(path)

    def reviewed(self, path):
        self._wait_until(lambda: (review := self.window.page("Review").review) and review.path == path)
        return self.window.page("Review").review

    def calibrate(self, kind="mvc", rms=500.0):
        self.window.go_to("Calibrate")
        page = self.window.page("Calibrate")
        page.kind.setCurrentIndex(page.kind.findData(kind))
        self.click(page.begin)
        while page.efforts.busy:
            step = page.efforts.runner.step
            self.work(np.ceil(self.run.arrived_s + 1e-6) - self.run.arrived_s, rms if step.kind == "trial" else 2)
            if page.efforts.results and page.cancel.isEnabled():
                self.click(page.cancel)
        self.work(1)

    def mvc(self):
        self.work(1)
        return self.run.analysis.muscles[0].calibration.mvc_rms


@pytest.fixture
def desk(window, qtbot, monkeypatch, until):
    return Desk(window, qtbot, monkeypatch, until)


def report_text(path):
    write_report(analyse_file(path), out := path.with_suffix(".pdf"), path)
    return " ".join(" ".join(page.extract_text() for page in PdfReader(out).pages).split())


def with_protocol(folder, **options):
    save_own_protocol(plan(**options), folder / "plan.toml")
    return SETUP.changed(protocol=str(folder / "plan.toml"))


def test_a_tired_muscle_stays_warned_through_stop_and_record_and_nothing_pops_up_over_review(desk, tmp_path):
    desk.begin("A")
    first = desk.record()
    desk.play(100 * emg(course((0, 1), (30, 1), (100, 0.55)))[:, None].repeat(2, axis=1))
    assert desk.popup.isVisible()
    desk.send(0.7)
    desk.stop()
    desk.settle()
    assert not desk.popup.isVisible() and "waiting" in desk.window.status_updater.reminder.text()
    desk.send(0.7)
    second = desk.record()
    assert desk.window.live.statuses()[LEFT].state == State.REST
    desk.play(100 * emg(0.55, seconds=3)[:, None].repeat(2, axis=1))
    assert desk.popup.isVisible() and desk.window.live.statuses()[LEFT].state == State.REST
    lengths = RestLengths()
    lengths.snooze.setValue(1.5)
    desk.settle()
    desk.click(desk.popup.panel.snooze)
    desk.stop()
    assert "1:30" in desk.window.status_updater.reminder.text()
    numbers = [stored_samples(path)[0][:, NUMBER] for path in (first, second)]
    assert numbers[0][-1] < numbers[1][0] and desk.ear.numbers == list(range(desk.sent))

    # The warnings of the day stay on record when a reanalysis leaves their cause out.
    shown = desk.window.page("Review").review.analysis
    assert results_of(shown)["muscles"][0]["summary"]["headline"] == "Tired from the start"
    review_file(first).write_text("excluded_s = [[0, 95]]")
    write_report(
        again := analyse_file(first, AnalysisOptions(warning={"sensitivity": "low"})), tmp_path / "a.pdf", first
    )
    text = " ".join(" ".join(page.extract_text() for page in PdfReader(tmp_path / "a.pdf").pages).split())
    assert (len(again.warnings), len(again.shown_warnings)) == (0, 2) and "Shown on the day" in text


def test_a_limit_that_is_set_up_while_connected_applies_and_runs_on_through_record(desk):
    desk.begin("A")
    desk.send(19.8)
    desk.settle()
    desk.window.go_to("Set up")
    page = desk.window.page("Set up")
    page.show_setup(SETUP.changed(warning=Alerting(work_limit_s=60)))
    assert page.go.text() == "Apply"
    desk.click(page.go)
    desk.send(30)
    desk.settle()
    path = desk.record()
    desk.work(9)
    assert not desk.popup.isVisible()
    desk.work(1)
    assert "work" in desk.popup.panel.text.lower() and desk.popup.isVisible() and desk.device.opened == 1
    desk.stop()
    assert [one.time_s for one in analyse_file(path, AnalysisOptions(warning={"sensitivity": "high"})).warnings] == [
        10,
        10,
    ]


def test_a_limit_that_was_passed_in_an_earlier_recording_is_told_in_the_next(desk):
    desk.begin("A", SETUP.changed(warning=Alerting(work_limit_s=5)))
    desk.record()
    desk.work(8)
    desk.stop()
    path = desk.record()
    desk.work(4)
    desk.stop()
    overview = Overview(analyse_file(path, AnalysisOptions()))
    assert "A limit was passed" in overview.headline
    assert all("before this recording" in one.words and not one.summary.limit_warnings for one in overview.muscles)


def test_a_calibration_is_kept_for_its_person_and_reaches_nobody_else(desk, qtbot):
    window = desk.window
    desk.begin("A", notes="A's own")
    first = desk.record()
    desk.work(6, rms=26)
    desk.calibrate("mvc", 500)
    assert "shrug" in window.page("Calibrate").movement.text()
    desk.calibrate("rve", 100)
    assert window.page("Calibrate").table.item(0, 5).text().endswith("µV") and (mvc := desk.mvc()) > 400
    desk.stop()
    assert results_of(analyse_file(first))["muscles"][0]["rms"] < 40
    window.go_to("Set up")
    window.page("Set up").show_setup(SETUP.changed(processing={"mains": 50}))
    desk.connect_by(window.page("Set up").go)
    assert desk.mvc() == mvc and window.who.text() == "A"

    window.go_to("Start")
    qtbot.keyClicks(window.start.form.editors["code"], "B")
    desk.click(window.steps["Run"])
    assert "still open" in desk.answer("Back") and window.current == "Start"
    desk.click(window.start.new)
    assert "calibration" in desk.answer("Finish it")
    assert not window.steps["Run"].isEnabled() and window.who.text() == "B"
    desk.connect_by(window.page("Set up").go)
    second = desk.record()
    assert np.isnan(desk.mvc())
    desk.click(window.who)
    dialog = window.findChild(SubjectDialog)
    qtbot.keyClicks(dialog.form.editors["code"], "2")
    desk.click(dialog.confirm)
    desk.answer("Correct the code")
    desk.stop()
    assert analyse_file(second).setup.subject == Subject(code=window.who.text()) != Subject(code="B")


def test_a_protocol_through_a_repeat_an_outage_a_rest_a_stop_and_a_restart(desk, tmp_path):
    desk.begin("A", with_protocol(tmp_path, beats_per_min=60, bow_on_each_beat_when={}))
    desk.calibrate()
    mvc, bar = desk.mvc(), desk.page.protocol
    desk.window.go_to("Run")
    desk.click(bar.begin)
    first, stop_at = desk.run.recorder.path, desk.page.record.mapToGlobal(desk.page.record.pos())
    desk.work(2, rms=300)
    desk.click(bar.repeat)
    desk.work(11)
    desk.unplug()
    desk.stay_away(60)
    desk._wait_until(lambda: "Waiting for the signal" in bar.now.text() and desk.window.banner.isVisible())
    assert desk.page.record.mapToGlobal(desk.page.record.pos()) == stop_at
    desk.plug_in()
    desk.work(5)
    desk.click(desk.page.warn)
    desk.click(desk.popup.panel.rest)
    desk.settle()
    desk.work(6, rms=2)
    assert bar.guidance().instruction == "Please wait"
    desk.click(desk.popup.panel.finish)
    desk.settle()
    desk.work(8)
    desk.click(desk.page.record)
    assert "trial 2 of 3" in desk.answer("Keep recording") and desk.window.recording
    desk.window.close_without_asking()

    desk.window = open_window()
    try:
        assert "with 1 trial to do" in desk.window.start.open_text.text()
        desk.device.plugged_in = False
        desk.click(desk.window.start.go_on)
        assert "unplugged" in desk.answer("OK")
        desk.device.plugged_in = True
        desk.connect_by(desk.window.start.go_on)
        second = desk.record()
        desk.work(10)
        assert desk.mvc() == mvc and desk.window.who.text() == "A"
        desk.stop()
    finally:
        desk.window.close_without_asking()
    chairs = [[trial.conditions["chair"] for trial in trials_in(stored_events(path))] for path in (first, second)]
    assert chairs == [["0", "1"], ["2"]]
    results = results_of(analyse_file(first))
    assert [trial["muscles"][0]["rms"] for trial in results["trials"]] == pytest.approx([50, 50], rel=0.12)
    assert results["muscles"][0]["bowing"]["down_rms"] == pytest.approx(50, rel=0.12)


def test_record_in_an_outage_a_changed_gain_and_notes_outside_the_recording(desk):
    desk.begin("A")
    desk.window.go_to("Run")

    def open_note(text):
        desk.click(desk.page.note)
        dialog = next(one for one in desk.page.findChildren(TextDialog) if one.isVisible())
        dialog.text.setText(text)
        return dialog

    desk.unplug()
    desk.stay_away(590)
    early = open_note("early")
    desk.stay_away(10)
    path = desk.record()
    early.confirm.click()
    usual = desk.device.info
    desk.device.info = replace(usual, channels=[replace(channel, scale=0.1) for channel in usual.channels])
    desk.device.plugged_in = True
    desk._wait_until(lambda: "another gain" in desk.window.banner.text())
    desk.device.plugged_in, desk.device.info = False, usual
    desk.plug_in()
    desk.work(2)
    open_note("half written")
    desk.work(1)
    desk.stop()
    desk.window.go_to("Run")
    desk.click(desk.page.alerts)
    desk.click(desk.page.unplug)
    assert not any(dialog.isVisible() for dialog in desk.page.findChildren(QDialog))
    again = analyse_file(path)
    notes = {note.text: note.time_s for note in events_of(NoteEvent, again.events)}
    assert again.time_s == pytest.approx(3.1, abs=0.01) and notes == pytest.approx(
        {"early": -10, "half written": 2.1}, abs=0.01
    )


def test_a_disk_error_at_stop_is_said_and_an_empty_review_file_blocks_nothing(desk, monkeypatch, expected_errors):
    desk.begin("A")
    path = desk.record()
    desk.work(3)
    desk._wait_until(lambda: desk.run.recorder.written_s == 3)

    def fail(disk, file):
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr("app.session.ordered_file.OrderedFile._extend", fail)
    desk.click(desk.page.record)
    assert "Input/output error" in desk.answer("OK")
    review_file(path).touch()
    with h5py.File(path):
        desk.window.review(path)
        assert desk.reviewed(path).duration_s == 3


def test_finding_a_person_seeing_their_progress_a_return_visit_and_deletion(desk, qtbot, until):
    window, folder = desk.window, recordings_folder()
    for name, code, day, load in (("a", "S01", "02", 20), ("b", "S01", "09", 12), ("c", "T02", "16", 30)):
        write_visit(folder / f"{name}.h5", code, f"2026-03-{day}T10:00", load, [rating(3)])
    window.go_to("Start")
    qtbot.keyClicks(window.start.recent.search, "s01 03-09")
    until(lambda: window.start.recent.list.count() == 1)
    desk.click(window.steps["Subjects"])
    page = window.page("Subjects")
    qtbot.keyClicks(page.search, "s0")
    until(lambda: page.person)
    desk.click(page.visits.open)
    desk.reviewed((folder / "b.h5").resolve())
    window.go_to("Subjects")
    page.tabs.setCurrentWidget(page.change)
    until(lambda: page.change.change)
    assert [MUSCLE, "Typical load", "20 % MVC", "12 % MVC", "−8 points"] in page.change.change.rows()
    desk.click(page.return_visit)
    until(lambda: window.current == "Set up")
    QApplication.sendEvent(
        window.page("Set up").presets, QFocusEvent(QEvent.Type.FocusIn, Qt.FocusReason.TabFocusReason)
    )
    assert window.who.text() == "S01" and window.page("Set up").editor.usable_muscles()[0].name == MUSCLE
    window.go_to("Subjects")
    desk.click(page.delete)
    assert "still open" in desk.answer("OK")
    window.go_to("Start")
    desk.click(window.start.finish)
    window.go_to("Subjects")
    desk.click(page.delete)
    assert "2 recordings" in desk.answer("Keep the data") and len(list(folder.iterdir())) == 3
    desk.click(page.delete)
    desk.answer("Delete for good")
    until(lambda: page.person is None)
    assert [path.name for path in folder.iterdir()] == ["c.h5"]


def test_a_code_that_is_corrected_in_review_or_at_the_top_is_the_same_everywhere(desk, until):
    window, paths = desk.window, []

    def record():
        paths.append(desk.record())
        desk.work(2)
        desk.stop()

    def correct_in_review(code):
        desk.click((page := window.page("Review")).subject)
        dialog = next(one for one in page.findChildren(review_dialogs.SubjectDialog) if one.isVisible())
        dialog.code.setText(code)
        desk.click(dialog.confirm)

    def codes():
        return [analyse_file(path).setup.subject.code for path in paths]

    desk.begin("A")
    record()
    record()
    correct_in_review("B")
    assert "code A. Should 1 other recording and any recording still to come" in desk.answer("Correct all")
    record()
    assert codes() == ["B"] * 3 and window.who.text() == "B"

    desk.click(window.steps["Run"])
    desk.appointment.correct_subject(Subject(code="C"))
    desk.appointment.add(NoteEvent(text="late"))
    desk.click(window.steps["Review"])
    until(lambda: window.page("Review").review.heading()[0] == "C")
    assert [note.text for note in events_of(NoteEvent, window.page("Review").review.events)] == ["late"]
    correct_in_review("D")
    desk.answer("Only this")
    assert codes() == ["C", "C", "D"] and desk.appointment.subject.code == "C"

    window.close_without_asking()
    window = desk.window = open_window()
    try:
        window.review(paths[0])
        desk.reviewed(paths[0])
        correct_in_review("E")
        desk.answer("Correct all")
        assert codes() == ["E", "E", "D"] and unfinished_appointments()[0].subject.code == "E"
        desk.begin("F", setup=None)
        assert window.page("Review").review is None
    finally:
        window.close_without_asking()


def test_a_new_filter_during_a_recording_is_not_dropped_and_questions_the_calibration(desk):
    desk.begin("A")
    desk.calibrate()
    desk.record()
    desk.work(1)
    desk.window.go_to("Set up")
    page = desk.window.page("Set up")
    page.show_setup(SETUP.changed(processing={"low_pass_hz": 110}))
    desk.click(page.go)
    desk._wait_until(desk.messages)
    desk.connect_by(next(one for one in desk.messages()[0].buttons() if "connect again" in one.text()))
    assert "20 to 450 Hz, but the work is measured with 20 to 110 Hz" in desk.answer("OK")
    assert not desk.window.recording and desk.run.analysis.setup.processing.low_pass_hz == 110
    assert desk.mvc() > 400


def test_the_report_tells_of_a_devices_complaint_and_of_advice_outside_the_recording(desk):
    desk.begin("A", SETUP.changed(warning=Alerting(work_limit_s=3)))
    path = desk.record()
    desk.window.live.note(NoticeEvent(source="emg", text="Samples arrive at half the declared rate."))
    desk.work(4)
    desk.stop()
    desk.window.go_to("Run")
    desk.work(3)
    desk.click(desk.popup.panel.snooze)
    desk.work(2)
    desk.click(desk.page.warn)
    desk.settle()
    desk.work(1)
    desk.click(desk.popup.panel.rest)
    text = report_text(path)
    assert "half the declared rate" in text and "The signal was good" not in text
    assert "a rest was advised once, at 0:0" in text and "for 2 muscles" in text
    assert text.count("0:03 after the end snoozed") == 2 and text.count("0:06 after the end rest started") == 1
    assert "The operator asked for a rest" in text and "nothing recorded" not in text
    assert len(analyse_file(path).warnings) == 2


def test_a_second_window_leaves_the_first_ones_appointment_alone(desk, until):
    desk.begin("A")
    desk.record()
    desk.work(2)
    desk.stop()
    desk.record()
    desk.work(1)
    desk.appointment.save(wait=True)
    first, second = desk.window, open_window()
    try:
        assert second.start.open_appointment.isHidden() and second.start.rescue.isHidden()
        desk.window = second
        second.go_to("Subjects")
        until(lambda: second.page("Subjects").person)
        desk.click(second.page("Subjects").delete)
        assert "another myowatch window" in desk.answer("OK")
        first.close_without_asking()
        second.go_to("Start")
        assert "A was not finished" in second.start.open_title.text() and second.start.open_appointment.isVisible()
    finally:
        second.close_without_asking()
