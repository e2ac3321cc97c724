"""The options of a serial:// URL."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from drivers.serial_board.serialplot_ini import read_serialplot_ini
from drivers.source import SourceError
from drivers.urls.address import Address

MOST_CHANNELS = 64
TYPES = ("uint8", "int8", "uint16", "int16", "uint32", "int32", "float32", "float64")
_TYPE_ALIASES = {"float": "float32", "double": "float64"}
_DELIMITERS = {"comma": ",", "space": " ", "tab": "\t", "semicolon": ";"}
_SIZE_FIELDS = {"1byte": 1, "2byte": 2, "2bytes": 2}


@dataclass(frozen=True)
class PortSettings:
    name: str
    baud: int = 115200
    data_bits: int = 8
    parity: str = "none"
    stop_bits: int = 1
    flow: str = "none"
    dtr: bool = True
    rts: bool = True

    @property
    def bytes_per_s(self) -> float:
        start_bits, parity_bits = 1, 0 if self.parity == "none" else 1
        return self.baud / (start_bits + self.data_bits + parity_bits + self.stop_bits)


@dataclass(frozen=True)
class WireFormat:
    """`channels` is 0 when ASCII lines are to tell. `size_bytes` is 0 when every payload has `fixed_size` bytes."""

    format: str
    rate_hz: float
    channels: int
    dtype: np.dtype
    counter_column: int | None
    counter_wrap: int
    delimiter: bytes
    prefix: bytes
    exclude_prefix: bool
    hexadecimal: bool
    realign: bool
    sync: bytes
    size_bytes: int
    fixed_size: int
    big_endian: bool
    checksum: bool
    skipped_values: int = 0

    @property
    def row_bytes(self) -> int:
        return self.channels * self.dtype.itemsize


def read_settings(address: Address) -> tuple[PortSettings, WireFormat]:
    if ini := address.text("ini"):
        address.defaults = read_serialplot_ini(Path(ini).expanduser())
    return _port(address), _wire_format(address)


def _port(address: Address) -> PortSettings:
    name = address.target.strip() or address.defaults.get("", "")
    if not name:
        raise SourceError("The source names no port. Write it as serial://COM3?… or serial:///dev/ttyACM0?….")
    if "://" in name and not name.startswith(("socket://", "rfc2217://")):
        raise SourceError(f"'{name}' is not a serial port. `myowatch devices` lists this computer's ports.")
    return PortSettings(
        name,
        address.integer("baud", 115200, 50, 100_000_000),
        address.choice("databits", (5, 6, 7, 8), 8),
        address.choice("parity", ("none", "odd", "even"), "none"),
        address.choice("stopbits", (1, 2), 1),
        address.choice("flow", ("none", "hardware", "software"), "none"),
        address.flag("dtr", True),
        address.flag("rts", True),
    )


def _wire_format(address: Address) -> WireFormat:
    kind = address.choice("format", ("ascii", "binary", "frame"), "ascii")
    if "rate" not in address:
        raise SourceError(
            "A serial board does not say how fast it samples. Give its samples per second, as in rate=1000."
        )
    automatic = kind == "ascii" and address.text("channels", "auto").lower() in ("auto", "0")
    channels = 0 if automatic else address.integer("channels", None, 1, MOST_CHANNELS)
    name = address.choice("type", (*TYPES, *_TYPE_ALIASES), "int16")
    big_endian = address.choice("endian", ("little", "big"), "little") == "big"
    dtype = np.dtype(_TYPE_ALIASES.get(name, name)).newbyteorder(">" if big_endian else "<")
    if kind == "ascii":
        dtype = np.dtype(np.float64)
    counter = address.integer("counter", 0, 0, channels or MOST_CHANNELS)
    most_bits = 32 if dtype.kind == "f" else 8 * dtype.itemsize
    bits = address.integer("counter_bits", min(16, most_bits), 4, most_bits)
    size_bytes, fixed_size = _size(address, channels * dtype.itemsize if kind == "frame" else 1)
    prefix_filter = address.choice("filter", ("include", "exclude", "disabled"), "include")
    prefix = address.text("prefix").encode(errors="replace")
    return WireFormat(
        kind,
        address.number("rate", None, 1, 200_000),
        channels,
        dtype,
        counter - 1 if counter else None,
        1 << bits,
        _delimiter(address),
        b"" if prefix_filter == "disabled" else prefix,
        prefix_filter == "exclude",
        address.flag("hex"),
        address.flag("realign"),
        _sync(address),
        size_bytes,
        fixed_size,
        big_endian,
        address.flag("checksum"),
        address.integer("skip", 0, 0, MOST_CHANNELS),
    )


def _delimiter(address: Address) -> bytes:
    given = address.text("delimiter", "comma")
    if not given or any(sign.isdigit() or sign == "\n" for sign in given):
        address.refuse("delimiter", "comma, space, tab, semicolon, or other text without digits")
    return _DELIMITERS.get(given.lower(), given).encode(errors="replace")


def _sync(address: Address) -> bytes:
    try:
        sync = bytes.fromhex(address.text("sync", "AABB"))
    except ValueError:
        sync = b""
    if not sync:
        address.refuse("sync", "whole bytes in hexadecimal, such as AABB")
    return sync


def _size(address: Address, row_bytes: int) -> tuple[int, int]:
    given = address.text("size", "1byte").strip().lower()
    if given in _SIZE_FIELDS:
        if row_bytes >= 256 ** _SIZE_FIELDS[given]:
            address.refuse("size", f"2byte or fixed, since one row of samples takes {row_bytes} bytes")
        return _SIZE_FIELDS[given], 0
    if given == "fixed":
        return 0, row_bytes
    if not (given.isdecimal() and len(given) < 6 and 0 < int(given) < 65536 and int(given) % row_bytes == 0):
        address.refuse("size", f"1byte, 2byte, or the payload's fixed size: a multiple of {row_bytes} bytes")
    return 0, int(given)
