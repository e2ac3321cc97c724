"""Analyse a recording."""

import argparse
from pathlib import Path

from app.commands.options import add_analysis_options, add_json_option, analysis_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    add_analysis_options(parser)
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> None:
    from app.analysis.offline import analyse_file
    from app.analysis.results import results_of
    from app.commands.output import print_results, progress_bar

    with progress_bar("Analysing") as progress:
        results = results_of(analyse_file(arguments.file, analysis_options(arguments), progress))
    print_results(results, arguments.json)
