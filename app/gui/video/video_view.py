"""The picture in Review."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize
from PySide6.QtGui import QHideEvent, QResizeEvent
from PySide6.QtWidgets import QComboBox, QFileDialog, QMenu

from app.errors import UserError
from app.gui.common.background import in_background
from app.gui.common.widgets import ask, button, column, menu_button, retitle, row, tell
from app.gui.review.following import LatestJob, ReviewView
from app.gui.review.saving import choose_output
from app.gui.video.line_up import LineUpDialog
from app.gui.video.picture import Picture
from app.review import Review
from app.review.playhead import Change, Playhead
from app.session.review_notes import VIDEO_SUFFIXES, Video, read_review
from app.video import links
from app.video.footage import Footage, Sight, Still, kept_stills
from app.video.library import what_to_install
from app.wording import listed

_INVITATION = "This recording has no video.\nYou can attach one from a phone or a camera."
_STILL_KINDS = {".png": "PNG picture (*.png)", ".jpg": "JPEG picture (*.jpg)"}


class VideoView(ReviewView):
    """The picture at the cursor. Its `toggle`, for the page to place, goes on by itself for a recording with video."""

    def __init__(self, playhead: Playhead) -> None:
        super().__init__(playhead)
        self.footage = Footage(Path(), ())
        self.sight = Sight()
        self._sheets: Sequence[str] = ()
        self._reader = LatestJob(self)
        self.toggle = button("Video", lambda: None, "Show or hide the video, or attach one", role="flat")
        self.toggle.setCheckable(True)
        self.picture, self.chooser = Picture(QSize(300, 200)), QComboBox()
        self.picture.setMinimumSize(200, 150)
        self.chooser.setToolTip("The video to show where several overlap, and to line up or delete")
        self.chooser.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.chooser.activated.connect(lambda index: self._look(only_chosen=True))
        self.first = button("Attach a video…", self._choose_file, role="flat")
        self.keep = button("Keep still", self._keep, "Offer this picture for the report and the hand-out", role="flat")
        self.more = menu_button("More", menu := QMenu(self))
        self.more.setProperty("role", "flat")
        self.save = menu.addAction("Save this picture…", self._save)
        self.forget = menu.addAction("Forget the kept stills", self._forget)
        menu.addSeparator()
        menu.addAction("Line up…", lambda: self.attach(self._chosen_file))
        menu.addAction("Attach another video…", self._choose_file)
        menu.addSeparator()
        menu.addAction("Detach, and keep the file…", self._ask_to_detach)
        menu.addAction("Delete the video…", self._ask_to_delete)
        tools = row(self.first, self.keep, None, self.more, spacing=4)
        self.setLayout(column((self.picture, 1), self.chooser, tools, spacing=4, margin=6))

    @property
    def chosen(self) -> Video:
        return self.footage.videos[self.chooser.currentIndex()]

    @property
    def opening_s(self) -> float:
        """Where the cursor should start: a webcam's first picture comes a moment after the first sample."""
        first_s = min((video.offset_s for video in self.footage.videos), default=0.0)
        return first_s if 0 < first_s < 1 else 0.0

    @property
    def _chosen_file(self) -> Path:
        return links.file_of(self.footage.recording, self.chosen)

    def show_review(self, review: Review, muscle: int) -> None:
        if review is not self.review:
            another = review.path != self.footage.recording or [*review.recording.sheets[:1]] != [*self._sheets[:1]]
            self._sheets = review.recording.sheets
            self._load(review.path)
            if another:
                # It would take its moment from the cursor of the wrong recording.
                for dialog in self.findChildren(LineUpDialog):
                    dialog.reject()
                self.toggle.setChecked(bool(self.footage.videos))
        super().show_review(review, muscle)

    def follow(self, review: Review, change: Change) -> None:
        if change == "time":
            self._look()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._look()

    def hideEvent(self, event: QHideEvent) -> None:
        # On Windows, an open file cannot be deleted with the rest of a person's data.
        self.footage.close()

    def attach(self, path: Path) -> None:
        """It is linked once the user has lined it up."""
        recording = self.footage.recording
        footage = Footage(recording, [Video(path=str(path.resolve()))])
        earlier = links.earlier_link(recording, read_review(recording).of_sheet(self._sheets), path)

        def line_up(_: object) -> None:
            offset_s = earlier.offset_s if earlier else self.playhead.time_s
            LineUpDialog(self, footage, self.playhead, offset_s, partial(self._load, recording), self._sheets)

        in_background(self, f"Opening {path.name}…", lambda progress: footage.duration_s(footage.videos[0]), line_up)

    def _load(self, recording: Path, choose: Path | None = None) -> None:
        self.footage.close()
        self.footage = Footage(recording, read_review(recording).of_sheet(self._sheets).videos)
        files = [links.file_of(recording, video) for video in self.footage.videos]
        self.chooser.clear()
        self.chooser.addItems([file.name.removeprefix(f"{recording.name}.") for file in files])
        self.chooser.setCurrentIndex(files.index(choose) if choose in files else 0)
        self.chooser.setVisible(len(files) > 1)
        self.first.setVisible(not files and not what_to_install())
        self.keep.setVisible(bool(files))
        self.more.setVisible(bool(files))
        self._count_stills()
        self._show(self.footage, Sight(reason="" if files else what_to_install() or _INVITATION))
        self._look()

    def _look(self, only_chosen: bool = False) -> None:
        footage = self.footage
        if footage.videos and self.isVisible():
            work = partial(footage.at, self.playhead.time_s, self.picture.longest_side, self.chosen, only_chosen)
            self._reader.request(work, partial(self._show, footage))

    def _show(self, footage: Footage, sight: Sight) -> None:
        if footage is not self.footage or not self.isVisible():
            footage.close()
        if footage is self.footage:
            self.sight = sight
            # Otherwise the name under the picture, and so what is lined up or deleted, would be another video's.
            if sight.video:
                self.chooser.setCurrentIndex(footage.videos.index(sight.video))
            self.picture.show_pixels(sight.picture, sight.reason)
            self.keep.setEnabled(sight.picture is not None)
            self.save.setEnabled(sight.picture is not None)

    def _choose_file(self) -> None:
        patterns = " ".join(f"*{suffix} *{suffix.upper()}" for suffix in VIDEO_SUFFIXES)
        folder = str(self.footage.recording.parent)
        if name := QFileDialog.getOpenFileName(self, "Attach a video", folder, f"Videos ({patterns})")[0]:
            self.attach(Path(name))

    def _keep(self) -> None:
        if video := self.sight.video:
            try:
                links.keep_still(self.footage.recording, video, round(self.playhead.time_s - video.offset_s, 3))
            except UserError as error:
                tell(self, "Not saved", str(error))
            self._count_stills()

    def _forget(self) -> None:
        try:
            links.forget_stills(self.footage.recording, self._sheets)
        except UserError as error:
            tell(self, "Not saved", str(error))
        self._count_stills()

    def _count_stills(self) -> None:
        count = len(kept_stills(self.footage.recording, self._sheets))
        retitle(self.keep, f"Keep still ({count} kept)" if count else "Keep still")
        self.forget.setEnabled(count > 0)

    def _save(self) -> None:
        recording, still = self.footage.recording, Still(self.playhead.time_s, self.sight.video)
        # Under such a name it is exported and deleted with the rest of the person's data.
        usual = recording.with_name(f"{recording.name}.still-{still.time_s:.0f}s.png")
        if out := choose_output(self, "Save this picture", usual, _STILL_KINDS):
            in_background(self, "Saving the picture…", lambda progress: still.save(recording, out))

    def _ask_to_detach(self) -> None:
        question = (
            f"Detach {self._chosen_file.name}? The file stays, but its kept stills are forgotten, and so is how it "
            f"lines up: it begins at {self.chosen.offset_s:.3f} s of the recording."
        )
        detach = partial(self._change, links.unlink, self.footage.recording, self.chosen)
        ask(self, "Detach the video?", question, "Detach the video", "Keep it", detach)

    def _ask_to_delete(self) -> None:
        question = f"Delete {self._chosen_file} for good? The recording of the signal stays."
        others = [other.name for other in links.other_users(self.footage.recording, self.chosen)]
        others += [f"the sheet '{sheet}'" for sheet in links.other_sheets(self.footage.recording, self.chosen)]
        if others:
            question += f"\n\nIt also belongs to {listed(others)}, which would lose it too."
        delete = partial(self._change, links.delete, self.footage.recording, self.chosen)
        ask(self, "Delete the video?", question, "Delete the video", "Keep it", delete)

    def _change(self, change: Callable[[Path, Video], object], recording: Path, video: Video) -> None:
        self.footage.close()
        try:
            change(recording, video)
        except UserError as error:
            tell(self, "Video", str(error))
        self._load(self.footage.recording)
