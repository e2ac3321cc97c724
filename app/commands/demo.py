"""Watch a simulated violinist tire, through the real amplifier driver and its emulator."""

import argparse
from pathlib import Path

from app.commands.display import has_display, require_display
from app.commands.options import positive

TERMINAL_DEMO_S = 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seconds", type=positive, metavar="N", help="stop after N seconds of signal")
    parser.add_argument("--screenshot", type=Path, metavar="F.png", help="save a picture of the window at the end")
    parser.add_argument("--terminal", action="store_true", help="run in the terminal, as it does without a display")


def run(arguments: argparse.Namespace) -> None:
    from app.live.engine import Engine
    from app.setup import load_setup

    engine = Engine(load_setup("demo"))
    if arguments.screenshot or (has_display() and not arguments.terminal):
        require_display(screenshot=arguments.screenshot is not None)
        from app.gui.application import run_monitor

        run_monitor(engine, None, arguments.seconds, arguments.screenshot)
        return

    from rich.console import Console

    from app.analysis.results import results_of
    from app.commands.output import print_results
    from app.live.terminal import follow
    from app.stopping import stop_requests

    console = Console()
    console.print("A simulated violinist with three grids. The bowing shoulder tires within a minute. Ctrl-C stops.")
    with stop_requests() as stop:
        with console.status("Getting ready; the first start after installing takes longest"):
            live = engine.connect_and_begin(None, arguments.seconds or TERMINAL_DEMO_S)
        follow(engine, live, stop, console)
    print_results(results_of(live.analysis), as_json=False)
