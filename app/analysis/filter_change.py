"""Noticing a reference effort that was measured through another filter than the work that it scales."""

from collections.abc import Iterable

from app.events import CalibrationEvent, Event, events_of
from app.wording import listed
from dsp.settings import Processing


def filter_of(processing: Processing) -> tuple[float, float]:
    return processing.high_pass_hz, processing.low_pass_hz


def filter_change_note(events: Iterable[Event], processing: Processing) -> str:
    """Empty if every reference in use was taken with this filter, or does not say which it had."""
    efforts = [event for event in events_of(CalibrationEvent, events) if "reference_rms" in event.values]
    # A maximal effort is used in preference to a submaximal one, whichever came last.
    in_use = {event.muscle: event for event in sorted(efforts, key=lambda event: event.values.get("kind") != "rve")}
    now = filter_of(processing)
    others = {muscle: event.filter_hz for muscle, event in in_use.items() if event.filter_hz not in (None, now)}
    if not others:
        return ""
    then = " or ".join(dict.fromkeys(_band(band) for band in others.values() if band))
    return (
        f"The calibration of the {listed(list(others), 3)} was taken with a filter of {then}, but the work is measured "
        f"with {_band(now)}. That changes the amplitudes, so the loads in % are off."
    )


def _band(filter_hz: tuple[float, float]) -> str:
    return f"{filter_hz[0]:g} to {filter_hz[1]:g} Hz"
