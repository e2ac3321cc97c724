"""Go straight to the live view."""

import argparse
from pathlib import Path

from app.commands.display import require_display
from app.commands.options import add_live_options, analysis_options, live_setup


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_live_options(parser)
    parser.add_argument("--out", type=Path, metavar="F.h5", help="record from the first sample, to this file")
    parser.add_argument("--screenshot", type=Path, metavar="F.png", help="save a picture of the window at the end")


def run(arguments: argparse.Namespace) -> None:
    from app.live.engine import Engine

    choices = analysis_options(arguments)
    engine = Engine(live_setup(arguments, choices), choices, arguments.speed)
    require_display(screenshot=arguments.screenshot is not None)
    from app.gui.application import run_monitor

    run_monitor(engine, arguments.out, arguments.seconds, arguments.screenshot)
