"""The verdicts of the Test button, one a line."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QWidget

from app.gui.common.theme import colours
from app.gui.common.widgets import clear, label
from app.gui.sources.form import TITLE_WIDTH
from drivers.first_contact import VERDICT_WORDS, Finding


class FindingsView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.findings: Sequence[Finding] = ()
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 4, 0, 4)
        self._grid.setSpacing(6)
        self._grid.setColumnMinimumWidth(0, TITLE_WIDTH)
        self._grid.setColumnMinimumWidth(1, 70)
        self._grid.setColumnStretch(2, 1)

    def show_findings(self, findings: Sequence[Finding]) -> None:
        self.findings, theme = findings, colours()
        clear(self._grid)
        for line, finding in enumerate(findings):
            verdict = label(VERDICT_WORDS[finding.verdict])
            colour = {"ok": theme.accent, "doubt": theme.muted, "problem": theme.danger}[finding.verdict]
            verdict.setStyleSheet(f"color: {colour}; font-weight: 600")
            for place, cell in enumerate((label(finding.topic), verdict, label(finding.text, wrap=True))):
                cell.setAlignment(Qt.AlignmentFlag.AlignTop)
                self._grid.addWidget(cell, line, place)
        self.show()
