"""List this computer's serial ports and, on request, the LSL streams on the network."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--lsl", action="store_true", help="also search the network for LSL streams")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> None:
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
