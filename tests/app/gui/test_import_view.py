import numpy as np
import pytest
from PySide6.QtCore import Qt

from app.gui.importing.dialog import ImportDialog


@pytest.fixture
def view_of(window, until):
    def opened(path):
        window.review(path)
        until(lambda: window.findChildren(ImportDialog))
        return window.findChildren(ImportDialog)[0]

    return opened


def save(path, header, columns):
    values = np.random.default_rng(0).normal(0, 50, (3000, columns))
    np.savetxt(path, values, "%.1f", ",", header=header, comments="")
    return path


def test_a_rate_and_a_grid_are_asked_once(window, view_of, until, qtbot, tmp_path):
    view = view_of(save(tmp_path / "grid.csv", "", 16))
    assert not view.confirm.isEnabled() and "sampling rate" in view.notes.toPlainText()
    assert (view.grid.channels.text(), view.grid.size_or_code.currentText()) == ("1-16", "4x4")
    view.grid.size_or_code.setCurrentText("5x4")
    view.grid.make()
    assert "20 electrodes" in view.mistake.text()
    view.grid.size_or_code.setCurrentText("8x2")
    view.grid.make()
    qtbot.keyClicks(view.rate, "1000")
    qtbot.keyClick(view.rate, Qt.Key.Key_Return)
    page = window.page("Review")
    until(lambda: page.review)
    first = page.review
    assert first.duration_s == 3 and [one.layout.columns.shape for one in first.analysis.muscles] == [(8, 2)]

    window.review((tmp_path / "grid.csv").rename(tmp_path / "moved.csv"))
    until(lambda: page.review is not first)
    assert page.review.duration_s == 3 and len(page.review.analysis.muscles) == 1


def test_channels_and_the_unit_can_be_changed(window, view_of, until, tmp_path):
    view = view_of(save(tmp_path / "a.csv", "# fs = 1000\n<b>left</b> (V),right (V),force (V)", 3))
    assert [one.taken_as for one in view.preview.channels] == ["raw", "raw", "ignore"]
    assert "Check the unit and gain" in view.notes.toPlainText()
    view.unit.setCurrentText("µV")
    view.unit.activated.emit(view.unit.currentIndex())
    view.table.choice_in(1).activated.emit(2)
    view.table.choice_in(2).activated.emit(0)
    view.table.item(2, 1).setText("Soleus")
    until(lambda: not view.busy)
    assert "Check the unit" not in view.notes.toPlainText()
    view.confirm.click()
    page = window.page("Review")
    until(lambda: page.review)
    muscles = page.review.analysis.muscles
    assert [one.name for one in muscles] == ["<b>left</b>", "Soleus"]
    assert muscles[1].series["rms"][1, 1] == pytest.approx(50, rel=0.15)
