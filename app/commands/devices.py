"""List this computer's serial ports and, on request, the LSL streams on the network. Or check one device."""

import argparse
from pathlib import Path

from app.commands.options import positive
from app.errors import UserError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--lsl", action="store_true", help="also search the network for LSL streams")
    parser.add_argument(
        "--check", metavar="URL", help="connect to this source for ten seconds, and judge what it sends"
    )
    parser.add_argument("--seconds", type=positive, metavar="N", help="with --check: listen for N seconds, up to 60")
    parser.add_argument("--save", type=Path, metavar="FILE.json", help="with --check: save a file for a bug report")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> None:
    if arguments.check is not None:
        _check(arguments)
    elif arguments.save or arguments.seconds:
        raise UserError("--save and --seconds belong to a check. Add --check URL.")
    else:
        _list(arguments)


def _check(arguments: argparse.Namespace) -> None:
    from app.commands.output import print_json, print_table, progress_bar
    from app.diagnostic import diagnostic, save_diagnostic
    from app.session.writer import refuse_to_overwrite
    from app.stopping import stop_requests
    from app.wording import plural
    from drivers.first_contact import LISTEN_S, VERDICT_WORDS, findings
    from drivers.probe import probe
    from drivers.registry import create_source, is_device_url
    from drivers.source import SourceError

    url, seconds = arguments.check, arguments.seconds or LISTEN_S
    if not is_device_url(url):
        raise UserError("--check takes a device's URL, such as trigno://localhost. For a file, use 'myowatch inspect'.")
    if seconds > 60:
        raise UserError("A check listens for a minute at most. For longer, use 'myowatch record'.")
    if arguments.save:
        refuse_to_overwrite(arguments.save)
    source = create_source(url)
    with stop_requests() as stop, progress_bar("Listening") as show_share:

        def progress(share: float) -> None:
            if stop.is_set():
                raise KeyboardInterrupt
            show_share(share)

        try:
            heard = probe(source, seconds, progress)
        except SourceError as error:
            if arguments.save:
                save_diagnostic(arguments.save, url, error)
            raise
    if arguments.save:
        save_diagnostic(arguments.save, url, heard)
    if arguments.json:
        print_json(diagnostic(url, heard))
        return
    print(f"{heard.info.device}, {plural(len(heard.info.channels), 'channel')}\n")
    print_table(
        ["Check", "Verdict", "Details"], [[one.topic, VERDICT_WORDS[one.verdict], one.text] for one in findings(heard)]
    )
    for notice in heard.notices:
        print(f"Note: {notice}")
    if arguments.save:
        print(f"\nSaved {arguments.save}. It holds no samples and no names.")


def _list(arguments: argparse.Namespace) -> None:
    from app.commands.output import print_json, print_table
    from drivers.serial_board.port import NO_PORTS, find_ports
    from drivers.urls.address import build_url
    from drivers.urls.fields import Found

    def entries(scheme: str, found: list[Found]) -> list[dict[str, str]]:
        return [
            {"name": one.target, "description": one.description, "url": build_url(scheme, one.target, {})}
            for one in found
        ]

    def show(heading: str, listed: list[dict[str, str]], none_found: str) -> None:
        if listed:
            print_table([heading, "Description", "Source"], [list(entry.values()) for entry in listed])
        else:
            print(none_found)

    ports, streams = entries("serial", find_ports()), None
    if arguments.lsl:
        from drivers.lsl.network import NO_STREAMS, find_streams

        streams = entries("lsl", find_streams())
    if arguments.json:
        print_json({"serial_ports": ports, "lsl_streams": streams})
        return
    show("Serial port", ports, NO_PORTS)
    print()
    if streams is None:
        print("Add --lsl to search the network for LSL streams.")
    else:
        show("LSL stream", streams, NO_STREAMS)
