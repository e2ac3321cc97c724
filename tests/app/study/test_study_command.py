import os
import shutil

import pytest
from pypdf import PdfReader
from pytest import approx

from app.analysis.offline import AnalysisOptions, analyse_file
from app.analysis.results import results_of
from app.errors import Cancelled
from app.events import Event, TaskEvent
from app.session.review_notes import change_review, write_review_notes
from app.session.writer import SessionWriter
from app.setup import Setup
from app.study import batch
from app.study.example import make_example
from app.study.examples.grids import TRUE_DECREMENT
from app.study.loading import load_study
from app.study.question import Question, answer
from drivers.simulator.scenes import SCENES
from drivers.simulator.simulator import Simulator
from drivers.source import Block, Channel, StreamInfo


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    make_example(folder := tmp_path_factory.mktemp("example"))
    return folder


@pytest.fixture
def few(example, tmp_path):
    for path in example.glob("S0[12]-day1-*"):
        shutil.copy(path, tmp_path)
    return tmp_path


def test_the_example_gives_back_what_was_simulated(example, myowatch, tmp_path):
    out, saved = tmp_path / "study.pdf", tmp_path / "table.csv"
    found = myowatch(
        "study", example, "--compare", "decrement", "regression", "icc", "--covariate", "skinfold_mm",
        "--out", out, "--table", saved, "--json",
    ).json  # fmt: skip
    decrement, regression, icc = found["comparisons"]
    assert (found["subjects"], len(found["table"]), found["simulated"]) == (8, 8 * 2 * 2 * 3 * 2, True)
    assert decrement["levels"] == ["standard", "saddle"]
    assert decrement["mean_percent"] == approx(100 * TRUE_DECREMENT, abs=3)
    assert regression["interval"][1] < 0
    assert (icc["factors"], icc["agreement"]["icc"] > 0.9) == (["day"], True)
    text = " ".join(" ".join(page.extract_text() for page in PdfReader(out).pages).split())
    assert all(words in text for words in (decrement["summary"], "Simulated", "Group maps", "not a medical device"))
    assert myowatch("study", saved, "--json").json["comparisons"][0]["mean_percent"] == approx(
        decrement["mean_percent"]
    )
    by_side = myowatch(
        "study", saved, "--by", "side", "--compare", "wilcoxon", "--measure", "roa_mean_rms", "--json"
    ).json
    assert [(one["where"], one["p"]) for one in by_side["comparisons"]] == [
        ([["side", side]], approx(2 / 256)) for side in ("left", "right")
    ]


def test_a_row_holds_what_analyze_says_of_its_trial(few):
    frame = load_study(few).frame
    (row,) = frame.query("session == 'S02-day1-saddle.h5' and trial == 2 and side == 'left'").to_dict("records")
    truth = results_of(analyse_file(few / "S02-day1-saddle.h5"))["trials"][1]["muscles"][0]
    assert [row[key] for key in ("rms", "mdf_hz", "roa_mean_rms")] == [
        truth[key] for key in ("rms", "mdf_hz", "roa_mean_rms")
    ]
    design = [row[key] for key in ("subject", "condition", "muscle", "dominance", "dominant_side", "day")]
    assert design == ["S02", "saddle", "erector spinae", "left", "yes", 1]


def test_a_session_is_analysed_again_only_when_something_changed(few, monkeypatch):
    analysed, real = [], batch.session_rows
    monkeypatch.setattr(batch, "session_rows", lambda path, *rest: analysed.append(path.name) or real(path, *rest))
    first = load_study(few).frame
    assert load_study(few).frame.equals(first)
    assert len(analysed) == 4
    os.utime(few / "S01-day1-saddle.h5", (1, 1))
    write_review_notes(few / "S02-day1-saddle.h5", [Event(0, "exclusion", {"end_s": 2})])
    assert load_study(few).frame["rms"].isna().sum() == 2
    assert analysed[4:] == ["S01-day1-saddle.h5", "S02-day1-saddle.h5"]
    load_study(few, AnalysisOptions(processing={"high_pass_hz": 30}))
    assert len(analysed) == 10


def test_a_code_and_a_condition_corrected_afterwards_reach_the_table(few):
    assert set(load_study(few).frame["subject"]) == {"S01", "S02"}
    change_review(few / "S02-day1-saddle.h5", lambda notes: notes.changed(code="S03", condition="stool"))
    rows = load_study(few).frame.query("session == 'S02-day1-saddle.h5'")
    assert set(zip(rows["subject"], rows["condition"], strict=True)) == {("S03", "stool")}


def test_marked_tasks_are_a_view_of_the_table(few, myowatch):
    for path in few.glob("*.h5"):
        write_review_notes(path, [TaskEvent(time_s=0, name="typing"), TaskEvent(time_s=4, name="reading")])
    rows = myowatch("study", few, "--rows", "tasks", "--json").json["table"]
    assert [(row["marked_task"], row["measured_s"]) for row in rows[:2]] == [("typing", 4), ("reading", 2)]
    assert "a metronome" in myowatch("study", few, "--rows", "bows").refusal


def test_processes_give_the_same_table_and_a_bad_file_is_named(few, home):
    (few / "broken.h5").write_bytes((few / "S01-day1-saddle.h5").read_bytes()[:3000])
    together = load_study(few, jobs=2)
    shutil.rmtree(home / "cache" / "study")
    assert together.frame.equals(load_study(few, jobs=1).frame)
    assert together.notes[0].startswith("broken.h5 was left out")


def test_what_was_done_before_a_cancel_is_kept(few, home):
    def progress(share):
        if share > 0.7:
            raise Cancelled

    with pytest.raises(Cancelled):
        load_study(few, progress=progress)
    assert len(list((home / "cache" / "study").iterdir())) == 2


def test_trial_conditions_and_m_wave_indices_become_columns(tmp_path):
    samples = Simulator(SCENES["stimulation"]).take(2048 * 12)
    info = StreamInfo(2048, samples.dtype, (Channel("bar"),) * 8, "bench")
    muscles = [{"name": "left longissimus", "channels": "1-4", "grid": "4x1"}]
    setup = Setup.model_validate({"stimulation_hz": 25, "processing": {"mains": "off"}, "muscles": muscles})
    writer = SessionWriter(tmp_path / "a.h5", setup, {"emg": info}, {"emg": 0}, {})
    writer.add_block("emg", Block(samples))
    conditions = {"posture": "prone", "side": "up"}
    writer.add_event(Event(0, "trial", {"step": 0, "label": "Train", "end_s": 12, "conditions": conditions}))
    writer.close()
    table = load_study(tmp_path)
    (row,) = table.frame.to_dict("records")
    assert [row[key] for key in ("subject", "posture", "side", "trial_side")] == ["a.h5", "prone", "left", "up"]
    assert row["mdf_nis_percent_per_s"] == approx(50 / 60, rel=0.1)
    assert "no subject code" in table.notes[0]


def test_subject_facts_join_by_code(few):
    (few / "Subjects.csv").write_text("Subject;skinfold;group\ns01;4,5;pupil\nS09;7,0;teacher\n")
    table = load_study(few)
    assert table.frame.groupby("subject")["skinfold"].mean().fillna(0).to_dict() == {"S01": 4.5, "S02": 0}
    assert table.notes == ["Subjects.csv has no row for subject S02."]


def test_what_the_data_allow_is_given_and_the_rest_explained(few, myowatch):
    outcome = myowatch("study", few)
    assert answer(load_study(few), Question("decrement")).summary in outcome.out
    assert "Wilcoxon signed rank: There is too little data: 2 subjects" in outcome.out
    assert "too little data" in myowatch("study", few, "--compare", "paired-t").refusal


def test_refusals(few, myowatch, home):
    assert "never overwritten" in myowatch("study", few, "--example").refusal
    assert "holds no sessions" in myowatch("study", home).refusal
    assert "Cannot open" in myowatch("study", few / "nothing.csv").refusal
    assert "--where side=left" in myowatch("study", few, "--where", "left").refusal
    assert ".csv" in myowatch("study", few, "--table", few / "t.xlsx").refusal
    assert "--out" in myowatch("study", few, "--figures", few).refusal
