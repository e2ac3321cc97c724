"""A sensor that shows what it gives only once its muscle has contracted."""

import numpy as np
import pytest

from app.analysis.offline import analyse_file
from app.analysis.results import results_of
from app.events import CalibrationEvent
from app.review.recording import Review
from tests.app.appointment.clinic import LEFT, RATE, RIGHT
from tests.signals import emg

TIME = np.arange(10 * RATE) / RATE
NOISE = np.random.default_rng(0).normal(size=(len(TIME), 2))
REST = np.round([40, 512] + 1.5 * NOISE)
EFFORT = np.exp(-(((TIME - 6) / 1.2) ** 2))
RAW = emg(10, 1, 1.0, RATE)[:, 0]
# The left sensor gives an envelope, and the right one raw EMG on an offset.
CONTRACTION = np.round(REST + np.column_stack([EFFORT * (300 + 30 * np.sin(17 * TIME)), 100 * EFFORT * RAW]))


@pytest.fixture
def resting(clinic, monkeypatch):
    monkeypatch.setattr("app.live.kind_watch._LOOK_AGAIN_S", 0.0)
    clinic.connect()
    clinic.play(REST)
    for muscle in (LEFT, RIGHT):
        clinic.appointment.add(CalibrationEvent(muscle=muscle, values={"reference_rms": 5.0}))
    assert not clinic.appointment.engine.notices()
    return clinic


def shows(clinic, signal, wait_until, words):
    clinic.play(signal)
    wait_until(lambda: words in " ".join(clinic.appointment.engine.notices()))


def envelopes(analysis):
    return [muscle.layout.envelope for muscle in analysis.muscles]


def calibrated(analysis):
    return [bool(np.isfinite(muscle.calibration.reference_rms)) for muscle in analysis.muscles]


def test_the_next_run_and_the_next_connection_take_it_as_an_envelope(resting, wait_until, monkeypatch):
    shows(resting, CONTRACTION, wait_until, "Turned out to be a smoothed envelope")
    path = resting.record()
    resting.play(CONTRACTION)
    assert envelopes(resting.run.analysis) == [True, False] and calibrated(resting.run.analysis) == [False, True]
    assert "no longer applies" in " ".join(resting.appointment.engine.notices())
    resting.appointment.stop()
    left, right = results_of(analyse_file(path))["muscles"]
    assert left["rms"] == pytest.approx(np.sqrt(np.mean(CONTRACTION[:, 0] ** 2)), rel=0.01)
    assert left["mdf_hz"] is None and right["mdf_hz"] > 50
    monkeypatch.setattr("app.live.kind_watch.KindWatch.settle", lambda watch: watch.take_on())
    resting.connect()
    assert envelopes(resting.run.analysis) == [True, False] and not resting.appointment.started_afresh


def test_a_recording_within_which_it_shows_opens_as_an_envelope(resting, wait_until):
    path = resting.record()
    resting.play(REST)
    shows(resting, CONTRACTION, wait_until, "Turned out to be")
    assert resting.appointment.recording and envelopes(resting.run.analysis) == [False, False]
    resting.appointment.stop()
    review = Review(path)
    try:
        assert envelopes(review.analysis) == [True, False] and calibrated(review.analysis) == [False, True]
        assert review.analysis.muscles[0].series["rms"][:9, 0] == pytest.approx(40, rel=0.01)
    finally:
        review.close()


def test_a_loose_lead_is_raw_again_once_it_shows_emg_and_then_stays_so(resting, wait_until):
    shows(resting, CONTRACTION, wait_until, "Turned out to be a smoothed envelope")
    resting.appointment.stop()
    shows(resting, CONTRACTION[:, [1, 1]], wait_until, "Turned out to be raw EMG")
    resting.appointment.stop()
    assert envelopes(resting.run.analysis) == [False, False]
    shows(resting, CONTRACTION, wait_until, "Analysed as raw EMG, but now more like")
    assert not resting.appointment.engine.signal_has_changed
