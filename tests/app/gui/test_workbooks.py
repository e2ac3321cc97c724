"""Going from one sheet of a workbook to another, and changing how it is read, after work has been done on it."""

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from app.analysis.inputs import analyse_input
from app.analysis.options import AnalysisOptions
from app.events import ExclusionEvent, ReferenceEvent
from app.gui.importing.dialog import ImportDialog
from app.gui.video.line_up import LineUpDialog
from app.importing.memory import remember
from app.session.review_notes import change_review, read_review
from app.video import links
from app.video.footage import kept_stills
from drivers.files import ImportChoices
from tests.app.analysis.shifts import RATE, work


@pytest.fixture
def book(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as writer:
        for seed, sheet in enumerate(("First", "Second")):
            columns = {"Time (s)": np.arange(3 * RATE) / RATE, "Biceps (uV)": work((100, 3), seed=seed)[:, 0]}
            pd.DataFrame(columns).to_excel(writer, sheet_name=sheet, index=False)
    remember(path, ImportChoices())
    return path


def opened(window, until, book, sheet):
    page = window.page("Review")
    before = page.review
    window.go_to("Review")
    page.open(book, AnalysisOptions(importing=ImportChoices(sheet=sheet)))
    until(lambda: page.review is not before)
    return page


def test_a_video_is_lined_up_with_each_sheet_by_itself(window, until, book):
    pytest.importorskip("av")
    from tests.videos import write_phone_video

    film = write_phone_video(book.with_name("phone.mp4"), np.arange(30) / 10)
    for sheet, offset_s in (("First", 1), ("Second", 2)):
        page = opened(window, until, book, sheet)
        view = page.workspace.video
        assert (page.title.text(), view.footage.videos) == (f"book.xlsx, {sheet}", ())
        view.attach(film)
        until(lambda view=view: any(one.isVisible() for one in view.findChildren(LineUpDialog)))
        dialog = view.findChildren(LineUpDialog)[-1]
        dialog.in_recording.setValue(offset_s)
        dialog.accept()
    first, second = read_review(book).videos
    assert opened(window, until, book, "First").workspace.video.footage.videos == (first,)
    assert (first.offset_s, second.offset_s, links.other_sheets(book, first)) == (1, 2, ["Second"])
    links.keep_still(book, second, 0.5)
    links.forget_stills(book, ["First", "Second"])
    links.unlink(book, first)
    assert [[one.time_s for one in kept_stills(book, [sheet])] for sheet in ("First", "Second")] == [[], [2.5]]


def test_the_commands_tell_the_sheets_videos_apart(book, myowatch, monkeypatch):
    pytest.importorskip("av")
    from tests.videos import number_in, write_phone_video

    film, still = write_phone_video(book.with_name("phone.mp4"), np.arange(30) / 10), book.with_name("still.png")
    for sheet, offset_s in (("First", 1), ("second", 2)):
        myowatch("video", book, "--sheet", sheet, "--attach", film, "--offset", offset_s)
    listed = myowatch("video", book, "--json").json["videos"]
    assert [(one["sheet"], one["offset_s"]) for one in listed] == [("First", 1), ("Second", 2)]
    assert myowatch("video", book, "--sheet", "Second").out.startswith("2. ")

    # At ten frames a second, 2.52 s of the second sheet is frame 5. Of the first it would be frame 15.
    myowatch("video", book, "--sheet", "Second", "--still", 2.52, "--out", still)
    assert number_in(np.asarray(Image.open(still))) == 5
    drawn = []
    monkeypatch.setattr("app.report.stills._draw", lambda titled, figure: drawn.append(number_in(titled[0][1])))
    myowatch("report", book, "--sheet", "Second", "--hand-out", "--still", 2.52, "--out", book.with_name("a.html"))
    assert set(drawn) == {5}

    for wrong, words in (
        (["--still", 2.5, "--out", book.with_name("other.png")], "--sheet NAME"),
        (["--attach", film, "--offset", 0], "--sheet NAME"),
        (["--sheet", "Third"], "has no 'Third'"),
        (["--sheet", "Second", "--detach", 1], "belongs to the sheet 'First'"),
        (["--delete", 1], "also belongs to the sheet 'Second'"),
    ):
        assert words in " ".join(myowatch("video", book, *wrong).err.split())
    assert film.exists() and myowatch("video", book, "--json").json["videos"] == listed


@pytest.mark.parametrize("marked", [False, True])
def test_a_new_rate_is_said_to_move_what_was_marked(window, until, book, marked):
    page = opened(window, until, book, "First")
    if marked:
        page.review.correct(None, ExclusionEvent(time_s=1, end_s=2))
    page.imported.click()
    until(lambda: page.findChild(ImportDialog))
    dialog = page.findChild(ImportDialog)
    assert "placed at" not in dialog.notes.toPlainText()
    dialog.rate.setText("2000")
    dialog.rate.setModified(True)
    dialog.rate.editingFinished.emit()
    until(lambda: dialog.preview.rate_hz == 2000)
    assert ("were placed at 1000 Hz" in dialog.notes.toPlainText()) == marked
    dialog.reject()


def test_a_reference_span_says_when_its_muscle_has_been_renamed(book):
    change_review(book, lambda notes: notes.adding(ReferenceEvent(time_s=0, end_s=1, muscle="Biceps")))
    results = analyse_input(book, importing=ImportChoices(names={"1": "Arm"})).results
    assert any("no muscle 'Biceps' any more" in note for note in results.notes)
    assert results.muscles[0].quality.left_out.calibrating_s == 0
