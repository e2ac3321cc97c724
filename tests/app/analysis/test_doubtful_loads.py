"""Loads from a spoilt reference, a spoilt rest or a spoilt recording."""

import numpy as np
import pytest
from scipy.io import loadmat
from scipy.signal import butter, resample_poly, sosfilt

from app.analysis.inputs import analyse_input
from app.events import TaskEvent
from app.importing.memory import remember
from drivers.files import ImportChoices
from tests.app.analysis.shifts import NOISE_UV, RATE, session_of, work
from tests.dsp.real_hold import pair

TYPING = [(60, 4), (0, 1)] * 6
EFFORTS = [(0, 3), (800, 3), (0, 3), (800, 3), (0, 3)]


def measured(folder, samples, **references):
    for name, values in references.items():
        np.save(folder / f"{name}.npy", values)
    files = {name: folder / f"{name}.npy" for name in references}
    return analyse_input(samples, rate_hz=RATE, unit="uV", **files).results


def test_a_clipped_effort_is_still_the_reference_and_not_the_pauses_around_it(tmp_path):
    results = measured(tmp_path, work(*TYPING), mvc=work(*EFFORTS).clip(-900, 900))
    # Gaussian noise of 800 that is clipped at 900 keeps an RMS of 613.
    assert results.muscles[0].exposure.reference_rms == pytest.approx(613, rel=0.12)
    assert any("clips" in note for note in results.notes)


def test_a_twitch_during_the_rest_does_not_turn_light_work_into_rest(tmp_path):
    results = measured(tmp_path, work(*TYPING), mvc=work(*EFFORTS), rest=work((0, 3), (60, 2), (0, 5)))
    muscle = results.muscles[0]
    assert muscle.exposure.rest_rms == pytest.approx(NOISE_UV, rel=0.25)
    assert (len(muscle.contractions) >= 5, muscle.exposure.doubts, results.signal.grade) == (True, [], "good")


@pytest.mark.parametrize(("rest_uv", "task"), [(20, TYPING), (55, [(60, 20)])])
def test_a_rest_that_was_work_makes_the_load_doubtful(tmp_path, rest_uv, task):
    results = measured(tmp_path, work(*task), mvc=work(*EFFORTS), rest=work((rest_uv, 8)))
    assert any("too high to be rest" in note for note in results.notes)
    assert results.muscles[0].summary.load_sentence.endswith("doubtful.")


def test_the_pauses_alone_give_no_load_when_flaws_hide_the_work(tmp_path):
    results = measured(tmp_path, work(*[(600, 4), (0, 2)] * 5).clip(-400, 400), mvc=work(*EFFORTS))
    muscle = results.muscles[0]
    assert muscle.exposure is None
    assert "no fair sample" in muscle.unavailable["exposure"]
    assert "cannot be told" in muscle.summary.load_sentence


def test_a_task_without_a_load_is_not_ranked_by_its_microvolts(tmp_path):
    samples = np.vstack([work((40, 8), (80, 8)), work(*[(600, 3), (30, 2)] * 5).clip(-400, 400)])
    events = [TaskEvent(time_s=time_s, name=name) for time_s, name in ((0, "a"), (8, "b"), (16, "c"))]
    muscles = [{"name": "neck", "channels": 1, "reference_rms": 1000}]
    tasks = analyse_input(session_of(tmp_path / "a.h5", samples, events, muscles=muscles)).results.tasks
    assert [task.muscles[0].heaviest for task in tasks] == [False, True, False]


def test_missing_values_are_not_blamed_on_noise(tmp_path):
    samples = work((60, 12))
    samples[5200:5700] = np.nan
    assert measured(tmp_path, samples).signal.muscles[0].faults == ["1 s with missing or frozen values"]


@pytest.mark.parametrize("filled_with", ["zeros", "the last value"])
def test_filled_dropouts_are_not_passed_off_as_gaps(tmp_path, filled_with):
    samples = work((60, 20))
    for start in range(2330, 20_000, 4000):
        samples[start : start + 500] = 0 if filled_with == "zeros" else samples[start]
    results = measured(tmp_path, samples, mvc=work(*EFFORTS))
    assert results.signal.muscles[0].faults == ["5 s with missing or frozen values"]
    load = results.muscles[0].exposure
    assert np.isnan([load.gaps_per_min, load.rest_percent]).all()
    assert "--noise-gate" in load.unavailable["rest_percent"]


def test_a_coarse_converter_that_stands_still_at_rest_is_no_dropout(tmp_path):
    fading = np.abs(np.sin(np.pi * np.arange(20 * RATE) / RATE))[:, None] ** 4
    samples = np.round(work((100, 20)) * fading / 10) * 10
    assert not any("frozen" in fault for fault in measured(tmp_path, samples).signal.muscles[0].faults)


@pytest.mark.parametrize("slow", [True, False], ids=["knock", "twitch"])
def test_a_small_knock_does_not_split_a_gap_but_a_twitch_does(tmp_path, slow):
    samples, since_s = work(*TYPING), np.arange(400)[:, None] / RATE
    knock = 150 * np.exp(-since_s / 0.05) * np.sin(2 * np.pi * 14 * since_s + 1)
    for start in range(4300, len(samples), 5000):
        samples[start : start + 400] += knock if slow else work((0, 0.1), (30, 0.1), (0, 0.2), seed=start)
    results = measured(tmp_path, samples, mvc=work(*EFFORTS))
    assert results.muscles[0].exposure.gaps_per_min == pytest.approx(12 if slow else 24)
    assert results.signal.muscles[0].faults == (["6 small knocks in pauses, counted as rest"] if slow else [])


def test_gaps_that_a_swaying_cable_hides_are_withheld(tmp_path):
    samples = work(*TYPING * 2)
    sway = sosfilt(
        butter(2, [2, 15], "band", fs=RATE, output="sos"), np.random.default_rng(0).normal(size=len(samples))
    )
    load = measured(tmp_path, samples + 25 * sway[:, None] / sway.std(), mvc=work(*EFFORTS)).muscles[0].exposure
    assert np.isnan([load.gaps_per_min, load.rest_percent]).all()
    assert "tape the cable" in load.unavailable["gaps_per_min"]


@pytest.mark.parametrize("filled_with", ["noise", "light work"])
def test_noise_that_fills_the_pauses_makes_the_rest_doubtful(recordings, tmp_path, filled_with):
    real = resample_poly(pair(recordings, 1), RATE, 2048)
    samples = real * np.where(np.arange(len(real)) % 3000 < 2000, 60, 0 if filled_with == "noise" else 8)[:, None]
    samples += np.random.default_rng(0).normal(0, 8 if filled_with == "noise" else 2, samples.shape)
    load = measured(tmp_path, samples, mvc=work(*EFFORTS), rest=work((0, 5))).muscles[0].exposure
    assert any("looks like noise" in doubt for doubt in load.doubts) == (filled_with == "noise")


@pytest.mark.parametrize(("noise_uv", "hidden_s"), [(60, 9), (3, 0)])
def test_white_noise_at_the_level_of_the_work_is_a_flaw_and_no_rest(recordings, tmp_path, noise_uv, hidden_s):
    samples = resample_poly(pair(recordings, 60), RATE, 2048)
    samples[9 * RATE :] = np.random.default_rng(0).normal(0, noise_uv, (9 * RATE, 1))
    signal = measured(tmp_path, samples).signal
    assert 18 * (1 - signal.muscles[0].sound_share) == pytest.approx(hidden_s, abs=1.1)
    assert signal.grade == ("poor" if hidden_s else "good")


def test_electrodes_joined_by_gel_are_no_good_signal(recordings):
    hold = loadmat(recordings / "otb" / "otb_testfile.mat")["Data"][0, 0][14336:24576, 25:51]
    grid = np.stack([hold[:, :13], hold[:, :12:-1]], axis=2)

    def verdict():
        return analyse_input(grid.reshape(-1, 26), rate_hz=2048, unit="uV", grid="13x2").results.signal

    assert verdict().grade == "good"
    grid[:, 5, 0] = grid[:, 6, 0] = grid[:, 5:7, 0].mean(axis=1)
    assert verdict().muscles[0].faults == ["2 bad electrodes of 26"]
    column = analyse_input(grid[:, :, 0], rate_hz=2048, unit="uV", grid="13x1").results.signal
    assert column.muscles[0].faults == ["1 dead pixel, as when gel joins two electrodes"]


def test_a_remembered_gain_holds_for_the_mvc_file_too(tmp_path):
    np.save(tmp_path / "shift.npy", 10 * work((80, 8)))
    np.save(tmp_path / "mvc.npy", 10 * work(*EFFORTS))
    remember(tmp_path / "shift.npy", ImportChoices(rate_hz=RATE, unit="uV", gain=10))
    results = analyse_input(tmp_path / "shift.npy", mvc=tmp_path / "mvc.npy").results
    assert results.muscles[0].exposure.apdf["median"].percent == pytest.approx(10, rel=0.2)


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_hum_without_a_fundamental_does_not_fill_the_gaps(tmp_path, mains_hz):
    samples = work(*TYPING)
    angles = 2 * np.pi * mains_hz * np.arange(len(samples))[:, None] / RATE
    load = measured(tmp_path, samples + 20 * np.sin(2 * angles) + 6 * np.sin(4 * angles), mvc=work(*EFFORTS))
    assert (load.muscles[0].exposure.gaps_per_min, load.muscles[0].exposure.rest_percent) == pytest.approx(
        (12, 19), abs=2
    )


def test_a_tone_at_a_harmonic_is_kept_whatever_its_level(tmp_path):
    levels = np.repeat([200, 20, 0, 200, 20], 2500)
    tone = levels * np.sin(2 * np.pi * 100 * np.arange(len(levels)) / RATE)
    assert measured(tmp_path, tone[:, None]).to_dict()["sources"][0]["mains_hz"] is None
