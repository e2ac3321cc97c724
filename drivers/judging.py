"""Giving a stream's channels the kinds that their values show, and saying what was concluded."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from drivers.picking import EMG_KINDS, listed, names_a_muscle
from drivers.quantiles import quantile
from drivers.signal_kinds import NO_SIGNALS, Verdict, judge, with_true_rate
from drivers.source import Channel, StreamInfo

# So many channels may be a grid, whose dead electrodes must keep their places.
_FEWEST_GRID_CHANNELS = 16
# Surface EMG stays within these, in its loudest quarter of a second.
_FAINTEST_UV, _STRONGEST_UV = 0.1, 10_000.0
_LOOKS = {
    "envelope": "a smoothed envelope",
    "rectified": "a rectified signal",
    "flag": "a flag or a trigger",
    "counter": "a counter",
    "constant": "a constant",
    "slow": "a slow signal, such as an angle or a force",
    "shifted": "a rectified signal less its mean, whose RMS and frequency mislead",
    "raw": "raw EMG",
}


def values_of(pieces: np.ndarray, column: int, channel: Channel) -> np.ndarray:
    """One channel in its unit, from stored samples as piece × time × channel."""
    return np.asarray(pieces[:, :, column].astype(float) * channel.scale + channel.offset)


def verdicts_on(info: StreamInfo, pieces: np.ndarray) -> dict[int, Verdict]:
    """For each column that is called EMG or an envelope."""
    columns = [n for n, channel in enumerate(info.channels) if channel.kind in EMG_KINDS]
    plain = (
        _plainly_raw(info, pieces) if len(columns) > 2 * _FEWEST_GRID_CHANNELS else np.zeros(len(info.channels), bool)
    )
    return {n: Verdict() if plain[n] else judge(values_of(pieces, n, info.channels[n]), info.rate_hz) for n in columns}


def with_true_rates(info: StreamInfo, pieces: np.ndarray, verdicts: dict[int, Verdict]) -> dict[int, Verdict]:
    """The verdicts after a search for interpolation. A grid's channels are treated alike, so a few stand for all."""

    def searched(columns: list[int]) -> dict[int, Verdict]:
        return {n: with_true_rate(verdicts[n], values_of(pieces, n, info.channels[n]), info.rate_hz) for n in columns}

    step = len(verdicts) // _FEWEST_GRID_CHANNELS
    if step > 1 and searched(list(verdicts)[:: 2 * step]).items() <= verdicts.items():
        return verdicts
    return searched(list(verdicts))


def _plainly_raw(info: StreamInfo, pieces: np.ndarray) -> np.ndarray:
    """Which of many channels one glance at them all settles: they keep turning, and swing to both sides of zero."""
    scale, offset = np.array([(channel.scale, channel.offset) for channel in info.channels]).T
    with np.errstate(invalid="ignore", over="ignore"):
        ends = np.array([pieces.min(axis=(0, 1)), pieces.max(axis=(0, 1))]) * scale + offset
        steps = np.diff(pieces[:, :256].astype(np.float32), axis=1)
        changing, turning = (steps != 0).mean(axis=(0, 1)), (steps[:, 1:] * steps[:, :-1] < 0).mean(axis=(0, 1))
    return np.asarray((ends.min(axis=0) < -0.2 * ends.max(axis=0)) & (changing > 0.6) & (turning > 0.1))


def looks_like(verdict: Verdict, rate_hz: float) -> str:
    if verdict.kind == "held":
        return f"values held for {verdict.held_rows:.2g} rows each (really {rate_hz / verdict.held_rows:.3g} Hz)"
    if verdict.kind == "narrow":
        return f"EMG whose band ends at about {round(rate_hz / verdict.held_rows / 2, -1):.0f} Hz"
    if verdict.kind == "interpolated":
        return f"EMG interpolated from about {round(rate_hz / verdict.held_rows, -1):.0f} Hz"
    return _LOOKS[verdict.kind]


def with_verdicts(info: StreamInfo, verdicts: Mapping[int, Verdict], how_to_overrule: str) -> StreamInfo:
    """The stream as the verdicts on its columns say that it is, with a note for each conclusion."""
    channels = list(info.channels)
    concluded: dict[str, list[str]] = {}
    left_out = _no_signals(info, verdicts)
    for n, verdict in verdicts.items():
        channel, look = channels[n], looks_like(verdict, info.rate_hz)
        if n in left_out:
            channels[n] = replace(channel, kind="trigger" if verdict.kind == "flag" else "other")
            conclusion = f"Taken as {look}, and not analysed"
        elif verdict.kind == "raw" or (channel.kind == "envelope" and verdict.kind not in ("envelope", "rectified")):
            continue
        elif verdict.kind in ("held", "interpolated"):
            channels[n] = replace(channel, held=True)
            conclusion = f"Taken as {look}, so there is no frequency, and the amplitude may read low"
        elif verdict.kind == "narrow":
            conclusion = f"Analysed, but the frequency may read low, since it looks like {look}"
        elif verdict.gives_amplitude_only:
            channels[n] = replace(channel, kind="envelope")
            conclusion = f"Taken as {look}, so the amplitude is unfiltered and there is no frequency"
        else:
            conclusion = f"Analysed as EMG, but more like {look}"
        concluded.setdefault(conclusion, []).append(channel.label)
    notes = [f"{conclusion}: {listed(labels)}." for conclusion, labels in concluded.items()]
    if tuple(channels) != info.channels:
        notes[-1] += f" {how_to_overrule}"
    return replace(info, channels=tuple(channels), notes=(*info.notes, *notes))


def amplitude_doubts(info: StreamInfo, pieces: np.ndarray, cure: str) -> list[str]:
    """Notes on amplitudes that no surface EMG has. They mean a wrong unit, or an amplifier's gain left in."""
    channels = [(n, one) for n, one in enumerate(info.channels) if one.kind in EMG_KINDS and one.unit == "uV"]

    def sizes_of(chosen: list[tuple[int, Channel]]) -> dict[str, float]:
        return {one.label: loudest_rms(values_of(pieces, n, one), one, info.rate_hz) for n, one in chosen}

    # Half of a grid must be amiss for a note, and a sample of its channels would show that.
    step = len(channels) // _FEWEST_GRID_CHANNELS
    if step > 1 and all(_FAINTEST_UV <= size <= _STRONGEST_UV for size in sizes_of(channels[::step]).values()):
        return []
    sizes_uv = sizes_of(channels)
    strong = {label: size for label, size in sizes_uv.items() if size > _STRONGEST_UV}
    faint = {label: size for label, size in sizes_uv.items() if 0 < size < _FAINTEST_UV}
    notes = []
    # A few such electrodes in a grid are loose, which the check of the electrodes tells.
    fewest = len(sizes_uv) / 2 if len(sizes_uv) >= _FEWEST_GRID_CHANNELS else 1
    if len(strong) >= fewest:
        size = f"{max(strong.values()):,.0f} µV, and surface EMG stays under {_STRONGEST_UV:,.0f} µV"
        notes.append(f"Check the unit and gain of {listed(list(strong))}: the RMS reaches {size}. {cure}")
    if len(faint) >= fewest:
        size = f"{max(faint.values()):.2g} µV, which is less than any amplifier's own noise"
        notes.append(f"Check the unit and gain of {listed(list(faint))}: the RMS reaches only {size}. {cure}")
    return notes


def loudest_rms(pieces: np.ndarray, channel: Channel, rate_hz: float) -> float:
    """An RMS that one piece keeps up. Raw EMG is taken without its offset and drift, and a knock does not count."""
    size = max(2, min(pieces.shape[1], round(rate_hz / 20)))
    blocks = pieces[:, : pieces.shape[1] // size * size].reshape(len(pieces), -1, size)
    if not blocks.size:
        return 0.0
    rms = blocks.std(axis=2) if channel.kind == "emg" else np.sqrt((blocks**2).mean(axis=2))
    return float(quantile(np.nan_to_num(rms), 0.75).max())


def inside_grids(info: StreamInfo, verdicts: Mapping[int, Verdict]) -> set[int]:
    """The columns of the stream's grids, and those that lie among so many signals that they may be a grid's."""
    signals = [n for n, verdict in verdicts.items() if verdict.kind not in NO_SIGNALS]
    among_many = range(signals[0], signals[-1]) if len(signals) >= _FEWEST_GRID_CHANNELS else ()
    return {number - 1 for grid in info.grids for row in grid.channels for number in row}.union(among_many)


def _no_signals(info: StreamInfo, verdicts: Mapping[int, Verdict]) -> set[int]:
    """Flags and counters, and the constants beside them. Any other constant is a dead lead, and is reported as one."""
    signals = [n for n, verdict in verdicts.items() if verdict.kind not in NO_SIGNALS]
    if not signals:
        return set()
    in_grids = inside_grids(info, verdicts)
    if len(signals) >= _FEWEST_GRID_CHANNELS:
        in_grids |= {n for n in verdicts if verdicts[n].kind == "constant"}
    others = {n for n in verdicts.keys() - signals - in_grids if not names_a_muscle(info.channels[n].label)}
    return others if any(verdicts[n].kind != "constant" for n in others) else set()
