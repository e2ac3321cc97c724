"""Write a recording as BDF+, EMG-BIDS or .mat, or its measures as CSV."""

import argparse
import sys
from pathlib import Path

from app.commands.options import add_analysis_options, add_json_option, analysis_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--format", required=True, choices=("bdf", "csv", "mat", "bids"))
    parser.add_argument("--out", required=True, type=Path, metavar="PATH", help="a new file, or for bids a new folder")
    add_analysis_options(parser)
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> None:
    from app.commands.output import print_json, progress_bar
    from app.export import export

    notes: list[str] = []
    with progress_bar("Exporting") as progress:
        paths = export(
            arguments.file, analysis_options(arguments), arguments.format, arguments.out, progress, notes.append
        )
    if arguments.json:
        print_json({"files": list(map(str, paths)), "notes": notes})
        return
    for path in paths:
        print(f"Wrote {path}")
    for note in notes:
        print(f"Note: {note}", file=sys.stderr)
