"""A document on disk. Nothing is overwritten, and nothing is written until all of it is ready."""

import re
from collections.abc import Callable
from pathlib import Path

from app.errors import UserError
from app.report.document import Document
from app.report.drawing import pictures
from app.session.writer import refuse_to_overwrite

Progress = Callable[[float], None]


def check_destination(out: Path, figures: Path | None = None) -> None:
    """Call this before long work too, so that a wrong name costs nothing."""
    if out.suffix.lower() not in (".pdf", ".html", ".htm"):
        raise UserError(f"A report is a PDF or an HTML page. End the name {out.name} in .pdf or .html.")
    refuse_to_overwrite(out)
    if figures and figures.exists() and not figures.is_dir():
        raise UserError(f"{figures} is a file. Name a folder for the figures.")


def save_document(document: Document, out: Path, progress: Progress, figures: Path | None = None) -> None:
    """With `figures`, each plot is also saved in that folder as PNG and SVG."""
    check_destination(out, figures)
    formats = ("png", "svg") if figures else ("png",)
    files: dict[Path, bytes] = {}
    pngs = []
    for n, plot in enumerate(document.plots):
        progress(0.9 * n / len(document.plots))
        made = pictures(plot, formats)
        pngs.append(made["png"])
        if figures:
            stem = re.sub(r"[\W_]+", "-", plot.name.lower())[:60].strip("-")
            files |= {figures / f"{n + 1:02}-{stem}.{kind}": content for kind, content in made.items()}
    if out.suffix.lower() == ".pdf":
        from app.report.pdf import pdf_bytes

        files[out] = pdf_bytes(document, pngs, lambda: progress(0.95))
    else:
        from app.report.html_page import html_bytes

        files[out] = html_bytes(document, pngs)
    progress(1)
    write_new_files(files)


def write_new_files(files: dict[Path, bytes]) -> None:
    """All of them or none."""
    written = []
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                written.append(path)
                file.write(content)
    except OSError as error:
        for done in written:
            done.unlink(missing_ok=True)
        if path.exists():
            raise UserError(f"{path} already exists, and is never overwritten. Choose another name.") from error
        raise UserError(f"Cannot write {path}: {error.strerror}. Choose another folder or disk.") from error
