"""Limits on what is opened. They lie above any real recording, so that a wrong or hostile file is refused at once."""

from pathlib import Path

from drivers.source import SourceError

MOST_CHANNELS = 4096
HIGHEST_RATE_HZ = 1e6
MOST_LOST_S = 48 * 3600
MOST_IN_MEMORY_BYTES = 2 << 30
MOST_UNPACKED_BYTES = 64 << 30
MOST_EXPANSION = 200
MOST_XML_BYTES = 32 << 20
# A small file of zeros packs far better than any signal, and does no harm.
_HARMLESS_BYTES = 64 << 20


def check_channels(path: Path, count: int) -> None:
    if count > MOST_CHANNELS:
        raise SourceError(
            f"{path.name} has {count:,} channels, and the limit is {MOST_CHANNELS:,}. "
            "If each row is a channel, save it with one column for each channel."
        )


def check_fits_in_memory(path: Path, size_bytes: int, cure: str) -> None:
    if size_bytes > MOST_IN_MEMORY_BYTES:
        raise SourceError(
            f"{path.name} holds {size_bytes / 2**30:.1f} GiB. This format is read whole, "
            f"so its limit is {MOST_IN_MEMORY_BYTES >> 30} GiB. {cure}"
        )


def check_expansion(path: Path, unpacked_bytes: int) -> None:
    if unpacked_bytes > min(MOST_UNPACKED_BYTES, max(_HARMLESS_BYTES, MOST_EXPANSION * path.stat().st_size)):
        raise SourceError(
            f"{path.name} would unpack to {unpacked_bytes / 2**20:,.0f} MiB. The limit is {MOST_EXPANSION} times "
            f"its own size, and {MOST_UNPACKED_BYTES >> 30} GiB. Export the recording again, as EDF or CSV."
        )
