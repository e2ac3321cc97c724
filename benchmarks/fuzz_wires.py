"""Feeds every device parser mutated and random input, and reports crashes and its slowest call.

python benchmarks/fuzz_wires.py [--seconds 10] [--seed 0]
"""

import argparse
import random
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from unittest.mock import Mock

import numpy as np

from drivers.lsl.stamps import GapFinder
from drivers.network.frames import Words
from drivers.otb_wireless import wire as otb
from drivers.otb_wireless.layouts import AbsentProbes, Layout, LayoutDecoder
from drivers.quattrocento.frames import FrameDecoder
from drivers.registry import DEVICES, create_source, form_of
from drivers.serial_board.counter import RowCounter
from drivers.serial_board.driver import decoder_for
from drivers.serial_board.serialplot_ini import options_in
from drivers.serial_board.settings import TYPES, read_settings
from drivers.source import SourceError
from drivers.trigno.control import ControlPort
from drivers.trigno.rows import RowDecoder
from drivers.trigno.sensors import sensor_columns
from drivers.urls.address import Address, build_url

TOKENS = [
    b"\xaa\xbb",
    b"\xaa",
    b"\xff" * 8,
    b"\0" * 8,
    b"\n",
    b",",
    b":",
    b"nan",
    b"-inf",
    b"1e999",
    b"0x",
    b"9" * 5000,
]
TOKENS += [b"%", b"&", b"=", b'"', b"\\", b"\\xd800", b"[", b"@", b"-1", "²".encode()]
INI = rb"""[Port]
selectedPort=COM3
baudRate=9600
[DataFormat]
format=custom
[DataFormat_CustomFrame]
numOfChannels=2
numberFormat=int16
frameStart=AA BB
fixedSize=fixed
frameSize=8
[DataFormat_ASCII]
numOfChannels=auto
delimiter=","
[Channels]
channel\size=2
channel\1\name="a\xe8, b"
channel\1\gain=2
channel\1\gainEnabled=true
"""


def mutated(data: bytes, dice: random.Random) -> bytes:
    if dice.random() < 0.1:
        return dice.randbytes(dice.randrange(4000))
    changed = bytearray(data)
    for _ in range(dice.choice([1, 1, 3, 30])):
        at = dice.randrange(len(changed) + 1)
        inserted = dice.choice([b"", dice.randbytes(dice.randrange(1, 5)), dice.choice(TOKENS), data[at : at + 40]])
        changed[at : at + dice.choice([0, 1, 1, 7])] = inserted
    return bytes(changed)


def pieces(data: bytes, dice: random.Random) -> Iterator[bytes]:
    """Some are empty, as when the line pauses."""
    while data:
        size = dice.choice([0, 1, 17, 300, 4096])
        yield data[:size]
        data = data[size:]
    yield b""


def serial(kind: str, dice: random.Random) -> None:
    channels = dice.randrange(1, 5)
    options = {
        "format": kind, "rate": 1000, "channels": channels, "type": dice.choice(TYPES),
        "endian": dice.choice(["little", "big"]), "size": dice.choice(["1byte", "2byte", "fixed"]),
        "sync": dice.choice(["AA", "AABB", "AAAABB"]), "checksum": dice.randrange(2), "hex": dice.randrange(2),
        "realign": dice.randrange(2), "counter": dice.randrange(channels + 1),
    }  # fmt: skip
    if kind == "ascii" and dice.random() < 0.5:
        options |= {"channels": "auto", "counter": 0}
    _, wire = read_settings(Address(build_url("serial", "COM1", {key: str(value) for key, value in options.items()})))
    rows = np.repeat(np.arange(150), channels).reshape(-1, channels)
    parts = [
        ",".join(map(str, row)).encode() + b"\n" if kind == "ascii" else row.astype(wire.dtype).tobytes()
        for row in rows
    ]
    if kind == "frame":
        size = wire.row_bytes.to_bytes(wire.size_bytes, options["endian"]) if wire.size_bytes else b""
        parts = [wire.sync + size + part + bytes([sum(part) % 256] * wire.checksum) for part in parts]
    decoder = decoder_for(wire)
    counter = None if wire.counter_column is None else RowCounter(wire.counter_column, wire.counter_wrap, 1000)
    for piece in pieces(mutated(b"".join(parts), dice), dice):
        blocks = decoder.feed(piece)
        for block in counter.feed(blocks, dice.random()) if counter else blocks:
            assert len(block.samples) and block.samples.shape[1] == decoder.channels and block.lost_before >= 0


def quattrocento(dice: random.Random) -> None:
    frames, decoder = np.zeros((20, 120), "<i2"), FrameDecoder(120, 2048)
    frames[:, -8] = np.arange(20)
    for piece in pieces(mutated(frames.tobytes(), dice), dice):
        for block in decoder.feed(piece, dice.random() * 40):
            assert set(np.diff(block.samples[:, -8])) <= {1} and block.lost_before >= 0


def otb_wireless(dice: random.Random) -> None:
    words, probes = Words(dice.choice([16, 24]), ">"), (("probe", slice(0, 8)),)
    layouts = [Layout(model.name, model.channels(), probes) for model in otb.sessantaquattro_models(8)]
    frames = np.zeros((80, len(dice.choice(layouts).channels)), np.int64)
    frames[:, -1] = frames[:, 7] = dice.randrange(words.wrap) + np.arange(80)
    decoder = LayoutDecoder(layouts, words, 2000)
    for piece in pieces(mutated(words.encode(frames).tobytes(), dice), dice):
        for block in decoder.feed(piece, dice.random() * 40):
            assert set(np.diff(block.samples[:, -1].astype(int)) % words.wrap) <= {1} and block.lost_before >= 0
            assert AbsentProbes(decoder.layout).marked(block).samples.shape == block.samples.shape


def trigno_rows(dice: random.Random) -> None:
    volts = np.repeat([[dice.choice([0, 1e-4]) for _ in range(16)] for _ in range(10)], 8, axis=0)
    kinds = [dice.choice(["emg", "envelope", "aux", "other"]) for _ in range(dice.randrange(1, 17))]
    data, decoder = mutated(volts.astype("<f4").tobytes(), dice), RowDecoder(kinds, dice.choice([2, 29]))
    assert sum(len(decoder.feed(piece)) for piece in pieces(data, dice)) + len(decoder.flush()) == len(data) // 64


def trigno_replies(dice: random.Random) -> None:
    replies = ["YES", "YES", "1", "YES", "YES", "2", *["NO"] * 14]
    replies += ["O", "1", "V", "2148.148", "Q", "4", *["Volts", "148,148"] * 4]
    data = mutated("\r\n\r\n".join([*replies, ""]).encode(), dice)
    with suppress(ConnectionError):
        link = Mock(recv=Mock(side_effect=[*filter(None, pieces(data, dice)), b""]))
        for column, sensor in sensor_columns(ControlPort(link)).items():
            assert 0 <= column < 16 and sensor.channel().label in sensor.note(1e6)


def lsl_stamps(dice: random.Random) -> None:
    data, finder, passed = mutated((np.arange(400) / 100).tobytes(), dice), GapFinder(100), 0
    stamps = np.frombuffer(data[: len(data) // 8 * 8])
    for part in np.array_split(stamps, dice.randrange(1, 9)):
        passed += sum(len(stretch.samples) for stretch in finder.feed(part[:, None], part))
    assert passed + sum(len(stretch.samples) for stretch in finder.flush()) == len(stamps)


def serialplot_ini(dice: random.Random) -> None:
    text = mutated(INI.replace(b"custom", dice.choice([b"custom", b"ascii"])), dice).decode(errors="replace")
    options = options_in(text, "a.ini")
    create_source(build_url("serial", options.pop(""), options | {"rate": "1000"}))


def source_url(dice: random.Random) -> None:
    """A source contacts nothing until it is opened, and none is."""
    scheme = dice.choice([scheme for scheme in DEVICES if form_of(scheme)])
    options = {field.key: field.default or "2" for field in form_of(scheme).fields if field.key and dice.random() < 0.7}
    url = build_url(scheme, "" if scheme == "biometrics" else "localhost:1", options)
    create_source(mutated(url.encode(), dice).decode(errors="surrogateescape"))


TARGETS: dict[str, Callable[[random.Random], None]] = {
    "serial ASCII": lambda dice: serial("ascii", dice),
    "serial binary": lambda dice: serial("binary", dice),
    "serial frames": lambda dice: serial("frame", dice),
    "Quattrocento frames": quattrocento,
    "OTB wireless frames": otb_wireless,
    "Trigno rows": trigno_rows,
    "Trigno replies": trigno_replies,
    "LSL stamps": lsl_stamps,
    "SerialPlot .ini": serialplot_ini,
    "source URLs": source_url,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="for each parser")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("error")
    all_crashes = 0
    for name, target in TARGETS.items():
        cases, crashes, slowest_s, deadline = 0, 0, 0.0, time.monotonic() + arguments.seconds
        while time.monotonic() < deadline:
            started = time.process_time()
            try:
                with suppress(SourceError):
                    target(random.Random(f"{arguments.seed}-{cases}"))
            except Exception:
                crashes += 1
                if crashes == 1:
                    print(f"{name}, case {cases}:\n{traceback.format_exc()}", file=sys.stderr)
            cases, slowest_s = cases + 1, max(slowest_s, time.process_time() - started)
        print(f"{name:20} {cases:8,} cases  {crashes} crashes  slowest {1000 * slowest_s:.0f} ms")
        all_crashes += crashes
    return int(all_crashes > 0)


if __name__ == "__main__":
    sys.exit(main())
