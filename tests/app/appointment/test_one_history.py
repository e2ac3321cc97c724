"""What Record, Stop, an outage, a new connection and a crash must leave as it is."""

import errno

import numpy as np
import pytest

from app.analysis.filter_change import filter_change_note
from app.analysis.offline import analyse_file
from app.analysis.results import results_of
from app.appointment.appointment import Appointment
from app.appointment.journal import CONTINUE_WITHIN_S, unfinished_appointments
from app.errors import UserError
from app.events import (
    AlertingEvent,
    EffortEvent,
    ElectrodeEvent,
    NoteEvent,
    ResponseEvent,
    TaskEvent,
    WarningEvent,
    abandoned_spans,
    events_of,
    trials_in,
)
from app.folders import state_folder
from app.records.catalogue import catalogue
from app.records.progress import VisitChange, caution_for
from app.records.visit_figures import MDF_CHANGE, Measure, figures_of
from app.records.visits import people
from app.review.recording import analysis_as_shown
from app.setup import Subject
from drivers.files import open_recording
from dsp.fatigue.status import State
from dsp.settings import Alerting
from tests.app.appointment.clinic import LEFT, RIGHT, SETUP, plan, stored_events, stored_samples
from tests.dsp.work import course, emg

LIMITED = SETUP.changed(warning=Alerting(work_limit_s=60))


def spans(path):
    return [(trial.conditions["chair"], trial.start_s, trial.end_s) for trial in trials_in(stored_events(path))]


def references(clinic):
    clinic.work(1)
    return [muscle.calibration.reference_rms for muscle in clinic.run.analysis.muscles]


def test_an_exhausted_muscle_stays_warned_through_stop_record_a_reconnection_and_a_crash(clinic):
    clinic.connect()
    clinic.play(100 * emg(course((0, 1), (40, 1), (140, 0.55)))[:, None].repeat(2, axis=1))
    tired = 100 * emg(0.55, seconds=4)[:, None].repeat(2, axis=1)
    assert set(clinic.appointment.pending.waiting) == {LEFT, RIGHT}
    clinic.appointment.pending.snooze()
    for change in (clinic.record, clinic.appointment.stop, clinic.connect, clinic.crash_and_continue, clinic.record):
        change()
        clinic.play(tired)
        assert clinic.statuses()[LEFT].state == State.REST
        assert 270 < clinic.appointment.pending.snooze_left_s < 300
    run = clinic.run
    clinic.appointment.stop()
    assert results_of(analyse_file(run.recorder.path)) == run.results
    assert run.results["muscles"][0]["summary"]["verdict"] == "tired"


def test_a_work_limit_of_60_s_warns_at_60_s_though_record_came_at_50(clinic):
    clinic.connect(LIMITED)
    clinic.send(49.8)
    clinic.settle()
    path = clinic.record()
    clinic.send(20)
    clinic.settle()
    clinic.appointment.stop()
    assert [warning.time_s for warning in events_of(WarningEvent, stored_events(path))] == [10, 10]
    assert [warning["time_s"] for warning in results_of(analyse_file(path))["warnings"]] == [10, 10]


def test_the_next_person_inherits_nothing_even_from_the_last_ones_setup(clinic):
    clinic.appointment = Appointment(Subject(code="A", notes="A's own"))
    clinic.connect()
    clinic.calibrate(stop_after=1)
    muscles = [dict(muscle) | {"reference_rms": 700} for muscle in SETUP.muscles]
    setup_of_a = clinic.appointment.setup.changed(muscles=muscles)
    clinic.next_person()
    clinic.connect(setup_of_a)
    path = clinic.record()
    assert np.isnan(references(clinic)).all()
    clinic.close()
    assert analyse_file(path).setup.subject == Subject(code="P2") and b"A's own" not in path.read_bytes()
    assert unfinished_appointments() == []


def test_a_calibration_outlasts_a_new_connection_but_not_a_change_of_its_electrodes(clinic):
    clinic.connect()
    clinic.calibrate(stop_after=1)
    mvcs = references(clinic)
    clinic.connect(SETUP.changed(processing={"mains": 50}))
    assert references(clinic) == mvcs and not clinic.appointment.started_afresh
    clinic.connect(SETUP.changed(muscles=[SETUP.muscles[0], {"name": RIGHT, "channels": 1}]))
    np.testing.assert_array_equal(references(clinic), [mvcs[0], np.nan])
    assert clinic.appointment.started_afresh == [RIGHT]


def test_a_muscle_that_a_wrong_setup_left_out_comes_back_as_it_was(clinic):
    clinic.connect(limited := SETUP.changed(warning=Alerting(work_limit_s=3)))
    clinic.calibrate(stop_after=1)
    mvcs = references(clinic)
    clinic.work(5)
    clinic.connect(limited.changed(muscles=[{"name": "biceps", "channels": 1}]))
    assert np.isnan(references(clinic)).all()
    clinic.connect(limited)
    assert references(clinic) == mvcs and clinic.statuses()[LEFT].state == State.REST


def test_after_a_crash_the_person_the_calibration_and_the_place_in_the_protocol_come_back(clinic):
    clinic.connect()
    clinic.calibrate(stop_after=1)
    mvcs, first = references(clinic), clinic.record()
    clinic.appointment.guidance.start_protocol(plan(), shuffle_seed=1)
    order = [step.conditions["chair"] for step in clinic.runner.steps if step.kind == "trial"]
    clinic.work(8)
    clinic.crash_and_continue()
    clinic.work(5)
    second = clinic.record()
    clinic.work(14)
    assert references(clinic) == mvcs and clinic.runner.finished
    clinic.appointment.stop()
    assert [chair for path in (first, second) for chair, *_ in spans(path)] == order != ["0", "1", "2"]
    assert analyse_file(second).setup.subject.code == "P1"


def test_an_old_or_damaged_journal_is_not_offered(clinic):
    clinic.connect()
    clinic.appointment.disconnect()
    (saved,) = unfinished_appointments()
    saved.saved_at -= CONTINUE_WITHIN_S
    (state_folder() / "appointments" / f"{saved.id}.json").write_text(saved.model_dump_json())
    (state_folder() / "appointments" / "other.json").write_text("{")
    assert unfinished_appointments() == [] == list((state_folder() / "appointments").iterdir())


def test_a_protocol_waits_through_an_outage_and_takes_the_spoilt_trial_again(clinic):
    clinic.connect()
    path = clinic.record()
    clinic.appointment.guidance.start_protocol(plan())
    clinic.work(8)
    clinic.unplug()
    clinic.stay_away(30)
    clinic.appointment.add(NoteEvent(text="Looking for the cable"))
    assert clinic.runner.waiting_for == "the signal" and clinic.run.time_s == pytest.approx(38, abs=0.3)
    clinic.stay_away(30)
    clinic.plug_in()
    clinic.work(15)
    clinic.appointment.stop()
    assert spans(path) == [("0", 0, 4), ("1", 72, 76), ("2", 78, 82)]
    assert abandoned_spans(stored_events(path)) == [(6, 8)]
    assert events_of(NoteEvent, stored_events(path))[0].time_s == pytest.approx(38, abs=0.3)
    assert stored_samples(path)[1] == [[8000, pytest.approx(60_000, abs=300)]]


def test_a_gap_that_the_device_counts_spoils_a_trial_too(clinic):
    clinic.connect()
    path = clinic.record()
    clinic.appointment.guidance.start_protocol(plan(trials=2))
    clinic.work(2)
    clinic.send(0.1, lost_before=20_000)
    clinic.settle()
    clinic.work(15)
    clinic.appointment.stop()
    assert spans(path) == [("0", 26, 30), ("1", 32, 36)]


def test_a_file_begun_ten_minutes_into_an_outage_starts_at_record(clinic):
    clinic.connect()
    clinic.unplug()
    clinic.stay_away(600)
    path = clinic.record()
    clinic.appointment.guidance.start_protocol(plan())
    clinic.stay_away(5)
    clinic.plug_in()
    clinic.work(1)
    assert clinic.runner.index == 0
    clinic.appointment.stop()
    results = results_of(analyse_file(path))
    assert results["duration_s"] == pytest.approx(6.1, abs=0.01) and results["trials"] == []


def test_a_protocol_waits_through_a_timed_rest_which_is_logged_at_its_true_length(clinic):
    clinic.connect()
    path, pending = clinic.record(), clinic.appointment.pending
    clinic.appointment.guidance.start_protocol(plan(trials=1))
    clinic.work(2)
    pending.warn_by_hand(LEFT)
    clinic.settle()
    pending.start_rest(12)
    clinic.settle()
    clinic.work(12, rms=2)
    clinic.work(26)
    pending.end_rest()
    clinic.appointment.stop()
    assert spans(path) == [("0", 17, 21)]
    responses = [(one.time_s, one.action, one.duration_s) for one in events_of(ResponseEvent, stored_events(path))]
    assert responses == [(2, "rest started", 12), (pytest.approx(14), "rest ended", 12)]


def test_a_trial_without_a_set_length_keeps_what_was_done_before_an_outage(clinic):
    clinic.connect()
    path = clinic.record()
    clinic.appointment.guidance.start_protocol(plan(trials=1, duration_s=None))
    clinic.work(10)
    clinic.unplug()
    clinic.stay_away(5)
    clinic.plug_in()
    clinic.work(10)
    clinic.appointment.stop()
    assert spans(path) == [("0", 0, 10), ("0", 19, 25)] and abandoned_spans(stored_events(path)) == []


def test_a_trial_that_is_repeated_in_a_later_recording_counts_only_there(clinic):
    clinic.connect()
    first = clinic.record()
    clinic.appointment.guidance.start_protocol(plan(trials=2))
    clinic.work(11)
    clinic.appointment.stop()
    second = clinic.record()
    clinic.runner.repeat()
    clinic.work(8)
    clinic.appointment.stop()
    assert (spans(first), spans(second)) == ([("0", 0, 4)], [("1", 3, 7)])


def test_the_efforts_of_a_calibration_inside_a_recording_are_not_work(clinic):
    clinic.connect()
    path = clinic.record()
    clinic.work(10, rms=26)
    clinic.calibrate()
    clinic.work(10, rms=26)
    run = clinic.run
    clinic.appointment.stop()
    assert [effort.number for effort in events_of(EffortEvent, stored_events(path))] == [1, 2, 3]
    assert run.results["muscles"][0]["rms"] == pytest.approx(26, rel=0.08)
    assert results_of(analyse_file(path)) == run.results


def test_a_cancelled_calibration_keeps_its_finished_efforts_and_an_rve_keeps_the_mvc(clinic):
    clinic.connect()
    clinic.calibrate("mvc", 500, stop_after=2)
    assert len(clinic.appointment.guidance.efforts.results) == 2
    clinic.calibrate("rve", 100, stop_after=1)
    clinic.record()
    clinic.work(1)
    calibration = clinic.run.analysis.muscles[0].calibration
    assert (calibration.mvc_rms, calibration.rve_rms) == (pytest.approx(500, rel=0.25), pytest.approx(100, rel=0.08))


def test_notes_outside_a_recording_are_kept_at_their_true_times(clinic):
    clinic.connect()
    appointment = clinic.appointment
    appointment.add(NoteEvent(text="before"))
    clinic.work(20)
    opened_before_s = appointment.time_s
    clinic.work(10)
    path = clinic.record()
    clinic.work(2)
    appointment.add(NoteEvent(text="opened before"), opened_before_s)
    opened_during_s = appointment.time_s
    clinic.work(1)
    appointment.stop()
    clinic.work(4)
    appointment.add(NoteEvent(text="confirmed after"), opened_during_s)
    appointment.add(NoteEvent(text="after"))
    notes = {note.text: note.time_s for note in events_of(NoteEvent, analyse_file(path).events)}
    assert notes == pytest.approx({"before": -30, "opened before": -10, "confirmed after": 2, "after": 7})


def test_electrode_marks_limits_and_the_task_are_carried_into_a_recording(clinic):
    clinic.connect()
    clinic.appointment.add(ElectrodeEvent(source="emg", channel=2, bad=True))
    clinic.appointment.add(AlertingEvent(muscle=LEFT, settings=Alerting(work_limit_s=8).model_dump()))
    clinic.appointment.add(TaskEvent(name="typing"))
    for reconnect in (False, True):
        if reconnect:
            clinic.connect(clinic.appointment.setup)
        path = clinic.record()
        clinic.work(10)
        clinic.appointment.stop()
        again = analyse_file(path)
        assert [muscle["bad_channels"] for muscle in results_of(again)["muscles"]] == [[], [2]]
        assert [one.work_limit_s for one in again.muscles[0].pipeline.alerting] == [8, None]
        assert [(task.time_s, task.name) for task in events_of(TaskEvent, again.events)] == [(0, "typing")]
    assert clinic.ear.warnings == {LEFT: 1}


def test_changed_warnings_apply_at_once_even_while_recording(clinic):
    clinic.connect()
    path, limited = clinic.record(), SETUP.changed(warning=Alerting(work_limit_s=5), tasks=["typing"])
    clinic.work(2)
    assert clinic.appointment.applies_at_once(limited)
    assert not clinic.appointment.applies_at_once(limited.changed(processing={"mains": 50}))
    clinic.appointment.apply(limited)
    clinic.work(5)
    run = clinic.run
    clinic.appointment.stop()
    assert [warning["rule"] for warning in run.results["warnings"]] == ["work limit"] * 2
    assert results_of(analyse_file(path)) == run.results


def test_a_wrong_code_is_corrected_on_every_recording_with_the_raw_files_untouched(clinic):
    clinic.connect()
    first = clinic.record()
    clinic.work(2)
    clinic.appointment.stop()
    raw, second = first.read_bytes(), clinic.record()
    clinic.work(2)
    clinic.appointment.correct_subject(Subject(code="P7", condition="saddle"))
    clinic.appointment.stop()
    subjects = [analyse_file(path).setup.subject for path in (first, second)]
    assert [(one.code, one.condition) for one in subjects] == [("P7", ""), ("P7", "saddle")]
    assert first.read_bytes() == raw and "P7_saddle" in clinic.record().name


def test_a_disk_error_at_stop_is_raised_with_its_cause_and_monitoring_goes_on(clinic, monkeypatch, expected_errors):
    clinic.connect()
    clinic.record()
    clinic.work(1)

    def fail(disk, file):
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr("app.session.ordered_file.OrderedFile._extend", fail)
    with pytest.raises(UserError, match="Input/output error"):
        clinic.appointment.stop()
    clinic.work(2)
    assert clinic.statuses() and not clinic.appointment.recording


def test_a_complaint_that_comes_and_goes_is_stored_once(clinic, wait_until):
    clinic.connect()
    path, rates = clinic.record(), iter(range(800, 100_000))
    clinic.device.notices = lambda: (f"The board sends {next(rates)} rows a second.",)
    wait_until(lambda: any(event.kind == "notice" for event in clinic.run.events))
    clinic.run.store_notices()
    clinic.device.notices = lambda: ()
    clinic.work(12)
    clinic.appointment.stop()
    results = results_of(analyse_file(path))
    assert sum("rows a second" in note for note in results["notes"]) == 1
    assert "good" not in results["signal"]["headline"]


def test_a_visit_does_not_blame_a_condition_for_earlier_fatigue_or_a_new_filter(clinic):
    clinic.connect()
    clinic.calibrate(stop_after=1)
    tiring = emg(course((0, 1), (30, 1), (100, 0.55)))
    for condition, signal in (("A", tiring), ("B", emg(0.55, seconds=30))):
        clinic.appointment.correct_subject(Subject(code="P1", condition=condition))
        clinic.record()
        clinic.play(100 * signal[:, None].repeat(2, axis=1))
        clinic.appointment.stop()
    (visit,) = people(catalogue(clinic.folder))[0].visits
    change = VisitChange(figures_of(visit.under("A")), figures_of(visit.under("B")))
    assert [LEFT, "Fatigue", "Tired", "Tired from the start", ""] in change.rows()
    assert "already tired" in change.sentences()[0] and "one visit" in caution_for([change.before, change.after])

    fall = Measure(MDF_CHANGE, LEFT, "%")
    before = figures_of(visit)
    clinic.connect(SETUP.changed(processing={"high_pass_hz": 80}))
    clinic.record()
    clinic.play(100 * emg(0.55, seconds=30)[:, None].repeat(2, axis=1))
    clinic.appointment.stop()
    after = figures_of(people(catalogue(clinic.folder))[0].visits[0])
    assert after.values[fall] == before.values[fall] == pytest.approx(-42, abs=8)
    assert not before.problems and "measured with 80 to 450 Hz" in after.problems[0]
    clinic.calibrate(stop_after=1)
    assert not filter_change_note(clinic.run.events, clinic.run.analysis.setup.processing)


def test_a_calibration_after_the_work_reaches_the_recordings_that_had_none_on_the_same_electrodes(clinic):
    def record():
        path = clinic.record()
        clinic.work(4, rms=50)
        clinic.appointment.stop()
        return path

    def loads(path):
        with open_recording(path) as recording:
            shown, again = results_of(analysis_as_shown(recording)), results_of(analyse_file(path))
        found = [[one["summary"]["median_load_percent"] for one in results["muscles"]] for results in (shown, again)]
        assert found[0] == found[1]
        return found[0]

    clinic.connect()
    first = record()
    clinic.connect(moved := SETUP.changed(muscles=[SETUP.muscles[0], {"name": RIGHT, "channels": 1}]))
    second = record()
    clinic.crash_and_continue()
    clinic.calibrate(rms=500, stop_after=1)
    third = record()
    clinic.connect(moved)
    clinic.calibrate(rms=1000, stop_after=1)
    tenth = pytest.approx(10, rel=0.2)
    assert [loads(path) for path in (first, second, third)] == [[tenth, None], [tenth, tenth], [tenth, tenth]]
