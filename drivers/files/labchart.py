"""LabChart's MATLAB export: one long vector, cut into channels and blocks by tables beside it."""

from itertools import accumulate
from typing import Any

import numpy as np

from drivers.files.recording import FileOptions, Recording, chosen_sheet
from drivers.files.traces import Samples, Trace, block_markers, blocks_note, end_to_end, streams_of
from drivers.source import Marker
from drivers.units import channel_in, microvolts_per

VARIABLES = {"data", "datastart", "dataend", "samplerate", "titles"}
_ALL_BLOCKS = "all blocks"


def read_labchart(recording: Recording, variables: dict[str, Any], options: FileOptions) -> None:
    export = _Export(variables)
    filled = np.flatnonzero(export.durations_s).tolist()
    names = {f"block {block + 1}": [block] for block in filled}
    alike = [block for block in filled if export.is_like(block, filled[0])]
    sheets = {_ALL_BLOCKS: alike} | (names if len(filled) > 1 else {})
    sheet = chosen_sheet(recording, options, list(sheets))
    blocks = sheets[sheet]
    starts_s = list(accumulate(export.durations_s[blocks[:-1]], initial=0.0))
    traces = [export.trace(n, blocks) for n in range(len(export.titles)) if export.counts[n, blocks].any()]
    recording.format, recording.streams = "LabChart .mat", streams_of(traces, "LabChart")
    recording.markers = block_markers(starts_s) + export.comments(dict(zip(blocks, starts_s, strict=True)))
    recording.noting(blocks_note(len(blocks)))
    if sheet == _ALL_BLOCKS and (unlike := [str(block + 1) for block in filled if block not in alike]):
        recording.noting(
            f"Blocks with other rates or units were left out: {', '.join(unlike)}. Choose one as the sheet."
        )


class _Export:
    """Its tables are channel × block. A channel that was off in a block has -1 there."""

    def __init__(self, variables: dict[str, Any]) -> None:
        self._variables, self.titles = variables, variables["titles"]
        self._starts, self._rates_hz = self._table("datastart").astype(int) - 1, self._table("samplerate")
        self.counts = np.where(self._starts < 0, 0, self._table("dataend").astype(int) - self._starts)
        if (self._starts + self.counts).max() > variables["data"].size or not self.counts.any():
            raise ValueError("its blocks lie outside its samples")
        self.durations_s = (self.counts / np.where(self.counts, self._rates_hz, 1)).max(axis=0)
        texts = ["", *variables.get("unittext", ())]
        self._units = [[texts[max(0, int(n))] for n in row] for row in self._table("unittextmap")]

    def is_like(self, block: int, other: int) -> bool:
        def facts(n: int, block: int) -> tuple[float, str]:
            return self._rates_hz[n, block], channel_in(self._units[n][block], "").unit

        shared = np.flatnonzero(self.counts[:, [block, other]].all(axis=1)).tolist()
        return all(facts(n, block) == facts(n, other) for n in shared)

    def trace(self, n: int, blocks: list[int]) -> Trace:
        first = next(block for block in blocks if self.counts[n, block])
        unit, rate_hz = self._units[n][first], float(self._rates_hz[n, first])
        counts = [int(self.counts[n, block]) or round(self.durations_s[block] * rate_hz) for block in blocks]
        read = end_to_end([self._block(n, block, unit) for block in blocks], counts)
        return Trace(channel_in(unit, self.titles[n] or f"channel {n + 1}"), rate_hz, sum(counts), read)

    def comments(self, starts_s: dict[int, float]) -> list[Marker]:
        """Each row of `com` is a channel, a block, a tick, a type and the number of a text."""
        texts, ticks_hz = self._variables.get("comtext"), np.ravel(self._variables.get("tickrate", ()))
        rows = np.reshape(self._variables.get("com", ()), (-1, 5)).astype(int) if texts and len(ticks_hz) else ()
        return [
            Marker(float(starts_s[block - 1] + tick / ticks_hz[block - 1]), self._variables["comtext"][text - 1])
            for _, block, tick, _, text in rows
            if block - 1 in starts_s
        ]

    def _table(self, name: str, otherwise: float = 0.0) -> np.ndarray:
        shape = np.reshape(self._variables["datastart"], (len(self.titles), -1)).shape
        return np.reshape(self._variables.get(name, np.full(shape, otherwise)), shape).astype(float)

    def _block(self, n: int, block: int, unit: str) -> Samples:
        """In `unit`. A 16-bit export holds counts, with an offset and a scale for each block."""
        data, first = self._variables["data"], self._starts[n, block]
        if not self.counts[n, block]:
            return lambda start, stop: np.full(stop - start, np.nan)
        factor = (microvolts_per(self._units[n][block]) or 1.0) / (microvolts_per(unit) or 1.0)
        offset, scale = self._table("scaleoffset")[n, block], self._table("scaleunits", 1.0)[n, block]
        return lambda start, stop: (np.asarray(data[first + start : first + stop], float) + offset) * scale * factor
