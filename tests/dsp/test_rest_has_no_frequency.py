"""Rests, on a real recording of tiring contractions and its own pauses."""

import h5py
import numpy as np
import pytest

from dsp.fatigue.jasa_words import why_jasa_differs
from dsp.fatigue.status import State
from dsp.layout import MuscleLayout
from dsp.measures.jasa import JasaPoint, jasa_point, reference_for
from dsp.measures.liu import liu_minutes
from dsp.pipeline import Pipeline
from dsp.settings import Processing
from tests.dsp.work import emg


def series_of(samples, **settings):
    pipeline = Pipeline(
        [MuscleLayout("m", np.array([[0]]), in_microvolts=False)], 1000, np.ones(1), np.zeros(1), Processing(**settings)
    )
    pipeline.push(samples[:, None])
    return pipeline.history.series


def whole_jasa(samples, **settings):
    series = series_of(samples, **settings)
    return jasa_point(series, reference_for(series, np.array([np.nan])))


@pytest.fixture
def work_and_pauses(recordings):
    with h5py.File(recordings / "fatigue" / "emg_fatigue.h5") as file:
        raw = next(iter(file.values()))["raw"]
        work = raw[next(name for name in raw if name.startswith("channel"))][:, 0].astype(float)
    quarters = (work - work.mean())[: len(work) // 250 * 250].reshape(-1, 250)
    level = quarters.std(axis=1)
    return work - work.mean(), np.resize(quarters[level < np.percentile(level, 15)], 60_000)


def test_a_minute_of_rest_does_not_turn_fatigue_into_recovery(work_and_pauses):
    work, pauses = work_and_pauses
    point = whole_jasa(np.concatenate([work, pauses]))
    assert point.state(0) == "fatigue" and point.mdf_slope[0] == pytest.approx(-10, abs=2)


def test_a_rest_before_the_work_makes_no_slope(work_and_pauses):
    work, pauses = work_and_pauses
    point = whole_jasa(np.concatenate([pauses[:30_000], np.tile(work[:16_000], 8)]))
    assert point.p[0] > 0.1 and abs(point.mdf_slope[0]) < 1.5


def test_the_papers_way_keeps_the_rests():
    samples = emg(1, np.repeat([1, 0], 60))
    assert abs(whole_jasa(samples).mdf_slope[0]) < 5 < 50 < whole_jasa(samples, keep_rests=True).mdf_slope[0]
    assert np.isnan(liu_minutes(series_of(samples)).mpf_hz[:, 0]).tolist() == [False, True]
    assert np.isfinite(liu_minutes(series_of(samples, keep_rests=True)).mpf_hz).all()


@pytest.mark.parametrize(
    ("rms_slope", "mdf_slope", "p", "state", "words"),
    [
        (1, -1, 0.01, State.REST, None),
        (1, 1, 0.01, State.FINE, None),
        (1, -1, 0.01, State.FINE, "however small"),
        (-1, -1, 0.01, State.REST, "less force"),
        (1, -1, 0.5, State.WATCH, "sooner"),
    ],
)
def test_a_word_is_said_where_jasa_and_the_rule_differ(rms_slope, mdf_slope, p, state, words):
    point = JasaPoint(0, 60, *np.array([[rms_slope], [0], [p], [mdf_slope], [0], [p], [1]]))
    sentence = why_jasa_differs(point, 0, state)
    assert words in sentence if words else sentence == ""
