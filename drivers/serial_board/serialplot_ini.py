"""SerialPlot's settings file (File > Save Settings), as the options of a serial:// URL."""

import configparser
import re
import sys
from pathlib import Path

from drivers.source import SourceError
from drivers.urls.fields import TARGET

_MOST_BYTES = 1 << 20
_FORMATS = {"binary": ("binary", "Binary"), "ascii": ("ascii", "ASCII"), "custom": ("frame", "CustomFrame")}
_PORT_KEYS = {
    "baudRate": "baud", "parity": "parity", "dataBits": "databits", "stopBits": "stopbits", "flowControl": "flow",
}  # fmt: skip
_DELIMITERS = {",": "comma", " ": "space", "TAB": "tab", "\t": "tab"}
_ESCAPES = {"t": "\t", "n": "\n", "r": "\r"}

Section = dict[str, str]


def read_serialplot_ini(path: Path) -> dict[str, str]:
    """The port's name is under the key TARGET. The file holds no rate and no unit."""
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise SourceError(f"Cannot read {path} ({reason}). Check the name of the SerialPlot settings file.") from error
    return options_in(content.decode("utf-8-sig", "replace"), path.name)


def options_in(text: str, file_name: str) -> dict[str, str]:
    sections = _sections(text)
    chosen = sections.get("DataFormat", {}).get("format", "")
    if chosen not in _FORMATS:
        raise SourceError(f"{file_name} is not a SerialPlot settings file. Make one there with File > Save Settings.")
    kind, section_name = _FORMATS[chosen]
    port, layout = sections.get("Port", {}), sections.get(f"DataFormat_{section_name}", {})
    options = {TARGET: _port_name(port.get("selectedPort", "")), "baud": "9600"}
    options |= {ours: port[theirs] for theirs, ours in _PORT_KEYS.items() if port.get(theirs)}
    options |= {"format": kind, "channels": layout.get("numOfChannels", "1")}
    if kind == "ascii":
        options |= _ascii_options(layout)
    else:
        options |= {"type": layout.get("numberFormat", "uint8"), "endian": layout.get("endianness", "little")}
    if kind == "frame":
        options |= _frame_options(layout)
    return options | _channel_options(sections.get("Channels", {}), options["channels"])


def _sections(text: str) -> dict[str, Section]:
    parser = configparser.RawConfigParser(delimiters=("=",), comment_prefixes=(";",), strict=False)
    parser.optionxform = str  # type: ignore[assignment, method-assign]
    try:
        parser.read_file(line.strip() for line in text.split("\n"))
    except configparser.Error:
        return {}
    return {
        name: {key: _unquoted(value) for key, value in parser[name].items() if not re.match(r'"?@\w+\(', value)}
        for name in parser.sections()
    }


def _unquoted(value: str) -> str:
    """Undo Qt's escaping."""

    def plain(match: re.Match[str]) -> str:
        code, sign = match.groups()
        return chr(int(code, 16)) if code else _ESCAPES.get(sign, sign) if sign else ""

    text = re.sub(r'\\x([0-9a-fA-F]{1,4})|\\(.)|"', plain, value)
    text = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return text[1:] if text.startswith("@@") else text


def _port_name(name: str) -> str:
    """Only a plain name is taken: pyserial would open a network address just as readily."""
    if not re.fullmatch(r"(/dev/)?\w[\w.-]*", name):
        return ""
    return name if sys.platform == "win32" or name.upper().startswith(("COM", "/DEV/")) else f"/dev/{name}"


def _ascii_options(layout: Section) -> dict[str, str]:
    delimiter = _DELIMITERS.get(layout.get("delimiter", ",")) or layout.get("customDelimiter", "|")
    options = {"delimiter": delimiter, "hex": str(int(layout.get("hex") == "true"))}
    if layout.get("filterMode") in ("include", "exclude"):
        options |= {"filter": layout["filterMode"], "prefix": layout.get("filterPrefix", "")}
    return options


def _frame_options(layout: Section) -> dict[str, str]:
    # Up to version 0.12 this key was true or false.
    mode = layout.get("fixedSize", "field1byte")
    field = "2byte" if mode == "field2byte" else "1byte"
    return {
        "sync": layout.get("frameStart", "AA BB").replace(" ", ""),
        "size": layout.get("frameSize", "fixed") if mode in ("fixed", "true") else field,
        "checksum": str(int(layout.get("checksum") == "true")),
    }


def _channel_options(channels: Section, live_count: str) -> dict[str, str]:
    """The file also keeps channels that were once used, so its own count serves only when the live one is automatic."""
    automatic = live_count in ("auto", "0")
    count = channels.get("channel\\size", "") if automatic else live_count
    if not re.fullmatch(r"[0-9]{1,2}", count):
        return {}
    entries = [f"channel\\{number}\\" for number in range(1, int(count) + 1)]
    options = {}
    for key, neutral in (("gain", "1"), ("offset", "0")):
        values = [
            channels.get(entry + key, neutral) if channels.get(f"{entry}{key}Enabled") == "true" else neutral
            for entry in entries
        ]
        if set(values) - {neutral}:
            options[key] = ",".join(values if len(set(values)) > 1 else values[:1])
    if any(names := [channels.get(entry + "name", "").replace(",", " ") for entry in entries]):
        options["labels"] = ",".join(names)
    return options
