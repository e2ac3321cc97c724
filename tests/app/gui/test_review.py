import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication, QFileDialog

from app.analysis.offline import analyse_file
from app.events import NoteEvent, WarningEvent
from app.gui.charts.plot import Plot
from app.gui.review.dialogs import ReanalyseDialog, ReferenceDialog, SpanDialog, SubjectDialog
from app.gui.review.event_panel import EventDialog
from app.importing.memory import remember
from app.review import Review
from app.session.review_notes import review_file
from drivers.files import ImportChoices
from drivers.source import Block
from tests.sessions import write_session
from tests.signals import emg

LEFT, SHIFT = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.ShiftModifier
LEVELS = (20, 200, 40, 40)


def steps():
    """Ten seconds of each level, and half of it on a second channel."""
    return np.vstack([emg(10, 2, level, 1000, seed) * [1, 0.5] for seed, level in enumerate(LEVELS)]).astype(np.float32)


@pytest.fixture
def page(window, until, tmp_path):
    events = [
        NoteEvent(time_s=5, text="<b>sore</b> neck"),
        WarningEvent(time_s=33, muscle="ch2", rule="manual", reason="Asked for"),
    ]
    window.review(write_session(tmp_path / "a.h5", [Block(steps())], events=events))
    until(lambda: window.page("Review").review)
    return window.page("Review")


def at(widget, time_s):
    return QPoint(round(widget.x_of(time_s)), 30)


def test_every_view_follows_the_one_cursor(qtbot, page, until):
    views, timeline = page.workspace, page.workspace.timeline
    assert views.tabs.currentWidget() is views.summary
    assert (views.muscle.currentText(), page.playhead.time_s) == ("ch2", 33)
    assert sorted(row.name.text() for row in views.summary.rows) == ["ch1", "ch2"]
    qtbot.mouseClick(next(row for row in views.summary.rows if row.name.text() == "ch1"), LEFT)
    assert (views.tabs.currentWidget(), views.muscle.currentText()) == (views.trends, "ch1")
    qtbot.mouseClick(timeline, LEFT, pos=at(timeline, 15.5))
    assert views.trends.reading.text().startswith("At 0:15")
    assert views.trends.chart.lanes[0].curves[0].times_s[-1] == 39.5
    views.tabs.setCurrentWidget(views.moment)
    until(lambda: views.moment.shown_s == page.playhead.time_s)
    assert float(views.moment.dashboard.card_grid.cards[0].figures.text().split()[1]) == pytest.approx(200, rel=0.1)
    views.tabs.setCurrentWidget(views.signals)
    until(lambda: views.signals.shown and views.signals.shown.span_s == (15, 20))
    qtbot.keyClick(timeline, Qt.Key.Key_End)
    until(lambda: views.signals.shown.span_s == (35, 40))
    assert [lane.title for lane in views.signals.chart.lanes] == ["ch1", "ch2"]
    views.transport.play.click()
    until(lambda: 0 < page.playhead.time_s < 40)
    page.window().go_to("Start")
    assert not page.playhead.playing


def test_the_wheel_zooms_about_the_pointer(page):
    page.workspace.tabs.setCurrentWidget(page.workspace.trends)
    chart = page.workspace.trends.chart
    place, none = QPointF(at(chart, 10)), Qt.KeyboardModifier.NoModifier
    turn = QWheelEvent(place, place, QPoint(), QPoint(0, 360), Qt.MouseButton.NoButton, none, Qt.ScrollPhase(0), False)
    QApplication.sendEvent(chart, turn)
    assert np.ptp(chart.span_s) == pytest.approx(40 / 1.5**3) and chart.x_of(10) == pytest.approx(place.x(), abs=2)


def test_a_span_is_measured_left_out_and_taken_back(qtbot, page, until, messages):
    timeline, original = page.workspace.timeline, page.review.path.read_bytes()
    assert not page.measure.isEnabled()
    qtbot.mousePress(timeline, LEFT, SHIFT, at(timeline, 10.1))
    qtbot.mouseMove(timeline, at(timeline, 20.1))
    qtbot.mouseRelease(timeline, LEFT, SHIFT, at(timeline, 20.1))
    page.measure.click()
    assert float(page.findChild(SpanDialog).table.item(0, 1).text().split()[0]) == pytest.approx(200, rel=0.02)
    page.playhead.select(9, 21)
    before = page.review
    page.exclude.click()
    until(lambda: page.review is not before)
    assert page.review.measures([(0, 30)])[0].rms == pytest.approx(np.hypot(20, 40) / np.sqrt(2), rel=0.03)
    events, before = page.workspace.events, page.review
    events.list.setCurrentRow(1)
    assert events.chosen.words == "Left out, until 0:21" and page.playhead.selection_s == (9, 21)
    events.remove.click()
    next(button for button in messages()[0].buttons() if button.text() == "Remove").click()
    until(lambda: page.review is not before)
    assert page.review.measures([(0, 30)])[0].rms > 100 and page.review.path.read_bytes() == original


def test_a_span_becomes_the_mvc_and_compare_is_then_in_percent(page, until, monkeypatch, tmp_path):
    before, compare = page.review, page.workspace.compare
    page.playhead.select(11, 19)
    page.reference.click()
    page.findChild(ReferenceDialog).confirm.click()
    until(lambda: page.review is not before)
    mvc = page.review.analysis.muscles[0].calibration.mvc_rms
    assert 200 < mvc < 250
    page.workspace.tabs.setCurrentWidget(compare)
    assert [side.currentText() for side in compare.sides] == ["First half", "Second half"]
    level, unit = compare.table.item(0, 2).text().split(" ", 1)
    assert (float(level), unit) == (pytest.approx(4000 / mvc, rel=0.03), "% MVC")
    assert compare.chart.lanes[0].title == "Effort (% MVC)"
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, **__: (str(tmp_path / "ab"), "Table (*.csv)"))
    compare.save.click()
    until(lambda: page.notes.text().startswith("Saved"))
    assert "Second half" in (tmp_path / "ab.csv").read_text("utf-8")


def test_notes_are_read_corrected_and_added(page):
    events = page.workspace.events
    events.list.setCurrentRow(0)
    assert events.list.item(0).text() == "<b>sore</b> neck" and page.playhead.time_s == 5
    events.correct.click()
    dialog = page.findChild(EventDialog)
    dialog.time.setText("9:00")
    dialog.confirm.click()
    assert "ends at 0:40" in dialog.problem.text() and not review_file(page.review.path).exists()
    dialog.time.setText("0:07")
    dialog.confirm.click()
    events.add.click()
    dialog = page.findChildren(EventDialog)[-1]
    dialog.kind.setCurrentIndex(dialog.kind.findData("task"))
    dialog.text.setText("Scales")
    dialog.confirm.click()
    page.subject.click()
    page.findChild(SubjectDialog).code.setText("V08")
    page.findChild(SubjectDialog).confirm.click()
    assert [one.when for one in events.listed] == ["0:05", "0:07", "0:33"] and page.title.text() == "V08"
    again = analyse_file(page.review.path)
    assert again.setup.subject.code == "V08"
    assert {(5, "task"), (7, "note"), (33, "warning")} == {(event.time_s, event.kind) for event in again.events}


def test_someone_elses_file_is_reanalysed_and_exported(window, until, tmp_path, monkeypatch):
    np.save(path := tmp_path / "steps.npy", steps())
    remember(path, ImportChoices(rate_hz=1000))
    window.review(path)
    page = window.page("Review")
    until(lambda: page.review)
    assert "No voltage unit" in page.workspace.summary.notes.text() and page.imported.isVisible()
    before = page.review
    page.reanalyse.click()
    page.findChild(ReanalyseDialog).processing.values["high_pass_hz"] = 90
    page.findChild(ReanalyseDialog).confirm.click()
    until(lambda: page.review is not before)
    assert page.review.measures([(10, 20)])[0].rms < 160
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, **__: (str(tmp_path / "out.mat"), ""))
    page.export.menu().aboutToShow.emit()
    next(action for action in page.export.menu().actions() if "mat" in action.text().lower()).trigger()
    until(lambda: page.notes.text().startswith("Saved"))
    assert (tmp_path / "out.mat").stat().st_size > 30_000


def test_the_summary_of_a_real_recording_is_that_of_analyze(recordings, myowatch, window, until):
    remember(path := recordings / "fatigue" / "emg_fatigue.h5", ImportChoices())
    expected = myowatch("analyze", path, "--json").json["muscles"][0]["summary"]
    window.review(path)
    page = window.page("Review")
    until(lambda: page.review)
    (row,) = page.workspace.summary.rows
    assert row.pill.words == expected["headline"] and page.playhead.time_s == expected["tired_at_s"]
    assert row.figures[1].text() == f"−{-expected['mdf_change_percent']:.0f} %"


def test_a_session_opens_from_its_stored_epochs_without_reading_its_samples(myowatch, tmp_path, monkeypatch):
    source, out = "emulator://serial?scene=neck&speed=20", tmp_path / "a.h5"
    assert myowatch("record", "--setup", "neck", "--source", source, "--seconds", 35, "--out", out).status == 0
    analysed = analyse_file(out).muscles[0]
    monkeypatch.setattr("drivers.files.session._Reader.__call__", lambda *_: pytest.fail("the samples were read"))
    opened = Review(out).analysis.muscles[0]
    np.testing.assert_array_equal(opened.series.table, analysed.series.table)
    assert opened.pipeline.jasa.sequential[0].mdf_slope == pytest.approx(analysed.pipeline.jasa.sequential[0].mdf_slope)


def test_an_axis_keeps_no_factor_from_a_file_in_another_unit(qtbot):
    qtbot.addWidget(plot := Plot(up="RMS"))
    plot.show()
    plot.begin((0, 1), (0, 0.05))
    plot.name_axis("left", "RMS (µV)")
    plot.begin((0, 1), (0, 60))
    axis = plot.getAxis("left")
    assert axis.tickStrings([60], axis.autoSIPrefixScale * axis.scale, 20) == ["60"]
