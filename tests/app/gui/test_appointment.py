"""The whole journey, by the buttons that a user presses."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QLabel

from app.analysis.offline import analyse_file
from app.analysis.results import results_of
from app.gui.common.dialogs import RatingDialog, TextDialog
from app.gui.common.warning_settings import AlertsDialog
from app.setup import load_setup

PRESETS = ["lumbar-grids", "bowing-grids", "stimulated-back", "upper-trapezii", "neck"]
HOSTILE = '<img src="x"> <b>&amp;'


def click(qtbot, widget, **options):
    assert widget.isVisible() and widget.isEnabled()
    qtbot.mouseClick(widget, Qt.MouseButton.LeftButton, **options)


@pytest.mark.parametrize("preset", PRESETS)
def test_each_preset_records_within_five_clicks_and_fits_a_small_screen(qtbot, window, until, messages, preset):
    click(qtbot, window.start.new)
    page = window.page("Set up")
    item = page.presets.findItems(load_setup(preset).name, Qt.MatchFlag.MatchExactly)[0]
    click(qtbot, page.presets.viewport(), pos=page.presets.visualItemRect(item).center())
    click(qtbot, page.go)
    until(lambda: window.current == "Check" or messages())
    click(qtbot, window.page("Check").record)
    until(lambda: "Recording" in window.status_updater.file.text() and window.live.statuses())
    # The statuses stand through Record, so they do not show that a whole second has been stored.
    until(lambda: window.live.run.recorder.written_s >= 2)
    path = window.live.run.recorder.path
    assert str(path) in window.status_updater.file.text() and window.badge.text() == "SIMULATED SIGNAL"
    dashboard = window.page("Run").dashboard
    assert [card.title.text() for card in dashboard.card_grid.cards] == [one.name for one in load_setup(preset).muscles]
    for tab in range(dashboard.tabs.count()):
        dashboard.tabs.setCurrentIndex(tab)
        window.grab()
    click(qtbot, window.page("Run").protocol.begin)
    assert window.minimumSizeHint().width() <= 1366 and window.minimumSizeHint().height() <= 700
    window.close_without_asking()
    results = results_of(analyse_file(path))
    assert results["simulated"] and results["lost_samples"] == 0
    assert all(60 < muscle["mnf_hz"] < 200 for muscle in results["muscles"])


def test_from_subject_to_review(qtbot, window, until, tmp_path):
    qtbot.keyClicks(window.start.form.editors["code"], HOSTILE)
    click(qtbot, window.start.new)
    part = "[[parts]]\nlabel = 'Sit'\nduration_s = 3\nrest_s = 1\nvary.chair = ['A', 'O']"
    (tmp_path / "p.toml").write_text(f"name = 'Two chairs'\nlead_in_s = 0\n{part}")
    setup = load_setup("lumbar-grids").model_dump()
    setup["sources"][0]["url"] += "&speed=4"
    setup["muscles"][0]["name"] = HOSTILE
    window.page("Set up").show_setup(load_setup("neck").changed(**setup | {"protocol": str(tmp_path / "p.toml")}))
    click(qtbot, window.page("Set up").go)

    until(lambda: window.current == "Check")
    check = window.page("Check")
    until(lambda: "Flat: channel 38" in check.cards[0].advice.text())
    electrodes = check.cards[1].grid
    click(qtbot, electrodes, pos=electrodes.cell(0, 2).center().toPoint())
    until(lambda: "Marked bad: channel 131" in check.cards[1].advice.text())
    click(qtbot, check.noise)
    until(lambda: "taken" in check.message.text())
    click(qtbot, check.calibrate)
    calibrate = window.page("Calibrate")
    calibrate.rest_s.setValue(0)
    click(qtbot, calibrate.begin)
    until(lambda: calibrate.record.text() == "Start recording" and calibrate.record.isEnabled())
    click(qtbot, calibrate.record)

    run = window.page("Run")
    until(lambda: run.record.text() == "■ Stop" and run.record.isEnabled() and window.live.statuses())
    click(qtbot, run.protocol.begin)
    click(qtbot, run.marker)
    click(qtbot, run.note)
    run.findChild(TextDialog).text.setText(HOSTILE)
    run.findChild(TextDialog).confirm.click()
    click(qtbot, run.rating)
    run.findChild(RatingDialog).values[7].click()
    click(qtbot, run.alerts)
    form = run.findChild(AlertsDialog).form
    form.limits["work_limit_s"].click()
    run.findChild(AlertsDialog).confirm.click()
    click(qtbot, run.warn)
    click(qtbot, run.subject.open)
    until(lambda: window.status_updater.popup.isVisible() and run.subject.view.message.headline == "Time to rest")
    run.subject.view.hide()
    assert HOSTILE in window.status_updater.popup.panel.text and HOSTILE[:8] in window.who.text()
    click(qtbot, window.status_updater.popup.panel.acknowledge)
    heatmap = run.dashboard.card_grid.cards[1].map
    click(qtbot, heatmap, pos=heatmap.rect().center() + QPoint(-30, 60))
    until(lambda: "at row 1" in run.dashboard.signal.title.text())
    until(lambda: run.protocol.runner.finished)
    click(qtbot, run.record)

    until(lambda: window.current == "Review" and window.page("Review").review)
    page = window.page("Review")
    results = results_of(analyse_file(page.review.path))
    left, right = results["muscles"]
    assert (results["subject"]["code"], left["bad_channels"], right["bad_channels"]) == (HOSTILE, [38], [131])
    # The difference of two white noises of 1.8 µV, within 20–450 Hz.
    assert left["quality"]["noise_floor"] == pytest.approx(1.8 * np.sqrt(2 * 430 / 1024), rel=0.05)
    assert 5 < left["exposure"]["apdf"]["median"]["percent"] < 14
    assert [trial["conditions"] for trial in results["trials"]] == [{"chair": "A"}, {"chair": "O"}]
    assert {"marker", "note", "rating", "alerting", "response"} <= {event["kind"] for event in results["events"]}
    assert [warning["rule"] for warning in results["warnings"]] == ["manual"]
    showing = [label for label in window.findChildren(QLabel) if "<img" in label.text()]
    assert len(showing) > 3 and {label.textFormat() for label in showing} == {Qt.TextFormat.PlainText}
