"""Questioning the samples that are pushed into a Monitor."""

import re

import numpy as np

from drivers.judging import amplitude_doubts, looks_like, verdicts_on, with_true_rates
from drivers.picking import listed
from drivers.signal_kinds import piece_length
from drivers.source import StreamInfo

_PIECES = 2
_LOOK_AGAIN_S = 30


class Doubts:
    """A judge that looks at the first seconds, and again now and then. Each doubt is told once."""

    def __init__(self, info: StreamInfo) -> None:
        self._info = info
        self._pieces = np.empty((_PIECES, piece_length(info.rate_hz), len(info.channels)))
        self._filled = 0  # below 0 between two looks
        self.told: dict[str, str] = {}

    def raised_by(self, block: np.ndarray) -> list[str]:
        known, rows = len(self.told), self._pieces.reshape(-1, block.shape[1])
        while len(block):
            count = min(len(block), -self._filled if self._filled < 0 else len(rows) - self._filled)
            if self._filled >= 0:
                rows[self._filled : self._filled + count] = block[:count]
            block, self._filled = block[count:], self._filled + count
            if self._filled == len(rows):
                self._look()
                self._filled = -round(_LOOK_AGAIN_S * self._info.rate_hz)
        return list(self.told.values())[known:]

    @np.errstate(over="ignore", invalid="ignore")
    def _look(self) -> None:
        info = self._info
        looks: dict[str, list[str]] = {}
        for n, verdict in with_true_rates(info, self._pieces, verdicts_on(info, self._pieces)).items():
            if info.channels[n].kind == "emg" and (verdict.gives_amplitude_only or verdict.kind == "counter"):
                looks.setdefault(looks_like(verdict, info.rate_hz), []).append(info.channels[n].label)
        notes = [
            f"Analysed as raw EMG, but more like {look}: {listed(labels)}. If so, the RMS and frequency are wrong. "
            "Push the raw signal, or say envelope=True."
            for look, labels in looks.items()
        ]
        for note in notes + amplitude_doubts(info, self._pieces, "Give the Monitor the samples' true unit."):
            self.told.setdefault(re.sub(r"[\d.,e-]+ µV", "", note), note)
