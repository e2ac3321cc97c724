"""The one rest warning, however many muscles it is about. It blocks nothing, and takes no keyboard focus."""

from collections.abc import Mapping

import numpy as np
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QDialog, QLayout, QProgressBar, QWidget

from app.gui.common.widgets import button, column, label, restyle, row
from app.live.pending_warnings import REST_S, SNOOZE_S, PendingWarnings
from app.wording import STATE_WORDS, clock, plural
from dsp.fatigue.status import Status

MOST_LISTED = 5


class WarningPopup(QDialog):
    def __init__(self, parent: QWidget, pending: PendingWarnings) -> None:
        super().__init__(parent, Qt.WindowType.Dialog | Qt.WindowType.WindowStaysOnTopHint)
        self.setWindowTitle("Rest warning")
        self.setObjectName("rest warning")
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
        self._window, self._pending = parent, pending
        self.headline, self.text, self.bar = label("", "alarm"), label(wrap=True), QProgressBar(maximum=1000)
        self.text.setFixedWidth(440)
        self.rest = button(
            f"Rest for {REST_S // 60} min", pending.start_rest, "Time a rest, and watch recovery", role="primary"
        )
        self.snooze = button(f"Snooze {SNOOZE_S // 60} min", pending.snooze, "Remind me again")
        self.acknowledge = button("Acknowledge", pending.acknowledge, "Note it, and go on")
        self.finish = button("End the rest", pending.end_rest)
        buttons = row(self.rest, self.snooze, self.acknowledge, self.finish, None)
        self.setLayout(layout := column(self.headline, self.text, self.bar, buttons, spacing=10, margin=16))
        layout.setSizeConstraint(QLayout.SizeConstraint.SetFixedSize)

    def reject(self) -> None:
        if self._pending.waiting:
            self._pending.acknowledge()
        else:
            self._pending.end_rest()
        self.hide()

    def refresh(self, statuses: Mapping[str, Status]) -> None:
        pending = self._pending
        if pending.waiting:
            self.headline.setText("Time to rest")
            lines = [event.describe() for event in pending.waiting.values()]
        elif pending.rest:
            self.headline.setText(
                f"Resting: {clock(pending.rest_left_s + 0.99)}" if pending.rest_left_s else "The rest is over"
            )
            self.bar.setValue(round(1000 * (1 - pending.rest_left_s / (pending.rest[1] - pending.rest[0]))))
            lines = [f"{name}: {_recovery(statuses.get(name, Status()))}" for name in pending.resting_muscles]
        else:
            self.hide()
            return
        restyle(self.headline, "role", "alarm" if pending.waiting else "title")
        more = [f"and {plural(len(lines) - MOST_LISTED, 'more muscle')}"] * (len(lines) > MOST_LISTED)
        self.text.setText("\n".join(lines[:MOST_LISTED] + more))
        for widget in (self.rest, self.snooze, self.acknowledge, self.finish, self.bar):
            widget.setVisible(bool(pending.waiting) != (widget in (self.finish, self.bar)))
        height = self.height()
        self.adjustSize()
        if self.isVisible() and self.height() != height:
            self.move(self.x(), self.y() + height - self.height())
        elif not self.isVisible():
            self.move(self._home())
            self.show()

    def _home(self) -> QPoint:
        """Low on the left, where it hides the signal but not the maps or the trends."""
        return self._window.mapToGlobal(QPoint(12, self._window.height() - self.height() - 48))


def _recovery(status: Status) -> str:
    if status.detail or not np.isfinite(status.recovery):
        return status.detail or STATE_WORDS[status.state]
    return f"{100 * status.recovery:.0f} % recovered"
