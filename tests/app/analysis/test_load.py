import csv

import numpy as np
import pytest
from scipy.io import loadmat

from app.analysis.analysis import Analysis
from app.analysis.inputs import analyse_input
from app.analysis.normalising import calibration_values
from app.analysis.session_measures import LABELS, session_measures
from app.errors import UserError
from app.events import CalibrationEvent, MarkerEvent, ReferenceEvent, TaskEvent
from app.export.exporter import export_analysed
from app.report.document import Heading, Text
from app.report.session import session_document
from app.session.review_notes import change_review
from app.setup import Setup
from app.setup.muscles import with_muscles
from drivers.source import Block
from tests.app.analysis.shifts import RATE, session_of, shift, work
from tests.sessions import info_for


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    return analyse_input(shift(tmp_path_factory.mktemp("shift") / "shift.h5"))


def test_the_heaviest_task_stands_out(analysed):
    typing, lifting = analysed.results.tasks
    assert (typing.spans_s, typing.heaviest, lifting.heaviest) == ([(0, 20), (52, 70)], False, True)
    assert [one.median_percent for one in typing.muscles] == pytest.approx([4, 8], rel=0.06)
    assert lifting.muscles[0].exposure.rest_percent == pytest.approx(100 * 12 / 32, abs=4)
    assert lifting.muscles[0].exposure.gaps_per_min == pytest.approx(11 / 32 * 60, abs=2)
    assert [task.muscles[0].heaviest for task in (typing, lifting)] == [False, True]


def test_heavy_work_that_fills_under_half_of_a_task_still_counts(tmp_path):
    markers = [MarkerEvent(time_s=0, text="typing"), MarkerEvent(time_s=10, text="lifting")]
    samples, muscles = work((40, 10), *[(0, 3), (500, 2)] * 4), [{"name": "m", "channels": 1, "reference_rms": 1000}]
    path = session_of(tmp_path / "s.h5", samples, markers, muscles=muscles, tasks=["typing", "lifting"])
    typing, lifting = analyse_input(path).results.tasks
    assert (typing.heaviest, lifting.heaviest) == (False, True)
    assert lifting.muscles[0].mean_percent == pytest.approx(50 * 2 / 5, rel=0.06)


def test_co_contraction_of_the_named_pair_in_each_task(analysed):
    typing, lifting = (task.co_contraction[0] for task in analysed.results.tasks)
    assert (typing.falconer_winter_percent, typing.rudolph_index) == pytest.approx((200 / 3, 6), rel=0.05)
    assert lifting.falconer_winter_percent == pytest.approx(50, abs=2)


def test_what_cannot_be_told_has_a_reason_and_is_not_zero(analysed):
    exposure = analysed.results.to_dict()["muscles"][0]["exposure"]
    assert exposure["sustained"] is None
    assert "4 min" in exposure["unavailable"]["sustained"]
    assert np.sum(exposure["eva"]["percent"]) == pytest.approx(100)
    bare = analyse_input(np.hstack([work((50, 5))] * 2), rate_hz=RATE, pairs=[("channel 1", "channel 2")]).results
    assert "no MVC" in bare.co_contraction[0].reason
    assert np.isnan(bare.co_contraction[0].falconer_winter_percent)


def test_noise_above_the_threshold_withholds_rest_until_a_rest_file_is_given(tmp_path):
    np.save(tmp_path / "rest.npy", work((0, 8), seed=3))
    setup, samples = Setup(muscles=[{"name": "m", "channels": 1, "reference_rms": 200}]), work((50, 10), (0, 10))
    load = analyse_input(samples, rate_hz=RATE, unit="uV", setup=setup).results.muscles[0].exposure
    assert np.isnan([load.rest_percent, load.gaps_per_min]).all()
    assert "--rest" in load.unavailable["rest_percent"]
    known = analyse_input(samples, rate_hz=RATE, unit="uV", setup=setup, rest=str(tmp_path / "rest.npy"))
    assert known.results.muscles[0].exposure.rest_percent == pytest.approx(50, abs=6)


def test_sustained_activity_follows_its_settings():
    setup = Setup(muscles=[{"name": "m", "channels": 1, "reference_rms": 1000}], processing={"sustained_episode_s": 20})
    samples = work((40, 30), (0, 5), (40, 10), (0, 5))
    sustained = analyse_input(samples, rate_hz=RATE, unit="uV", setup=setup).results.muscles[0].exposure.sustained
    assert (sustained.percent, sustained.episode_s, sustained.level) == (pytest.approx(61.5, abs=1), 20, "high")


def test_a_plain_marker_starts_a_task_that_the_user_names(tmp_path, myowatch):
    markers = [MarkerEvent(time_s=time_s, text=text) for time_s, text in ((0, "Saw"), (4, "oops"), (8, "drill"))]
    path = session_of(tmp_path / "s.h5", work((30, 8), (90, 8)), markers)
    assert myowatch("analyze", path, "--json").json["tasks"] == []
    tasks = myowatch("analyze", path, "--task", "saw", "--task", "drill", "--json").json["tasks"]
    assert [(task["name"], task["duration_s"], task["heaviest"]) for task in tasks] == [
        ("saw", 8, False),
        ("drill", 8, True),
    ]


def test_an_mvc_file_normalises_a_file_and_outranks_the_days_mvc(tmp_path, myowatch):
    mvc = session_of(tmp_path / "mvc.h5", work((0, 2), (500, 3), (0, 2), (400, 3), seed=2))
    day = [CalibrationEvent(time_s=3, muscle="ch1", values={"reference_rms": 100, "kind": "mvc"})]
    found = myowatch("analyze", session_of(tmp_path / "s.h5", work((100, 10)), day), "--mvc", mvc, "--json").json
    assert found["muscles"][0]["exposure"]["reference_rms"] == pytest.approx(540, rel=0.08)
    assert found["muscles"][0]["percent_of_reference"] == pytest.approx(18.5, rel=0.08)


def test_an_mvc_file_that_does_not_fit_is_refused(tmp_path):
    two = np.hstack([work((100, 4)), work((50, 4), seed=1)])
    for name, samples in {"one": two[:, :1], "flat": 0 * two, "bare": two}.items():
        np.save(tmp_path / f"{name}.npy", samples)
    for name, header in {"ab": "biceps,triceps", "ba": "triceps,biceps"}.items():
        np.savetxt(tmp_path / f"{name}.csv", two, "%.2f", ",", header=header, comments="")
    for recording, mvc, words in (
        (two, "one.npy", "one.npy does not fit"),
        (two, "flat.npy", "flat.npy"),
        (session_of(tmp_path / "s.h5", two), "bare.npy", "unit"),
        (tmp_path / "ab.csv", "ba.csv", "same order"),
    ):
        with pytest.raises(UserError, match=words):
            analyse_input(recording, rate_hz=RATE, mvc=tmp_path / mvc)


def test_an_mvc_that_clips_is_doubted(tmp_path):
    np.save(tmp_path / "mvc.npy", np.clip(work((0, 2), (500, 3), (0, 2)), -1000, 1000))
    notes = analyse_input(work((50, 4)), rate_hz=RATE, unit="uV", mvc=tmp_path / "mvc.npy").results.notes
    assert any("in mvc.npy the signal clips" in note for note in notes)


def test_spans_chosen_in_review_calibrate_and_the_effort_is_not_work(tmp_path):
    path = session_of(tmp_path / "s.h5", work((0, 5), (500, 4), (0, 1), (50, 20)))
    for span in (ReferenceEvent(time_s=5, end_s=9, effort="rve"), ReferenceEvent(time_s=1, end_s=5, effort="rest")):
        change_review(path, lambda notes, span=span: notes.adding(span))
    muscle = analyse_input(path).results.muscles[0]
    assert (muscle.exposure.reference_rms, muscle.exposure.rest_rms) == pytest.approx((500, 1.85), rel=0.06)
    assert (muscle.quality.left_out.calibrating_s, muscle.exposure.unit) == (4, "% RVE")
    assert muscle.exposure.apdf["peak"].percent < 15


def test_force_from_another_source_times_the_mvc():
    streams = {"emg": info_for(1, RATE), "cell": info_for(2, 50)}
    setup = Setup(muscles=[{"name": "m", "channels": 1, "force_channel": 2, "force_source": "cell"}])
    analysis = Analysis(with_muscles(setup, streams), streams, {"emg": 0, "cell": 1})
    analysis.push("emg", Block(work((0, 3), (600, 2), (300, 2), (0, 3))))
    analysis.push("cell", Block(np.repeat([[0, 100], [0, 90], [0, 20], [0, 100]], [100, 100, 100, 150], axis=0)))
    analysis.finish()
    assert calibration_values(analysis.muscles[0], "mvc")["reference_rms"] == pytest.approx(300, rel=0.2)
    assert session_measures(analysis.muscles[0], [(5, 7)])["force"] == pytest.approx(20, abs=2)


def test_a_study_has_every_cell_of_the_variation_and_every_contraction(analysed, myowatch):
    neck, folder = analysed.results.muscles[0], analysed.path.parent
    cells, lifts = (
        [row for row in myowatch("study", folder, "--rows", view, "--json").json["table"] if row["muscle"] == "neck"]
        for view in ("eva", "contractions")
    )
    assert [row["eva_percent"] for row in cells] == pytest.approx(neck.exposure.eva.percent.ravel())
    assert (cells[-2]["load_class"], cells[-2]["stay_class"]) == ("over 63 %", "31 to 63 s")
    assert [row["mdf_hz"] for row in lifts] == pytest.approx([one.mdf_hz for one in neck.contractions])


def test_every_measure_reaches_the_exports_the_report_and_the_study_row(analysed, tmp_path):
    paths = export_analysed(analysed, "csv", tmp_path / "x.csv")
    tables = {path.stem: list(csv.DictReader(path.read_text("utf-8-sig").splitlines())) for path in paths}
    neck = analysed.results.muscles[0]
    assert [float(row["mdf_hz"]) for row in tables["x_contractions"] if row["muscle"] == "neck"] == [
        one.mdf_hz for one in neck.contractions
    ]
    assert next(row["task"] for row in tables["x_tasks"] if row["heaviest"] == "1") == "lifting"
    assert sum(float(row["percent_of_time"]) for row in tables["x_eva"]) == pytest.approx(200)
    assert [row["task"] for row in tables["x_co_contraction"]] == ["", "typing", "lifting"]
    assert [row["task"] for row in tables["x"][19:21]] == ["typing", "lifting"]
    matlab = loadmat(export_analysed(analysed, "mat", tmp_path / "x.mat")[0], simplify_cells=True)
    assert matlab["summary"]["load_median_percent"][0] == neck.exposure.apdf["median"].percent
    assert session_measures(analysed.analysis.muscles[0]).keys() <= LABELS.keys()
    blocks = session_document(analysed.analysis, analysed.path).blocks
    words = " ".join(block.text for block in blocks if isinstance(block, Heading | Text))
    for phrase in ("Exposure variation", "Contraction by contraction", "Co-contraction", "heaviest task was “lifting”"):
        assert phrase in words


def test_contractions_of_two_tasks_are_not_compared(tmp_path):
    samples = work((0, 2), *[(50, 2), (0, 1)] * 6, *[(300, 2), (0, 1)] * 6, (0, 8))
    samples = np.vstack([samples[:20_000], work((300, 2), (0, 1)), samples[20_000:]])
    samples[21_100:21_600] = np.nan
    events = [TaskEvent(time_s=time_s, name=name) for time_s, name in ((0, "light"), (20, "heavy"), (42, "break"))]
    results = analyse_input(session_of(tmp_path / "s.h5", samples, events)).results
    assert "not of one task" in results.muscles[0].contraction_summary.reason
    light, heavy, pause = (task.muscles[0] for task in results.tasks)
    assert [one.contraction_summary.change_percent["rms"] for one in (light, heavy)] == pytest.approx([0, 0], abs=10)
    assert [one.contraction_summary.left_out for one in (light, heavy)] == [0, 1]
    assert pause.unavailable["mdf_hz"] == "the muscle only rested"


@pytest.mark.parametrize("effort", ["mvc", "rest"])
def test_a_file_of_efforts_or_of_rest_need_not_have_the_load_cell(tmp_path, effort):
    np.save(tmp_path / "other.npy", work((0, 6), (500 * (effort == "mvc"), 3), (0, 2)))
    setup = Setup(muscles=[{"name": "m", "channels": 1, "force_channel": 2, "reference_rms": 100}])
    samples = np.hstack([work((50, 6)), np.full((6 * RATE, 1), 20)])
    results = analyse_input(samples, rate_hz=RATE, unit="uV", setup=setup, **{effort: tmp_path / "other.npy"}).results
    load = results.muscles[0].exposure
    assert (load.reference_rms, load.rest_rms)[effort == "rest"] == pytest.approx(
        540 if effort == "mvc" else 2, rel=0.1
    )
    assert any("has no force" in note for note in results.notes) == (effort == "mvc")
