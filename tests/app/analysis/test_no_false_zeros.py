"""Noise gates, broadband noise, and figures that would read 0 for want of evidence."""

import numpy as np
import pytest
from scipy import ndimage, signal

from app.analysis.inputs import analyse_input
from app.setup import Setup
from drivers.files import open_recording
from tests.dsp.real_hold import TIMES, pair
from tests.signals import RATE, scipy_filtered, scipy_mnf_and_mdf


def measured(samples, rate_hz=RATE, mvc=1000, **keywords):
    setup = Setup(muscles=[{"name": "m", "channels": 1, "reference_rms": mvc}])
    return analyse_input(samples, rate_hz=rate_hz, unit="uV", **{"setup": setup} | keywords).results


@pytest.fixture
def lifts(recordings):
    with open_recording(recordings / "fatigue" / "emg_fatigue.h5") as recording:
        samples = np.vstack([block.samples for block in recording.streams[0].blocks()])[:, -1:].astype(float)
    return samples - samples.mean()


@pytest.mark.parametrize("declared", [False, True])
def test_the_pauses_of_a_noise_gate_are_rest(lifts, declared):
    level = np.sqrt(ndimage.uniform_filter1d(lifts**2, 50, axis=0, origin=24))
    is_open = ndimage.maximum_filter1d(level, 51, axis=0, origin=25) > 50
    found, truth = measured(lifts * is_open, 1000, 8000, noise_gate=declared), measured(lifts, 1000, 8000)
    assert (found.signal.grade, "noise gate" in found.signal.evidence[1]) == ("fair", True)
    figures = [
        (one.rms, one.mdf_hz, one.exposure.gaps_per_min, one.exposure.rest_percent, one.bursts.count)
        for one in (found.muscles[0], truth.muscles[0])
    ]
    assert figures[0] == pytest.approx(figures[1], rel=0.04)


def test_dropouts_in_the_pauses_of_a_plain_signal_are_no_noise_gate(lifts):
    samples = np.vstack([np.tile(lifts[:800], (10, 1)), lifts[:20_000]])
    for start in (2300, 4300, 6300):
        samples = np.vstack([samples, np.tile(lifts[:800], (3, 1))])
        samples[-1500:-1200] = samples[start : start + 300] = 0
    assert "noise gate" not in " ".join(measured(samples, 1000).signal.evidence)


def test_pauses_that_begin_at_a_stroke_are_rest_only_if_the_user_says_so(recordings):
    samples = pair(recordings, 150) * (TIMES % 2 < 1.5)[:, None]
    doubted, declared = (measured(samples, noise_gate=gate).muscles[0] for gate in (False, True))
    assert (np.isnan(doubted.exposure.gaps_per_min), doubted.bursts) == (True, None)
    assert "flaws hid" in doubted.unavailable["bursts"]
    assert (declared.exposure.gaps_per_min, declared.bursts.count) == (pytest.approx(30), 9)


@pytest.mark.parametrize("noise_uv", [0, 10, 40, 80])
def test_white_noise_that_raises_the_frequencies_is_named(recordings, noise_uv):
    samples = pair(recordings, 50) + np.random.default_rng(0).normal(0, noise_uv, (len(TIMES), 1))
    results, (clean_hz, noisy_hz) = measured(samples), (mdf_of(one) for one in (pair(recordings, 50), samples))
    assert results.muscles[0].mdf_hz == pytest.approx(noisy_hz, rel=0.005)
    raised = noisy_hz > 1.04 * clean_hz
    assert (results.signal.grade == "good", "broadband noise" in results.signal.evidence[1]) == (not raised, raised)


def mdf_of(samples):
    return scipy_mnf_and_mdf(scipy_filtered(samples))[1]


def test_a_count_of_no_bursts_says_what_it_cannot_rule_out(recordings):
    steady, shallow = (
        measured(pair(recordings, 50) * np.where(np.abs(TIMES * 47 / 18 % 1 - 0.5) < 0.25, gain, 1)[:, None]).muscles[0]
        for gain in (1, 1.25)
    )
    assert (steady.bursts.count, "under a quarter" in steady.bursts.note) == (0, True)
    assert (shallow.bursts, "too little" in shallow.unavailable["bursts"]) == (None, True)


def test_what_was_never_judged_or_followed_is_not_zero(recordings):
    noise = np.random.default_rng(0).normal(0, 12, (10 * RATE, 12))
    resting = measured(noise, setup=None, grid="4x3", spacing_mm=8).muscles[0]
    assert np.isnan([resting.summary.peak_gauge, resting.roa.centroid_path_mm]).all()
    assert "work" in resting.unavailable["centroid_path_mm"]
    brief = measured(pair(recordings, 50)[:3000]).muscles[0].exposure
    assert (np.isnan(brief.gaps_per_min), "2 s" in brief.unavailable["gaps_per_min"]) == (True, True)


def test_repetitions_that_run_together_are_doubted(recordings, lifts):
    assert measured(lifts, 1000).muscles[0].contraction_summary.doubt is None
    levels = np.where((TIMES > 2) & (TIMES < 16), 100 - 55 * np.cos(np.pi * TIMES), 2)[:, None]
    results = measured(pair(recordings, 1) * levels)
    assert len(results.muscles[0].contractions) == 1
    assert any("7 peaks" in note for note in results.notes)


def test_the_seconds_in_which_a_heartbeat_is_found_make_no_poor_signal(recordings):
    lead = np.fromfile(recordings / "formats" / "wfdb" / "test01_00s.dat", "<i2").reshape(-1, 4)[:, 1].astype(float)
    lead = signal.resample_poly(lead - np.median(lead), RATE, 500)
    beats = signal.find_peaks(lead, 0.6 * lead.max(), distance=800)[0]
    results = measured(pair(recordings, 8) + 150 * np.resize(lead[beats[0] : beats[-1]], (len(TIMES), 1)) / lead.max())
    assert results.muscles[0].mdf_hz == pytest.approx(mdf_of(pair(recordings, 8)), rel=0.03)
    assert results.signal.grade == "fair"
    assert results.signal.muscles[0].faults == ["a heartbeat in the signal", "6 s left out while it was being found"]
