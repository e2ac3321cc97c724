"""MATLAB's and other named arrays: finding those that hold samples, and reading them as the rest says."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from drivers.files.clock import NO_GAPS, Timing, timing_of
from drivers.files.cut_short import keep_what_is_whole
from drivers.files.matlab_facts import TIME, Facts, Variables, last_name, struct_of
from drivers.files.matrix import Joined, Matrix
from drivers.files.recording import (
    GAIN,
    CutShort,
    FileOptions,
    RateUnknown,
    Recording,
    SheetUnusable,
    Stream,
    chosen_sheet,
    gain_note,
)
from drivers.files.tables.heading import SECONDS_PER, column_named, is_time_column
from drivers.files.traces import Trace, block_markers, blocks_note, slices_of, streams_of
from drivers.picking import kind_of, listed, pick_emg, says_emg
from drivers.source import Channel, SourceError
from drivers.units import channel_in

_FEWEST_SAMPLES = 50
_FEWEST_UNUSED_COLUMNS = 8
_BLOCK_NUMBER = re.compile(r"(block|trial|epoch|segment|sweep)s?[._]?\d+", re.IGNORECASE)
_MOTION = re.compile(r"trajector|kinematic|rigid_?bod|skeleton|glove", re.IGNORECASE)


def read_arrays(recording: Recording, variables: Variables, options: FileOptions, is_cut: bool = False) -> None:
    signals = {name: one for name, one in variables.items() if _holds_samples(name, one)}
    if is_cut and not signals:
        raise CutShort(recording.path, "it ends before its first samples")
    if not signals:
        raise SourceError(
            f"There is no usable EMG in {recording.path.name}: no vector or matrix in it is {_FEWEST_SAMPLES} samples "
            "long. Save the signal as time × channel."
        )
    groups: dict[object, list[str]] = {}
    for name in signals:
        groups.setdefault(_kin(name, signals, variables), []).append(name)

    def promise(names: list[str]) -> tuple[bool, bool, int]:
        is_signal = any(kind_of(name, "") == "emg" and not _MOTION.search(name) for name in names)
        return any(map(says_emg, names)), is_signal, signals[names[0]].size * (len(names) if is_signal else 1)

    sheets = {names[0]: names for names in sorted(groups.values(), key=promise, reverse=True)}
    used = sheets[chosen_sheet(recording, options, list(sheets))]
    reader = _Reader(recording, variables, signals, options)
    try:
        if signals[used[0]].ndim == 1 and not _BLOCK_NUMBER.search(used[0]):
            reader.read_vectors(used)
        else:
            reader.read_blocks(used)
    except RateUnknown as error:
        cut = "The file is cut short, so its rate may have been lost." if is_cut else ""
        raise RateUnknown(recording.path, error.hint or cut) from None
    if is_cut:
        keep_what_is_whole(recording)
    if unread := [name for name in signals if name not in used]:
        cure = "To read one, choose it as the sheet under Import, or with --sheet."
        recording.noting(f"Other arrays were left out: {listed(unread)}. {cure}")
    facts = Facts(variables, used[0], list(signals))
    stated = [f"{key} = {value.item():g}" for key, value in facts.numbers(GAIN) if value.size == 1 and value != 1]
    recording.noting(gain_note(stated))


def _holds_samples(name: str, value: Any) -> bool:
    if isinstance(value, list) or not 1 <= value.ndim <= 3 or max(value.shape) < _FEWEST_SAMPLES:
        return False
    return not re.fullmatch(TIME, last_name(re.sub(r"\.\d+$", "", name)), re.IGNORECASE)


def _own_rate_hz(name: str, signals: Variables, facts: Facts) -> float:
    """The rate of a vector that has a struct to itself and its rate there; otherwise 0."""
    struct, rates = struct_of(name), facts.rates_hz(1)
    is_alone = struct and sum(struct_of(other) == struct for other in signals) == 1
    return float(rates[1][0]) if is_alone and rates and struct_of(rates[0]) == struct else 0.0


def _kin(name: str, signals: Variables, variables: Variables) -> object:
    """Equal for arrays that are read together: the blocks of one matrix, or vectors that are channels."""
    array = signals[name]
    if _BLOCK_NUMBER.search(name):
        return _BLOCK_NUMBER.sub("", name), min(array.shape) if array.ndim > 1 else 1
    if array.ndim > 1:
        return name
    if struct_of(name) and _own_rate_hz(name, signals, Facts(variables, name, list(signals))):
        return "a struct for each channel", last_name(name)
    return array.shape


class _Reader:
    """Fills a recording from some of a file's arrays."""

    def __init__(self, recording: Recording, variables: Variables, signals: Variables, options: FileOptions) -> None:
        self._recording, self._path, self._options = recording, recording.path, options
        self._signals, self._device = signals, f"{recording.format} file"
        self._facts_of = partial(Facts, variables, signals=list(signals))

    def read_vectors(self, names: list[str]) -> None:
        """Each is a channel. One with a struct to itself may have its own rate, name and unit there."""
        vectors, facts = [self._signals[name] for name in names], [self._facts_of(name) for name in names]
        rates_hz = [_own_rate_hz(name, self._signals, own) for name, own in zip(names, facts, strict=True)]
        if len(names) > 1 and all(rates_hz):
            traces = [
                Trace(_described(own, [name])[0], rate_hz, vector.size, slices_of(vector))
                for name, vector, own, rate_hz in zip(names, vectors, facts, rates_hz, strict=True)
            ]
            self._recording.streams = streams_of(traces, self._device)
            self._recording.noting(f"The samples are from {_quoted(names)}, each with the rate beside it.")
            return
        self._read_matrix(Joined.side_by_side(vectors), facts[0], names, f"The samples are from {_quoted(names)}.")

    def read_blocks(self, names: list[str]) -> None:
        facts, blocks = self._facts_of(names[0]), []
        for name in names:
            array = self._signals[name]
            epochs = self._epochs(name, array, facts) if array.ndim == 3 else [array]
            blocks += [Matrix(self._path, partial(_itself, one), one.shape[-1] > one.shape[0]) for one in epochs]
        turned = ", with a channel in each row" if blocks[0].transposed else ""
        self._read_matrix(Joined.end_to_end(blocks), facts, None, f"The samples are from {_quoted(names)}{turned}.")
        starts = np.cumsum([0, *(block.count for block in blocks[:-1])])
        self._recording.markers = block_markers((starts / self._recording.streams[0].info.rate_hz).tolist())
        self._recording.noting(blocks_note(len(blocks)))

    def _epochs(self, name: str, array: Any, facts: Facts) -> list[np.ndarray]:
        """The longest axis is time. The channels' is known by their names, or comes first as in EEGLAB."""
        time = int(np.argmax(array.shape))
        first, second = (axis for axis in range(3) if axis != time)
        named = [axis for axis in (first, second) if facts.labels(array.shape[axis])]
        if not named and time != 1:
            raise SheetUnusable(
                f"In {self._path.name}, '{name}' is {' × '.join(map(str, array.shape))}, and nothing says which side "
                "counts the channels. Save it as time × channel, or save the channels' names beside it as 'labels'.",
                self._recording.sheets,
            )
        channel = named[0] if named else first
        return list(np.transpose(array, (first + second - channel, time, channel)))

    def _read_matrix(self, joined: Joined, facts: Facts, names: list[str] | None, origin: str) -> None:
        count, width = joined.shape
        matrix, stated = Matrix(self._path, lambda: joined, False), facts.rates_hz(width)
        if stated and len(set(stated[1])) > 1:
            self._recording.streams = streams_of(_padded_traces(joined, facts, stated[1]), self._device)
            self._recording.noting(origin, f"Each channel's rate is from '{stated[0]}'.")
            return
        timing = self._timing(facts, count, stated)
        labels = facts.labels(width) or names
        has_time = width > 1 and bool(labels and is_time_column(column_named(labels[0])))
        unit_s = SECONDS_PER.get(column_named(labels[0]).unit.casefold()) if labels and has_time else None
        stream = matrix.stream(self._device, self._options, timing, has_time, unit_s)
        own = [one.label for one in stream.info.channels]
        dropped = width - len(own)
        channels = _described(facts, labels)[dropped:] if labels else _described(facts, own)
        notes = [origin]
        for key, size in facts.numbers("lsb_?[mu]v"):
            if size.size == 1 and self._options.unit is None:
                channels = [channel_in(key[-2:], one.label, float(size)) for one in channels]
                notes.append(f"Each count was taken as {float(size):g} {key[-2:]}, as {key} says.")
                break
        channels = _without_unused(pick_emg(channels) if len(channels) > 1 else channels, stream)
        self._recording.streams = [replace(stream, info=replace(stream.info, channels=tuple(channels))).noting(*notes)]

    def _timing(self, facts: Facts, count: int, stated: tuple[str, np.ndarray] | None) -> Timing | None:
        stated_hz = float(stated[1][0]) if stated else None
        for key, times in facts.numbers(TIME):
            if times.shape == (count,):
                unit_s = 1e-3 if key.endswith("ms") else None
                return timing_of(self._path, self._options, f"'{key}'", slices_of(times), count, unit_s, stated_hz)
        return Timing(stated_hz, NO_GAPS, (f"The rate is from '{stated[0]}'.",)) if stated and stated_hz else None


def _itself(array: Any) -> Any:
    return array


def _described(facts: Facts, otherwise: list[str]) -> list[Channel]:
    """Channels with the names and units that the file gives. Two of one name are told apart by their sides."""
    count = len(otherwise)
    labels = [label or other for label, other in zip(facts.labels(count) or otherwise, otherwise, strict=True)]
    if len(set(labels)) < count:
        labels = [f"{label} {side}".strip() for label, side in zip(labels, facts.sides(count), strict=True)]
    columns = map(column_named, labels)
    return [channel_in(one.unit or unit, one.label) for one, unit in zip(columns, facts.units(count), strict=True)]


def _padded_traces(joined: Joined, facts: Facts, rates_hz: np.ndarray) -> list[Trace]:
    """Channels at rates of their own in one matrix. The slower ones are filled up with zeros or NaN."""
    count, width = joined.shape
    traces = []
    for n, channel in enumerate(_described(facts, [f"channel {n + 1}" for n in range(width)])):
        read = partial(joined.column, n)
        # Near where its rate says that it ends, unless real values follow.
        expected = min(count, round(count * rates_hz[n] / rates_hz.max()))
        first = max(0, expected - round(rates_hz[n]))
        filled = np.flatnonzero(np.nan_to_num(read(first, count)))
        traces.append(
            Trace(channel, float(rates_hz[n]), first + int(filled[-1]) + 1 if len(filled) else expected, read)
        )
    return traces


def _without_unused(channels: list[Channel], stream: Stream) -> list[Channel]:
    """Many last columns of zeros are inputs that were never wired. A few could be dead electrodes, so they stay."""
    in_use = 0
    for block in stream.blocks():
        in_use = max(in_use, int(np.flatnonzero(block.samples.any(axis=0)).max(initial=-1)) + 1)
        if len(channels) - in_use < _FEWEST_UNUSED_COLUMNS:
            return channels
    return channels[:in_use] + [replace(one, kind="other") for one in channels[in_use:]]


def _quoted(names: list[str]) -> str:
    return f"'{names[0]}'" if len(names) == 1 else listed(names)
