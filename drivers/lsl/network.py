"""Loading the library, and finding streams. Searching sends packets to the local network."""

from typing import Any

from drivers.network.sockets import with_system_advice
from drivers.source import SourceError
from drivers.urls.fields import Found

SEARCH_S = 1.5
CAUSES = with_system_advice(
    "Check that the sender is running, that both computers use the same network adapter (cable or Wi-Fi), and that no "
    "firewall blocks ports 16571–16604. Where discovery is blocked, list the sender under KnownPeers in lsl_api.cfg."
)
NO_STREAMS = f"No LSL stream was found. {CAUSES}"


def load_pylsl() -> Any:
    try:
        import pylsl
    except (ImportError, RuntimeError, OSError) as error:
        raise SourceError(
            "Lab Streaming Layer cannot be used, because its library did not load. Install pylsl and liblsl 1.16 or "
            "later (github.com/sccn/liblsl), and name the library's file in the environment variable PYLSL_LIB."
        ) from error
    return pylsl


def find_streams() -> list[Found]:
    """Streams of samples come first."""
    streams = sorted(load_pylsl().resolve_streams(SEARCH_S), key=lambda info: (not info.nominal_srate(), info.name()))
    return [Found(info.name(), _describe(info)) for info in streams]


def _describe(info: Any) -> str:
    rate = f"{info.nominal_srate():g} Hz" if info.nominal_srate() else "irregular"
    return f"{info.type() or 'no type'}, {info.channel_count()} ch, {rate}, on {info.hostname()}"


def matches(field: str, text: str) -> str:
    """The XPath test that a stream's `field` is `text`, whatever quotes that holds."""
    if "'" not in text:
        return f"{field}='{text}'"
    pieces = ', "\'", '.join(f"'{piece}'" for piece in text.split("'"))
    return f"{field}=concat({pieces})"
