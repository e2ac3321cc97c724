from contextlib import closing

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QWidget

from app.analysis.inputs import analyse_input
from app.analysis.offline import AnalysisOptions, prepare
from app.errors import UserError
from app.events import MarkerEvent
from app.gui.review.dialogs import ReanalyseDialog
from app.gui.review.load_dialog import LoadDialog
from app.gui.review.panels import PanelsView
from app.importing.memory import remember
from app.review import Review
from app.review.playhead import Playhead
from app.session.review_notes import LoadChoices, change_review
from drivers.files import ImportChoices
from tests.app.analysis.shifts import session_of, shift, work


def test_each_tab_shows_its_measure_even_from_stored_epochs(qtbot, until, tmp_path):
    path = shift(tmp_path / "shift.h5")
    review = Review(path)
    review.analysis = prepare(review.recording, AnalysisOptions())
    review.analysis.finish()
    review.analysis.restore(review.recording.streams[0], analyse_input(path).analysis.muscles[0].series)
    view = PanelsView(Playhead())
    qtbot.addWidget(view)
    view.resize(1200, 500)
    view.show()
    view.show_review(review, 0)
    for n, words in enumerate(("The median load was 4", "3–7 % MVC", "“lifting”", "contractions, ", "neck and arm")):
        view.tabs.setCurrentIndex(n)
        until(lambda words=words: words in view.view.lead.text() and not view.view.plot.image.isNull())
    review.close()


def test_an_mvc_file_tasks_and_a_pair_chosen_in_the_window_reach_every_later_analysis(qtbot, tmp_path):
    folder = tmp_path / "visit"
    folder.mkdir()
    both = np.hstack([work((50, 6), (200, 6)), work((50, 12), seed=1)])
    markers = [MarkerEvent(time_s=time_s, text=text) for time_s, text in ((0, "typing"), (3, "cough"), (6, "lifting"))]
    path = session_of(folder / "shift.h5", both, markers)
    efforts = session_of(folder / "efforts.h5", np.hstack([work((0, 2), (1000, 2), (0, 2))] * 2))
    # Recordings that name each other must not be followed round and round.
    change_review(efforts, lambda notes: notes.changed(load=LoadChoices(mvc_file="shift.h5")))
    review, parent = Review(path), QWidget()
    qtbot.addWidget(parent)
    with pytest.raises(UserError, match=r"absent\.h5"):
        review.choose_load(LoadChoices(mvc_file="absent.h5"))
    dialog = LoadDialog(parent, review, review.choose_load)
    dialog.mvc.setText("efforts.h5")
    for item in (dialog.tasks.item(0), dialog.tasks.item(2), dialog.pairs.item(0)):
        item.setCheckState(Qt.CheckState.Checked)
    dialog.accept()
    review.close()

    moved = folder.rename(tmp_path / "moved")
    results = analyse_input(moved / "shift.h5").results
    medians = {task.name: task.muscles[0].median_percent for task in results.tasks}
    assert medians == pytest.approx({"typing": 5, "lifting": 20}, rel=0.15)
    assert results.tasks[1].co_contraction[0].falconer_winter_percent == pytest.approx(40, abs=4)

    (moved / "efforts.h5").unlink()
    results = analyse_input(moved / "shift.h5").results
    assert results.muscles[0].exposure is None
    assert any("efforts.h5" in note for note in results.notes)


def test_ctrl_o_works_on_the_empty_review_page(qtbot, window, until, monkeypatch):
    asked = []
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *arguments: asked.append(arguments) or ("", ""))
    window.go_to("Review")
    window.activateWindow()
    until(window.isActiveWindow)
    qtbot.keyClick(window, Qt.Key.Key_O, Qt.KeyboardModifier.ControlModifier)
    until(lambda: asked)
    assert len(asked) == 1


def test_the_summary_says_what_to_do_about_a_noise_gate(tmp_path):
    samples = work((60, 12))
    samples[2330:4000] = samples[7330:9000] = 0
    review = Review(session_of(tmp_path / "gate.h5", samples))
    assert any(note.endswith("say so in the setup or under Reanalyse.") for note in review.overview().notes)
    review.close()


@pytest.mark.parametrize("kind", ["session", "foreign"])
def test_the_tick_for_a_noise_gate_is_kept_and_the_other_settings_are_not(tmp_path, qtbot, kind):
    samples = work((60, 12))
    samples[2330:4000] = samples[7330:9000] = 0
    if kind == "session":
        path = session_of(tmp_path / "gate.h5", samples)
    else:
        np.save(path := tmp_path / "gate.npy", samples)
        remember(path, ImportChoices(rate_hz=1000, unit="uV"))
    qtbot.addWidget(parent := QWidget())

    def reanalysed(**settings):
        chosen = []
        with closing(Review(path)) as review:
            dialog = ReanalyseDialog(parent, review, chosen.append)
            dialog.processing.values.update(settings)
            dialog.accept()
        with closing(Review(path, chosen[0])) as review:
            return review.heading()[1]

    def flawed_s():
        return analyse_input(path).results.muscles[0].quality.left_out.flawed_s

    assert flawed_s() == 4
    assert "reanalysed" not in reanalysed(noise_gate=True)
    assert flawed_s() == 0
    assert "reanalysed" in reanalysed(noise_gate=False, high_pass_hz=40)
    assert (flawed_s(), analyse_input(path).analysis.setup.processing.high_pass_hz) == (4, 20)


def test_a_column_of_markers_is_not_said_to_be_unread(tmp_path):
    rows = (f"{n / 1000},{value:.2f},{'typing' if n == 5 else ''}" for n, value in enumerate(work((60, 2))[:, 0]))
    (tmp_path / "a.csv").write_text("\n".join(["Time (s),Neck (uV),Marker", *rows, ""]))
    notes = analyse_input(tmp_path / "a.csv").results.notes
    assert [note for note in notes if "'Marker'" in note] == ["Took the texts in 'Marker' as markers."]
