"""A stream's description of its channels, read and written by LSL's convention."""

import re
import uuid
from collections.abc import Mapping, Sequence
from typing import Any

from drivers.lsl.network import load_pylsl
from drivers.source import Channel, Kind

_TYPES: dict[Kind, str] = {"emg": "EMG", "envelope": "envelope", "aux": "AUX", "trigger": "trigger", "other": "misc"}
_KINDS: dict[str, Kind] = {
    **{word.lower(): kind for kind, word in _TYPES.items()},
    **dict.fromkeys(("stim", "trg", "trig", "marker", "markers"), "trigger"),
    **dict.fromkeys(("force", "acc", "accelerometer", "gyro", "ecg"), "aux"),
    **dict.fromkeys(("counter", "timestamp", "battery"), "other"),
}
_BUFFERED_S = 60


def channels_of(info: Any) -> list[Channel]:
    """Senders may leave out any of it, or describe more or fewer channels than they send. Units stay as written."""
    channels, entry = [], info.desc().child("channels").child("channel")
    for number in range(1, info.channel_count() + 1):
        label, unit, kind = (_text(entry, key) for key in ("label", "unit", "type"))
        channels.append(channel_described(label or f"channel {number}", unit, kind))
        entry = entry if entry.empty() else entry.next_sibling("channel")
    return channels


def channel_described(label: str, unit: str, kind: str) -> Channel:
    # MNE gives a voltage as its power of ten. It also writes 0 for what has no unit, so that stays unknown.
    if re.fullmatch(r"-[369]", unit):
        unit = {"-3": "mV", "-6": "uV", "-9": "nV"}[unit]
    return Channel(label, "" if unit == "0" else unit, kind=_KINDS.get(kind.lower(), "emg"))


def own_entry(info: Any, key: str) -> str:
    """What another myowatch has said of its stream."""
    return _text(info.desc().child("myowatch"), key)


def _text(element: Any, key: str) -> str:
    try:
        return "" if element.empty() else str(element.child_value(key)).strip()
    except UnicodeDecodeError as error:
        return bytes(error.object).decode("latin-1").strip()


def create_outlet(
    name: str, content: str, rate_hz: float, number_type: str, channels: Sequence[Channel], own: Mapping[str, str]
) -> Any:
    """The stream lasts as long as the returned object."""
    pylsl = load_pylsl()
    number_type = "double64" if number_type == "float64" else number_type
    info = pylsl.StreamInfo(name, content, len(channels), rate_hz, number_type, f"myowatch-{uuid.uuid4()}")
    described = info.desc().append_child("channels")
    for channel in channels:
        entry = described.append_child("channel")
        entry.append_child_value("label", channel.label)
        entry.append_child_value("unit", "microvolts" if channel.unit == "uV" else channel.unit)
        entry.append_child_value("type", _TYPES[channel.kind])
    ours = info.desc().append_child("myowatch")
    for key, value in own.items():
        ours.append_child_value(key, value)
    return pylsl.StreamOutlet(info, max_buffered=_BUFFERED_S)
