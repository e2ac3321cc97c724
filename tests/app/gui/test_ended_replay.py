import numpy as np
import pytest

from app.folders import recordings_folder
from app.setup import Setup


@pytest.fixture
def connect(window, until, tmp_path):
    """Connects to a replay of 1.5 s, from the Set up page."""
    table = np.column_stack([np.arange(1500) / 1000, np.random.default_rng(0).normal(0, 100, (1500, 4))])
    np.savetxt(path := tmp_path / "a.csv", table, "%.3f", ",", header="Time (s),a,b,c,d", comments="")

    def connected(**fields):
        window.go_to("Set up")
        page = window.page("Set up")
        page.show_setup(Setup(sources=[{"url": str(path)}], **fields))
        page.go.click()
        until(lambda: window.current == "Check")
        return page

    return connected


def test_the_set_up_page_plays_an_ended_replay_again(window, connect, until):
    page, first = connect(), window.live.run
    window.go_to("Set up")
    until(lambda: page.go.text() == "Connect again" and "has ended" in page.status.text())
    page.go.click()
    until(lambda: window.live.run not in (None, first) and window.live.ended)
    assert window.live.run.time_s == pytest.approx(1.5)


def test_nothing_waits_for_or_records_a_replay_that_has_ended(window, connect, until, messages):
    connect(protocol="continuous")
    check, guidance = window.page("Check"), window.live.appointment.guidance
    check.noise.click()
    until(lambda: "has ended" in check.message.text() and not guidance.calibrating)
    assert not check.noise.isEnabled() and not check.record.isEnabled()
    window.go_to("Run")
    window.page("Run").protocol.begin.click()
    assert ["Connect again" in box.text() for box in messages()] == [True]
    assert not (window.live.busy or guidance.in_protocol or list(recordings_folder().glob("*.h5")))


def test_an_unlikely_spacing_is_shown_and_still_connects(window, connect):
    page = connect(muscles=[{"name": "a", "channels": "1-4", "grid": "4x1", "spacing_mm": 0.008}])
    doubts = window.page("Check").doubts
    assert "0.008 mm is unlikely" in page.status.text() and "0.008 mm is unlikely" in doubts.text()
    assert doubts.isVisible()


def test_a_calibration_that_the_end_cuts_off_shows_its_mvc_at_once(window, until, tmp_path):
    samples = np.random.default_rng(0).normal(0, 1, 16_000)
    samples = np.convolve(samples, np.hanning(9) / np.linalg.norm(np.hanning(9)), "same") * 200
    table = np.column_stack([np.arange(len(samples)) / 1000, samples])
    np.savetxt(path := tmp_path / "a.csv", table, "%.3f", ",", header="Time (s),a (uV)", comments="")
    window.go_to("Set up")
    window.page("Set up").show_setup(Setup(sources=[{"url": str(path)}]))
    window.page("Set up").go.click()
    until(lambda: window.current == "Check")
    window.go_to("Calibrate")
    page = window.page("Calibrate")
    until(page.begin.isEnabled)
    page.begin.click()
    until(lambda: "has ended" in page.now.text())
    effort, mvc = (page.table.item(0, column).text() for column in (1, 4))
    assert mvc == effort and 150 < float(mvc.split()[0]) < 230


def test_a_hole_in_a_map_is_not_drawn_as_a_flat_signal(window, until, tmp_path):
    rng = np.random.default_rng(0)
    samples = np.convolve(rng.normal(0, 50, 3000), np.hanning(9), "same")[:, None] + rng.normal(0, 20, (3000, 8))
    np.savez(path := tmp_path / "a.npz", emg=samples, fs=1000)
    window.go_to("Set up")
    strip = {"name": "a", "channels": "1-8", "grid": "8x1", "bad_channels": "4-5"}
    window.page("Set up").show_setup(Setup(sources=[{"url": str(path)}], muscles=[strip]))
    window.page("Set up").go.click()
    until(lambda: window.current == "Check" and "has ended" in window.page("Check").message.text())
    assert "bad electrodes" in window.page("Check").cards[0].trace.instead
