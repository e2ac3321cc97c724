"""How long a timed rest and a snooze last. They are the operator's habit, so the window remembers them."""

from PySide6.QtWidgets import QDialog, QDoubleSpinBox, QWidget

from app.gui.common.preferences import preferences
from app.gui.common.widgets import button, column, label, row
from app.live.pending_warnings import REST_S, SNOOZE_S

_SHORTEST_S, _LONGEST_S = 30, 3600


def chosen_lengths_s() -> tuple[int, int]:
    """Of a rest, and of a snooze."""
    stored = preferences()

    def length_s(name: str, usual_s: int) -> int:
        text = str(stored.value(name, usual_s))
        return min(max(int(text), _SHORTEST_S), _LONGEST_S) if text.isdecimal() else usual_s

    return length_s("rest_s", REST_S), length_s("snooze_s", SNOOZE_S)


class RestLengths(QWidget):
    """Two boxes, each of which stores its length as soon as it is changed."""

    def __init__(self) -> None:
        super().__init__()
        rest_s, snooze_s = chosen_lengths_s()
        self.rest, self.snooze = _minutes("rest_s", rest_s), _minutes("snooze_s", snooze_s)
        self.setLayout(row(label("A rest lasts"), self.rest, label("  A snooze lasts"), self.snooze, None))


class LengthsDialog(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Rests and snoozes")
        self.finished.connect(self.deleteLater)
        self.setLayout(column(RestLengths(), row(None, button("Close", self.accept)), spacing=12, margin=16))
        self.open()


def _minutes(name: str, length_s: int) -> QDoubleSpinBox:
    box = QDoubleSpinBox(minimum=_SHORTEST_S / 60, maximum=_LONGEST_S / 60, decimals=1, singleStep=0.5, suffix=" min")
    box.setValue(length_s / 60)
    box.valueChanged.connect(lambda minutes: preferences().setValue(name, round(60 * minutes)))
    return box
