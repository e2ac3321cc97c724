"""The table of devices. A new device is one module and one line here."""

from dataclasses import dataclass
from pkgutil import resolve_name

from drivers.source import Source, SourceError
from drivers.urls.address import Address
from drivers.urls.fields import Form


@dataclass(frozen=True)
class Device:
    """`driver` names a class made from an Address, `emulator` one made from a Feed. Both load on first use.

    `scene` is what the emulator plays unless told otherwise.
    """

    title: str
    example_url: str
    driver: str
    emulator: str | None = None
    scene: str = "violinist"


DEVICES: dict[str, Device] = {
    "quattrocento": Device(
        "OT Bioelettronica Quattrocento",
        "quattrocento://169.254.1.10:23456?rate=2048&channels=384",
        "drivers.quattrocento.driver:Quattrocento",
        "drivers.quattrocento.emulator:QuattrocentoEmulator",
    ),
    "otbiolab": Device(
        "Quattrocento through OTBioLab Light",
        "otbiolab://localhost:31000?rate=2048&channels=384",
        "drivers.quattrocento.relay:OTBioLabRelay",
        "drivers.quattrocento.relay:RelayEmulator",
    ),
    "sessantaquattro": Device(
        "OT Bioelettronica Sessantaquattro(+)",
        "sessantaquattro://?rate=2000&channels=64",
        "drivers.otb_wireless.driver:Sessantaquattro",
        "drivers.otb_wireless.emulator:SessantaquattroEmulator",
        "bowing",
    ),
    "muovi": Device(
        "OT Bioelettronica Muovi(+)",
        "muovi://",
        "drivers.otb_wireless.driver:Muovi",
        "drivers.otb_wireless.emulator:MuoviEmulator",
        "bowing",
    ),
    "syncstation": Device(
        "OT Bioelettronica SyncStation",
        "syncstation://192.168.76.1:54320?probes=muovi1",
        "drivers.otb_wireless.driver:SyncStation",
        "drivers.otb_wireless.emulator:SyncStationEmulator",
        "bowing",
    ),
    "trigno": Device(
        "Delsys Trigno",
        "trigno://localhost:50040",
        "drivers.trigno.driver:Trigno",
        "drivers.trigno.emulator:TrignoEmulator",
        "neck",
    ),
    "serial": Device(
        "Serial board (STM32, Arduino and others)",
        "serial://?baud=115200&format=ascii",
        "drivers.serial_board.driver:SerialBoard",
        "drivers.serial_board.emulator:SerialEmulator",
        "neck",
    ),
    "biometrics": Device(
        "Biometrics DataLOG",
        "biometrics://",
        "drivers.biometrics.driver:DataLog",
        "drivers.biometrics.emulator:DataLogEmulator",
        "trapezii",
    ),
    "lsl": Device(
        "Lab Streaming Layer (LSL)",
        "lsl://",
        "drivers.lsl.driver:LslStream",
        "drivers.lsl.emulator:LslEmulator",
        "neck",
    ),
    "emulator": Device(
        "Emulator (simulated signal)",
        "emulator://quattrocento?scene=violinist",
        "drivers.emulation:EmulatedSource",
    ),
}


def is_device_url(url: str) -> bool:
    """Anything else is the path of a file to replay."""
    return "://" in url


def form_of(scheme: str) -> Form | None:
    return getattr(resolve_name(DEVICES[scheme].driver), "form", None)


def create_source(url: str) -> Source:
    """Check a source URL and make its driver. Nothing is contacted until the source is opened."""
    address = Address(url)
    if address.scheme not in DEVICES:
        known = ", ".join(f"{scheme}://" for scheme in DEVICES)
        raise SourceError(f"'{address.scheme}://' is not a known kind of source. Use one of {known} or a file's path.")
    source: Source = resolve_name(DEVICES[address.scheme].driver)(address)
    address.finish()
    return source
