"""The serial board's fields in the window."""

from drivers.serial_board.port import NO_PORTS, find_ports
from drivers.serial_board.serialplot_ini import read_serialplot_ini
from drivers.serial_board.settings import TYPES
from drivers.urls.channel_options import KIND_FIELD, LABELS_FIELD
from drivers.urls.fields import TARGET, YES_OR_NO, Field, Form, Importer, plain_choices

_ASCII, _FRAME, _BYTES = ("format", ("ascii",)), ("format", ("frame",)), ("format", ("binary", "frame"))
_BINARY = ("format", ("binary",))
_FORMATS = {"ascii": "Text (ASCII)", "binary": "Simple binary", "frame": "Custom frame"}
_UNITS = {"": "Not known", "uV": "µV", "mV": "mV", "V": "V", "counts": "Counts"}
_FILTERS = {"include": "Read only these", "exclude": "Skip these"}

FORM = Form(
    (
        Field(TARGET, "Port", hint="COM3 or /dev/ttyACM0", required=True),
        Field("baud", "Baud rate", "115200"),
        Field("rate", "Sample rate (Hz)", hint="such as 1000", required=True),
        Field("format", "Format", "ascii", _FORMATS),
        Field("channels", "Channels", hint="how many"),
        Field("delimiter", "Delimiter", "comma", plain_choices("comma", "space", "tab", "semicolon"), only_with=_ASCII),
        Field("type", "Number type", "int16", plain_choices(*TYPES), only_with=_BYTES),
        Field("endian", "Byte order", "little", {"little": "Little-endian", "big": "Big-endian"}, only_with=_BYTES),
        Field("sync", "Frame start", "AABB", only_with=_FRAME),
        Field("size", "Payload size", "1byte", hint="1byte, 2byte, or a fixed number of bytes", only_with=_FRAME),
        Field("checksum", "Checksum", "0", YES_OR_NO, only_with=_FRAME),
        KIND_FIELD,
        Field("gain", "Gain", "1", hint="The value at the skin is the number sent × gain + offset"),
        Field("unit", "Unit after gain", "", _UNITS),
        Field("offset", "Offset", "0", advanced=True),
        LABELS_FIELD,
        Field("counter", "Counter channel", hint="none", advanced=True),
        Field("counter_bits", "Counter bits", hint="16", advanced=True),
        Field("prefix", "Lines starting with", hint="any", only_with=_ASCII, advanced=True),
        Field("filter", "Those lines", "include", _FILTERS, only_with=_ASCII, advanced=True),
        Field("hex", "Hexadecimal", "0", YES_OR_NO, only_with=_ASCII, advanced=True),
        Field("realign", "Realign bytes", "0", YES_OR_NO, only_with=_BINARY, advanced=True),
        Field("skip", "Skip values", "0", hint="to rotate the channels", only_with=_BINARY, advanced=True),
        Field("databits", "Data bits", "8", plain_choices(5, 6, 7, 8), advanced=True),
        Field("parity", "Parity", "none", plain_choices("none", "odd", "even"), advanced=True),
        Field("stopbits", "Stop bits", "1", plain_choices(1, 2), advanced=True),
        Field("flow", "Flow control", "none", plain_choices("none", "hardware", "software"), advanced=True),
    ),
    find_ports,
    NO_PORTS,
    Importer("SerialPlot settings", "*.ini *.conf", read_serialplot_ini),
)
