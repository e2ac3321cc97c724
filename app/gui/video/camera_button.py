"""Turning the camera on and off, and showing everybody that it is on."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QComboBox, QPushButton, QWidget

from app.gui.common.background import in_background
from app.gui.common.dialogs import Dialog
from app.gui.common.theme import LIGHT
from app.gui.common.widgets import label, restyle, retitle, tell
from app.gui.video.preview_window import PreviewWindow, SmallPreview
from app.video.cameras import TEST_PICTURE, Camera, find_cameras
from app.video.library import what_to_install
from app.video.webcam import Webcam

if TYPE_CHECKING:
    from app.gui.window import MainWindow


class CameraDialog(Dialog):
    """Not a menu, which would close again as the search's progress dialog gives the focus back."""

    def __init__(self, parent: QWidget, cameras: list[Camera], turn_on: Callable[[Camera], object]) -> None:
        super().__init__(parent, "Camera")
        self.cameras = QComboBox()
        self.cameras.addItems([camera.name for camera in cameras])
        self.cameras.setMinimumWidth(380)
        self.accepted.connect(lambda: turn_on(cameras[self.cameras.currentIndex()]))
        words = (
            "Ask the person first, because a video shows who they are. While the camera is on, each recording is "
            "filmed, without sound."
        )
        self.present(label(words, wrap=True), self.cameras, confirm="Turn on")


class CameraButton(QPushButton):
    """A button for the status line. While the camera is on, it says so in red, as does a `sign` on the subject's view.

    It is never remembered, and goes off when the appointment ends, so that nobody is filmed by another's choice.
    The page places `small_preview`.
    """

    def __init__(self, window: MainWindow, subject_view: QWidget) -> None:
        super().__init__("Camera…")
        self.webcam: Webcam | None = None
        self._live, self._subject_view = window.live, subject_view
        self._appointment = self._live.appointment
        self.preview, self.small_preview = PreviewWindow(window, self.turn_off), SmallPreview()
        self.small_preview.clicked.connect(self.preview.open)
        self.setStyleSheet("QPushButton { padding: 2px 10px }")
        self.sign = label()
        self.sign.setParent(subject_view)
        self.clicked.connect(self._on_click)
        self._live.tick.connect(self._refresh)
        # Review opens next, and the preview would cover its picture.
        self._live.recorded.connect(self.preview.hide)
        window.closing.connect(self.turn_off)
        self._refresh()

    def turn_on(self, camera: Camera) -> None:
        self.turn_off()
        appointment = self._appointment = self._live.appointment
        self.webcam = Webcam(camera, lambda: appointment.run)
        self._refresh()
        if not self.small_preview.isVisible():
            self.preview.open()

    def turn_off(self) -> None:
        if self.webcam:
            self.webcam.close()
            self.webcam = None
            self.preview.hide()
            self._refresh()

    def _on_click(self) -> None:
        if self.webcam:
            self.preview.open()
        elif advice := what_to_install():
            tell(self, "Camera", advice)
        else:
            in_background(self, "Looking for cameras…", lambda progress: find_cameras(), self._offer)

    def _offer(self, cameras: list[Camera]) -> None:
        if (engine := self._live.engine) and engine.simulated:
            cameras = [*cameras, TEST_PICTURE]
        if not cameras:
            tell(self, "Camera", "No camera was found. Plug one in, and allow it in the computer's privacy settings.")
            return
        CameraDialog(self.window(), cameras, self.turn_on)

    def _refresh(self) -> None:
        if self._live.appointment is not self._appointment:
            self.turn_off()
        webcam = self.webcam
        self.setToolTip("Show the picture, or turn the camera off" if webcam else "Film the person, without sound")
        restyle(self, "role", "stop" if webcam else "")
        self.sign.setVisible(webcam is not None)
        self.small_preview.setVisible(webcam is not None)
        if webcam is None:
            retitle(self, "Camera…")
            return
        words = "● Filming" if webcam.state.filming else "● Camera on"
        retitle(self, "● Camera: a problem" if webcam.problem else words)
        self._show_sign(words)
        self.preview.follow(webcam)
        self.small_preview.follow(webcam)

    def _show_sign(self, words: str) -> None:
        view = self._subject_view
        size = max(14, view.height() // 36)
        style = f"background: white; color: {LIGHT.danger}; font-size: {size}px; font-weight: 600; padding: 2px 10px"
        if (style, words) != (self.sign.styleSheet(), self.sign.text()):
            self.sign.setStyleSheet(style)
            self.sign.setText(words)
            self.sign.adjustSize()
        self.sign.move(view.width() - self.sign.width(), view.height() - self.sign.height())
