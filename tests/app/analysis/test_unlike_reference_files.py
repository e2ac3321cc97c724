"""Files of efforts or of rest whose channels are not in the recording's order, or not of its kind."""

import numpy as np
import pytest
from scipy import signal

import myowatch
from app.analysis.inputs import analyse_input
from app.errors import UserError
from tests.app.analysis.shifts import RATE, session_of, work

TASK = np.hstack([work((0, 2), (80, 6)), work((0, 2), (80, 6), seed=1)])
EFFORTS = np.hstack([work((0, 2), (800, 3), (0, 2), seed=2), work((0, 2), (400, 3), (0, 2), seed=3)])


def table(path, samples, header="biceps,triceps"):
    np.savetxt(path, samples, "%.2f", ",", header=header, comments="", encoding="utf-8")
    return path


def analysed(tmp_path, ours, theirs, effort="mvc", **options):
    files = {effort: table(tmp_path / "other.csv", EFFORTS, theirs)}
    return myowatch.analyze(table(tmp_path / "task.csv", TASK, ours), rate_hz=RATE, unit="uV", **files, **options)


@pytest.mark.parametrize("effort", ["mvc", "rest"])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("biceps,triceps", "Triceps,Biceps"),
        ("biceps,triceps", "Triceps MVC,Biceps MVC"),
        ("biceps,triceps", "TRI_max,BIC_max"),
        ("biceps,triceps", "deltoid,Biceps brachii"),
        ("Bíceps 1,Tríceps 2", "triceps 1,biceps 2"),
        ("left biceps,right biceps", "Biceps_R,Biceps_L"),
        ("ch1,ch2", "Channel 2,Channel 1"),
    ],
)
def test_swapped_channels_are_refused_however_they_are_spelt(tmp_path, ours, theirs, effort):
    with pytest.raises(UserError, match=r"channel 1 of the recording, but channel 2 of other\.csv"):
        analysed(tmp_path, ours, theirs, effort)


@pytest.mark.parametrize(
    ("ours", "names"), [("biceps,triceps", {1: "B", 2: "T"}), ("ch1,ch2", {1: "biceps", 2: "triceps"})]
)
def test_renaming_does_not_hide_a_swap(tmp_path, ours, names):
    with pytest.raises(UserError, match="same order"):
        analysed(tmp_path, ours, "triceps,biceps", name=names, gain=2)


def test_sessions_that_were_wired_the_other_way_round_are_refused(tmp_path):
    def wired(name, samples, *muscles):
        return session_of(
            tmp_path / name, samples, muscles=[{"name": m, "channels": n} for n, m in enumerate(muscles, 1)]
        )

    with pytest.raises(UserError, match="same order"):
        analyse_input(wired("s.h5", TASK, "neck", "arm"), mvc=wired("mvc.h5", EFFORTS, "arm", "neck"))


@pytest.mark.parametrize(
    ("ours", "theirs", "names", "said"),
    [
        ("biceps,triceps", "Biceps MVC,Triceps MVC", None, ""),
        ("ch1,ch2", "Channel 1,Channel 2", None, ""),
        ("biceps,triceps", "biceps,triceps", {1: "triceps", 2: "biceps"}, ""),
        ("biceps,triceps", "BB,TB", None, "'BB' for biceps and 'TB' for triceps"),
        ("ch1,ch2", "Channel 0,Channel 1", None, "'Channel 0' for ch1 and 'Channel 1' for ch2"),
        ("biceps,biceps femoris", "BB,biceps femoris", None, "'BB' for biceps."),
        ("left biceps,left triceps", "right biceps,right triceps", None, "'right biceps' for left biceps"),
    ],
)
def test_other_names_are_paired_by_position_and_that_is_said(tmp_path, ours, theirs, names, said):
    results = analysed(tmp_path, ours, theirs, **({"name": names} if names else {}))
    assert list(results.muscles.median_load_percent) == pytest.approx([10, 20], rel=0.2)
    notes = [note for note in results.summary["notes"] if "by position" in note]
    assert [said in note for note in notes] == ([True] if said else [])


def smoothed(samples):
    return signal.sosfiltfilt(signal.butter(2, 4, fs=RATE, output="sos"), abs(samples), axis=0)


@pytest.mark.parametrize(
    ("task", "efforts", "signals", "ratio", "words"),
    [
        (TASK, smoothed(EFFORTS), {}, 1.25, "a quarter too high"),
        (smoothed(TASK), EFFORTS, {}, 0.8, "a fifth too low"),
        (smoothed(TASK), EFFORTS, {"signal": "envelope"}, 0.8, "a fifth too low"),
        (smoothed(TASK), smoothed(EFFORTS), {}, 1, ""),
    ],
)
def test_a_mix_of_envelope_and_raw_emg_is_told_with_its_error(task, efforts, signals, ratio, words):
    right = myowatch.analyze(TASK, rate_hz=RATE, unit="uV", mvc=EFFORTS).muscles.median_load_percent
    results = myowatch.analyze(task, rate_hz=RATE, unit="uV", mvc=efforts, **signals)
    assert list(results.muscles.median_load_percent / right) == pytest.approx([ratio] * 2, rel=0.08)
    notes = [note for note in results.summary["notes"] if "Export both alike" in note]
    assert [words in note for note in notes] == ([True] if words else [])
