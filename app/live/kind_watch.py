"""Telling from a device's samples whether it sends raw EMG."""

import re
import time
from urllib.parse import parse_qs, urlsplit

import numpy as np

from drivers.acquisition import Acquisition
from drivers.files import ImportChoices
from drivers.files.corrections import with_roles
from drivers.judging import amplitude_doubts, looks_like, verdicts_on, with_verdicts
from drivers.picking import listed
from drivers.signal_kinds import PIECE_S, Verdict, is_plainly_raw, piece_length

_GLANCE_S = 0.1
_LOOK_AGAIN_S = 5.0
_PIECES = 4
# Sensors that smooth or rectify have a few channels. An amplifier for grids never does, and is costly to judge.
_MOST_CHANNELS = 32
_OVERRULE = "If that is wrong, say what the sensor gives in the source's settings, or with --signal."
_RESCALE = "Correct them in the source's settings."


class KindWatch:
    """The judge of one device's channels. It settles their kinds before a run, and goes on watching during it.

    A kind never changes in mid-run, since calibration and the recording depend on it. A later doubt is a notice.
    """

    def __init__(self, link: Acquisition, url: str, choices: ImportChoices) -> None:
        self._link = link
        link.info, chosen = with_roles(link.info, choices)
        is_stated = any(parse_qs(urlsplit(url).query).get("kind", ())) or len(link.info.channels) > _MOST_CHANNELS
        raw = {n for n, channel in enumerate(link.info.channels) if channel.kind == "emg"}
        self._watched = set() if is_stated else raw - chosen
        self._notices: list[str] = []
        self._worded: dict[str, str] = {}
        self._looked_at = time.monotonic()

    def settle(self) -> None:
        """Takes a glance for most raw EMG, and two seconds otherwise. The ring keeps what arrives meanwhile."""
        link = self._link
        if not self._watched:
            return
        glance = self._wait_for(_GLANCE_S)
        channels = link.info.channels
        if all(is_plainly_raw(glance[:, n] * channels[n].scale + channels[n].offset) for n in self._watched):
            return
        verdicts = self._verdicts(self._wait_for(PIECE_S)[None])
        # A muscle at rest on a coarse converter can pass for a flag, so no channel is dropped on so short a look.
        found = {n: verdict for n, verdict in verdicts.items() if verdict.gives_amplitude_only}
        link.info = with_verdicts(link.info, found, _OVERRULE)
        self._notices = list(link.info.notes[-1:]) if found else []

    def notices(self) -> list[str]:
        """What the latest seconds show that the operator should know."""
        info, length = self._link.info, piece_length(self._link.info.rate_hz)
        if time.monotonic() - self._looked_at < _LOOK_AGAIN_S or len(info.channels) > _MOST_CHANNELS:
            return self._notices
        self._looked_at = time.monotonic()
        samples = self._latest(_PIECES * length)
        if len(samples) < _PIECES * length:
            return self._notices
        pieces = samples.reshape(_PIECES, length, -1)
        doubts: dict[str, list[str]] = {}
        for n, verdict in self._verdicts(pieces).items():
            is_raw = info.channels[n].kind == "emg" and not info.channels[n].held
            if is_raw and (verdict.gives_amplitude_only or verdict.kind == "counter"):
                doubts.setdefault(looks_like(verdict, info.rate_hz), []).append(info.channels[n].label)
        notices = [
            f"Analysed as raw EMG, but now more like {look}: {listed(labels)}. "
            "If so, say what the sensor gives in the source's settings, and connect again."
            for look, labels in doubts.items()
        ] + amplitude_doubts(info, pieces, _RESCALE)
        # Each notice is stored with the recording, so one doubt keeps its first wording as its figures change.
        self._notices = [self._worded.setdefault(re.sub(r"[\d.,]+ µV", "", text), text) for text in notices]
        return self._notices

    def _verdicts(self, pieces: np.ndarray) -> dict[int, Verdict]:
        return {n: verdict for n, verdict in verdicts_on(self._link.info, pieces).items() if n in self._watched}

    def _wait_for(self, seconds: float) -> np.ndarray:
        link = self._link
        count = min(max(32, round(seconds * link.info.rate_hz)), link.ring.capacity // 4)
        deadline = time.monotonic() + 2 * PIECE_S
        while link.ring.stored < count and link.state == "streaming" and time.monotonic() < deadline:
            time.sleep(0.01)
        return self._latest(count)

    def _latest(self, count: int) -> np.ndarray:
        ring, info = self._link.ring, self._link.info
        cursor = ring.cursor(max(0, ring.stored - count), info.rate_hz)
        blocks = [np.empty((0, len(info.channels)), info.dtype)]
        while count and (block := cursor.read(count)):
            blocks.append(block.samples)
            count -= len(block.samples)
        return np.concatenate(blocks)
