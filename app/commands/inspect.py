"""Show what a file holds and how it will be read, and remember your choices for it."""

from __future__ import annotations

import argparse
import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from app.commands.import_options import add_import_options, import_choices
from app.commands.options import add_json_option, add_rate_and_unit

if TYPE_CHECKING:
    from app.importing.preview import ImportPreview

_TAKEN_AS = {"raw": "raw EMG", "envelope": "envelope", "ignore": "left out"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="EMG from another program")
    add_rate_and_unit(parser)
    add_import_options(parser)
    parser.add_argument("--remember", action="store_true", help="use these choices whenever this file is opened")
    parser.add_argument("--forget", action="store_true", help="drop the choices remembered for this file")
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> None:
    from contextlib import closing

    from app.importing.memory import forget, recall, remember
    from app.importing.preview import ImportDraft
    from drivers.files import ImportChoices, RateUnknown

    path = arguments.file
    earlier = None if arguments.forget else recall(path)
    given = replace(import_choices(arguments), rate_hz=arguments.rate, unit=arguments.unit)
    choices = given.over(earlier or ImportChoices())
    with closing(ImportDraft(path)) as draft:
        preview = draft.preview(choices)
    notes = ["The choices remembered for this file were used. --forget drops them."] if earlier else []
    if arguments.remember:
        if preview.rate_hz is None:
            raise RateUnknown(path)
        remember(path, choices)
        notes = ["These choices are now remembered for this file."]
    elif arguments.forget:
        forget(path)
    preview = replace(preview, notes=(*preview.notes, *notes))
    print(json.dumps(_as_json(preview), indent=2) if arguments.json else _as_text(preview))


def _as_json(preview: ImportPreview) -> dict[str, object]:
    channels = [
        {name: getattr(one, name) for name in ("number", "name", "unit", "taken_as", "looks_like", "grid")}
        | {"rate_hz": preview.rate_hz and one.rate_hz}
        for one in preview.channels
    ]
    facts = {name: getattr(preview, name) for name in ("format", "rate_hz", "duration_s", "sheets", "notes")}
    return facts | {"channels": channels}


def _as_text(preview: ImportPreview) -> str:
    rows = [("No.", "Name", "Taken as", "Looks like", "Loudest RMS", "Hz", "Grid")]
    for one in preview.channels:
        rate = f"{one.rate_hz:.7g}" if preview.rate_hz else "?"
        rows.append((str(one.number), one.name, _TAKEN_AS[one.taken_as], one.looks_like, one.size, rate, one.grid))
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    lines = [preview.format + (f", {preview.duration_s:,.1f} s" if preview.duration_s else ""), ""]
    lines += ["  ".join(map(str.ljust, cells, widths)).rstrip() for cells in rows]
    lines.append("")
    if len(preview.sheets) > 1:
        lines.append(f"--sheet can be: {', '.join(preview.sheets)}.")
    if grid := preview.possible_grid:
        lines.append(f"If these channels are a grid, say so, as in --group {grid[0].replace(' ', '')}:{grid[1]}.")
    return "\n".join([*lines, *(f"Note: {note}" for note in preview.notes)])
