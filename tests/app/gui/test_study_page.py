from dataclasses import replace

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QFileDialog, QLabel, QMessageBox, QPushButton

from app.gui.common.theme import DARK, LIGHT, apply_theme
from app.gui.pages.study import StudyPage
from app.study.comparisons import COMPARISONS
from app.study.example import EXAMPLES
from app.study.loading import load_study
from app.study.table import write_table
from tests.app.study.tables import crossed

WAIT_MS = 60_000


@pytest.fixture
def page(qtbot):
    apply_theme(False)
    qtbot.addWidget(made := StudyPage())
    made.resize(1366, 650)
    made.show()
    return made


@pytest.fixture
def opened(page, qtbot, tmp_path, monkeypatch):
    table = crossed(chair=["<b>old</b>", "new"], side="lr", day="12")
    table.frame.insert(1, "skinfold", table.frame.index // 8 * 1.5)
    write_table(table, path := tmp_path / "chairs.csv")
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(path), ""))
    press(page, "Open a table…")
    settle(qtbot, page)
    return page


def press(page, text):
    (found,) = [one for one in page.findChildren(QPushButton) if one.text() == text and one.isVisible()]
    assert found.isEnabled()
    found.click()


def choose(box, value):
    assert box.isVisible()
    box.setCurrentIndex(box.findData(value))


def settle(qtbot, page):
    qtbot.waitUntil(lambda: page.answer is not None, timeout=WAIT_MS)
    return page.answer


def shown_text(page):
    return " ".join(label.text() for label in page.findChildren(QLabel) if label.isVisible())


def test_the_empty_page_says_what_to_do_and_the_example_fills_it(page, qtbot, monkeypatch):
    monkeypatch.setitem(EXAMPLES, "chairs", replace(EXAMPLES["chairs"], people=3, days=1))
    assert "put the sessions in one folder" in shown_text(page)
    (menu,) = [one.menu() for one in page.findChildren(QPushButton) if one.menu() and one.isVisible()]
    assert len(menu.actions()) == 6
    menu.actions()[0].trigger()
    settle(qtbot, page)
    assert "lower in condition saddle than in condition standard" in shown_text(page)
    assert "SIMULATED" in shown_text(page)
    assert page.table_view.model().rowCount() == 3 * 2 * 3 * 2


def test_every_comparison_answers_at_once_and_fits_a_small_screen(opened, qtbot):
    offered = [name for name in COMPARISONS if opened.form.comparison.findData(name) >= 0]
    assert set(COMPARISONS) - set(offered) == {"trends", "course", "jasa", "acceptance"}
    for name in (one for one in offered if one != "one-person"):
        choose(opened.form.comparison, name)
        found = settle(qtbot, opened)
        assert found.question.comparison == name
        assert found.summary in shown_text(opened)
        assert opened.form.covariate.isVisible() == (name == "regression")
        assert opened.minimumSizeHint().height() <= 650
        assert opened.minimumSizeHint().width() <= 1366
    assert found.question.factors == ("day",)


def test_choices_reach_the_question_and_users_text_stays_text(opened, qtbot):
    assert "than in chair <b>old</b>" in opened.answer_view.summary.text()
    assert opened.answer_view.summary.textFormat() == Qt.TextFormat.PlainText
    choose(opened.form.reference, "new")
    choose(opened.form.only, "side")
    choose(opened.form.only_value, "r")
    question = settle(qtbot, opened).question
    assert (question.levels, question.where) == (("new", "<b>old</b>"), (("side", "r"),))
    choose(opened.form.comparison, "anova")
    choose(opened.form.factors[1], "day")
    assert len(settle(qtbot, opened).figures["effects"]) == 3


def test_a_question_can_be_one_sided_and_asked_for_each_part(opened, qtbot):
    choose(opened.form.comparison, "paired-t")
    both_ways = settle(qtbot, opened).figures["p"]
    choose(opened.form.one_sided, "higher")
    assert settle(qtbot, opened).figures["p"] == pytest.approx(both_ways / 2)
    choose(opened.form.each[0], "side")
    choose(opened.form.each[1], "day")
    assert [effect.name for effect in settle(qtbot, opened).effects] == ["l, day 1", "l, day 2", "r, day 1", "r, day 2"]
    assert "Design: 8 subjects" in shown_text(opened)


def test_a_comparison_that_cannot_be_made_says_why_in_place(opened, qtbot):
    choose(opened.form.only, "chair")
    qtbot.waitUntil(lambda: "nothing to compare" in shown_text(opened), timeout=WAIT_MS)
    assert opened.answer is None
    assert not opened.findChildren(QMessageBox)


def test_the_plot_follows_the_theme(opened, qtbot):
    def paper():
        image = opened.answer_view.plot.image
        return None if image.isNull() else image.pixelColor(0, 0)

    qtbot.waitUntil(lambda: paper() == QColor(LIGHT.card), timeout=WAIT_MS)
    apply_theme(True)
    qtbot.waitUntil(lambda: paper() == QColor(DARK.card), timeout=WAIT_MS)
    apply_theme(False)


def test_the_report_holds_kept_results_and_the_table_saves(opened, qtbot, tmp_path, monkeypatch):
    press(opened, "Keep for the report")
    choose(opened.form.comparison, "wilcoxon")
    settle(qtbot, opened)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, **__: (str(tmp_path / "out"), "Web page (*.html)"))
    for text, name in (("Save report…", "out.html"), ("Save table…", "out.csv")):
        press(opened, text)
        qtbot.waitUntil(lambda name=name: f"Saved {name}" in shown_text(opened), timeout=WAIT_MS)
    report = (tmp_path / "out.html").read_text("utf-8")
    assert "Percentage decrement: y by chair" in report
    assert "Wilcoxon signed rank: y by chair" in report
    assert load_study(tmp_path / "out.csv").frame.equals(opened.table.frame)


def test_the_table_sorts_by_value(opened):
    model, last = opened.table_view.model(), opened.table.frame.shape[1] - 1
    opened.table_view.sortByColumn(last, Qt.SortOrder.DescendingOrder)
    assert float(model.index(0, last).data()) == pytest.approx(opened.table.frame["y"].max(), abs=0.01)


def test_a_folder_without_sessions_leaves_the_open_study_alone(opened, qtbot, tmp_path):
    table = opened.table
    opened.open_study(tmp_path)
    qtbot.waitUntil(lambda: bool(opened.findChildren(QMessageBox)), timeout=WAIT_MS)
    assert "holds no sessions" in opened.findChild(QMessageBox).text()
    assert opened.table is table


def test_groups_followed_over_time_open_with_their_interaction(page, qtbot, tmp_path, monkeypatch):
    table = crossed(time=["pre", "post"])
    table.frame.insert(1, "group", ["control"] * 8 + ["chair"] * 8)
    write_table(table, path := tmp_path / "trial.csv")
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(path), ""))
    press(page, "Open a table…")
    assert settle(qtbot, page).title == "ANOVA: y by group and time"
