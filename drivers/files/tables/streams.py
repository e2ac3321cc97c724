"""From a table's text to streams."""

import io
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from drivers.files.clock import NO_GAPS, Timing, Values, continued, counter_gaps, looks_like_time, timing_of
from drivers.files.limits import check_channels
from drivers.files.recording import FileOptions, Recording, Stream, gain_note
from drivers.files.storage import Spool, columns_of
from drivers.files.tables.body import MOST_UNREADABLE_ROW_SHARE, Body
from drivers.files.tables.dialects import apply_dialect
from drivers.files.tables.heading import SECONDS_PER, Heading, read_heading
from drivers.files.tables.layout import Layout, find_layout
from drivers.files.tables.plotter_lines import as_table
from drivers.files.text import encoding_of
from drivers.files.traces import block_markers, blocks_note
from drivers.picking import EMG_KINDS, group_by_clock, is_nameless, listed, pick_emg, says_emg, words_of
from drivers.source import Channel, Marker, SourceError, StreamInfo
from drivers.units import channel_in

_PIECE_CHARACTERS = 1 << 20
_LOOKED_AT_ROWS = 2000
# Names of counters that people also give to a lone signal.
_ALSO_SIGNALS = ("sample", "samples", "count")


def read_table(recording: Recording, file: IO[bytes], options: FileOptions) -> None:
    """Fill `recording` from the text in `file`."""
    path, size = recording.path, file.seek(0, 2)
    file.seek(0)
    encoding = encoding_of(file.read(1 << 16))
    file.seek(0)
    with io.TextIOWrapper(file, encoding, "replace") as text:
        pieces = as_table(_pieces(path, text))
        lines = next(pieces, [])
        layout = find_layout(path, lines)
        heading = read_heading(path, layout)
        apply_dialect(layout, heading)
        check_channels(path, sum(not column.is_time for column in heading.columns))
        refuse_long_form(path, layout, heading)
        body = Body(path, layout, heading, Spool(recording))
        body.add(lines[len(layout.above) + heading.rows_without_samples :])
        table = Table(path, options, layout, heading, body)
        while not body.ended and (lines := next(pieces, [])):
            body.add(lines)
            options.progress(file.tell() / size)
    if encoding == "cp1252" and not all(column.label.isascii() for column in heading.columns):
        heading.notes.append("The text is not Unicode, so names were read as Western European.")
    table.fill(recording)


def _pieces(path: Path, text: IO[str]) -> Iterator[list[str]]:
    while piece := text.read(_PIECE_CHARACTERS):
        rest = text.readline(_PIECE_CHARACTERS)
        if len(rest) == _PIECE_CHARACTERS:
            raise SourceError(f"{path.name} has a line of over a million characters. Save it with one sample a row.")
        *lines, last = (piece + rest).split("\n")
        yield [line + "\n" for line in lines] + ([last] if last else [])


def refuse_long_form(path: Path, layout: Layout, heading: Heading) -> None:
    for n, column in enumerate(heading.columns):
        if column.label.casefold() in ("channel", "muscle", "sensor", "variable", "electrode"):
            names = [row[n] for row in layout.rows if len(row) > n]
            count = len(set(names))
            if count > 1 and (n in layout.text_columns or names[count:] == names[:-count] != []):
                raise SourceError(
                    f"{path.name} lists its channels one under another, in the column '{column.label}'. "
                    "Save the raw signal with one column for each channel."
                )


class Table:
    """The meaning of a table's columns.

    It is made once the first rows are parsed, so that a missing rate is reported before a long file is read.
    """

    def __init__(self, path: Path, options: FileOptions, layout: Layout, heading: Heading, body: Body) -> None:
        self._path, self._options, self._layout, self._heading, self._body = path, options, layout, heading, body
        self._columns = heading.columns
        self._notes = [*layout.notes]
        self._first_row = 0
        self._block_rows: list[int] = []
        self._find_unnamed_clocks(body.read(0, min(body.count, _LOOKED_AT_ROWS)))
        if not (heading.rate_hz or any(column.is_time or column.rate_hz for column in self._columns)):
            options.required_rate(path, heading.rate_hint)

    def fill(self, recording: Recording) -> None:
        recording.format = self._heading.format
        recording.streams = self._streams()
        first = recording.streams[0]
        lost = np.concatenate([[0], np.cumsum(first.gaps[:, 1])])

        def time_s(row: int) -> float:
            return float(row + lost[np.searchsorted(first.gaps[:, 0], row, "right")]) / first.info.rate_hz

        recording.markers = [Marker(time_s(row), words) for row, words in sorted(self._body.markers)]
        recording.markers += block_markers([time_s(row) for row in (0, *self._block_rows)])
        recording.noting(blocks_note(1 + len(self._block_rows)), gain_note(self._heading.gains))

    def _streams(self) -> list[Stream]:
        self._notes += self._heading.notes + self._body.notes()
        self._find_row_of_counts()
        signals, channels = self._channels()
        times = self._times_of(signals)
        clocks = [(self._clock_key(times[n]), self._columns[n].rate_hz) for n in signals]
        groups = group_by_clock(channels, clocks)
        # Motion sensors at their own slower rates are of no use here, and often run on after the EMG has ended.
        groups = [group for group in groups if any(channels[n].kind in EMG_KINDS for n in group)] or groups[:1]
        kept = {signals[n] for group in groups for n in group}
        streams = []
        for group in groups:
            columns = [signals[n] for n in group]
            leading = [signals[n] for n in group if channels[n].kind in EMG_KINDS] or columns
            count = self._length(leading, times[leading[0]])
            timing = self._timing(leading[0], times[leading[0]], count)
            self._notes += [*timing.notes, *self._check_cells(leading, count)]
            info = StreamInfo(timing.rate_hz, np.dtype(float), tuple(channels[n] for n in group), self._heading.format)
            streams.append(Stream(info, count, columns_of(self._body.read, columns, self._first_row), timing.gaps))
        kept |= {time for time in times.values() if time is not None}
        if marking := sorted(self._body.marker_columns - kept):
            self._notes.append(f"Took the texts in {listed([self._name(n) for n in marking])} as markers.")
        unread = [self._name(n) for n, column in enumerate(self._columns) if n not in kept and column.label]
        if unread := [name for name in dict.fromkeys(unread) if not any(name in note for note in self._notes)]:
            self._notes.append(f"Columns not taken as signals: {listed(unread)}.")
        return [streams[0].noting(*dict.fromkeys(self._notes)), *streams[1:]]

    def _name(self, n: int) -> str:
        return f"'{self._columns[n].label}'" if self._columns[n].label else f"column {n + 1}"

    def _values(self, n: int) -> Values:
        rows = columns_of(self._body.read, [n], self._first_row)
        # Wide rows are read a few at a time, or a piece of one column would fill the memory.
        step = max(1, (1 << 19) // self._body.width)
        return lambda start, stop: np.concatenate(
            [np.empty(0), *(rows(at, min(at + step, stop))[:, 0] for at in range(start, stop, step))]
        )

    def _find_unnamed_clocks(self, head: np.ndarray) -> None:
        """Time and counters are known by their values too, whatever they are called."""
        numeric = [n for n in range(len(self._columns)) if np.isfinite(head[:, n]).any()]
        for n, column in enumerate(self._columns):
            column.is_time = (column.is_time or (n in self._layout.clock_columns and not column.kind)) and n in numeric
            if n not in numeric or column.kind or column.is_time or column.unit or says_emg(column.label):
                continue
            values = head[:, n][np.isfinite(head[:, n])]
            steps, whole = np.diff(values), (values % 1 == 0).all()
            counts = len(steps) >= 8 and np.mean(steps == 1) >= 0.85 and len(numeric) > 1
            if column.is_counter:
                column.is_counter = bool(counts or (steps >= 0).all() or column.label.casefold() not in _ALSO_SIGNALS)
                column.label = column.label if column.is_counter else f"{column.label} 1"
            elif counts and whole and values[0] < 1e9:
                column.is_counter = True
                self._notes.append(f"Took {self._name(n)} as a sample counter.")
            elif len(numeric) > 1 and all(self._columns[m].is_counter for m in numeric if m < n):
                column.is_time = looks_like_time(values)
        if self._heading.names_line is None and self._columns[0].is_time and len(head) > 8:
            steps = np.diff(head[:, 0])
            if steps[0] <= 0 < steps[1] and np.allclose(steps[1:], steps[1], rtol=1e-3):
                self._first_row = 1
                self._notes.append("The first row is out of step with the times below it, and was taken as a header.")

    def _find_row_of_counts(self) -> None:
        first = self._body.read(0, min(1, self._body.count)).ravel()
        if self._body.count > 100 and set(first[np.isfinite(first)]) == {self._body.count - 1}:
            self._first_row = 1
            self._notes.append("The first row counts the samples below it, and was taken as a header.")

    def _channels(self) -> tuple[list[int], list[Channel]]:
        body, signals = self._body, []
        for n, column in enumerate(self._columns):
            # An empty channel keeps its place, or the electrodes of a grid would shift.
            named = column.label and (says_emg(column.label) or is_nameless(column.label))
            is_spacer = n in self._layout.text_columns or not (body.numbers[:n].any() and body.numbers[n:].any())
            expected = named or (self._heading.names_line is None and not is_spacer)
            if not (column.is_time or column.is_counter) and (body.numbers[n] or (expected and not column.kind)):
                signals.append(n)
        if not any(body.numbers[n] for n in signals):
            raise SourceError(
                f"There is no usable EMG in {self._path.name}: no column but time or a counter holds plain numbers. "
                "Export the raw signal, with units in the header only."
            )
        channels = [
            channel_in(self._columns[n].unit, self._columns[n].label or f"channel {place}")
            for place, n in enumerate(signals, 1)
        ]
        settled = [self._columns[n].kind for n in signals]
        channels = [replace(one, kind=kind or one.kind) for one, kind in zip(pick_emg(channels), settled, strict=True)]
        if self._heading.zeros_are_unused:
            unused = [place for place, n in enumerate(signals) if body.is_zero[n] and channels[place].kind == "emg"]
            if unused:
                self._notes.append(f"These hold only zeros: {listed([channels[place].label for place in unused])}.")
            channels = [replace(one, kind="other") if place in unused else one for place, one in enumerate(channels)]
        return signals, channels

    def _times_of(self, signals: list[int]) -> dict[int, int | None]:
        """Each signal's time column: the one for all, or the one before it where each has its own."""
        times = [n for n, column in enumerate(self._columns) if column.is_time]
        names = {words_of(self._columns[n].label).split(" ")[-1] for n in times}
        if len(times) > 1 and len(names) == 1 and all(n + 1 not in times for n in times):
            return {n: max((time for time in times if time < n), default=times[0]) for n in signals}
        numeric = [n for n in times if n not in self._layout.clock_columns]
        return dict.fromkeys(signals, next(iter(numeric or times), None))

    def _clock_key(self, time: int | None) -> tuple[int, float] | None:
        """Equal for time columns that end at the same time in the same row."""
        if time is None:
            return None
        length = int(self._body.lengths[time])
        return length, float(self._body.read(length - 1, length)[0, time])

    def _length(self, columns: list[int], time: int | None) -> int:
        count = int(self._body.lengths[columns].max()) - self._first_row
        promised = max(self._columns[n].count or 0 for n in columns)
        if count < promised:
            self._notes.append(
                f"The file may be cut short: its header promises {promised:,} samples, but it holds {count:,}."
            )
        # Delsys pads its shorter columns with zeros, time included.
        elif promised and time is not None and count > promised and not self._values(time)(count - 1, count)[0]:
            return promised
        return max(0, count)

    def _timing(self, signal: int, time: int | None, count: int) -> Timing:
        stated_hz = self._columns[signal].rate_hz or self._heading.rate_hz
        if time is not None:
            unit_s = 1.0 if time in self._layout.clock_columns else SECONDS_PER.get(self._columns[time].unit.casefold())
            name = self._name(time)
            times, self._block_rows = continued(self._values(time), self._body.rows_after_text, count)
            timing = timing_of(self._path, self._options, name, times, count, unit_s, stated_hz)
            if stated_hz and self._columns[signal].rate_hz and timing.rate_hz != stated_hz:
                raise SourceError(
                    f"In {self._path.name}, {self._name(signal)} is said to be at {stated_hz:g} Hz, but its times give "
                    f"{timing.rate_hz:g} Hz. Export it again, with each channel after its own time column."
                )
            return timing
        rate_hz = stated_hz or self._options.required_rate(self._path, self._heading.rate_hint)
        counter = next((n for n, column in enumerate(self._columns) if column.is_counter), None)
        if counter is None or not len(gaps := counter_gaps(self._values(counter), count)):
            return Timing(rate_hz, NO_GAPS)
        return Timing(rate_hz, gaps, (f"Jumps in {self._name(counter)} were taken as gaps: {len(gaps):,} in all.",))

    def _check_cells(self, columns: list[int], count: int) -> Iterator[str]:
        body = self._body
        for n in columns:
            if n in body.first_bad:
                line, cell = body.first_bad[n]
                where = f"'{cell[:40]}' in line {line:,}, {self._name(n)}, is not a number"
                if body.bad_cells[n] > max(2, MOST_UNREADABLE_ROW_SHARE * count):
                    raise SourceError(
                        f"In {self._path.name}, {where}, nor are {body.bad_cells[n] - 1:,} more cells there. "
                        "Leave only plain numbers in that column, all with the same decimal mark."
                    )
                yield f"{where}. Such cells count as missing."
        if missing := int(np.maximum(0, count - body.numbers[columns]).sum()):
            yield f"Missing values: {missing:,}. Up to 10 ms of a second are bridged, or it is not measured."
