"""Help: the manual in a window of its own. It needs no network and no browser."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices, QImage, QKeySequence, QShortcut, QTextCursor
from PySide6.QtWidgets import QLineEdit, QListWidget, QMenu, QPushButton, QTextBrowser, QWidget

from app.gui.common.widgets import button, column, label, menu_button, panel, row, tell
from app.manual import PLACES, Manual, anchor_of, manual_folder

PICTURE_WIDTH = 700


class _Page(QTextBrowser):
    def __init__(self, folder: Path) -> None:
        super().__init__(openLinks=False)
        self._folder = folder
        self.setFrameShape(QTextBrowser.Shape.NoFrame)
        self.document().setDocumentMargin(18)

    def loadResource(self, kind: int, name: QUrl | str) -> object:
        picture = QImage(str(self._folder / QUrl(name).path()))
        ratio = self.devicePixelRatioF()
        if picture.width() > PICTURE_WIDTH * ratio:
            picture = picture.scaledToWidth(int(PICTURE_WIDTH * ratio), Qt.TransformationMode.SmoothTransformation)
            picture.setDevicePixelRatio(ratio)
        return picture

    def show_text(self, markdown: str, anchor: str) -> None:
        self.setMarkdown(markdown)
        block, wanted = self.document().begin(), None
        while block.isValid():
            cursor, form = QTextCursor(block), block.blockFormat()
            if form.headingLevel():
                form.setTopMargin(16)
                form.setBottomMargin(6)
                cursor.setBlockFormat(form)
                wanted = cursor if anchor_of(block.text()) == anchor else wanted
            elif table := cursor.currentTable():
                cells = table.format()
                cells.setCellPadding(4)
                table.setFormat(cells)
            elif not block.textList() and not form.nonBreakableLines():
                form.setTopMargin(5)
                form.setBottomMargin(8)
                cursor.setBlockFormat(form)
            block = block.next()
        self.moveCursor(QTextCursor.MoveOperation.End if wanted else QTextCursor.MoveOperation.Start)
        if wanted:
            self.setTextCursor(wanted)


class ManualWindow(QWidget):
    def __init__(self, parent: QWidget, manual: Manual) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("myowatch: manual")
        self._manual, self._listed, self._visited = manual, list(manual.titles), list[str]()
        self.search = QLineEdit(placeholderText="Search the manual", clearButtonEnabled=True)
        self.contents, self.page = QListWidget(), _Page(manual.folder)
        self.contents.setWordWrap(True)
        self.contents.setProperty("role", "wrapped")
        self.contents.setSpacing(5)
        self.contents.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.back = button("Back", self._go_back, key="Alt+Left")
        self.nothing = label("No page has all these words. Try fewer.", "muted", wrap=True)
        side = panel(column(row((self.search, 1), self.back, spacing=4), self.nothing, (self.contents, 1)))
        side.setFixedWidth(290)
        self.setLayout(row(side, (self.page, 1), margin=8))
        self.resize(1090, 680)
        self.search.textChanged.connect(self._filter)
        self.search.returnPressed.connect(self._find_next)
        self.contents.currentRowChanged.connect(self._on_row)
        self.page.anchorClicked.connect(self._follow)
        QShortcut(QKeySequence("Esc"), self).activated.connect(self.close)
        self._filter()

    @property
    def current(self) -> str:
        return self._visited[-1].partition("#")[0] if self._visited else ""

    def go_to(self, place: str) -> None:
        """`place` is a page's file name, with or without "#heading"."""
        name, _, anchor = place.partition("#")
        self._visited.append(place)
        self.back.setEnabled(len(self._visited) > 1)
        self.page.show_text(self._manual.texts[name], anchor)
        self._mark_current()

    def _mark_current(self) -> None:
        self.contents.setCurrentRow(self._listed.index(self.current) if self.current in self._listed else -1)

    def _go_back(self) -> None:
        self._visited.pop()
        self.go_to(self._visited.pop())

    def _on_row(self, number: int) -> None:
        if number >= 0 and self._listed[number] != self.current:
            self.go_to(self._listed[number])
            self._find_next()

    def _filter(self) -> None:
        self.contents.clear()
        self._listed = self._manual.pages_with(self.search.text())
        self.nothing.setVisible(not self._listed)
        self.contents.addItems([self._manual.titles[name] for name in self._listed])
        self._mark_current()

    def _find_next(self) -> None:
        words = self.search.text().strip()
        if self._listed and self.current not in self._listed:
            self.go_to(self._listed[0])
        for wanted in (words, *words.split()) if words else ():
            if self.page.find(wanted):
                return
            self.page.moveCursor(QTextCursor.MoveOperation.Start)
            if self.page.find(wanted):
                return

    def _follow(self, link: QUrl) -> None:
        name = link.path() or self.current
        if link.scheme() in ("http", "https"):
            QDesktopServices.openUrl(link)
        elif name in self._manual.texts:
            self.go_to(f"{name}#{link.fragment()}")


def open_manual(parent: QWidget, place: str = "guide.md") -> None:
    window = parent.window().findChild(ManualWindow)
    if window is None:
        manual = Manual(manual_folder())
        if place.partition("#")[0] not in manual.texts:
            tell(parent, "No manual", f"The manual is missing from {manual.folder}. Install myowatch again.")
            return
        window = ManualWindow(parent.window(), manual)
    window.show()
    window.go_to(place)
    window.raise_()
    window.activateWindow()


def help_button(parent: QWidget, page: Callable[[], str]) -> QPushButton:
    """`page` names the page of the window that is shown."""
    menu = QMenu(parent)
    here = menu.addAction("About this page", lambda: open_manual(parent, PLACES[page()]))
    here.setShortcut(QKeySequence("F1"))
    parent.addAction(here)
    menu.addAction("The guide", lambda: open_manual(parent))
    menu.addAction("What a warning means", lambda: open_manual(parent, "warnings.md"))
    menu.addAction("Glossary", lambda: open_manual(parent, "glossary.md"))
    return menu_button("Help", menu)
