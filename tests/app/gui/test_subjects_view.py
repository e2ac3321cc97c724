import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor

from app.analysis.offline import analyse_file
from app.biofeedback.exercise import time_in_target
from app.biofeedback.target import Target
from app.events import TaskEvent, events_of
from app.gui.biofeedback.target_dialog import TargetDialog
from app.gui.common.theme import DARK
from app.gui.common.warning_settings import AlertsDialog
from app.live.engine import Engine
from app.report.session import session_document
from app.setup import Setup
from tests.sessions import Scripted
from tests.signals import emg

MUSCLES = [
    {"name": "left upper trapezius", "channels": "1", "reference_rms": 1000},
    {"name": "right upper trapezius", "channels": "2"},
]


@pytest.fixture
def hold(monkeypatch, window, until, tmp_path):
    """Sends so many seconds of an effort in % MVC to a recording in progress, and waits until they are drawn."""
    device = Scripted.register(monkeypatch, "a")
    sent = [0]

    def send(seconds, percent):
        for second in np.split(emg(seconds, 2, 10 * percent, 1000, sent[0]), seconds):
            device.send(np.rint(second).astype(np.int16))
            sent[0] += 1
            until(lambda: (view := window.live.views.get("emg")) and view.time_s == sent[0])
            window.live.frame.emit()

    window.go_to("Run")
    device.send(np.rint(emg(1, 2, 40, 1000)).astype(np.int16))
    sent[0] = 1
    setup = Setup(sources=[{"url": "scripted://a"}], muscles=MUSCLES, tasks=["Scales", "R&D"])
    window.live.open(Engine(setup), tmp_path / "a.h5")
    until(lambda: window.recording and not window.live.busy and window.live.statuses())
    return send


def test_the_operator_is_told_that_biofeedback_waits_and_how_it_ended(window, hold):
    controls = window.page("Run").subject
    assert not controls.score.isVisible()
    controls.begin(Target(mode="ceiling", muscles=("left upper trapezius",), high=10))
    hold(3, 4)
    controls.view.hide()
    controls.refresh()
    hold(2, 30)
    assert controls.score.text().startswith("Biofeedback waits")
    controls.train.click()
    assert controls.score.text() == "Last biofeedback · left upper trapezius: under 10 % MVC for 100 % of 0:03"


def test_biofeedback_from_the_dialog_to_the_report(window, hold, until, monkeypatch):
    tones = []
    monkeypatch.setattr("app.gui.biofeedback.controls.play", tones.append)
    controls = window.page("Run").subject
    controls.train.click()
    dialog, view = controls.findChild(TargetDialog), controls.view
    dialog.list.item(1).setCheckState(Qt.CheckState.Checked)
    assert "Calibrate right upper trapezius" in dialog.problem.text() and not dialog.confirm.isEnabled()
    dialog.list.item(1).setCheckState(Qt.CheckState.Unchecked)
    dialog.highs["ceiling"].setValue(10)
    dialog.tone.setChecked(True)
    dialog.confirm.click()
    hold(6, 4)
    assert (view.message.headline, [bar.name for bar in view.bars], tones) == ("Good", ["left shoulder top"], [])
    hold(2, 30)
    assert (view.message.headline, tones) == ("Relax the left shoulder top", ["tone"])
    assert controls.score.isVisible() and "left upper trapezius: under 10 % MVC for 7" in controls.score.text()
    picture = view.grab().toImage()
    assert picture.pixelColor(picture.width() // 2, round(0.4 * picture.height())) == QColor(DARK.caution)
    window.page("Run").warn.click()
    until(lambda: view.message.headline == "Time to rest")
    hold(3, 2)
    window.page("Run").record.click()
    until(lambda: window.current == "Review" and window.page("Review").review)
    review = window.page("Review").review
    (result,) = time_in_target(review.events)
    assert (result.measured_s, result.target) == (8, "under 10 % MVC") and result.percent == pytest.approx(75, abs=2)
    rows = [
        row
        for block in session_document(analyse_file(review.path), review.path).blocks
        for row in getattr(block, "rows", [])
    ]
    assert ["left upper trapezius", "under 10 % MVC", "1", "0:08", f"{result.percent:.0f} %"] in rows


def test_no_cue_to_relax_comes_during_a_maximal_effort(window, hold, until):
    controls = window.page("Run").subject
    controls.begin(Target("ceiling", (MUSCLES[0]["name"],), 5))
    window.live.appointment.guidance.calibrate([MUSCLES[0]["name"]], "mvc", 5)
    headlines = []
    for _ in range(8):
        hold(1, 60)
        window.live.tick.emit()
        headlines.append(controls.view.message.headline)
    assert headlines[-1] == "As hard as you can, and hold" and not any("Relax the" in one for one in headlines)


def test_task_buttons_mark_starts_and_an_end_and_cards_show_percent_on_a_scale(window, hold):
    page = window.page("Run")
    for name in ("Scales", "R&D", "R&D"):
        page.tasks.buttons[name].click()
        hold(1, 12)
    marked = [(event.time_s, event.name) for event in events_of(TaskEvent, window.live.run.events)]
    assert marked == [(1, "Scales"), (2, "R&D"), (3, "")]
    calibrated, plain = page.dashboard.card_grid.cards
    assert (calibrated.percent.text(), calibrated.level.top, calibrated.level.unit) == ("12 % MVC", 20, "% MVC")
    assert (plain.percent.text(), plain.level.unit) == ("", "µV")


def test_a_change_for_all_muscles_keeps_their_other_differences(window, hold):
    page = window.page("Run")
    for scope, change in ((2, lambda form: form.sensitivities["low"]), (0, lambda form: form.limits["work_limit_s"])):
        page.alerts.click()
        dialog = page.findChildren(AlertsDialog)[-1]
        dialog.scope.setCurrentIndex(scope)
        change(dialog.form).click()
        dialog.confirm.click()
        hold(2, 12)
    settings = page.dashboard.muscles[0].pipeline.alerting
    assert [(one.sensitivity, one.work_limit_s) for one in settings] == [("normal", 1800), ("low", 1800)]
