"""The picture beside the setup editor: the body, a grid's wiring, and the electrode that is being tapped."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QFrame, QStackedWidget, QTabBar

from app.errors import Cancelled
from app.gui.common.background import Job, explain
from app.gui.common.widgets import button, column, label, restyle
from app.gui.editor.body import BodyDiagram
from app.gui.editor.editor import SetupEditor
from app.gui.editor.wiring import WiringPicture
from app.live.tap_listener import listen_for_taps
from app.setup import Muscle, body, drafts
from app.setup.sites import SITES
from drivers.registry import create_source, is_device_url

_PARTS: tuple[body.Part, ...] = ("upper body", "legs")
_WIRING = len(_PARTS)
_HOW_TO_ADD = "Click a muscle to add it."


class PlacementPanel(QFrame):
    """A card whose body picture adds muscles to the editor. It contacts a device only while `find` is down."""

    _tap_heard = Signal(str, int)

    def __init__(self, editor: SetupEditor) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self._editor = editor
        self._jobs: list[Job] = []
        self._tapped: tuple[str, int] | None = None
        self._shown: tuple[str, str] | None = None
        self._connected = False
        self.body, self.wiring, self.views = BodyDiagram(), WiringPicture(), QTabBar()
        self.views.setDrawBase(False)
        for title in (*_PARTS, "wiring"):
            self.views.addTab(title.capitalize())
        self._pictures = QStackedWidget()
        self._pictures.addWidget(self.body)
        self._pictures.addWidget(self.wiring)
        self.caption, self.found = label("", "muted", True), label(wrap=True)
        self.caption.setFixedHeight(4 * self.caption.fontMetrics().lineSpacing())
        self.found.hide()
        self.find_button = button("Find an electrode by tapping it", self._on_find)
        self.find_button.setCheckable(True)
        parts = self.views, (self._pictures, 1), self.caption, self.found, self.find_button
        self.setLayout(column(*parts, spacing=6, margin=12))
        self.views.currentChanged.connect(self._on_view)
        self.body.clicked.connect(self._on_site)
        self.body.pointed.connect(self._describe)
        self._tap_heard.connect(self._on_tap)
        editor.changed.connect(self._refresh)
        editor.sources.changed.connect(self.stop_listening)
        editor.sources.address.test_button.pressed.connect(self.stop_listening)
        editor.currentChanged.connect(self._refresh)

    def set_connected(self, connected: bool) -> None:
        """A device that is in use cannot be listened to a second time."""
        self._connected = connected
        self._refresh()

    def stop_listening(self) -> None:
        """Lets go of the devices before it returns, so that a session can have them."""
        for job in self._jobs:
            job.cancel()
        for job in self._jobs:
            job.wait()
        self._jobs, self._tapped = [], None
        self.find_button.setChecked(False)
        self.found.hide()
        self.wiring.show_grid(self.wiring.channels)

    def hideEvent(self, event: QHideEvent) -> None:
        self.stop_listening()

    def _chosen(self) -> Muscle | None:
        if self._editor.currentWidget() is not self._editor.muscles or not self._editor.muscles.entries:
            return None
        name = self._editor.muscles.entry["name"]
        return next((muscle for muscle in self._editor.usable_muscles() if muscle.name == name), None)

    def _refresh(self) -> None:
        muscles, chosen = self._editor.usable_muscles(), self._chosen()
        self.body.show_muscles(muscles, muscles.index(chosen) if chosen else -1)
        is_grid = chosen is not None and chosen.channel_grid().size > 1
        if not is_grid and self.views.currentIndex() == _WIRING:
            self.views.setCurrentIndex(_PARTS.index(self.body.part))
        self.views.setTabEnabled(_WIRING, is_grid)
        if chosen and is_grid:
            self.wiring.show_grid(chosen.channel_grid(), self._tapped[1] if self._tapped else 0)
        if chosen or not self._editor.mistakes:
            self._follow(chosen or next(iter(muscles), None))
        devices = [source for source in self._editor.draft.get("sources", []) if is_device_url(source["url"])]
        self.find_button.setEnabled(bool(devices) and not self._connected)
        self._describe()

    def _follow(self, muscle: Muscle | None) -> None:
        """Shows the wiring when a muscle gets another grid, and the right part of the body for another muscle."""
        before = self._shown
        self._shown = (muscle.name, muscle.grid) if muscle else None
        if muscle is None or before == self._shown:
            return
        has_new_grid = before is not None and before[0] == muscle.name and before[1] != muscle.grid
        if self.views.isTabEnabled(_WIRING) and (has_new_grid or self.views.currentIndex() == _WIRING):
            self.views.setCurrentIndex(_WIRING)
        else:
            self.views.setCurrentIndex(self._part_for(muscle))

    @staticmethod
    def _part_for(muscle: Muscle) -> int:
        return _PARTS.index("legs") if muscle.body_site and body.part_showing([muscle.body_site]) == "legs" else 0

    def _on_view(self, number: int) -> None:
        self._pictures.setCurrentWidget(self.wiring if number == _WIRING else self.body)
        if number != _WIRING:
            self.body.show_part(_PARTS[number])
        self._describe()

    def _describe(self, site: str = "", side: str = "") -> None:
        chosen = self._chosen()
        if self.views.currentIndex() == _WIRING:
            text = "Turn or mirror the grid until it is as you see it on the person, head up. Tap a corner to check it."
        elif site:
            text = f"{side.capitalize()} {site} ({SITES[site].everyday}). {SITES[site].placement}"
        elif chosen and chosen.body_site:
            text = f"{chosen.name}: {SITES[chosen.body_site].placement}"
        else:
            text = _HOW_TO_ADD
        self.caption.setText(text)

    def _on_site(self, site: str, side: str) -> None:
        draft = self._editor.draft
        number = drafts.find_muscle(draft, site, side)
        if number is None:
            is_free = self._tapped is not None and self._user_of(*self._tapped) is None
            number = drafts.add_muscle(draft, site, side, self._tapped if is_free else None)
            if is_free:
                self._say("Tap the next electrode.")
        self._editor.show_muscle(number)

    def _user_of(self, source: str, channel: int) -> int | None:
        draft = self._editor.draft
        users = [one for one in drafts.on_same_source(draft, source) if channel in drafts.channels_of(one)]
        return draft["muscles"].index(users[0]) if users else None

    def _on_find(self) -> None:
        if not self.find_button.isChecked():
            self.stop_listening()
            return
        self._editor.sources.address.stop_test()
        sources = self._editor.draft["sources"]
        self._say("Listening. Ask the person to relax, and tap one electrode with a finger.")
        for source in filter(lambda source: is_device_url(source["url"]), sources):
            work = partial(self._listen, source["url"], source["name"] if len(sources) > 1 else "")
            self._jobs.append(Job(self, work, lambda result: None, self._on_failure))

    def _listen(self, url: str, source: str, progress: Callable[[float], None]) -> None:
        listen_for_taps(create_source(url), lambda channel: self._tap_heard.emit(source, channel), progress)

    def _on_failure(self, error: Exception) -> None:
        if not isinstance(error, Cancelled):
            self.stop_listening()
            self._say(explain(error), "mistake")

    def _on_tap(self, source: str, channel: int) -> None:
        if not self._jobs:
            return
        self._tapped = (source, channel)
        tapped, number = f"Channel {channel}" + (f" of {source}" if source else ""), self._user_of(source, channel)
        if number is None:
            self._say(f"{tapped} was tapped. No muscle has it yet: click its place on the body.")
            self.views.setCurrentIndex(_PARTS.index(self.body.part))
            return
        self._say(f"{tapped} was tapped: {self._editor.draft['muscles'][number]['name']}.")
        self._editor.show_muscle(number)
        if self.views.isTabEnabled(_WIRING):
            self.views.setCurrentIndex(_WIRING)

    def _say(self, text: str, role: str = "badge") -> None:
        self.found.setText(text)
        restyle(self.found, "role", role)
        self.found.show()
