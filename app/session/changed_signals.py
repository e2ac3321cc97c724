"""What no longer holds once a channel turns out to give another kind of signal than it was analysed as."""

from collections.abc import Collection, Iterable
from typing import Any

from app.events import CalibrationEvent, Event, SignalEvent, events_of
from app.setup import Setup
from app.setup.numbering import parse_numbers


def changed_channels(events: Iterable[Event]) -> set[tuple[str, int]]:
    """The source and number of each channel whose last word differs from what it was recorded as."""
    last = {(event.source, event.channel): event for event in events_of(SignalEvent, events)}
    return {channel for channel, event in last.items() if event.signal != event.recorded_as}


def muscles_on(setup: Setup, channels: Collection[tuple[str, int]]) -> set[str]:
    return {one.name for one in setup.muscles if any((one.source, n) in channels for n in parse_numbers(one.channels))}


def without_calibration(events: Iterable[Event], muscles: Collection[str]) -> list[Event]:
    return [event for event in events if not (isinstance(event, CalibrationEvent) and event.muscle in muscles)]


def without_fatigue(learnt: dict[str, Any], muscles: Collection[str]) -> dict[str, Any]:
    """What an analysis had learnt of each source, less these muscles."""

    def kept(fatigue: dict[str, Any]) -> dict[str, Any]:
        return fatigue | {"muscles": {name: one for name, one in fatigue["muscles"].items() if name not in muscles}}

    return {source: own | {"fatigue": kept(own["fatigue"])} for source, own in learnt.items()} if muscles else learnt
