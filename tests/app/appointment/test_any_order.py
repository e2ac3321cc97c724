"""The operator's actions in a seeded random order, while samples flow. MYOWATCH_TEST_WALKS asks for more seeds."""

import os
import random

import numpy as np
import pytest

from app.analysis.offline import analyse_file
from app.analysis.results import results_of
from app.events import CalibrationEvent, NoteEvent, events_of, trials_in
from dsp.fatigue.status import State
from dsp.settings import Alerting
from tests.app.appointment.clinic import LEFT, NUMBER, OWNER, RATE, SETUP, plan, stored_events, stored_samples

STEPS = 45
# Tight, so that warnings come and stand within a short walk.
LIMITED = SETUP.changed(warning=Alerting(work_limit_s=6, break_s=600))


def differences(one, other, place=""):
    if isinstance(one, list) and isinstance(other, list):
        one, other = dict(enumerate(one)), dict(enumerate(other))
    if isinstance(one, dict) and isinstance(other, dict) and one.keys() == other.keys():
        return [found for key in one for found in differences(one[key], other[key], f"{place}/{key}")]
    return [] if one == other else [(place, one, other)]


class Operator:
    """Does things, and keeps its own account of what must then be true."""

    def __init__(self, clinic, seed):
        self.clinic, self.chance, self.done = clinic, random.Random(seed), []
        self.runs, self.checked, self.recorded_numbers = {}, set(), set()
        self.unplugged = False
        self._meet()
        clinic.connect(LIMITED)

    def _meet(self):
        self.notes, self.mvc_rms, self.told_to_rest = [], None, False
        self.answered = self.clinic.ear.warnings.copy()
        self.warnings_of_others = self.answered.total()

    def step(self):
        clinic, protocol = self.clinic, self.clinic.appointment.guidance.protocol
        actions = ["note", "rest", "snooze", "acknowledge", "warn", "next_person", "crash", "connect"]
        actions += ["stop"] * 2 if clinic.appointment.recording else ["record"] * 5
        actions += ["plug_in"] * 6 if self.unplugged else ["work"] * 5 + ["outage", "calibrate"]
        if clinic.appointment.recording:
            actions += ["pause", "repeat", "skip"] if protocol else ["protocol"] * 3
        self.done.append(action := self.chance.choice(actions))
        getattr(self, action)()
        clinic.appointment.advance()

    def flowing(self, act):
        if not self.unplugged:
            self.clinic.send(self.chance.uniform(0.3, 0.9))
        act()
        self.clinic.settle()

    def work(self):
        self.clinic.work(self.chance.uniform(1, 6))

    def record(self):
        self.flowing(lambda: self.runs.update({self.clinic.record(): (self.clinic.run, self.clinic.owner)}))

    def stop(self):
        self.flowing(self.clinic.appointment.stop)

    def connect(self):
        self.plug_in()
        self.clinic.connect(LIMITED)

    def crash(self):
        self.plug_in()
        protocol = self.clinic.appointment.guidance.saved_protocol()
        self.clinic.crash_and_continue()
        assert self.clinic.appointment.guidance.saved_protocol() == protocol

    def next_person(self):
        self.plug_in()
        self.clinic.next_person()
        self._meet()
        self.clinic.connect(LIMITED)
        appointment = self.clinic.appointment
        assert not (appointment.pending.waiting or appointment.pending.rest or appointment.guidance.protocol)

    def calibrate(self):
        self.mvc_rms = 400 * self.clinic.owner
        self.clinic.calibrate(rms=self.mvc_rms, stop_after=1)

    def outage(self):
        self.clinic.unplug()
        self.clinic.stay_away(self.chance.uniform(2, 40))
        self.unplugged = True

    def plug_in(self):
        if self.unplugged:
            self.clinic.stay_away(self.chance.uniform(1, 5))
            self.clinic.plug_in()
        self.unplugged = False

    def note(self):
        self.notes.append(f"P{self.clinic.owner} said {len(self.notes)}")
        self.flowing(lambda: self.clinic.appointment.add(NoteEvent(text=self.notes[-1])))

    def protocol(self):
        self.clinic.appointment.guidance.start_protocol(plan(), self.chance.randrange(9))

    def pause(self):
        (self.clinic.runner.resume if self.clinic.runner.paused else self.clinic.runner.pause)()

    def repeat(self):
        self.clinic.runner.repeat()

    def skip(self):
        self.clinic.runner.skip()

    def warn(self):
        self.clinic.appointment.pending.warn_by_hand(LEFT)

    def rest(self):
        self._answer(lambda pending: pending.start_rest(3))

    def snooze(self):
        if self.clinic.appointment.pending.waiting:
            self._answer(lambda pending: pending.snooze())
            assert self.clinic.appointment.pending.snooze_left_s

    def acknowledge(self):
        self._answer(lambda pending: pending.acknowledge())

    def _answer(self, how):
        self.answered = self.clinic.ear.warnings.copy()
        how(self.clinic.appointment.pending)

    def check(self):
        clinic, appointment = self.clinic, self.clinic.appointment
        assert clinic.ear.numbers == list(range(clinic.sent)), "a sample was lost or doubled"
        assert set(clinic.ear.warnings - self.answered) <= set(appointment.pending.waiting), "a warning was forgotten"
        view = clinic.run.analysis_thread.views.get("emg")
        if view and view.last:
            owing = clinic.statuses()[LEFT].state in (State.REST, State.RECOVERING, State.POOR_SIGNAL)
            assert owing or not self.told_to_rest, "a muscle that owes a break turned green"
            self.told_to_rest |= clinic.statuses()[LEFT].state == State.REST
        mvcs = [event.values["reference_rms"] for event in events_of(CalibrationEvent, clinic.run.events)]
        assert mvcs[-1:] == ([pytest.approx(self.mvc_rms, rel=0.25)] if self.mvc_rms else [])
        for path, (run, owner) in self.runs.items():
            if path not in self.checked and run is not clinic.run:
                self.checked.add(path)
                self.check_file(path, run, owner)

    def check_file(self, path, run, owner):
        samples, gaps = stored_samples(path)
        numbers = samples[:, NUMBER].astype(int).tolist()
        assert len(samples) + sum(lost for _, lost in gaps) == run.analysis.steps["emg"]
        assert numbers == list(range(numbers[0], numbers[-1] + 1)) if numbers else True
        assert not self.recorded_numbers & set(numbers), "a sample is in two recordings"
        self.recorded_numbers |= set(numbers)
        if not numbers:
            return
        again = analyse_file(path)
        assert set(samples[:, OWNER]) == {owner} and again.setup.subject.code == f"P{owner}"
        np.testing.assert_array_equal(again.muscles[0].series.table, run.analysis.muscles[0].series.table)
        # Notes that were written after Stop are in the review file, which the live results could not know.
        assert differences(results_of(again) | {"events": None}, run.results | {"events": None}) == []
        for trial in trials_in(again.events):
            assert trial.end_s - trial.start_s == 4
            at = np.cumsum([lost for _, lost in gaps])
            lost_s = [
                ((stored + end - lost) / RATE, (stored + end) / RATE)
                for (stored, lost), end in zip(gaps, at, strict=True)
            ]
            assert not any(start_s < trial.end_s and trial.start_s < end_s for start_s, end_s in lost_s)

    def check_notes(self):
        """At the end, with a last recording for those that still waited for one."""
        self.plug_in()
        if not self.clinic.appointment.recording:
            self.record()
        self.work()
        self.stop()
        self.check()
        found = {owner: [] for _, owner in self.runs.values()}
        for path, (_, owner) in self.runs.items():
            found[owner] += [note.text for note in events_of(NoteEvent, stored_events(path))]
        assert sorted(found[self.clinic.owner]) == sorted(self.notes)
        own = [event for path, run in self.runs.items() if run[1] == self.clinic.owner for event in stored_events(path)]
        on_record = [event for event in own if event.kind in ("warning", "unrecorded warning")]
        assert len(on_record) == self.clinic.ear.warnings.total() - self.warnings_of_others
        assert all(text.startswith(f"P{owner} ") for owner, texts in found.items() for text in texts)


@pytest.mark.parametrize("seed", range(int(os.environ.get("MYOWATCH_TEST_WALKS", 3))))
def test_nothing_is_lost_doubled_misfiled_or_forgotten(clinic, seed):
    operator = Operator(clinic, seed)
    try:
        for _ in range(STEPS):
            operator.step()
            operator.check()
        operator.check_notes()
    finally:
        print("The operator did:", *operator.done)
