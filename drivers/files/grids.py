"""A stream's grids, as the user's choices leave them."""

from collections.abc import Collection
from dataclasses import replace

from drivers.picking import EMG_KINDS
from drivers.signal_kinds import NO_SIGNALS, Verdict
from drivers.source import GridHint, SourceError, StreamInfo


def numbers_in(grid: GridHint) -> set[int]:
    return {number for row in grid.channels for number in row if number}


def with_grids(info: StreamInfo, before: int, chosen: tuple[GridHint, ...], left_out: Collection[int]) -> StreamInfo:
    """With the user's grids that lie in this stream, and those of the file that share no channel with them.

    `before` channels belong to earlier streams. The columns `left_out` become empty places.
    """
    grids: list[GridHint] = []
    taken: set[int] = set()
    for grid in chosen:
        numbers = {number - before for number in numbers_in(grid)}
        inside = {number for number in numbers if 1 <= number <= len(info.channels)}
        if inside and inside != numbers:
            raise SourceError(f"The channels of '{grid.name}' were not sampled together, so they cannot be one grid.")
        if inside & taken:
            raise SourceError(f"'{grid.name}' shares channels with another grid. Give each channel to one grid.")
        if inside:
            rows = tuple(tuple(number - before if number else 0 for number in row) for row in grid.channels)
            grids.append(replace(grid, channels=rows))
            taken |= numbers
    kept, notes = [], []
    for grid in (*(own for own in info.grids if not taken & numbers_in(own)), *grids):
        rows = tuple(tuple(0 if number - 1 in left_out else number for number in row) for row in grid.channels)
        left = numbers_in(replace(grid, channels=rows))
        if 2 * len(left) >= len(numbers_in(grid)):
            kept.append(replace(grid, channels=rows))
        elif left:
            notes.append(f"Most of the grid '{grid.name}' was left out, so its other channels stand alone.")
    return replace(info, grids=tuple(kept), notes=(*info.notes, *notes))


def alike_in_grids(info: StreamInfo, verdicts: dict[int, Verdict]) -> dict[int, Verdict]:
    """A grid is analysed as one, so what most of its channels are holds for all. An odd one is a bad electrode."""
    alike = dict(verdicts)
    for grid in info.grids:
        columns = [number - 1 for number in sorted(numbers_in(grid)) if number - 1 in verdicts]
        signals = [n for n in columns if verdicts[n].kind not in NO_SIGNALS]
        others = [n for n in signals if verdicts[n].gives_amplitude_only]
        if 2 * len(others) > len(signals):
            kinds = [verdicts[n].kind for n in others]
            alike |= dict.fromkeys(columns, verdicts[others[kinds.index(max(kinds, key=kinds.count))]])
        else:
            alike |= dict.fromkeys(others, Verdict())
    return alike


def refuse_mixed_grids(info: StreamInfo) -> None:
    for grid in info.grids:
        if {info.channels[number - 1].kind for number in numbers_in(grid)} >= set(EMG_KINDS):
            raise SourceError(f"The grid '{grid.name}' mixes raw EMG and envelopes. Take all of its channels alike.")
