"""Asking where a file should go."""

from collections.abc import Mapping
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from app.session.naming import unused


def choose_output(parent: QWidget, title: str, suggested: Path, kinds: Mapping[str, str] | None = None) -> Path | None:
    """`kinds` maps each suffix to its filter. A name without one of them gets that of the chosen filter."""
    # Nothing is ever overwritten, so the dialog must not offer to.
    options = QFileDialog.Option.DontConfirmOverwrite
    filters = ";;".join(kinds.values()) if kinds else ""
    name, chosen = QFileDialog.getSaveFileName(parent, title, str(unused(suggested)), filters, options=options)
    if name and kinds and Path(name).suffix.lower() not in kinds:
        name += next((suffix for suffix, words in kinds.items() if words == chosen), suggested.suffix)
    return Path(name) if name else None
