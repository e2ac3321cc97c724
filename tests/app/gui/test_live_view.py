import h5py
import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QImage
from PySide6.QtWidgets import QApplication, QDialog
from scipy import signal

from app.gui.charts.heatmap import Heatmap
from app.gui.charts.plot import Plot, save_picture
from app.gui.common.dialogs import RatingDialog
from app.gui.common.theme import DARK, apply_theme, colours
from app.live.engine import Engine
from app.session.recent import remember, remembered
from app.setup import Setup
from drivers.source import SourceError
from dsp.fatigue.status import State, Status
from tests.sessions import Scripted, counting
from tests.signals import tone


@pytest.fixture
def device(monkeypatch, window, until, tmp_path):
    """A recording in progress, on the Run page."""
    scripted = Scripted.register(monkeypatch, "a")
    scripted.send(np.rint(tone(2, 90, 500, 1000)).astype(np.int16).repeat(2, axis=1))
    window.go_to("Run")
    window.live.open(Engine(Setup(sources=[{"url": "scripted://a"}])), tmp_path / "a.h5")
    until(lambda: window.recording and window.page("Run").dashboard.card_grid.cards[0].figures.text())
    return scripted


def stored(path):
    with h5py.File(path, "r") as file:
        return file["raw/emg/samples"][:]


def test_a_known_sine_has_its_size_on_screen_and_is_greyed_when_the_device_goes(window, device, until):
    card = window.page("Run").dashboard.card_grid.cards[0]
    gain = abs(signal.sosfreqz(signal.butter(2, (20, 450), "bandpass", fs=1000, output="sos"), [90], fs=1000)[1][0])
    until(lambda: card.figures.text().startswith(f"RMS {500 * gain:.0f} µV · MDF 90.0 Hz"))
    device.plugged_in = False
    device.send(SourceError("The cable came out."))
    until(
        lambda: (
            card.pill.words == "No signal"
            and window.banner.isVisible()
            and "Reconnecting" in window.status_updater.link.text()
        )
    )
    assert card.trace.stale and card.figures.text() == ""
    device.plugged_in = True
    device.send(counting(0, 3000, 2))
    until(lambda: card.pill.words != "No signal" and not window.status_updater.lost.text().startswith("0 "))


def test_a_frozen_window_costs_frames_and_no_samples(window, device, wait_until, tmp_path):
    frames = []
    window.live.frame.connect(lambda: frames.append(1))
    for n in range(20):
        device.send(counting(500 * n, 500, 2))
    wait_until(lambda: window.live.run.recorder.written_s == 12 and window.live.views["emg"].time_s == 12)
    np.testing.assert_array_equal(stored(tmp_path / "a.h5")[2000:], counting(0, 10_000, 2))
    QApplication.processEvents()
    assert len(frames) == 1


def test_closing_while_recording_asks_first_and_only_once(window, device, messages, until, tmp_path):
    window.close()
    window.close()
    assert window.isVisible() and window.recording and len(messages()) == 1
    messages()[0].defaultButton().click()
    until(lambda: not messages())
    assert window.recording
    window.close()
    next(button for button in messages()[0].buttons() if button.text() == "Stop and close").click()
    until(lambda: not window.isVisible())
    assert len(stored(tmp_path / "a.h5")) == 2000 and not remembered("unfinished")


def test_keys_raise_one_popup_for_several_muscles_and_a_timed_rest(qtbot, window, device, until):
    page, popup = window.page("Run"), window.status_updater.popup
    for muscle in (0, 1):
        page.dashboard.choose(muscle)
        window.activateWindow()
        until(window.isActiveWindow)
        qtbot.keyClick(window, Qt.Key.Key_W)
        until(lambda muscle=muscle: f"ch{muscle + 1}" in popup.panel.text)
    assert not any(one.isVisible() for one in [*window.findChildren(QDialog), popup.floating])
    until(lambda: popup.isVisible() and not popup.geometry().intersects(window.centralWidget().geometry()))
    popup.panel.rest.click()
    until(lambda: popup.panel.headline.text() == "Resting: 2:00")
    popup.panel.finish.click()
    until(lambda: not popup.isVisible())
    for _ in range(2):
        page.rating.click()
    assert sum(dialog.isVisible() for dialog in page.findChildren(RatingDialog)) == 1


def test_the_next_start_offers_a_recording_that_was_cut_off(window, until, tmp_path):
    from drivers.source import Block
    from tests.sessions import write_session

    remember("unfinished", write_session(tmp_path / "cut.h5", [Block(counting(0, 3000, 1))]))
    window.go_to("Review")
    window.go_to("Start")
    assert window.start.rescue.isVisible() and "cut.h5" in window.start.rescue_text.text()
    window.start.rescue_button.click()
    until(lambda: window.page("Review").review and window.page("Review").review.duration_s == 3)
    assert not remembered("unfinished")


def test_a_refused_connection_is_one_plain_message(window, messages, until, monkeypatch):
    Scripted.register(monkeypatch, "a").plugged_in = False
    window.connect_to(Engine(Setup(sources=[{"url": "scripted://a"}])), "Check")
    until(messages)
    assert [box.text() for box in messages()] == ["The test device is unplugged. Plug it in."]
    assert window.current == "Start" and not window.steps["Run"].isEnabled()


def test_a_real_recording_pops_up_the_warning_when_analyze_gives_it(recordings, myowatch, window, until):
    path = recordings / "fatigue" / "emg_fatigue.h5"
    expected = myowatch("analyze", path, "--json").json["warnings"]
    window.connect_to(Engine(Setup(sources=[{"url": str(path)}]), speed=100), "Run")
    until(
        lambda: (
            window.live.run and not window.live.run.analysis_thread.running and window.status_updater.popup.isVisible()
        )
    )
    shown = [(event.time_s, event.details["reason"]) for event in window.live.run.events if event.kind == "warning"]
    assert shown == [(warning["time_s"], warning["reason"]) for warning in expected]
    panel, name = window.status_updater.popup.panel, expected[-1]["muscle"]
    panel.refresh({name: Status(State.RECOVERING, "Rest 90 s more")})
    assert panel.text.startswith(f"{name}: ") and panel.text.endswith(f": {expected[-1]['reason']}")
    panel.refresh({name: Status(State.REST, "Frequency fell 35 %")})
    assert panel.text == f"{name}: Frequency fell 35 %"


def test_the_demos_screenshot(myowatch, tmp_path, qapp):
    assert myowatch("demo", "--seconds", 2, "--screenshot", tmp_path / "demo.png").status == 0
    picture = QImage(str(tmp_path / "demo.png"))
    assert (picture.width(), picture.height()) == (1366, 768)
    assert len({picture.pixel(x, 330) for x in range(800)}) > 100


def test_a_heatmap_puts_the_peak_where_it_is_with_square_pixels(qtbot):
    qtbot.addWidget(heatmap := Heatmap((6, 3)))
    heatmap.resize(340, 334)
    values = np.zeros((6, 3))
    values[4, 2] = 10
    heatmap.show_map(values, (0, 10))
    picture = heatmap.grab().toImage()
    peak, floor = (picture.pixelColor(heatmap.point_of(*place).toPoint()) for place in ((4.5, 2.5), (0.5, 0.5)))
    assert heatmap.point_of(1, 1) - heatmap.point_of(0, 0) == QPointF(301 / 6, 301 / 6)
    assert min(peak.red(), peak.green()) > 200 > peak.blue() and floor == QColor("#440154")


def test_a_narrow_strip_is_widened_and_a_click_still_finds_its_pixel(qtbot):
    qtbot.addWidget(heatmap := Heatmap((15, 2)))
    heatmap.resize(260, 340)
    assert heatmap.widened == 4 and heatmap.point_of(0, 2).x() - heatmap.point_of(0, 0).x() > 150
    with qtbot.waitSignal(heatmap.picked) as picked:
        qtbot.mouseClick(heatmap, Qt.MouseButton.LeftButton, pos=heatmap.point_of(11.5, 1.9).toPoint())
    assert picked.args == [11, 1]


def test_a_curve_is_still_painted_after_a_thousand_updates_and_saves(qtbot, window, tmp_path):
    qtbot.addWidget(plot := Plot())
    plot.resize(300, 200)
    plot.show()
    apply_theme(dark=True)
    for _ in range(1000):
        plot.begin((0, 1), (0, 1))
        plot.line([0, 1], [0.5, 0.5], "danger", 6)
    picture = plot.grab().toImage()
    column = {picture.pixelColor(170, y).name() for y in range(200)}
    assert colours() is DARK and {DARK.danger, DARK.card} <= column
    assert save_picture(plot, tmp_path / "a.png") and save_picture(plot, tmp_path / "a.svg")
    assert DARK.danger in (tmp_path / "a.svg").read_text() and not QImage(str(tmp_path / "a.png")).isNull()
