"""The Options menu of the main window."""

from functools import partial

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QFileDialog, QMenu, QPushButton, QWidget

from app import __version__
from app.folders import log_file
from app.gui.common.preferences import chosen_folder, is_on, preferences
from app.gui.common.theme import apply_theme
from app.gui.common.widgets import tell


def options_button(window: QWidget) -> QPushButton:
    menu = QMenu(window)
    for text, name in (("Dark theme", "dark"), ("Sound with rest warnings", "sound")):
        action = menu.addAction(text)
        action.setCheckable(True)
        action.setChecked(is_on(name))
        action.toggled.connect(partial(_switch, name))
    menu.addAction("Lengths of a rest and a snooze…", partial(_choose_lengths, window))
    menu.addAction("Folder for recordings…", partial(_choose_folder, window))
    menu.addSeparator()
    menu.addAction("Show the log file", lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(log_file().parent)))
    about = f"myowatch {__version__}\nA research and ergonomics tool, not a medical device.\n\nLog: {log_file()}"
    menu.addAction("About", lambda: tell(window, "About myowatch", about))
    options = QPushButton("Options  ")
    options.setMenu(menu)
    return options


def _switch(name: str, on: bool) -> None:
    preferences().setValue(name, on)
    if name == "dark":
        apply_theme(on)


def _choose_lengths(window: QWidget) -> None:
    from app.gui.live.rest_lengths import LengthsDialog

    LengthsDialog(window)


def _choose_folder(window: QWidget) -> None:
    if folder := QFileDialog.getExistingDirectory(window, "Folder for recordings", str(chosen_folder())):
        preferences().setValue("folder", folder)
