"""Whether a window can be opened. Qt would abort the process if asked to try without a display."""

import os
import sys

from app.errors import UserError


def has_display() -> bool:
    variables = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    return not sys.platform.startswith("linux") or any(os.environ.get(name) for name in variables)


def require_display(screenshot: bool = False) -> None:
    if has_display():
        return
    if not screenshot:
        raise UserError("There is no display to open a window on. Use 'myowatch record' or 'myowatch analyze' here.")
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
