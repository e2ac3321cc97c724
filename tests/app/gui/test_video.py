"""The camera and the picture, in the window."""

import shutil
import sys

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QFileDialog

pytest.importorskip("av")

from app.appointment.appointment import Appointment
from app.events import MarkerEvent
from app.gui.review.report_dialog import ReportDialog
from app.gui.video.camera_button import CameraDialog
from app.gui.video.line_up import LineUpDialog
from app.live.engine import Engine
from app.session.review_notes import read_review
from app.setup import Setup
from app.video.cameras import Camera
from app.video.links import link
from drivers.source import Block
from tests.sessions import Scripted, counting, write_session
from tests.signals import tone
from tests.videos import number_in, write_phone_video


@pytest.fixture
def page(window, until, tmp_path):
    samples = np.rint(tone(14, 90, 500, 1000)).astype(np.int16)
    write_session(tmp_path / "a.h5", [Block(samples)], events=[MarkerEvent(time_s=9.0, text="Peak")])
    window.review(tmp_path / "a.h5")
    until(lambda: window.page("Review").review)
    return window.page("Review")


def test_attaching_lining_up_following_keeping_and_deleting(page, until, messages, monkeypatch, tmp_path):
    workspace, view = page.workspace, page.workspace.video
    phone = write_phone_video(tmp_path / "phone.mp4", np.arange(100) / 10, rate=10)

    def shows(number):
        until(lambda: view.sight.picture is not None and number_in(view.sight.picture) == number)

    assert not view.isVisible()
    view.toggle.click()
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *arguments: (str(phone), ""))
    view.first.click()
    until(lambda: view.findChild(LineUpDialog))
    dialog = view.findChild(LineUpDialog)
    dialog.in_video.setFocus()
    dialog.in_video.lineEdit().setText("4 s")
    QTest.keyClick(dialog.in_video, Qt.Key.Key_Return)
    assert dialog.slider.value() == 4000 and dialog.isVisible() and not read_review(page.review.path).videos
    dialog.slider.setValue(1960)
    dialog.on.click()
    page.playhead.move_to(5)
    until(lambda: dialog.in_recording.value() == 5)
    dialog.confirm.click()
    assert read_review(page.review.path).videos[0].offset_s == 3
    shows(20)

    workspace.tabs.setCurrentWidget(workspace.moment)
    page.playhead.play()
    page.playhead.advance(1)
    page.playhead.play(False)
    shows(30)
    page.playhead.move_to(1)
    until(lambda: "No picture" in view.picture.words and not view.keep.isEnabled())
    page.playhead.move_to(9)
    shows(60)

    view.keep.click()
    page.hand_out.click()
    report = page.findChild(ReportDialog)
    assert report.options().stills == []
    thumbnail = report.stills.visualItemRect(report.stills.item(0)).center()
    QTest.mouseClick(report.stills.viewport(), Qt.MouseButton.LeftButton, pos=thumbnail)
    assert number_in(report.options().stills[0].picture(page.review.path)) == 60
    report.close()

    view.more.menu().actions()[-1].trigger()
    next(one for one in messages()[0].buttons() if one.text() == "Delete the video").click()
    assert not phone.exists() and page.review.path.exists() and view.first.isVisible()


def test_lining_up_reaches_the_last_frame_of_a_video_that_slows_down(page, until, tmp_path):
    view, times_s = page.workspace.video, [*np.arange(90) / 30, *np.arange(3, 7.9, 0.3)]
    view.toggle.click()
    view.attach(write_phone_video(tmp_path / "phone.mp4", times_s))
    until(lambda: view.findChild(LineUpDialog))
    dialog = view.findChild(LineUpDialog)
    dialog.slider.setValue(dialog.slider.maximum())
    dialog.in_recording.setValue(10)
    dialog.confirm.click()
    assert read_review(page.review.path).videos[0].offset_s == pytest.approx(10 - 7.8)


def test_a_filmed_recording_opens_on_its_first_picture(request, until, tmp_path):
    link(tmp_path / "a.h5", write_phone_video(tmp_path / "1.mp4", np.arange(20) / 10, rate=10), 0.314)
    view = request.getfixturevalue("page").workspace.video
    until(lambda: view.sight.picture is not None)
    assert number_in(view.sight.picture) == 0


def test_the_video_in_view_is_the_one_to_delete_and_its_other_recordings_are_named(request, until, messages, tmp_path):
    early, late = (write_phone_video(tmp_path / name, np.arange(50) / 10, rate=10) for name in ("1.mp4", "2.mp4"))
    (tmp_path / "b.h5").touch()
    for recording, video, offset_s in [("a.h5", early, 0), ("a.h5", late, 8), ("b.h5", late, 0)]:
        link(tmp_path / recording, video, offset_s)
    page = request.getfixturevalue("page")
    view = page.workspace.video
    page.playhead.move_to(9)
    until(lambda: view.chooser.currentText() == "2.mp4")
    view.more.menu().actions()[-1].trigger()
    assert "2.mp4 for good" in messages()[0].text() and "also belongs to b.h5" in messages()[0].text()
    next(one for one in messages()[0].buttons() if one.text() == "Keep it").click()
    assert late.exists()

    view.chooser.setCurrentIndex(0)
    view.chooser.activated.emit(0)
    until(lambda: "runs from 0:00.0 to 0:05.0." in view.picture.words)
    next(one for one in view.more.menu().actions() if "Detach" in one.text()).trigger()
    assert "Detach 1.mp4?" in messages()[0].text() and len(read_review(page.review.path).videos) == 2
    next(one for one in messages()[0].buttons() if one.text() == "Detach the video").click()
    assert [video.path for video in read_review(page.review.path).videos] == ["2.mp4"] and early.exists()


def test_lining_up_starts_at_the_first_frame_and_ends_when_another_recording_opens(page, window, until, tmp_path):
    view = page.workspace.video
    view.toggle.click()
    page.playhead.move_to(12)
    view.attach(write_phone_video(tmp_path / "phone.mp4", np.arange(50) / 10, rate=10))
    until(lambda: view.findChild(LineUpDialog))
    assert view.findChild(LineUpDialog).in_video.value() == 0
    window.review(shutil.copy(tmp_path / "a.h5", tmp_path / "b.h5"))
    until(lambda: page.review and page.review.path.name == "b.h5")
    assert not any(dialog.isVisible() for dialog in view.findChildren(LineUpDialog))


def test_the_camera_is_off_until_chosen_shows_that_it_is_on_and_ends_with_the_appointment(
    window, until, monkeypatch, tmp_path
):
    Scripted.register(monkeypatch, "a").send(counting(0, 2000, 2))
    window.go_to("Run")
    window.live.open(Engine(Setup(sources=[{"url": "scripted://a"}])), tmp_path / "a.h5")
    until(lambda: window.recording)
    camera, subject_view = window.page("Run").camera, window.page("Run").subject.view
    assert camera.webcam is None and camera.text() == "Camera…" and not camera.sign.isVisibleTo(subject_view)
    stand_in = Camera("Stand-in", "lavfi", "testsrc2=size=64x48:rate=10,realtime")
    monkeypatch.setattr("app.gui.video.camera_button.find_cameras", lambda: [stand_in])
    camera.click()
    until(lambda: window.findChild(CameraDialog))
    assert camera.webcam is None
    window.findChild(CameraDialog).confirm.click()
    until(
        lambda: camera.small_preview.image and "Filming" in camera.sign.text() and read_review(tmp_path / "a.h5").videos
    )
    small, dashboard = camera.small_preview, window.page("Run").dashboard
    assert small.isVisible() and not camera.preview.isVisible()
    charts = dashboard.tabs.parentWidget()
    assert not any(small.geometry().intersects(one.geometry()) for one in (charts, dashboard.signal))
    QTest.mouseClick(small, Qt.MouseButton.LeftButton)
    until(lambda: camera.preview.picture.image)
    window.go_to("Start")
    assert camera.isVisible() and "Filming" in camera.text() and camera.sign.isVisibleTo(subject_view)
    process = camera.webcam.process
    window.live.change_appointment(Appointment(), lambda: None)
    until(lambda: camera.text() == "Camera…")
    assert process.poll() is not None and not camera.preview.isVisible() and small.isHidden()


def test_without_the_library_the_window_says_what_to_install(window, monkeypatch, request, messages):
    monkeypatch.setitem(sys.modules, "av", None)
    view = request.getfixturevalue("page").workspace.video
    assert "PyAV" in view.picture.words
    window.page("Run").camera.clicked.emit()
    assert "pip install" in messages()[0].text()
