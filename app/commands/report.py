"""Write a report on a recording, as PDF or HTML."""

import argparse
from pathlib import Path

from app.commands.options import add_analysis_options, add_json_option, analysis_options
from app.commands.video import moment

_TEXTS = {
    "clinic": "the clinic's name",
    "author": "who signs it",
    "conclusion": "your own conclusion, in place of the one written in the window",
    "electrodes": "for the methods: make, material, size, spacing and skin preparation",
    "placement": "for the methods: where the electrodes lay",
    "amplifier": "for the methods: model, input impedance, CMRR, gain and filters",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--out", type=Path, required=True, metavar="F.pdf|F.html", help="never overwritten")
    parser.add_argument("--figures", type=Path, metavar="DIR", help="also save each plot there, as PNG and SVG")
    parser.add_argument("--hand-out", action="store_true", help="one page in everyday words, for the person measured")
    parser.add_argument("--sections", metavar="A,B", help="only these after the first page, such as trends,methods")
    parser.add_argument("--private-notes", action="store_true", help="include the notes, which are otherwise left out")
    parser.add_argument(
        "--still", type=moment, action="append", default=[], metavar="T", help="include the video's picture at time T"
    )
    for name, words in _TEXTS.items():
        parser.add_argument(f"--{name}", metavar="TEXT", help=words)
    add_analysis_options(parser)
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> None:
    from app.analysis.offline import analyse_file
    from app.analysis.results import results_of
    from app.commands.output import print_json, progress_bar
    from app.report import ReportOptions, write_report
    from app.report.saving import check_destination
    from app.video.footage import Still

    check_destination(arguments.out, arguments.figures)
    texts = {name: text for name in _TEXTS if (text := getattr(arguments, name)) is not None}
    sections = None if arguments.sections is None else arguments.sections.lower().replace(",", " ").split()
    stills = [Still(time_s) for time_s in arguments.still]
    options = ReportOptions(arguments.hand_out, sections, arguments.private_notes, stills=stills, **texts)
    with progress_bar("Analysing") as progress:
        analysis = analyse_file(arguments.file, analysis_options(arguments), progress)
    with progress_bar("Writing the report") as progress:
        write_report(analysis, arguments.out, arguments.file, progress, arguments.figures, options)
    if arguments.json:
        print_json(results_of(analysis))
    else:
        print(f"Wrote {arguments.out}")
