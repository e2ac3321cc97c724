"""Goes through a whole appointment with a preset's emulator, and saves a picture of each screen.

With no arguments it renews the pictures in docs/images.
"""

import argparse
import os
import tempfile
import time
from pathlib import Path

from PySide6.QtWidgets import QApplication

from app.commands.display import has_display, require_display
from app.gui.application import open_window, picture_of
from app.gui.common.dialogs import Dialog
from app.gui.common.theme import apply_theme
from app.setup import load_setup

IN_THE_GUIDE = ("start", "setup", "check", "calibrate", "run", "review", "compare", "subject")


class Tour:
    def __init__(self, folder, size, only):
        self.folder, self.only = folder, only
        self.window = open_window()
        self.window.resize(*size)

    def wait(self, condition=lambda: True, settle_s=0.4):
        limit = time.monotonic() + 240
        while not condition():
            if time.monotonic() > limit:
                raise SystemExit("The tour is stuck.")
            self.pause(0.01)
        self.pause(settle_s)

    def pause(self, seconds):
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            QApplication.processEvents()
            time.sleep(0.005)

    def shoot(self, name, widget=None):
        self.pause(0.3)
        if self.only is None or name in self.only:
            (widget.grab() if widget else picture_of(self.window)).save(str(self.folder / f"{name}.png"))

    def shoot_dialog(self, name, opener):
        opener.click()
        dialog = [one for one in self.window.findChildren(Dialog) if one.isVisible()][-1]
        self.shoot(name, dialog)
        dialog.reject()

    def set_up(self, preset, speed):
        window = self.window
        window.start.form.edit(window.start.form.values | {"code": "V07", "task": "violin", "condition": "chair A"})
        self.shoot("start")
        window.start.new.click()
        page, setup = window.page("Set up"), load_setup(preset)
        titles = [page.presets.item(n).text() for n in range(page.presets.count())]
        page.presets.setCurrentRow(titles.index(setup.name) if setup.name in titles else -1)
        page.show_setup(setup)
        for n, name in enumerate(("sources", "setup", "warnings", "processing", "session")):
            page.editor.setCurrentIndex(n)
            self.shoot(name)
        page.show_setup(setup.changed(sources=[dict(one, url=f"{one.url}&speed={speed}") for one in setup.sources]))
        page.go.click()
        self.wait(lambda: window.current == "Check" and window.live.run.time_s > 3)

    def check_and_calibrate(self):
        check = self.window.page("Check")
        check.noise.click()
        self.wait(lambda: "taken" in check.message.text(), 1.2)
        self.shoot("check")
        check.calibrate.click()
        page = self.window.page("Calibrate")
        page.rest_s.setValue(2)
        page.begin.click()
        self.wait(
            lambda: len(page.efforts.results) == 2 and page.efforts.runner.left_s < 2.5 and "Effort" in page.now.text(),
            0,
        )
        self.shoot("calibrate")
        self.wait(lambda: not page.efforts.busy)
        page.record.click()
        self.wait(lambda: self.window.recording and not self.window.live.busy)

    def run(self, seconds):
        window, page = self.window, self.window.page("Run")
        page.protocol.begin.click()
        self.wait(lambda: window.live.run.time_s > 9, 0)
        self.shoot("protocol")
        page.marker.click()
        self.wait(lambda: window.live.run.time_s > seconds, 0)
        if not window.live.pending.waiting:
            page.warn.click()
        self.shoot("run")
        page.big.click()
        self.shoot("subject", page.subject_view)
        page.subject_view.hide()
        window.status_updater.popup.rest.click()
        for n in range(1, page.dashboard.tabs.count()):
            if page.dashboard.tabs.isTabVisible(n):
                page.dashboard.tabs.setCurrentIndex(n)
                self.shoot(page.dashboard.tabs.tabText(n).lower())
        window.status_updater.popup.finish.click()
        self.shoot_dialog("rating", page.rating)
        self.shoot_dialog("alerts", page.alerts)
        page.record.click()

    def review(self):
        page = self.window.page("Review")
        self.wait(lambda: page.shown_s is not None)
        self.window.live.disconnect_engine()
        page.timeline.select(10, 25)
        self.wait(lambda: not self.window.live.busy)
        self.shoot("review")
        for name, opener in (("span", page.measure), ("compare", page.compare), ("reanalyse", page.reanalyse)):
            self.shoot_dialog(name, opener)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--preset", default="demo")
    parser.add_argument("--size", default="1366x768")
    parser.add_argument("--seconds", type=float, default=95, help="how long to record")
    parser.add_argument("--speed", type=float, default=3, help="of the emulator")
    parser.add_argument("--dark", action="store_true")
    parser.add_argument("--out", type=Path, help="a folder for every screen, instead of the guide's few")
    arguments = parser.parse_args()
    folder = arguments.out or Path(__file__).parent.parent / "docs" / "images"
    folder.mkdir(parents=True, exist_ok=True)
    require_display(screenshot=not has_display())
    with tempfile.TemporaryDirectory(prefix="myowatch-") as home:
        os.environ["MYOWATCH_HOME"] = home
        tour = Tour(folder, map(int, arguments.size.split("x")), None if arguments.out else IN_THE_GUIDE)
        apply_theme(arguments.dark)
        tour.set_up(arguments.preset, arguments.speed)
        tour.check_and_calibrate()
        tour.run(arguments.seconds)
        tour.review()
        tour.window.close()


if __name__ == "__main__":
    main()
