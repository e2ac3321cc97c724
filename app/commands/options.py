"""Options that several commands share."""

from __future__ import annotations

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING

from app.errors import UserError

if TYPE_CHECKING:
    from app.analysis.offline import AnalysisOptions
    from app.setup import Setup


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
    if offline:
        parser.add_argument("--zero-lag", action="store_true", help="filter forwards and backwards")
        parser.add_argument("--interpolate-mains", action="store_true", help="remove mains by spectral interpolation")
        parser.add_argument("--rest", type=Path, metavar="FILE", help="a recording of rest, for the noise floor")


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
    from app.analysis.offline import AnalysisOptions
    from app.setup import load_setup
    from app.setup.numbering import parse_size
    from dsp.rules import RULES

    given = {name: value for name, value in vars(arguments).items() if value is not None and value is not False}
    if "rule" in given and given["rule"] not in RULES:
        raise UserError(f"There is no rule '{given['rule']}'. Choose one of: {', '.join(RULES)}.")
    grid = parse_size(given.get("grid", ""))
    if "grid" in given and grid is None:
        raise UserError(f"'{given['grid']}' is not a grid size. Write it as rows x columns, such as --grid 16x8.")
    mains = given.get("mains", "")
    processing = {
        "mains": int(mains) if mains.isdigit() else mains,
        "region_method": given.get("region"),
        "suppress_heartbeat": given.get("suppress_heartbeat"),
        "zero_lag": given.get("zero_lag"),
        "mains_method": given.get("interpolate_mains") and "interpolation",
    }
    if given.get("spacing", 0) > 100:
        raise UserError("--spacing is in millimetres, and at most 100.")
    return AnalysisOptions(
        setup=load_setup(given["setup"]) if "setup" in given else None,
        rate_hz=given.get("rate"),
        unit=given.get("unit"),
        grid=grid,
        processing={name: value for name, value in processing.items() if value},
        warning={name: given[name] for name in ("rule", "sensitivity") if name in given},
        spacing_mm=given.get("spacing"),
        rest_file=given.get("rest"),
    )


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
