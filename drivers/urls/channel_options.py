"""The URL options that say what a device's channels mean, where the device itself does not."""

from collections.abc import Sequence
from typing import TypeVar, cast, get_args

from drivers.source import Channel, Kind, SourceError
from drivers.units import channel_in
from drivers.urls.address import Address
from drivers.urls.fields import Field

T = TypeVar("T")

KIND_FIELD = Field(
    "kind", "Sensor gives", "", {"": "Judge by the signal", "emg": "Raw EMG", "envelope": "Envelope only"}
)
LABELS_FIELD = Field("labels", "Channel names", hint="left, right", advanced=True)


class ChannelOptions:
    """`gain`, `offset`, `unit` and `kind` each hold one value for all channels, or one for each."""

    def __init__(self, address: Address) -> None:
        self._scheme = address.scheme
        self._gains = address.numbers("gain")
        self._offsets = address.numbers("offset")
        self._units = address.texts("unit")
        self._kinds = cast(tuple[Kind, ...], tuple(kind.lower() for kind in address.texts("kind")))
        self._labels = address.texts("labels")
        if 0 in self._gains:
            address.refuse("gain", "other than 0")
        if not set(self._kinds) <= set(get_args(Kind)):
            address.refuse("kind", "one of " + ", ".join(get_args(Kind)))

    def applied_to(self, channels: Sequence[Channel]) -> tuple[Channel, ...]:
        """`channels` are the device's own account. What the user gave replaces it, and voltages become µV."""
        labels = self._labels + ("",) * len(channels)
        return tuple(
            channel_in(unit, label or channel.label, gain, offset, kind)
            for channel, label, unit, gain, offset, kind in zip(
                channels,
                labels[: len(channels)],
                self._each("unit", self._units, [channel.unit for channel in channels]),
                self._each("gain", self._gains, [channel.scale for channel in channels]),
                self._each("offset", self._offsets, [channel.offset for channel in channels]),
                self._each("kind", self._kinds, [channel.kind for channel in channels]),
                strict=True,
            )
        )

    def _each(self, key: str, given: Sequence[T], otherwise: list[T]) -> list[T]:
        if len(given) not in (0, 1, len(otherwise)):
            raise SourceError(
                f"The {self._scheme}:// source lists {len(given)} values for {key}, but has {len(otherwise)} channels. "
                "Give one value for all of them, or one for each."
            )
        return list(given) * (len(otherwise) // len(given)) if given else otherwise
