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
        return [name for name, text in self.texts.items() if words.strip().casefold() in text.casefold()]
