"""Write a report on a recording, as PDF or HTML."""

import argparse
from pathlib import Path

from app.commands.options import add_analysis_options, add_json_option, analysis_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--out", type=Path, required=True, metavar="F.pdf|F.html", help="never overwritten")
    parser.add_argument("--figures", type=Path, metavar="DIR", help="also save each plot there, as PNG and SVG")
    add_analysis_options(parser)
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> None:
    from app.analysis.offline import analyse_file
    from app.analysis.results import results_of
    from app.commands.output import print_json, progress_bar
    from app.report import write_report
    from app.report.saving import check_destination

    check_destination(arguments.out, arguments.figures)
    with progress_bar("Analysing") as progress:
        analysis = analyse_file(arguments.file, analysis_options(arguments), progress)
    with progress_bar("Writing the report") as progress:
        write_report(analysis, arguments.out, arguments.file, progress, arguments.figures)
    if arguments.json:
        print_json(results_of(analysis))
    else:
        print(f"Wrote {arguments.out}")
