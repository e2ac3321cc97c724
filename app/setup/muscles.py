"""Fitting a setup's muscles to the streams that are really there."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from app.errors import UserError
from app.setup.model import Muscle, Setup
from app.setup.numbering import format_numbers, parse_numbers
from app.wording import listed
from drivers.picking import EMG_KINDS
from drivers.signal_kinds import LOWEST_RAW_RATE_HZ
from drivers.source import StreamInfo
from drivers.units import reference_of
from dsp.layout import MuscleLayout

LOWEST_RATE_HZ = LOWEST_RAW_RATE_HZ
# Loggers for a working day store an RMS for each tenth of a second.
LOWEST_ENVELOPE_RATE_HZ = 10


def with_muscles(setup: Setup, streams: Mapping[str, StreamInfo], grid: tuple[int, int] | None = None) -> Setup:
    """The setup with each muscle tied to a stream by name, and with muscles made up from the streams if it has none."""
    if setup.muscles and not grid:
        muscles = [
            muscle.model_copy(update={"source": _stream_for(muscle, setup, streams)}) for muscle in setup.muscles
        ]
    else:
        usable = {name: info for name, info in streams.items() if not _is_too_slow(info)}
        muscles = _named_apart([one for name, info in usable.items() for one in _muscles_of(name, info, grid)])
        if not muscles:
            raise _nothing_to_analyse(streams, grid)
    for muscle in muscles:
        info = streams[muscle.source]
        highest = max(parse_numbers(muscle.channels))
        if highest > len(info.channels):
            raise UserError(
                f"'{muscle.name}' uses channel {highest}, but {info.device} has only {len(info.channels)}. "
                "Correct the muscle's channels, or the source's channel count."
            )
        force = streams.get(muscle.force_source or muscle.source)
        if muscle.force_channel and (force is None or muscle.force_channel > len(force.channels)):
            raise UserError(
                f"'{muscle.name}' takes its force from channel {muscle.force_channel} of "
                f"'{muscle.force_source or muscle.source}', which is not there. Correct its force channel or source."
            )
        if _is_too_slow(info):
            raise _nothing_to_analyse({muscle.source: info}, None)
    first = next(iter(streams.values()))
    if setup.trigger_channel and setup.trigger_channel > len(first.channels):
        raise UserError(f"The trigger channel is {setup.trigger_channel}, but there are only {len(first.channels)}.")
    sources = setup.sources if [source.name for source in setup.sources] == list(streams) else ()
    return setup.changed(muscles=muscles, sources=sources)


def grid_notes(setup: Setup, streams: Mapping[str, StreamInfo], grid: tuple[int, int] | None) -> list[str]:
    """What a `grid`, or else the setup's own muscles, set aside. `setup` is as it was before `with_muscles`."""
    if not grid:
        rewired = [one.name for one in setup.muscles if _is_rewired(one, streams[_stream_for(one, setup, streams)])]
        note = (
            f"The recording describes its grid's wiring, but the setup has another for {listed(rewired, 3)}. "
            "Unless that is how the electrodes lay, the maps, RMS and frequencies are wrong."
        )
        return [note] if rewired else []
    asked, notes = f"{grid[0]}x{grid[1]}", []
    if setup.muscles:
        names = listed([muscle.name for muscle in setup.muscles], 3)
        notes.append(f"The {asked} grid takes the place of the setup's muscles ({names}) and their settings.")
    own = [hint for info in streams.values() for hint in info.grids if np.shape(hint.channels) != grid]
    if sizes := sorted({"x".join(map(str, np.shape(hint.channels))) for hint in own}):
        notes.append(
            f"The recording describes a grid of {listed(sizes, 3)}, but {asked} was asked for. Unless that is how the "
            "electrodes lay, the maps, RMS and frequencies are wrong. Leave out the grid to use the recording's own."
        )
    return notes


def layout_of(muscle: Muscle, info: StreamInfo) -> MuscleLayout:
    grid = muscle.channel_grid()
    channel = info.channels[grid.max() - 1]
    layout = MuscleLayout(
        muscle.name,
        grid - 1,
        muscle.montage if grid.size > 1 else "monopolar",
        muscle.fibres == "rows",
        muscle.spacing(),
        muscle.seams(),
        muscle.envelope or channel.kind == "envelope",
        channel.unit == "uV",
        held=channel.held,
    )
    for name, region in muscle.regions.items():
        rows, columns = (
            np.isin(np.arange(1, size + 1), parse_numbers(numbers or f"1-{size}"))
            for numbers, size in zip((region.rows, region.columns), layout.map_shape, strict=True)
        )
        layout.regions[name] = np.outer(rows, columns)
    return layout


def _is_rewired(muscle: Muscle, info: StreamInfo) -> bool:
    """Whether it makes neighbours of electrodes that share neither a row nor a column in the stream's own grid.

    Turning a grid, or taking a part of it, does not.
    """
    grid = muscle.channel_grid()
    neighbours = [pair for line in (*grid.tolist(), *grid.T.tolist()) for pair in pairwise(line)]
    for hint in info.grids:
        places = {number: place for place, number in np.ndenumerate(hint.channels) if number}
        if any(np.subtract(places[a], places[b]).all() for a, b in neighbours if a in places and b in places):
            return True
    return False


def _is_too_slow(info: StreamInfo) -> bool:
    has_raw = any(channel.kind == "emg" for channel in info.channels)
    return info.rate_hz < (LOWEST_RATE_HZ if has_raw else LOWEST_ENVELOPE_RATE_HZ)


def _stream_for(muscle: Muscle, setup: Setup, streams: Mapping[str, StreamInfo]) -> str:
    """A file's streams need not bear the names of the setup's sources; they then go by their order."""
    if muscle.source in streams:
        return muscle.source
    order = [source.name for source in setup.sources] or list(dict.fromkeys(one.source for one in setup.muscles))
    position = order.index(muscle.source) if muscle.source else 0
    if position >= len(streams):
        raise UserError(f"'{muscle.name}' needs the source '{muscle.source}', but there is only: {', '.join(streams)}.")
    return list(streams)[position]


def _muscles_of(source: str, info: StreamInfo, grid: tuple[int, int] | None) -> list[Muscle]:
    emg = [n for n, channel in enumerate(info.channels, 1) if channel.kind in EMG_KINDS]
    hints = [hint for hint in info.grids if grid in (None, np.shape(hint.channels))]
    if grid and not hints:
        size, montage = grid[0] * grid[1], "single" if grid[0] > 1 else "monopolar"
        runs = [format_numbers(emg[at : at + size]) for at in range(0, len(emg) - size + 1, size)]
        shape = {"source": source, "grid": f"{grid[0]}x{grid[1]}", "montage": montage}
        return [Muscle.model_validate({"name": f"grid {n}", "channels": run, **shape}) for n, run in enumerate(runs, 1)]
    muscles: dict[int, Muscle] = {}
    for hint in hints:
        numbers = sorted(number for row in hint.channels for number in row if number)
        wiring = tuple(tuple(numbers.index(number) + 1 if number else 0 for number in row) for row in hint.channels)
        muscles[numbers[0]] = Muscle(
            name=hint.name or "grid",
            source=source,
            channels=format_numbers(numbers),
            map=wiring,
            spacing_mm=hint.spacing_mm or None,
            montage="single" if len(wiring) > 1 else "monopolar",
        )
        emg = [number for number in emg if number not in numbers]
    for number in emg:
        name = info.channels[number - 1].label.strip() or f"channel {number}"
        muscles[number] = Muscle(name=name, source=source, channels=str(number))
        if kind := reference_of(info.channels[number - 1].unit):
            muscles[number] = muscles[number].model_copy(update={"reference_rms": 100.0, "reference_kind": kind})
    return [muscles[number] for number in sorted(muscles)]


def _named_apart(muscles: list[Muscle]) -> list[Muscle]:
    named: dict[str, Muscle] = {}
    for muscle in muscles:
        name, copy = muscle.name, 1
        while name in named:
            copy += 1
            name = f"{muscle.name} ({copy})"
        named[name] = muscle.model_copy(update={"name": name})
    return list(named.values())


def _nothing_to_analyse(streams: Mapping[str, StreamInfo], grid: tuple[int, int] | None) -> UserError:
    counts = {name: sum(one.kind in EMG_KINDS for one in info.channels) for name, info in streams.items()}
    for name, info in streams.items():
        if counts[name] and _is_too_slow(info):
            why = "even for an envelope"
            if info.rate_hz >= LOWEST_ENVELOPE_RATE_HZ:
                why = "unless every channel is an envelope, which you can say under Import, or with --signal envelope"
            return UserError(
                f"There is no usable EMG here: it is sampled at {info.rate_hz:g} Hz, too slowly {why}. "
                "Export the raw signal, at 1000 Hz or more. "
                "If that rate is wrong, give the true one under Import, or with --rate."
            )
    if grid and (most := max(counts.values(), default=0)):
        return UserError(
            f"A {grid[0]}x{grid[1]} grid needs {grid[0] * grid[1]} EMG channels, but there are {most}. Correct --grid."
        )
    labels = [channel.label for info in streams.values() for channel in info.channels]
    some = ", ".join(labels[:8]) + (", …" if len(labels) > 8 else "")
    return UserError(
        f"There is no usable EMG here: the channels are {some}. "
        "If some of them are EMG, name them in a setup, or choose them under Import, or with --channels."
    )
