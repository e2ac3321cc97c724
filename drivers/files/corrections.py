"""From what a file says of itself to what is analysed: the user's choices, and what the signal shows."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from drivers.files.choices import EVERY_EMG_CHANNEL, ImportChoices, Role
from drivers.files.grids import alike_in_grids, refuse_mixed_grids, with_grids
from drivers.files.limits import HIGHEST_RATE_HZ
from drivers.files.recording import Recording, Stream
from drivers.judging import amplitude_doubts, inside_grids, verdicts_on, with_true_rates, with_verdicts
from drivers.picking import EMG_KINDS, listed, named_or_numbered
from drivers.signal_kinds import MOST_FLAG_LEVELS, NO_SIGNALS, Verdict, piece_length
from drivers.source import Channel, Kind, Marker, SourceError, StreamInfo
from drivers.units import channel_in, microvolts_per, with_unit

T = TypeVar("T")
_KINDS: dict[Role, Kind] = {"raw": "emg", "envelope": "envelope", "ignore": "other", "judge": "emg"}
_MOST_PIECES, _MOST_VALUES = 48, 1 << 21
_OVERRULE = "If that is wrong, change it under Import, or with --signal."
_RESCALE = "Correct them under Import, or with --true-unit or --gain."


def correct(recording: Recording, choices: ImportChoices) -> None:
    """Our own sessions were judged while they were recorded, so only somebody else's file is judged here."""
    notes = _correct_rate(recording, choices.rate_hz)
    own = [channel for stream in recording.streams for channel in stream.info.channels]
    said, roles = _as_chosen(recording.path.name, own, choices)
    others = {n + 1: one.label for n, one in enumerate(own) if one.kind not in EMG_KINDS and n not in roles}
    if others and recording.is_foreign:
        cure = "To take one, choose it under Import, or use --signal."
        notes.append(f"Left out as not EMG: {named_or_numbered(others)}. {cure}")
    notes += [*_notes_on_roles(said, roles), *_notes_on_units(said, choices)]
    streams: list[Stream] = []
    first = 0
    for stream in recording.streams:
        width = len(stream.info.channels)
        channels = tuple(_rescaled(one, choices) for one in said[first : first + width])
        own_roles = {n - first: role for n, role in roles.items()}
        info = with_grids(replace(stream.info, channels=channels), first, choices.grids, _left_out(own_roles))
        stream = replace(stream, info=with_unit(info, choices.true_unit or choices.unit))
        stream = stream.noting(*([] if streams else notes))
        streams.append(_judged(stream, own_roles) if recording.is_foreign else stream)
        refuse_mixed_grids(streams[-1].info)
        first += width
    recording.streams = streams


def with_roles(info: StreamInfo, choices: ImportChoices) -> tuple[StreamInfo, set[int]]:
    """A device's stream with the user's choices, and the columns whose kind those settle."""
    said, roles = _as_chosen(info.device, list(info.channels), choices)
    channels = tuple(_rescaled(one, choices) for one in said)
    info = with_grids(replace(info, channels=channels), 0, choices.grids, _left_out(roles))
    return with_unit(info, choices.true_unit), {n for n, role in roles.items() if role != "judge"}


def _left_out(roles: Mapping[int, Role]) -> set[int]:
    return {n for n, role in roles.items() if role == "ignore"}


def sampled_pieces(stream: Stream) -> np.ndarray:
    """Stored samples as piece × time × channel: all of a short stream, and pieces spread over a long one."""
    width = len(stream.info.channels)
    length = min(stream.stored, piece_length(stream.info.rate_hz))
    if not length:
        return np.empty((0, 0, width))
    count = min(-(-stream.stored // length), _MOST_PIECES, max(4, _MOST_VALUES // (length * width)))
    starts = np.linspace(0, stream.stored - length, count).astype(int).tolist()
    pieces = np.empty((count, length, width), stream.read(0, 1).dtype)
    for piece, start in zip(pieces, starts, strict=True):
        piece[:] = stream.read(start, start + length)
    return pieces


# Absurd values overflow when they are squared, and are then questioned like any other.
@np.errstate(over="ignore", invalid="ignore")
def _judged(stream: Stream, roles: Mapping[int, Role]) -> Stream:
    if not (stream.stored and any(one.kind in EMG_KINDS for one in stream.info.channels)):
        return stream
    pieces = sampled_pieces(stream)
    verdicts = _confirmed(stream, verdicts_on(stream.info, pieces), pieces.shape[0] * pieces.shape[1])
    verdicts = with_true_rates(stream.info, pieces, verdicts)
    # A channel that the user picked is never left out, but every other conclusion and doubt still holds.
    heeded = {
        n: verdict if n not in roles or (roles[n] == "judge" and verdict.kind not in NO_SIGNALS) else Verdict()
        for n, verdict in verdicts.items()
    }
    info = with_verdicts(stream.info, alike_in_grids(stream.info, heeded), _OVERRULE)
    named = [
        one.label
        for n, one in enumerate(info.channels)
        if one.kind == "envelope" and n not in roles and verdicts[n].kind not in ("envelope", "rectified")
    ]
    note = f"Taken as an envelope by its name or unit alone, so there is no frequency: {listed(named)}. {_OVERRULE}"
    notes = [note] if named else []
    return replace(stream, info=info, verdicts=verdicts).noting(*notes, *amplitude_doubts(info, pieces, _RESCALE))


def _confirmed(stream: Stream, verdicts: dict[int, Verdict], seen: int) -> dict[int, Verdict]:
    """A quiet muscle on a coarse converter can look like a flag between its bursts, so those are read in full.

    An electrode inside a grid is analysed whatever it looks like, so a dead one is not worth a pass over the file.
    """
    dead = {n for n in inside_grids(stream.info, verdicts) & verdicts.keys() if verdicts[n].kind == "constant"}
    levels = {n: np.empty(0) for n, one in verdicts.items() if one.kind in ("flag", "constant") and n not in dead}
    lively: dict[int, Verdict] = {}
    for block in stream.blocks() if levels and seen < stream.stored else ():
        for n in list(levels):
            values = block.samples[:, n]
            if len(levels[n]) == 1 and (values == levels[n][0]).all():
                continue
            levels[n] = np.union1d(levels[n], np.append(values[:1], values[1:][values[1:] != values[:-1]]))
            if len(levels[n]) > MOST_FLAG_LEVELS:
                lively[n] = Verdict()
                del levels[n]
        if not levels:
            break
    varying = {n: Verdict("flag") for n, found in levels.items() if np.isfinite(found).sum() > 1}
    return verdicts | varying | lively


def _correct_rate(recording: Recording, rate_hz: float | None) -> list[str]:
    """The user's rate overrules the file's, for the streams that have the first one's."""
    own_hz = recording.streams[0].info.rate_hz
    if rate_hz is None:
        return []
    if rate_hz > HIGHEST_RATE_HZ:
        raise SourceError(f"The highest rate is {HIGHEST_RATE_HZ:,.0f} Hz. Correct it under Import, or with --rate.")
    recording.streams = [
        replace(stream, info=replace(stream.info, rate_hz=rate_hz)) if stream.info.rate_hz == own_hz else stream
        for stream in recording.streams
    ]
    if abs(rate_hz / own_hz - 1) <= 1e-4:
        return []
    recording.markers = [Marker(one.time_s * own_hz / rate_hz, one.text) for one in recording.markers]
    return [f"The file's own rate is {own_hz:.7g} Hz, but {rate_hz:g} Hz was used, as you chose."]


def _as_chosen(owner: str, own: list[Channel], choices: ImportChoices) -> tuple[list[Channel], dict[int, Role]]:
    """The channels with their chosen names and kinds, and the role of each that was given one."""
    in_grids: dict[str, Role] = {str(n): "judge" for grid in choices.grids for row in grid.channels for n in row if n}
    names = _by_place(owner, own, choices.names)
    roles = _by_place(owner, own, in_grids) | _by_place(owner, own, choices.roles, names)
    channels = [
        replace(one, label=names[n], stated_label=one.label) if n in names else one for n, one in enumerate(own)
    ]
    for n, role in roles.items():
        channels[n] = replace(channels[n], kind=_KINDS[role], held=own[n].held and role != "raw")
    return channels, roles


def _by_place(
    owner: str, channels: list[Channel], chosen: Mapping[str, T], names: Mapping[int, str] | None = None
) -> dict[int, T]:
    """With each channel's place among all of the file's, from 0, for its number, its label or its new name."""
    found: dict[int, T] = {}
    for key, choice in chosen.items():
        if key == EVERY_EMG_CHANNEL:
            found = {n: choice for n, one in enumerate(channels) if one.kind in EMG_KINDS} | found
            continue
        places = [n for n, one in enumerate(channels, 1) if key.isdecimal() and n == int(key)]
        places = places or [n for n, one in enumerate(channels, 1) if one.label.casefold() == key.casefold()]
        places = places or [n + 1 for n, name in (names or {}).items() if name.casefold() == key.casefold()]
        if not places:
            known = listed([f"{n} {one.label}" for n, one in enumerate(channels, 1)])
            raise SourceError(f"{owner} has no channel '{key}'. Its channels are: {known}.")
        found |= {n - 1: choice for n in places}
    return found


def _notes_on_roles(channels: list[Channel], roles: Mapping[int, Role]) -> Iterator[str]:
    for role, done in (("raw", "Taken as raw EMG"), ("envelope", "Taken as an envelope"), ("ignore", "Left out")):
        if labels := {n + 1: channels[n].label for n in sorted(roles) if roles[n] == role}:
            yield f"{done}, as you chose: {named_or_numbered(labels)}."


def _notes_on_units(channels: list[Channel], choices: ImportChoices) -> Iterator[str]:
    units = {one.unit for one in channels if one.kind in EMG_KINDS}
    if choices.true_unit:
        yield f"The file's numbers were taken as {choices.true_unit}, as you chose."
    elif choices.unit and "uV" in units:
        yield (
            f"The file states its own unit, which was used, and not your {choices.unit}. "
            "If the file is wrong, correct it under Import, or with --true-unit."
        )
    if not choices.true_unit and choices.unit not in (None, "counts") and "counts" in units:
        yield f"The file holds converter counts. Each was taken as 1 {choices.unit}, as you chose."
    if choices.gain:
        yield f"Amplitudes were divided by a gain of {choices.gain:g}, as you chose."


def _rescaled(channel: Channel, choices: ImportChoices) -> Channel:
    is_settled = channel.unit in ("", "uV") and not (choices.gain or choices.true_unit)
    if channel.kind not in EMG_KINDS or is_settled:
        return channel
    unit, divisor = channel.unit, choices.gain or 1.0
    if choices.true_unit and unit == "uV":
        unit, divisor = choices.true_unit, divisor * (microvolts_per(channel.stated_unit) or 1.0)
    rescaled = channel_in(unit, channel.label, channel.scale / divisor, channel.offset / divisor, channel.kind)
    return replace(rescaled, stated_unit=channel.stated_unit, held=channel.held, stated_label=channel.stated_label)
