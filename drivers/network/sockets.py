"""Making a connection to a device, whichever end dials, with failures in the user's words."""

import errno
import socket
import sys
import time
from contextlib import suppress

import ifaddr

from drivers.source import SourceError
from drivers.urls.fields import Found

CONNECT_WITHIN_S = 3.0
DIALS_WITHIN_S = 6.0
QUIET_S = 0.2
DRAIN_WITHIN_S = 2.0
NO_ADDRESSES = "This computer is on no network. Join the device's Wi-Fi network first."
_LOCAL_NETWORK_PERMISSION = (
    "In System Settings, under Privacy & Security and Local Network, allow myowatch or the terminal that started it."
)


def with_system_advice(advice: str) -> str:
    """macOS refuses the local network to a program until the user allows it, and the error does not say so."""
    return f"{advice} {_LOCAL_NETWORK_PERMISSION}" if sys.platform == "darwin" else advice


def reason_for(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)


def connect(host: str, port: int, device: str, advice: str) -> socket.socket:
    try:
        return socket.create_connection((host, port), CONNECT_WITHIN_S)
    except (OSError, UnicodeError) as error:
        raise SourceError(
            f"Cannot connect to the {device} at {host}:{port} ({reason_for(error)}). {with_system_advice(advice)}"
        ) from error


def await_call(host: str, port: int, device: str, advice: str) -> socket.socket:
    """Listen on the one interface that `host` names, and only until the device has called."""
    try:
        interface = socket.gethostbyname(host)
        if interface == "0.0.0.0":
            raise SourceError(f"myowatch does not listen on every network at once. {_which_address()}")
        listener = socket.create_server((interface, port))
    except (OSError, UnicodeError) as error:
        in_use = getattr(error, "errno", None) == errno.EADDRINUSE
        cure = "Close the other program that waits for the device." if in_use else _which_address()
        raise SourceError(f"Cannot listen for the {device} on {host}:{port} ({reason_for(error)}). {cure}") from error
    with listener:
        listener.settimeout(DIALS_WITHIN_S)
        try:
            return listener.accept()[0]
        except TimeoutError:
            firewall = f"The firewall must let myowatch receive connections on port {port}."
            raise SourceError(
                f"No {device} called this computer at {host}:{port}. {advice} {with_system_advice(firewall)}"
            ) from None


def own_addresses() -> list[Found]:
    """This computer's IPv4 addresses, loopback aside. It asks the system, and sends nothing."""
    return [
        Found(address.ip, adapter.nice_name)
        for adapter in ifaddr.get_adapters()
        for address in adapter.ips
        if isinstance(address.ip, str) and not address.ip.startswith("127.")
    ]


def _which_address() -> str:
    listed = ", ".join(f"{one.target} ({one.description})" for one in own_addresses())
    return f"Give this computer's own address on the device's network. It has: {listed}." if listed else NO_ADDRESSES


def drain(link: socket.socket) -> None:
    """Discard bytes until the line is quiet, so that the next byte begins a frame."""
    link.settimeout(QUIET_S)
    deadline = time.monotonic() + DRAIN_WITHIN_S
    with suppress(TimeoutError):
        while link.recv(1 << 20) and time.monotonic() < deadline:
            pass
