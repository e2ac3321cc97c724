"""Turning the camera on and off, and showing everybody that it is on."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QMenu, QPushButton, QToolBar, QWidget

from app.gui.common.background import in_background
from app.gui.common.theme import LIGHT
from app.gui.common.widgets import button, column, label, panel, retitle, row, tell
from app.gui.video.picture import Picture
from app.video.cameras import TEST_PICTURE, Camera, find_cameras
from app.video.library import what_to_install
from app.video.webcam import Webcam

if TYPE_CHECKING:
    from app.gui.window import MainWindow

_SMALL, _LARGE = QSize(96, 60), QSize(320, 240)


class CameraButton(QPushButton):
    """While the camera is on, a strip under every page and a sign on the `subject_view` say so.

    It is never remembered, and goes off when the appointment ends, so that nobody is filmed by another's choice.
    """

    def __init__(self, window: MainWindow, subject_view: QWidget) -> None:
        super().__init__("Camera…")
        self.setToolTip("Film the person while recording, without sound")
        self.webcam: Webcam | None = None
        self.choices = QMenu(self)
        self._live, self._subject_view = window.live, subject_view
        self._appointment = self._live.appointment
        self._shown: np.ndarray | None = None
        self.preview, self.heading, self.detail = Picture(_SMALL), label("", "mistake"), label("", "", wrap=True)
        self.preview.setFixedSize(_SMALL)
        self.heading.setStyleSheet("font-size: 14px; font-weight: 600")
        self.larger = button("Larger", self._resize_preview, "A larger preview, for aiming the camera")
        self.off = button("Turn off", self.turn_off, "Turn the camera off. The signal goes on")
        words = column(None, self.heading, self.detail, None, spacing=0)
        self.strip = QToolBar(movable=False)
        self.strip.setStyleSheet("QToolBar { border: none; padding: 0 8px }")
        self.strip.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self.strip.toggleViewAction().setVisible(False)
        self.strip.addWidget(panel(row(self.preview, (words, 1), self.larger, self.off, margin=4, spacing=10), "card"))
        window.addToolBar(Qt.ToolBarArea.BottomToolBarArea, self.strip)
        self.sign = label()
        self.sign.setParent(subject_view)
        self.clicked.connect(self._on_click)
        self._live.tick.connect(self._refresh)
        window.closing.connect(self.turn_off)
        self._refresh()

    def turn_on(self, camera: Camera) -> None:
        self.turn_off()
        appointment = self._appointment = self._live.appointment
        self.webcam = Webcam(camera, lambda: appointment.run)
        self._refresh()

    def turn_off(self) -> None:
        if self.webcam:
            self.webcam.close()
            self.webcam = None
            self._refresh()

    def _on_click(self) -> None:
        if self.webcam:
            self.turn_off()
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
        self.choices.clear()
        self.choices.addAction("Ask the person first. Then turn on:").setEnabled(False)
        for camera in cameras:
            self.choices.addAction(camera.name.replace("&", "&&"), partial(self.turn_on, camera))
        self.choices.popup(self.mapToGlobal(self.rect().bottomLeft()))

    def _resize_preview(self) -> None:
        enlarge = self.preview.size() == _SMALL
        self.preview.setFixedSize(_LARGE if enlarge else _SMALL)
        retitle(self.larger, "Smaller" if enlarge else "Larger")

    def _refresh(self) -> None:
        if self._live.appointment is not self._appointment:
            self.turn_off()
        webcam = self.webcam
        self.strip.setVisible(webcam is not None)
        self.sign.setVisible(webcam is not None)
        retitle(self, "Camera off" if webcam else "Camera…")
        if webcam is None:
            self._show_preview(None)
            return
        state = webcam.state
        heading = "● Filming" if state.filming and not state.problem else "● Camera on"
        doing = "The video is saved beside the recording." if state.filming else "Nothing is saved until you record."
        self.heading.setText(heading)
        usual = "Starting…" if state.preview is None else f"{webcam.camera.name}, without sound. {doing}"
        self.detail.setText(webcam.problem or usual)
        self._show_preview(state.preview)
        self._show_sign(heading)

    def _show_preview(self, preview: np.ndarray | None) -> None:
        if preview is not self._shown:
            self._shown = preview
            self.preview.show_pixels(preview, "No picture")

    def _show_sign(self, words: str) -> None:
        view = self._subject_view
        size = max(14, view.height() // 36)
        style = f"background: white; color: {LIGHT.danger}; font-size: {size}px; font-weight: 600; padding: 2px 10px"
        if (style, words) != (self.sign.styleSheet(), self.sign.text()):
            self.sign.setStyleSheet(style)
            self.sign.setText(words)
            self.sign.adjustSize()
        self.sign.move(view.width() - self.sign.width(), view.height() - self.sign.height())
