"""Every figure counts the same seconds, and a verdict needs its evidence."""

import numpy as np
import pytest
from scipy.io import loadmat

from app.analysis.analysis import Analysis
from app.analysis.carried import carry_over, resume
from app.analysis.figures import as_json
from app.analysis.inputs import analyse_input
from app.analysis.offline import AnalysisOptions, prepare
from app.analysis.signal_verdict import judge_signal, time_covered_s
from app.analysis.summary import summarise
from app.errors import UserError
from app.events import (
    AlertingEvent,
    CalibratingEvent,
    ExclusionEvent,
    MetronomeEvent,
    NoteEvent,
    NoticeEvent,
    ProtocolEvent,
    TrialEvent,
    WarningEvent,
)
from app.export.exporter import export_analysed
from app.live.current_measures import describe_measures
from app.live.snapshot import view_of
from app.report.everyday import EverydayFindings
from app.report.findings import Findings
from app.session.review_notes import change_review
from app.setup import Setup
from app.setup.muscles import with_muscles
from drivers.files import open_recording
from drivers.source import Block
from dsp.preview import Preview
from tests.app.analysis.shifts import RATE, session_of, work
from tests.sessions import info_for, write_session


def results(samples, **keywords):
    return analyse_input(samples, rate_hz=RATE, unit="uV", **keywords).results


def test_an_abandoned_take_is_in_no_measure(tmp_path):
    events = [
        MetronomeEvent(time_s=0, beats_per_min=60),
        ProtocolEvent(time_s=4, action="repeated", step=0, abandoned_from_s=0),
        MetronomeEvent(time_s=4, beats_per_min=60),
        TrialEvent(time_s=4, step=0, label="bow", end_s=14),
    ]
    samples = work((400, 4), *[(100, 1), (50, 1)] * 5)
    muscle = analyse_input(session_of(tmp_path / "s.h5", samples, events)).results.muscles[0]
    assert (muscle.bowing.down_rms, muscle.bowing.up_rms) == pytest.approx((100, 50), rel=0.08)
    assert muscle.rms == pytest.approx(np.hypot(100, 50) / np.sqrt(2), rel=0.06)
    assert (muscle.quality.measured_s, muscle.quality.left_out.abandoned_s) == (10, 4)


def test_a_take_that_was_stopped_for_good_is_no_trial_but_is_still_work(tmp_path):
    events = [ProtocolEvent(time_s=9, action="stopped", step=0, abandoned_from_s=0)]
    found = analyse_input(session_of(tmp_path / "s.h5", work((100, 10)), events)).results
    assert (found.trials, found.muscles[0].quality.measured_s) == ([], 10)


def test_calibration_efforts_are_not_work(tmp_path):
    events = [CalibratingEvent(time_s=10, on=True), CalibratingEvent(time_s=16, on=False)]
    samples = work((26, 11), (400, 4), (26, 11))
    muscle = analyse_input(session_of(tmp_path / "s.h5", samples, events)).results.muscles[0]
    assert (muscle.rms, muscle.quality.left_out.calibrating_s) == (pytest.approx(26, rel=0.05), 6)
    assert muscle.contractions == []


def test_a_muscle_that_only_rested_has_no_frequency_and_no_verdict():
    found = results(work((0, 20)))
    muscle = found.muscles[0]
    assert np.isnan([muscle.mnf_hz, muscle.mdf_hz]).all()
    assert "only rested" in muscle.unavailable["mdf_hz"]
    assert (muscle.summary.verdict, found.signal.grade) == ("cannot judge", "unknown")


def test_the_live_view_and_the_results_agree_on_asymmetry_and_trends(tmp_path):
    left, right = work((50, 30), (60, 30), (80, 30)), work((100, 60), (0, 30), seed=1)
    muscles = [{"name": f"{side} neck", "side": side, "channels": n} for n, side in enumerate(("left", "right"), 1)]
    path = session_of(tmp_path / "s.h5", np.hstack([left, right]), muscles=muscles)
    found = analyse_input(path)
    source = found.analysis.source_analyses["emg"]
    source.preview = Preview(source.pipeline.epoch_builder)
    shown = dict(describe_measures(found.analysis.muscles[0], view_of(source, None, 0.0).last))
    assert shown["Asymmetry so far (+ is right higher)"] == f"{found.results.asymmetry[0].percent:.0f} %"
    assert shown["RMS trend"].startswith(f"{found.results.muscles[0].trends.rms.percent_per_h / 60:+.1f} %/min")
    assert found.results.asymmetry[0].percent == pytest.approx(200 * (81.6 - 64.5) / (81.6 + 64.5), abs=3)


def test_the_days_warnings_stay_on_record_and_limits_set_live_survive_a_reanalysis(tmp_path, myowatch):
    events = [
        AlertingEvent(time_s=0, muscle="ch1", settings={"work_limit_s": 20}),
        WarningEvent(time_s=20, muscle="ch1", rule="work limit", reason="Worked for 20 s without a break"),
    ]
    path = session_of(tmp_path / "s.h5", work((100, 25)), events)
    again = myowatch("analyze", path, "--sensitivity", "low", "--json").json
    assert [warning["time_s"] for warning in again["warnings"]] == [20]
    assert not any("On the day" in note for note in again["notes"])
    change_review(path, lambda notes: notes.adding(ExclusionEvent(time_s=0, end_s=10)))
    cut = myowatch("analyze", path, "--json").json
    assert (cut["warnings"], [warning["time_s"] for warning in cut["shown_warnings"]]) == ([], [20])
    assert any("On the day, myowatch showed 1 warning" in note for note in cut["notes"])
    assert cut["muscles"][0]["quality"]["left_out"]["excluded_s"] == 10


def test_the_verdict_on_the_signal_names_each_fault(tmp_path):
    clean = work((30, 30))
    assert results(clean).signal.headline == "The signal was good."
    knocked, unplugged, clipped = clean.copy(), clean.copy(), np.clip(clean, -30, 30)
    knocked[10_300:10_600, 0] += 3000 * np.exp(-np.arange(300) / 30)
    unplugged[15_000:] = 0
    for samples, grade, words in (
        (knocked, "fair", "knocks"),
        (unplugged, "poor", "contact"),
        (clipped, "poor", "clip"),
    ):
        signal = results(samples).signal
        assert (signal.grade, words in " ".join(signal.evidence)) == (grade, True), signal
    notice = NoticeEvent(time_s=12, text="The device sends 900 samples a second, not 1000.")
    signal = analyse_input(session_of(tmp_path / "s.h5", clean, [notice])).results.signal
    assert (signal.grade, signal.evidence[0]) == ("fair", f"At 0:12: {notice.text}")


def test_a_recording_that_begins_with_an_open_warning_is_not_called_fine():
    setup, streams = with_muscles(Setup(), {"emg": info_for(1)}), {"emg": info_for(1)}
    hertz = np.linspace(120, 70, 60 * RATE)
    first, second = Analysis(setup, streams, {"emg": 0}), Analysis(setup, streams, {"emg": 0})
    slowing = np.interp(np.cumsum(hertz / 120), np.arange(60 * RATE), work((100, 60))[:, 0])[:, None]
    first.push("emg", Block(slowing))
    resume(second, carry_over(first))
    second.push("emg", Block(slowing[-5 * RATE :]))
    (before,), (after,) = summarise(first), summarise(second)
    assert (before.verdict, before.sureness, before.peak_gauge >= 1) == ("tired", "high", True)
    assert before.mdf_change_percent == pytest.approx(100 * (75 / 115 - 1), abs=5)
    assert (after.headline, after.fatigue_warnings) == ("Tired from the start", 0)
    assert EverydayFindings(Findings(second)).chief()[0].startswith("Earlier work had already tired")


def test_stored_epochs_give_the_same_summary_and_verdict(tmp_path):
    path = write_session(tmp_path / "s.h5", [Block(work((60, 30))), Block(work((60, 30), seed=1), 2500)])
    full = analyse_input(path).analysis
    with open_recording(path) as recording:
        stored = prepare(recording, AnalysisOptions())
        stored.restore(recording.streams[0], full.muscles[0].series)
    assert as_json([summarise(stored), judge_signal(stored)]) == as_json([summarise(full), judge_signal(full)])
    assert "2,500 samples lost, in 1 gap: 2.5 s in all." in judge_signal(stored).evidence


def test_a_gap_of_two_days_is_neither_analysed_nor_exported_second_by_second(tmp_path):
    blocks, events = (
        [Block(work((60, 2))), Block(work((90, 2), seed=1), 44 * 3600 * RATE)],
        [NoteEvent(time_s=-5, text="early")],
    )
    analysed = analyse_input(write_session(tmp_path / "s.h5", blocks, events=events))
    assert len(analysed.analysis.muscles[0].series) < 2000
    assert analysed.results.muscles[0].quality.left_out.lost_s == 44 * 3600
    for format in ("bdf", "mat", "csv", "bids"):
        export_analysed(analysed, format, tmp_path / f"x.{format}")
    assert sum(path.stat().st_size for path in tmp_path.rglob("*") if path.name != "s.h5") < 1e6
    with open_recording(tmp_path / "x_part2.bdf") as second:
        assert (second.streams[0].start_s, second.streams[0].stored) == (2 + 44 * 3600, 2 * RATE)
    assert loadmat(tmp_path / "x_part2.mat")["samples"][:, 0] == pytest.approx(blocks[1].samples[:, 0])
    assert len(list((tmp_path / "x.bids").rglob("*_run-?_emg.bdf"))) == 2


@pytest.mark.parametrize(
    "wrong", [{"unit": "volts"}, {"mains": 55}, {"grid": "big"}, {"rate_hz": "fast"}, {"pairs": [("channel 1", "x")]}]
)
def test_a_wrong_keyword_value_is_refused_in_words(wrong):
    with pytest.raises(UserError, match=r"Choose one of|Write it as|Give a number"):
        analyse_input(work((50, 2)), **{"rate_hz": RATE} | wrong)


def test_an_outage_of_several_devices_counts_once():
    assert time_covered_s([(20, 21), (3, 9), (4, 5), (3.5, 10)]) == 8
