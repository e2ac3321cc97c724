"""The one rest warning, however many muscles it is about. It blocks nothing, and takes no keyboard focus."""

from collections.abc import Mapping

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QApplication, QDialog, QFrame, QMainWindow, QProgressBar, QToolBar

from app.gui.common.widgets import ShortLabel, button, column, label, plain_tip, restyle, retitle, row
from app.live.pending_warnings import PendingWarnings
from app.wording import clock, flaw_words, gauge_words, listed, rough_time, state_words
from dsp.fatigue.status import State, Status

FLOATING_WIDTH = 1150
# A status can lag a new warning by a moment, so it counts against the warning only after this.
SETTLED_S = 5
_STILL_OWED = (State.REST, State.RECOVERING, State.POOR_SIGNAL)


class WarningPanel(QFrame):
    """The warning with its answers, or the rest that follows it."""

    def __init__(self, pending: PendingWarnings) -> None:
        super().__init__()
        self._pending = pending
        self.headline, self.bar = label("", "alarm"), QProgressBar(maximum=1000)
        self.lines = [ShortLabel(), ShortLabel()]
        self.rest = button("", lambda: pending.start_rest(), "Time a rest, and watch recovery", role="primary")
        self.snooze = button("", pending.snooze, "Remind me again")
        self.acknowledge = button("Acknowledge", pending.acknowledge, "Note it, and go on")
        self.finish = button("End the rest", pending.end_rest)
        self.bar.setFixedWidth(160)
        answers = (self.rest, self.snooze, self.acknowledge, self.bar, self.finish)
        layout = row(self.headline, (column(*self.lines, spacing=0), 1), *answers, spacing=12)
        layout.setContentsMargins(14, 7, 10, 5)
        self.setLayout(layout)

    @property
    def text(self) -> str:
        return "\n".join(line.text() for line in self.lines).strip()

    def refresh(self, statuses: Mapping[str, Status]) -> bool:
        """False if there is nothing to show."""
        pending = self._pending
        waiting, over = bool(pending.waiting), {name: self._is_over(name, statuses) for name in pending.waiting}
        urgent = not all(over.values())
        if waiting:
            words = {name: self._reason(name, statuses) for name in sorted(over, key=lambda name: over[name])}
            self._say(*(("Time to rest", "alarm") if urgent else ("Earlier warning", "title")), words, over)
            retitle(self.rest, f"Rest for {_length(pending.rest_s)}")
            retitle(self.snooze, f"Snooze {_length(pending.snooze_s)}")
        elif pending.rest:
            left_s = pending.rest_left_s
            words = {name: _recovery(statuses.get(name, Status())) for name in pending.resting_muscles}
            self._say(f"Resting: {clock(left_s + 0.99)}" if left_s else "The rest is over", "title", words, {})
            self.bar.setValue(round(1000 * (1 - left_s / (pending.rest[1] - pending.rest[0]))))
        else:
            return False
        restyle(self, "role", "warning" if urgent else "resting")
        for widget in (self.rest, self.snooze, self.acknowledge):
            widget.setVisible(waiting)
        for other in (self.finish, self.bar):
            other.setVisible(not waiting)
        return True

    def _is_over(self, name: str, statuses: Mapping[str, Status]) -> bool:
        """Whether the muscle has recovered, or its limit is off, while its warning waits for an answer."""
        pending, status = self._pending, statuses.get(name)
        if pending.waiting[name].rule == "manual" or status is None:
            return False
        return status.state not in _STILL_OWED and pending.age_s(name) >= SETTLED_S

    def _reason(self, name: str, statuses: Mapping[str, Status]) -> str:
        """The reason as it stands now, for as long as the muscle needs the rest. After that, how old it is."""
        warning, status, age_s = self._pending.waiting[name], statuses.get(name), self._pending.age_s(name)
        if warning.rule == "manual" or status is None:
            return warning.reason
        if status.state == State.REST:
            return _chief(status) or warning.reason
        if age_s < SETTLED_S:
            return warning.reason
        return f"{state_words(status)} now. Warned {rough_time(age_s)} ago: {warning.reason}"

    def _say(self, headline: str, role: str, by_muscle: Mapping[str, str], over: Mapping[str, bool]) -> None:
        self.headline.setText(headline)
        restyle(self.headline, "role", role)
        every = [f"{name}: {words}" for name, words in by_muscle.items()]
        others = list(by_muscle)[1:]
        groups = {
            "Also warned:": [name for name in others if not over.get(name)],
            "Warned earlier:": [name for name in others if over.get(name)],
        }
        also = ". ".join(f"{opening} {listed(names)}" for opening, names in groups.items() if names)
        shown = every if len(every) <= len(self.lines) else [every[0], also]
        for n, line in enumerate(self.lines):
            line.setText(shown[n] if n < len(shown) else "")
            line.setToolTip(plain_tip("\n".join(every)))
            line.setVisible(n < max(1, len(shown)))


class WarningPopup(QToolBar):
    """A strip along the bottom of the window, so that it covers nothing.

    While another program is in front, a copy of a waiting warning floats above all windows.
    """

    def __init__(self, window: QMainWindow, pending: PendingWarnings) -> None:
        super().__init__("Rest warning", window, movable=False)
        self._pending = pending
        self.panel, self._floating_panel = WarningPanel(pending), WarningPanel(pending)
        self.addWidget(self.panel)
        self.toggleViewAction().setVisible(False)
        window.addToolBar(Qt.ToolBarArea.BottomToolBarArea, self)
        self.floating = QDialog(None, Qt.WindowType.Window | Qt.WindowType.WindowStaysOnTopHint)
        self.floating.setWindowTitle("myowatch: rest warning")
        self.floating.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
        self.floating.setAttribute(Qt.WidgetAttribute.WA_QuitOnClose, False)
        self.floating.setLayout(column(self._floating_panel))
        self.floating.rejected.connect(pending.acknowledge)
        self.destroyed.connect(self.floating.deleteLater)
        self.hide()

    def refresh(self, statuses: Mapping[str, Status]) -> None:
        self.setVisible(self.panel.refresh(statuses))
        if self._pending.waiting and QApplication.activeWindow() in (None, self.floating):
            self._floating_panel.refresh(statuses)
            if not self.floating.isVisible():
                self._float()
        else:
            self.floating.hide()

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous():
            self.floating.hide()

    def _float(self) -> None:
        """At the bottom of the screen, which is over the strip itself if the window fills it."""
        screen = self.screen().availableGeometry()
        self.floating.resize(min(FLOATING_WIDTH, screen.width()), self.floating.sizeHint().height())
        self.floating.move(screen.bottomRight() - QPoint(self.floating.width() + 8, self.floating.height() + 40))
        self.floating.show()


def _length(seconds: float) -> str:
    return rough_time(seconds) if seconds % 60 == 0 else f"{seconds:g} s"


def _chief(status: Status) -> str:
    """Its reason and any flaw, without the remarks that the card has."""
    return ". ".join(dict.fromkeys(filter(None, (status.detail.split(". ")[0], flaw_words(status)))))


def _recovery(status: Status) -> str:
    return _chief(status) or (gauge_words(status) if status.state == State.RECOVERING else state_words(status))
