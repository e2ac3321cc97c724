"""Options that several commands share."""

from __future__ import annotations

import argparse
import math
from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING

from app.commands.import_options import add_import_options, import_choices
from app.errors import UserError

if TYPE_CHECKING:
    from app.analysis.options import AnalysisOptions
    from app.setup import Setup

# The flags whose keyword has another name.
_KEYWORDS = {"rate": "rate_hz", "spacing": "spacing_mm", "pair": "pairs", "task": "tasks"}


def positive(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < 1e7:
        raise argparse.ArgumentTypeError(f"'{text}' is not a usable number; give one above 0, such as 20 or 2.5")
    return value


def add_file_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--setup", metavar="S", help="a setup file, or a preset's name")
    add_rate_and_unit(parser)
    add_import_options(parser)


def add_rate_and_unit(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rate", type=positive, metavar="HZ", help="the sampling rate, for a file that states none")
    parser.add_argument("--unit", choices=("uV", "mV", "V", "counts"), help="the unit, where none is stated")


def add_analysis_options(parser: argparse.ArgumentParser, offline: bool = True) -> None:
    add_file_options(parser)
    parser.add_argument("--grid", metavar="RxC", help="make each run of R x C channels one muscle, row by row")
    parser.add_argument("--spacing", type=positive, metavar="MM", help="electrode spacing, for areas and velocity")
    parser.add_argument("--mains", choices=("50", "60", "auto", "off"), help="mains to remove (default: auto)")
    parser.add_argument("--rule", metavar="NAME", help="the warning rule: default, jasa or liu")
    parser.add_argument("--sensitivity", choices=("low", "normal", "high"), help="of the warning rule")
    parser.add_argument("--region", choices=("watershed", "contours"), help="how the region of activity is found")
    parser.add_argument("--suppress-heartbeat", action="store_true", help="subtract the heartbeat")
    parser.add_argument("--keep-rests", action="store_true", help="keep rests in trends and JASA, as the papers do")
    parser.add_argument("--noise-gate", action="store_true", help="a signal that stands still is rest, not a dropout")
    parser.add_argument("--pair", nargs=2, action="append", metavar="MUSCLE", help="give their co-contraction")
    parser.add_argument("--task", action="append", metavar="NAME", help="a marker with this text starts a task")
    if offline:
        parser.add_argument("--zero-lag", action="store_true", help="filter forwards and backwards")
        parser.add_argument("--interpolate-mains", action="store_true", help="remove mains by spectral interpolation")
        parser.add_argument("--rest", type=Path, metavar="FILE", help="a recording of rest, for the noise floor")
        efforts = "a recording of maximal efforts, for %% MVC; of several, each muscle takes its strongest"
        parser.add_argument("--mvc", type=Path, action="append", metavar="FILE", help=efforts)


def add_live_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--source",
        action="append",
        metavar="URL",
        help="a device, or a file to replay; it replaces the setup's source, and may be given several times",
    )
    parser.add_argument("--speed", type=positive, default=1.0, metavar="X", help="replay files X times as fast")
    parser.add_argument("--seconds", type=positive, metavar="N", help="stop after N seconds of signal")
    parser.add_argument("--lsl-out", metavar="NAME", help="send signal, measures and warnings on Lab Streaming Layer")
    add_analysis_options(parser, offline=False)


def add_json_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def analysis_options(arguments: argparse.Namespace) -> AnalysisOptions:
    from app.analysis.options import options_from

    keywords = {_KEYWORDS.get(name, name): value for name, value in vars(arguments).items() if value is not None}
    keywords["importing"] = import_choices(arguments)
    return options_from(**{name: keywords[name] for name in signature(options_from).parameters if name in keywords})


def live_setup(arguments: argparse.Namespace, choices: AnalysisOptions) -> Setup:
    """The setup, with each --source in the place of one of its sources, in order."""
    from app.setup import Setup, SourceEntry

    if choices.setup is None and not arguments.source:
        raise UserError("Say what to listen to, with --setup S or --source URL.")
    setup = choices.setup or Setup()
    sources = list(setup.sources)
    wanted = [name for name in dict.fromkeys(muscle.source for muscle in setup.muscles) if name]
    for n, url in enumerate(arguments.source or []):
        if not url.strip():
            raise UserError("--source is empty. Give a device's URL or a file's path.")
        known = [source.name for source in setup.sources] or wanted
        name = known[n] if n < len(known) else f"emg{n + 1}" if n else "emg"
        sources[n : n + 1] = [SourceEntry(name=name, url=url)]
    return setup.changed(sources=sources, lsl_out=arguments.lsl_out or setup.lsl_out)
