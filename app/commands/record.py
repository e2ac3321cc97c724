"""Record to a session file, without a window."""

import argparse
from pathlib import Path

from app.commands.options import add_json_option, add_live_options, analysis_options, live_setup
from app.errors import UserError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="F.h5", help="the file to make; never overwritten")
    parser.add_argument("--camera", metavar="N|NAME", help="also film with this camera, without sound")
    add_live_options(parser)
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> None:
    from rich.console import Console

    from app.analysis.offline import analyse_file
    from app.analysis.results import results_of
    from app.commands.output import print_results
    from app.commands.video import filming
    from app.live.engine import Engine
    from app.live.terminal import follow
    from app.session.writer import refuse_to_overwrite
    from app.stopping import stop_requests

    refuse_to_overwrite(arguments.out)
    choices, console = analysis_options(arguments), Console(stderr=True)
    engine = Engine(live_setup(arguments, choices), choices, arguments.speed)
    with stop_requests() as stop, filming(arguments.camera, engine, console):
        with console.status("Getting ready; the first start after installing takes longest"):
            live = engine.connect_and_begin(arguments.out, arguments.seconds)
        follow(engine, live, stop, console)
    assert live.recorder is not None
    if live.recorder.failure:
        raise UserError(live.recorder.failure)
    is_outdated = engine.setup.processing.looks_ahead or live.recorder.overran or engine.signal_has_changed
    results = None if is_outdated else live.results
    if not results:
        analysis = analyse_file(arguments.out)
        analysis.notes += engine.grid_notes
        results = results_of(analysis)
    print_results(results, arguments.json)
