"""The manual's pages, for Help."""

import re
from pathlib import Path

import resources

_FIRST_PAGES = (
    "guide.md",
    "warnings.md",
    "glossary.md",
    "setup.md",
    "appointments.md",
    "biofeedback.md",
    "review.md",
    "reports.md",
)
# Where the manual speaks of each page of the window.
PLACES = {
    "Start": "guide.md",
    "Set up": "setup.md",
    "Check": "guide.md#3-check-the-signal",
    "Calibrate": "guide.md#4-calibrate-or-skip-it",
    "Run": "guide.md#5-record",
    "Review": "review.md",
    "Subjects": "appointments.md#subjects-records",
    "Study": "studies.md",
}


def manual_folder() -> Path:
    """An installed myowatch carries the manual among its resources, and a checkout has it in docs."""
    installed = resources.FOLDER / "manual"
    return installed if installed.is_dir() else resources.FOLDER.parent / "docs"


def anchor_of(heading: str) -> str:
    """What a link calls a heading, as on GitHub."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


class Manual:
    """The Markdown pages of a folder, by file name, with those for clinicians first."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        found = sorted(path.name for path in folder.glob("*.md"))
        names = dict.fromkeys([*(name for name in _FIRST_PAGES if name in found), *found])
        self.texts = {name: (folder / name).read_text("utf-8") for name in names}
        self.titles = {name: text.partition("\n")[0].lstrip("# ") for name, text in self.texts.items()}

    def pages_with(self, words: str) -> list[str]:
        """Those that have all the words, with those that have them as one phrase first."""
        wanted = words.casefold().split()
        texts = {name: " ".join(text.casefold().split()) for name, text in self.texts.items()}
        found = [name for name, text in texts.items() if all(word in text for word in wanted)]
        return sorted(found, key=lambda name: " ".join(wanted) not in texts[name])
