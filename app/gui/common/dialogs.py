"""Small dialogs. None of them stops the live view."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Protocol

from pydantic import BaseModel, ValidationError
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QDialog, QLayout, QLineEdit, QWidget

from app.gui.common.widgets import Item, button, column, label, row
from app.mistakes import mistakes_in


class Dialog(QDialog):
    """Opening one replaces any other of its kind, so that they never pile up."""

    def __init__(self, parent: QWidget, title: str) -> None:
        for other in parent.findChildren(type(self)):
            other.close()
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)

    def present(self, *items: Item, confirm: str = "", fitted: bool = False) -> None:
        """A dialog that is `fitted` grows and shrinks with what it shows."""
        buttons = [button("Cancel" if confirm else "Close", self.reject)]
        if confirm:
            self.confirm = button(confirm, self.accept, role="primary")
            self.confirm.setDefault(True)
            buttons.append(self.confirm)
        self.setLayout(layout := column(*items, row(None, *buttons), spacing=10, margin=16))
        if fitted:
            layout.setSizeConstraint(QLayout.SizeConstraint.SetFixedSize)
        self.show()


class TextDialog(Dialog):
    def __init__(self, parent: QWidget, title: str, question: str, answered: Callable[[str], object]) -> None:
        super().__init__(parent, title)
        self.text = QLineEdit()
        self.text.setMinimumWidth(420)
        self.accepted.connect(lambda: self.text.text().strip() and answered(self.text.text().strip()))
        self.present(label(question, wrap=True), self.text, confirm="OK")
        self.text.setFocus()


class RatingDialog(Dialog):
    def __init__(self, parent: QWidget, rated: Callable[[str, int], object]) -> None:
        super().__init__(parent, "Rating")
        self._rated = rated
        self.scale = QComboBox()
        self.scale.addItems(["effort", "discomfort"])
        self.values = [button(str(n), partial(self._rate, n), key=str(n) if n < 10 else "") for n in range(11)]
        ends = row(label("none at all", "muted"), None, label("the most possible", "muted"))
        self.present(row(label("How much"), self.scale, label("just now?"), None), row(*self.values, spacing=4), ends)

    def _rate(self, value: int) -> None:
        self._rated(self.scale.currentText(), value)
        self.accept()


class Editor(Protocol):
    values: dict[str, Any]

    def show_mistakes(self, messages: Mapping[Any, str]) -> None: ...


def validated(form: Editor, model: type[BaseModel], fallback: str) -> Any:
    """The form's values as a model; or None, with the mistakes shown beside their fields."""
    try:
        made = model.model_validate(form.values)
    except ValidationError as error:
        form.show_mistakes({(*mistake.where, fallback)[0]: mistake.message for mistake in mistakes_in(error)})
        return None
    form.show_mistakes({})
    return made
