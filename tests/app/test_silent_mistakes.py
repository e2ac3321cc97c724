"""Slips that would give a wrong figure are either put right or named."""

from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import myowatch as api
from app.protocol.plan import load_plan
from app.review import Review
from app.setup import Setup
from app.setup.sides import side_in_name
from app.wording import without_side
from drivers.source import Block
from dsp.conditioning.mains import MainsDetector
from tests.sessions import write_session
from tests.signals import tone

RATE = 2000


def emg(channels=1, seconds=10, rms=100.0, seed=0):
    noise = np.random.default_rng(seed).normal(size=(seconds * RATE, channels))
    shaped = signal.sosfilt(signal.butter(2, [30, 130], "band", fs=RATE, output="sos"), noise, axis=0)
    return shaped * rms / shaped.std(axis=0)


def hum(hz, rms, seconds=10):
    return tone(seconds, hz, rms, RATE, phase=0)


@pytest.fixture
def analyse(tmp_path):
    def run(samples, setup=None, **options):
        if setup is not None:
            (tmp_path / "setup.toml").write_text(setup, encoding="utf-8")
            options["setup"] = tmp_path / "setup.toml"
        return api.analyze(samples, rate_hz=RATE, unit="uV", **options).summary

    return run


def muscle(name, channels, more=""):
    return f'[[muscles]]\nname = "{name}"\nchannels = "{channels}"\n{more}\n'


def said(summary):
    return " ".join([*summary["signal"]["evidence"], *summary["notes"]])


@pytest.mark.parametrize(("true_hz", "setting"), [(50, 60), (60, 50), (50, "off")])
@pytest.mark.parametrize(("hum_rms", "share", "grade"), [(200, 80, "poor"), (50, 20, "fair")])
def test_hum_that_the_mains_setting_leaves_in_is_named(analyse, true_hz, setting, hum_rms, share, grade):
    summary = analyse(emg() + hum(true_hz, hum_rms), mains=setting)
    (fault,) = summary["signal"]["muscles"][0]["faults"]
    assert fault.startswith(f"mains hum at {true_hz} Hz that was not removed")
    assert int(fault.split("with ")[1].split()[0]) == pytest.approx(share, abs=4)
    assert summary["signal"]["grade"] == grade
    assert f"Set Mains to {true_hz}" in said(summary) and "Hz was removed" not in said(summary)


@pytest.mark.parametrize(("hum_rms", "setting"), [(200, 50), (200, "auto"), (0, 60), (0, "off")])
def test_no_hum_is_named_where_none_is_left(analyse, hum_rms, setting):
    summary = analyse(emg() + hum(50, hum_rms), mains=setting)
    assert summary["signal"]["grade"] == "good" and not summary["notes"]


def test_silent_seconds_do_not_make_a_chance_peak_pass_for_hum():
    hz = np.arange(500.0)
    peaked = np.where(hz == 60, 20.0, 1.0)[None]
    detector = MainsDetector(hz)
    assert not any(detector.look(np.zeros_like(peaked)) for _ in range(20))
    assert detector.look(peaked) is None
    assert [detector.look(peaked) for _ in range(3)][-1] == 60


@pytest.mark.parametrize(
    "names",
    [
        ("L trap", "R trap"),
        ("biceps_L", "biceps_R"),
        ("trap (L)", "trap (R)"),
        ("Lt. deltoid", "Rt. deltoid"),
        ("L TRAPEZIUS: EMG 1", "R TRAPEZIUS: EMG 2"),
    ],
)
def test_short_sides_make_a_pair(analyse, names):
    (pair,) = analyse(emg() * [1, 3], name=list(names))["asymmetry"]
    assert (pair["left"], pair["right"]) == names and pair["percent"] == pytest.approx(100, abs=0.5)


@pytest.mark.parametrize(
    ("name", "side"),
    [
        ("LT", ""),
        ("EMG LT", ""),
        ("ES L 4", ""),
        ("Vastus L", ""),
        ("flexor carpi R", ""),
        ("R Vastus L", "right"),
        ("right L", "right"),
    ],
)
def test_other_letters_are_no_side(name, side):
    assert side_in_name(name) == side


@pytest.mark.parametrize(("name", "kept"), [("L trap", "L trap"), ("Left biceps_2", "biceps_2"), ("left_a", "left_a")])
def test_a_muscles_name_in_studies_and_json_keys_is_that_of_the_release(name, kept):
    assert without_side(name) == kept


@pytest.mark.parametrize(
    ("channels", "more", "unlike"),
    [
        ("5-8", 'grid = "4x1"\nmontage = "monopolar"', "single differentials against a monopolar grid"),
        ("5-8", 'grid = "4x1"\nspacing_mm = 4', "8 mm against 4 mm"),
        ("5", "", "against one pair of electrodes"),
    ],
)
def test_sides_that_were_measured_differently_have_no_asymmetry(analyse, channels, more, unlike):
    setup = muscle("left a", "1-4", 'grid = "4x1"\nspacing_mm = 8') + muscle("right a", channels, more)
    (pair,) = analyse(emg(8, 4), setup)["asymmetry"]
    assert pair["percent"] is None and unlike in pair["reason"]


@pytest.mark.parametrize(
    ("setup", "words"),
    [
        (muscle("right a", "1", 'side = "left"'), "The side of 'right a' is set to left"),
        (muscle("a", "1-4", 'grid = "4x1"\nspacing_mm = 80'), "80 mm is unlikely"),
        (muscle("a", "1-32", 'grid = "GR10MM0804"\nspacing_mm = 8'), "a GR10MM0804's is 10 mm"),
        (muscle("a", "1") + muscle("b", "1-4", 'grid = "4x1"'), "a and b both use channel 1."),
        (muscle("a", "1-4", 'grid = "4x1"') + muscle("b", "3-6", 'grid = "4x1"'), "both use channels 3-4."),
        (muscle("a", "1") + "[processing]\nhigh_pass_hz = 0.02", "high-pass of 0.02 Hz lets movement through"),
        (muscle("a", "1") + "[processing]\nlow_pass_hz = 4500", "ends at 900 Hz, under the chosen low-pass"),
    ],
)
def test_a_likely_slip_in_a_setup_is_named(analyse, setup, words):
    assert words in said(analyse(emg(32, 2), setup))


def test_a_spacing_without_a_grid_is_named(analyse):
    assert "spacing is not used" in said(analyse(emg(4, 2), spacing_mm=8))
    assert "spacing" not in said(analyse(emg(4, 2), spacing_mm=8, grid="4x1"))


def test_the_verdict_counts_the_electrodes_that_the_results_list(analyse):
    samples = emg() + emg(16, rms=20, seed=1)
    samples[: RATE * 2, 5] = 0
    summary = analyse(samples, grid="4x4")
    assert summary["muscles"][0]["bad_channels"] == [6] and "1 bad electrode of 16" in said(summary)


def test_a_text_in_place_of_a_list_gets_the_right_cure(analyse):
    with pytest.raises(api.UserError, match=r"tasks: this must be a list in square brackets"):
        analyse(emg(), 'tasks = "lifting"')
    with pytest.raises(api.UserError, match=r"double brackets"):
        analyse(emg(), '[muscles]\nname = "a"\nchannels = 1')


def test_samples_of_an_mvc_without_times_are_told_what_they_lack():
    frame = pd.DataFrame({"Time (s)": np.arange(10 * RATE) / RATE, "a (uV)": emg()[:, 0]})
    effort = np.vstack([emg(seconds=2, rms=2), emg(seconds=2, rms=400)])
    with pytest.raises(api.UserError, match=r"given as mvc have no times.*with rate_hz=2000"):
        api.analyze(frame, mvc=effort)
    with pytest.raises(api.UserError, match=r"The mvc array gives a in the unit 'unknown'.*unit="):
        api.analyze(frame, mvc=effort, rate_hz=RATE)
    loads = api.analyze(frame, mvc=effort, rate_hz=RATE, unit="uV").muscles["median_load_percent"]
    assert loads.iloc[0] == pytest.approx(25, abs=3)


def test_a_study_names_poor_signals_and_unlike_montages(tmp_path, myowatch):
    sound = (emg(seconds=4) + emg(8, 4, rms=30, seed=1)).astype(np.float32)
    for name, montage, samples in (("a", "single", sound), ("b", "monopolar", sound * np.float32([1, 0, *[1] * 6]))):
        muscles = [
            {"name": "left m", "channels": "1-4", "grid": "4x1"},
            {"name": "right m", "channels": "5-8", "grid": "4x1", "montage": montage},
        ]
        write_session(tmp_path / f"{name}.h5", [Block(samples)], RATE, Setup(muscles=muscles))
    found = myowatch("study", tmp_path, "--json").json
    notes = " ".join(found["notes"])
    assert "The signal was poor in b.h5 (left m)." in notes and "measured right m differently" in notes
    assert [row["asymmetry_percent"] is None for row in found["table"]] == [False, False, True, True]


def test_a_mistake_in_a_protocols_only_part_is_its_only_mistake(tmp_path):
    (path := tmp_path / "p.toml").write_text('name = "p"\n[[parts]]\nlabel = "a"\nduration = 5')
    with pytest.raises(api.UserError, match="no such setting") as refusal:
        load_plan(str(path))
    assert "needed" not in str(refusal.value)


def test_a_fast_replay_does_not_blame_the_disk_and_names_hum_that_is_left_in(tmp_path, myowatch, monkeypatch):
    monkeypatch.setattr("app.live.recorder.SLOW_WITH_BACKLOG_S", -1)
    np.save(path := tmp_path / "a.npy", emg(seconds=12) + hum(50, 200, 12))
    options = "--rate", RATE, "--unit", "uV", "--mains", 60, "--speed", 4, "--out", tmp_path / "a.h5"
    told = myowatch("record", "--source", path, *options).err
    assert "disk" not in told and "Mains hum at 50 Hz is still in the signal" in told
    with closing(Review(tmp_path / "a.h5")) as review:
        assert review.overview().signal.grade == "poor"


def test_the_command_prints_the_asymmetry(tmp_path, myowatch):
    np.save(path := tmp_path / "a.npy", emg() * [1, 3])
    printed = myowatch("analyze", path, "--rate", RATE, "--name", "1=L a", "--name", "2=R a").out
    assert "Asymmetry, R a less L a: +100 % of their mean." in printed
