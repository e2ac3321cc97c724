"""The command line. Each command is a module of app.commands, which imports nothing heavy until it runs."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from app import __version__

COMMANDS = (
    "demo",
    "monitor",
    "record",
    "inspect",
    "analyze",
    "mwave",
    "report",
    "export",
    "video",
    "study",
    "emulate",
    "devices",
    "shortcut",
)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="myowatch",
        description="Watches muscles at work with surface EMG, and says when it is time to rest. "
        "With no command, it opens the application.",
    )
    parser.add_argument("--version", action="version", version=f"myowatch {__version__}")
    parser.set_defaults(run=_open_application)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name in COMMANDS:
        module = import_module(f"app.commands.{name}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def _open_application(_: argparse.Namespace) -> None:
    from app.commands.display import require_display

    require_display()
    from app.gui.application import run_application

    run_application()


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 2 the user's input or device, 1 a bug."""
    arguments = build_parser().parse_args(argv)
    # The matrices here are small: more BLAS threads would only spin, and take cores from the recorder.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from app.errors import UserError
    from app.logs import start_logging
    from app.system import load_cpp_runtime, prepare_output
    from drivers.source import SourceError

    log = start_logging()
    prepare_output()
    try:
        load_cpp_runtime()
        arguments.run(arguments)
    except (UserError, SourceError) as error:
        log.info("Refused: %s", error)
        print(f"myowatch: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception:
        log.exception("Unexpected failure")
        raise
    return 0
