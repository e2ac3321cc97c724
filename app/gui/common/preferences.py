"""What the window remembers from one start to the next."""

from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QSettings

from app.folders import recordings_folder, state_folder


def preferences() -> QSettings:
    return QSettings(str(state_folder() / "window.ini"), QSettings.Format.IniFormat)


def is_on(name: str, default: bool = False) -> bool:
    return bool(preferences().value(name, default, bool))


def chosen_folder() -> Path:
    """Where recordings go. The usual folder is made, or a file dialog would open in the working directory."""
    if chosen := preferences().value("folder"):
        return Path(str(chosen))
    with suppress(OSError):
        recordings_folder().mkdir(parents=True, exist_ok=True)
    return recordings_folder()
