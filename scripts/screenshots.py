"""Goes through a whole appointment with a preset's emulator, and saves a picture of each screen.

With no arguments it renews the pictures in docs/images.
"""

import argparse
import os
import tempfile
import time
from pathlib import Path

from PIL import Image
from PySide6.QtWidgets import QApplication

from app.biofeedback.target import Target
from app.commands.display import has_display, require_display
from app.events import NoteEvent, RatingEvent
from app.gui.application import open_window
from app.gui.common.dialogs import Dialog
from app.gui.common.manual import ManualWindow, open_manual
from app.gui.common.theme import apply_theme
from app.setup import load_setup

IN_THE_GUIDE = ("start", "setup", "check", "calibrate", "run", "review", "trends", "compare", "subject")
TASKS = ("Scales", "Concerto")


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
            path = self.folder / f"{name}.png"
            (widget or self.window).grab().save(str(path))
            if name == "run":
                return
            # A palette makes the file a third of the size, but would put bands into large maps.
            with Image.open(path) as picture:
                small = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, 1, dither=Image.Dither.NONE)
            small.save(path, optimize=True)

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
        self.wait(lambda: window.current == "Set up")
        page, setup = window.page("Set up"), load_setup(preset).changed(tasks=TASKS)
        page.show_setup(setup)
        for n in range(page.editor.count()):
            page.editor.setCurrentIndex(n)
            self.shoot("setup" if page.editor.currentWidget() is page.editor.muscles else f"setup-{n + 1}")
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
        self.wait(lambda: len(page.efforts.results) == 2 and page.now.text().endswith((" 2 s", " 1 s")), 0)
        self.wait(lambda: "Effort" in page.now.text() and page.efforts.runner.left_s < 3, 0)
        self.shoot("calibrate")
        self.wait(lambda: not page.efforts.busy)
        while page.next_movement.isEnabled():
            page.next_movement.click()
            self.wait(page.begin.isEnabled)
            page.begin.click()
            self.wait(lambda: not page.efforts.busy)
        page.record.click()
        self.wait(lambda: self.window.recording and not self.window.live.busy)

    def run(self, seconds):
        window, page = self.window, self.window.page("Run")
        live, popup = window.live, window.status_updater.popup.panel
        page.protocol.begin.click()
        page.tasks.buttons[TASKS[0]].click()
        self.train(page, seconds / 4)
        self.shoot("working")
        self.wait(lambda: live.run.time_s > seconds / 2, 0)
        page.tasks.buttons[TASKS[1]].click()
        self.wait(lambda: live.run.time_s > 0.7 * seconds, 0)
        live.note(NoteEvent(text="The bowing shoulder aches"))
        self.wait(lambda: live.run.time_s > seconds, 0)
        if not live.pending.waiting:
            page.warn.click()
        window.activateWindow()
        self.shoot("run")
        popup.rest.click()
        live.note(RatingEvent(scale="discomfort", value=5))
        for n in range(1, page.dashboard.tabs.count()):
            if page.dashboard.tabs.isTabVisible(n):
                page.dashboard.tabs.setCurrentIndex(n)
                self.shoot(f"run-{page.dashboard.tabs.tabText(n).lower()}")
        popup.finish.click()
        for name, opener in (("rating", page.rating), ("alerts", page.alerts), ("target", page.subject.train)):
            self.shoot_dialog(name, opener)
        live.stop_recording()

    def train(self, page, until_s):
        page.subject.begin(Target("ceiling", tuple(muscle.name for muscle in page.dashboard.muscles[-2:]), 15))
        view = page.subject.view
        view.showNormal()
        view.resize(self.window.size())
        self.wait(lambda: self.window.live.run.time_s > until_s, 0)
        self.shoot("subject", view)
        page.subject.finish()
        view.hide()

    def review(self):
        page = self.window.page("Review")
        views = page.workspace
        self.wait(lambda: page.review)
        self.window.live.disconnect_engine()
        self.wait(lambda: not self.window.live.busy)
        self.shoot("review")
        for n in range(1, views.tabs.count()):
            views.tabs.setCurrentIndex(n)
            self.pause(4)
            self.shoot(views.tabs.tabText(n).lower())
        page.playhead.select(10, 25)
        dialogs = {
            "span": page.measure, "reference": page.reference, "event": views.events.add, "reanalyse": page.reanalyse,
            "report": page.report,
        }  # fmt: skip
        for name, opener in dialogs.items():
            self.shoot_dialog(name, opener)
        open_manual(self.window, "glossary.md")
        self.shoot("help", self.window.findChild(ManualWindow))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--preset", default="demo")
    parser.add_argument("--size", default="1366x768")
    parser.add_argument("--seconds", type=float, default=80, help="how long to record")
    parser.add_argument("--speed", type=float, default=2, help="of the emulator")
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
