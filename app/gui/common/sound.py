"""Short sounds, through the system's own player: Qt's would add a hundred megabytes to the installation."""

import shutil
import sys

from PySide6.QtCore import QProcess
from PySide6.QtWidgets import QApplication

import resources


def play(name: str) -> None:
    path = str(resources.FOLDER / f"{name}.wav")
    if sys.platform == "win32":
        import winsound

        winsound.PlaySound(path, winsound.SND_FILENAME | winsound.SND_ASYNC)
    elif player := next(filter(shutil.which, ("afplay", "paplay", "pw-play", "aplay")), None):
        QProcess.startDetached(player, [path])
    else:
        QApplication.beep()
