"""Whether a window can be opened. Qt would abort the process if asked to try without a display."""

import os
import sys
from importlib import import_module

from app.errors import UserError


def has_display() -> bool:
    variables = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    return not sys.platform.startswith("linux") or any(os.environ.get(name) for name in variables)


def require_display(screenshot: bool = False) -> None:
    """A screenshot needs none."""
    if screenshot and sys.platform.startswith("linux"):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    if not has_display():
        raise UserError("There is no display to open a window on. Use 'myowatch record' or 'myowatch analyze' here.")
    try:
        import_module("PySide6.QtWidgets")
    except ImportError as error:
        raise UserError(
            f"The window cannot open ({error}). Run scripts/demo, which installs what is missing."
        ) from error
