"""An appointment with a scripted person, whose every sample says which it is and whose."""

from collections import Counter
from dataclasses import replace

import h5py
import numpy as np

from app.appointment.appointment import Appointment
from app.appointment.journal import unfinished_appointments
from app.live.engine import Engine
from app.live.kind_watch import KindWatch
from app.protocol.plan import Plan
from app.session.reader import read_session
from app.session.review_notes import read_review_notes
from app.setup import Setup, Subject
from drivers.files import open_recording
from drivers.source import SourceError
from tests.sessions import Scripted
from tests.signals import emg

RATE = 1000
SETUP = Setup(
    sources=[{"url": "scripted://a"}],
    muscles=[{"name": "left upper trapezius", "channels": 1}, {"name": "right upper trapezius", "channels": 2}],
)
LEFT, RIGHT = (muscle.name for muscle in SETUP.muscles)
NUMBER, OWNER = 2, 3
_WORK = emg(60, 2, 1.0, RATE)


def plan(trials=3, duration_s=4, rest_s=2, **part):
    vary = {"chair": [str(n) for n in range(trials)]}
    parts = [{"label": "Sit", "duration_s": duration_s, "rest_s": rest_s, "vary": vary, **part}]
    return Plan(name="Chairs", lead_in_s=0, parts=parts)


def stored_samples(path):
    with h5py.File(path, "r") as file:
        return file["raw/emg/samples"][:], file["raw/emg/gaps"][:].tolist()


def stored_events(path):
    """With those of the review file."""
    with open_recording(path) as recording:
        return read_session(recording).events + read_review_notes(path)


class Ear:
    """A listener, as LSL is. It keeps the number of each sample that it is given."""

    def __init__(self):
        self.numbers, self.warnings = [], Counter()

    def on_block(self, source, block):
        self.numbers += block.samples[:, NUMBER].astype(int).tolist()

    def on_views(self, views):
        pass

    def on_event(self, event):
        if event.kind == "warning":
            self.warnings[event.muscle] += 1


class Clinic:
    """The computer's clock for absence is the test's own, so that an outage takes no real time."""

    def __init__(self, monkeypatch, wait_until, folder):
        self.folder, self.ear, self.sent, self.now_s = folder, Ear(), 0, 0.0
        self.device = Scripted.register(monkeypatch, "a", 4, RATE, np.float32)
        emgs, others = self.device.info.channels[:NUMBER], self.device.info.channels[NUMBER:]
        self.device.info = replace(self.device.info, channels=(*emgs, *(replace(one, kind="aux") for one in others)))
        self.appointment, self.owner = Appointment(Subject(code="P1")), 1
        self._wait_until = wait_until
        monkeypatch.setattr("drivers.timing.clock.now", lambda: self.now_s)
        monkeypatch.setattr("drivers.timing.clock.asleep_s", lambda: 0.0)
        # Judging the kind of signal would wait for more of it than has been sent.
        monkeypatch.setattr(KindWatch, "settle", lambda watch: None)
        monkeypatch.setattr("drivers.acquisition.RETRY_EVERY_S", 0.005)
        monkeypatch.setattr("app.live.analysis_thread.FRAME_S", 0.003)

    @property
    def run(self):
        return self.appointment.run

    @property
    def link(self):
        return self.appointment.engine.links["emg"]

    @property
    def runner(self):
        return self.appointment.guidance.protocol.runner

    def statuses(self):
        view = self.run.analysis_thread.views["emg"]
        return {muscle.name: view.last.statuses[muscle.index] for muscle in self.run.analysis.muscles}

    def connect(self, setup=SETUP):
        self.appointment.disconnect()
        self.send(0.2)
        engine = Engine(setup)
        engine.listeners.append(self.ear)
        self.appointment.connect(engine)
        self.settle()

    def record(self):
        return self.appointment.record(self.folder)

    def send(self, seconds, rms=50.0, signal=None, lost_before=0):
        """In small blocks, and without waiting for them to arrive."""
        numbers = self.sent + np.arange(round(seconds * RATE))
        signal = rms * _WORK[numbers % len(_WORK)] if signal is None else signal
        samples = np.column_stack([signal, numbers, np.full(len(numbers), self.owner)]).astype(np.float32)
        self.sent, self.now_s = self.sent + len(numbers), self.now_s + (len(numbers) + lost_before) / RATE
        for n, block in enumerate(np.array_split(samples, 1 + len(samples) // 170)):
            self.device.send(block, 0 if n else lost_before)

    def settle(self):
        """Wait until all that was sent has been analysed and shown, and let the appointment see it."""

        def shown():
            view = self.run.analysis_thread.views.get("emg")
            return self.run.analysis.steps["emg"] == 0 or (view and view.time_s == self.run.analysis.time_s)

        self._wait_until(lambda: self.ear.numbers[-1:] == [self.sent - 1] and shown())
        self.appointment.advance()

    def work(self, seconds, rms=50.0):
        """A second at a time, as a protocol or a calibration needs."""
        for second in range(int(np.ceil(seconds))):
            self.send(min(1, seconds - second), rms)
            self.settle()

    def play(self, signal):
        for part in np.array_split(signal, 1 + len(signal) // (20 * RATE)):
            self.send(len(part) / RATE, signal=part)
            self.settle()

    def calibrate(self, kind="mvc", rms=500.0, stop_after=None):
        guidance = self.appointment.guidance
        guidance.calibrate([LEFT, RIGHT], kind, 0)
        while guidance.calibrating:
            step = guidance.efforts.runner.step
            self.work(
                np.ceil(self.run.arrived_s + 1e-6) - self.run.arrived_s, rms if step and step.kind == "trial" else 2
            )
            if len(guidance.efforts.results) == stop_after and guidance.efforts.runner.following:
                guidance.efforts.cancel()

    def unplug(self):
        self.settle()
        self.device.plugged_in = False
        self.device.send(SourceError("The cable came out."))
        self._wait_until(lambda: self.link.state == "reconnecting")
        self.appointment.advance()

    def stay_away(self, seconds):
        self.now_s += seconds
        self.appointment.advance()

    def plug_in(self):
        self.send(0.1)
        self.device.plugged_in = True
        self.settle()

    def next_person(self):
        self.appointment.finish()
        self.owner += 1
        self.appointment = Appointment(Subject(code=f"P{self.owner}"))

    def crash_and_continue(self):
        """Nothing that the appointment does on its way down reaches the journal."""
        self.appointment.save(wait=True)
        saved = unfinished_appointments()[0]
        self.appointment.engine.close()
        self.appointment = Appointment(saved=saved)
        self.connect(saved.setup)

    def close(self):
        self.device.plugged_in = True
        self.appointment.finish()
