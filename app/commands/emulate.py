"""Play a device on loopback or a pty, from the simulator or from a recording, and print its source URL."""

import argparse
from pathlib import Path

from app.commands.options import add_rate_and_unit, positive
from app.errors import UserError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "device",
        nargs="?",
        default="quattrocento",
        metavar="DEVICE",
        help="quattrocento (default), otbiolab, sessantaquattro, muovi, syncstation, trigno, serial or lsl",
    )
    parser.add_argument("--scene", help="the simulated scene (default: one that suits the device)")
    parser.add_argument("--file", type=Path, metavar="FILE", help="play this recording instead, round and round")
    add_rate_and_unit(parser)
    parser.add_argument(
        "--port",
        type=int,
        default=0,
        help="the TCP port to listen on, or for a Sessantaquattro or Muovi to call (default: any free one)",
    )
    parser.add_argument("--speed", type=positive, default=1.0, metavar="X", help="send X times as fast")
    parser.add_argument("--seconds", type=positive, metavar="N", help="stop after N seconds")


def run(arguments: argparse.Namespace) -> None:
    import math
    import time
    from contextlib import ExitStack

    from app.stopping import stop_requests
    from drivers.emulation import create_emulator
    from drivers.feed import Feed
    from drivers.files import FileOptions, open_recording
    from drivers.registry import DEVICES
    from drivers.replay import RecordingFeed
    from drivers.simulator.scenes import SCENES
    from drivers.simulator.simulator import Simulator

    if arguments.scene and arguments.scene not in SCENES:
        raise UserError(f"There is no scene '{arguments.scene}'. Choose one of: {', '.join(SCENES)}.")
    if not 0 <= arguments.port < 65536:
        raise UserError(f"{arguments.port} is not a port number. Give one from 1 to 65535.")
    with ExitStack() as resources, stop_requests() as stop:
        feed: Feed
        if arguments.file:
            choices = FileOptions(arguments.rate, arguments.unit)
            feed = RecordingFeed(resources.enter_context(open_recording(arguments.file, choices)).streams[0])
        else:
            usual = DEVICES[arguments.device].scene if arguments.device in DEVICES else "violinist"
            feed = Simulator(SCENES[arguments.scene or usual])
        emulator = create_emulator(arguments.device, feed, arguments.speed, arguments.port)
        if not emulator.reachable_from_other_programs:
            raise UserError(
                f"The {arguments.device} emulator has no port that another program could reach. "
                f"Use it as a source: --source emulator://{arguments.device}"
            )
        with emulator:
            print(emulator.url, flush=True)
            deadline = time.monotonic() + (arguments.seconds or math.inf)
            while not stop.wait(0.1) and time.monotonic() < deadline:
                pass
