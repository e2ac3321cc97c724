"""The files, tasks and pairs that a user names for the load."""

import json
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from PySide6.QtWidgets import QWidget

import myowatch
from app.analysis.inputs import analyse_input
from app.analysis.options import AnalysisOptions
from app.cli import main
from app.errors import UserError
from app.events import ExclusionEvent, MarkerEvent, ReferenceEvent
from app.gui.review.load_dialog import LoadDialog
from app.review import Review
from app.session.review_notes import LoadChoices, review_file
from drivers.files import ImportChoices
from tests.app.analysis.shifts import RATE, session_of, work


def table(*channels):
    samples = np.hstack(channels)
    return pd.DataFrame(
        {"Time (s)": np.arange(len(samples)) / RATE, "Biceps (uV)": samples[:, 0], "Triceps (uV)": samples[:, 1]}
    )


def efforts(*levels):
    return table(*(work((0, 2), (rms, 2), (0, 1), seed=n) for n, rms in enumerate(levels)))


@pytest.fixture
def visit(tmp_path):
    """Work at 100 µV in both muscles, and a file for each one's maximum: 1000 and 500 µV."""
    table(work((100, 6)), work((100, 6), seed=1)).to_csv(tmp_path / "work.csv", index=False)
    efforts(1000, 80).to_csv(tmp_path / "flex.csv", index=False)
    efforts(0, 500).to_csv(tmp_path / "extend.csv", index=False)
    return [str(tmp_path / name) for name in ("work.csv", "flex.csv", "extend.csv")]


def test_each_muscle_takes_its_strongest_of_several_files(visit, capsys):
    recording, flex, extend = visit
    assert main(["analyze", recording, "--mvc", flex, "--mvc", extend, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert [one["exposure"]["mean_percent"] for one in found["muscles"]] == pytest.approx([10, 20], rel=0.15)
    assert not any("seen to work" in note for note in found["notes"])
    loads = myowatch.analyze(recording, mvc=[extend, flex]).muscles["median_load_percent"]
    assert list(loads) == pytest.approx([10, 20], rel=0.15)


def test_several_files_chosen_in_the_window_are_kept(visit, qtbot, tmp_path):
    review, parent = Review(tmp_path / "work.csv"), QWidget()
    qtbot.addWidget(parent)
    dialog = LoadDialog(parent, review, review.choose_load)
    dialog.mvc.setText("flex.csv|extend.csv")
    dialog.accept()
    assert LoadDialog(parent, review, review.choose_load).mvc.text() == "flex.csv | extend.csv"
    review.close()
    muscles = analyse_input(visit[0]).results.muscles
    assert [one.exposure.mean_percent for one in muscles] == pytest.approx([10, 20], rel=0.15)


@pytest.fixture
def book(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as writer:
        efforts(100, 100).to_excel(writer, sheet_name="Task", index=False)
        efforts(900, 900).to_excel(writer, sheet_name="Max", index=False)
    return path


def test_a_span_that_is_marked_on_one_sheet_does_not_fall_on_another(book):
    def opened(sheet):
        return Review(book, AnalysisOptions(importing=ImportChoices(sheet=sheet)))

    marks = {"Max": ReferenceEvent(time_s=2, end_s=4, effort="mvc"), "Task": ExclusionEvent(time_s=0, end_s=1)}
    for sheet, mark in marks.items():
        with closing(opened(sheet)) as review:
            assert review.events == []
            review.correct(None, mark)
    with closing(opened("Task")) as review:
        assert np.isnan(review.analysis.muscles[0].calibration.reference_rms)
        assert review.excluded_s() == [(0, 1)]
        review.correct(marks["Task"], None)
    with closing(opened("Task")) as task, closing(opened("Max")) as effort:
        assert task.excluded_s() == effort.excluded_s() == []
        assert effort.analysis.muscles[0].calibration.reference_rms == pytest.approx(900, rel=0.2)


def test_each_sheet_has_its_own_choices_for_the_load(book):
    def choose(sheet, load):
        with closing(Review(book, AnalysisOptions(importing=ImportChoices(sheet=sheet)))) as review:
            review.choose_load(load)
            review.correct(None, MarkerEvent(time_s=1, text="go"))

    def references():
        found = (analyse_input(book, importing=ImportChoices(sheet=sheet)).analysis for sheet in ("Task", "Max"))
        return pytest.approx([one.muscles[0].calibration.reference_rms for one in found], rel=0.2, nan_ok=True)

    choose("Task", LoadChoices(mvc_file="book.xlsx#Max"))
    assert references() == [900, np.nan]
    # An earlier version kept one choice for the whole file.
    review_file(book).write_text('format_version = 2\n[load]\nmvc_file = "book.xlsx#Max"\n')
    assert references() == [900, 900]
    choose("Task", LoadChoices())
    assert references() == [np.nan, 900]


def test_a_workbook_is_not_its_own_maximum_by_accident(book):
    review = Review(book)
    with pytest.raises(UserError, match=r"as in book\.xlsx#Max"):
        review.choose_load(LoadChoices(mvc_file=str(book)))
    review.choose_load(LoadChoices(mvc_file="book.xlsx#Max"))
    review.close()


def test_a_misspelt_task_is_pointed_out(tmp_path):
    markers = [MarkerEvent(time_s=0, text="typing"), MarkerEvent(time_s=2, text="lifting")]
    notes = analyse_input(
        session_of(tmp_path / "a.h5", work((50, 4)), markers), tasks=["Typing", "lfting"]
    ).results.notes
    assert "This recording has no task called 'lfting'. Its markers are 'typing' and 'lifting'." in notes


def test_a_pair_may_be_named_in_any_case(visit):
    pair = analyse_input(visit[0], pairs=[("biceps", "TRICEPS")]).results.co_contraction[0]
    assert (pair.first, pair.second) == ("Biceps", "Triceps")
    with pytest.raises(UserError, match="no muscle 'deltoid'"):
        analyse_input(visit[0], pairs=[("biceps", "deltoid")])
