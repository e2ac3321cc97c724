"""Telling from a device's samples whether it sends raw EMG."""

import re
import threading
import time
from collections.abc import Mapping
from dataclasses import replace
from urllib.parse import parse_qs, urlsplit

import numpy as np

from drivers.acquisition import Acquisition
from drivers.files import ImportChoices
from drivers.files.corrections import with_roles
from drivers.judging import amplitude_doubts, looks_like, values_of, verdicts_on, with_verdicts
from drivers.picking import listed
from drivers.signal_kinds import PIECE_S, Verdict, is_plainly_raw, piece_length, shows_emg, with_true_rate
from drivers.source import Signal

_GLANCE_S = 0.1
_LOOK_AGAIN_S = 3.0
_TELL_FOR_S = 20.0
_PIECES = 4
# Sensors that smooth or rectify have a few channels. An amplifier for grids never does, and is costly to judge.
_MOST_CHANNELS = 32
_OVERRULE = "If that is wrong, say what the sensor gives in the source's settings, or with --signal."
_RESCALE = "Correct them in the source's settings."


class KindWatch:
    """The judge of one device's channels. It looks before the first run, and goes on watching.

    A muscle at rest shows too little, so a channel's kind stays open until it has shown raw EMG. `shown` has the latest
    evidence. It takes effect between two runs, since a run's calibration and recording depend on the kind.
    """

    def __init__(
        self, link: Acquisition, url: str, choices: ImportChoices, shown_before: Mapping[int, Verdict] | None = None
    ) -> None:
        self._link = link
        link.info, chosen = with_roles(link.info, choices)
        self._stated = link.info
        is_stated = any(parse_qs(urlsplit(url).query).get("kind", ())) or len(link.info.channels) > _MOST_CHANNELS
        raw = {n for n, channel in enumerate(link.info.channels) if channel.kind == "emg"}
        self._watched = set() if is_stated else raw - chosen
        self._open = set(self._watched)
        self.shown = {n: verdict for n, verdict in (shown_before or {}).items() if n in self._watched}
        self._doubts: list[str] = []
        self._worded: dict[str, str] = {}
        self._news, self._news_until = list[str](), 0.0
        self._looking, self._looked_at, self._has_looked = threading.Lock(), time.monotonic(), False

    def settle(self) -> None:
        """Takes a glance for most raw EMG, and two seconds otherwise. The ring keeps what arrives meanwhile."""
        if not self._watched:
            return
        glance, channels = self._wait_for(_GLANCE_S), self._stated.channels
        if all(is_plainly_raw(glance[:, n] * channels[n].scale + channels[n].offset) for n in self._watched):
            self.shown = {}
            return
        verdicts = self._verdicts(self._wait_for(PIECE_S)[None])
        # A muscle at rest on a coarse converter can pass for a flag, so no channel is dropped on so short a look.
        self.shown = self.shown | {n: verdict for n, verdict in verdicts.items() if verdict.gives_amplitude_only}
        self.take_on(advice="")

    def signals(self) -> dict[int, Signal]:
        """What the columns in `shown` give."""
        channels = with_verdicts(self._stated, shown := self.shown, "").channels
        return {n: channels[n].signal for n in shown}

    def changed(self) -> list[int]:
        """The columns that have shown another kind than they are analysed as."""
        return [n for n, signal in self.signals().items() if signal != self._link.info.channels[n].signal]

    def take_on(self, advice: str = "Any earlier calibration of it no longer applies.") -> list[int]:
        """Give the link's channels the kinds that they have shown, and say which columns that changes."""
        before = self._link.info
        after = with_verdicts(self._stated, self.shown, _OVERRULE)
        changed = [n for n, one in enumerate(after.channels) if one.signal != before.channels[n].signal]
        if changed:
            self._link.info = replace(before, channels=after.channels, notes=after.notes)
            self._news = list(after.notes[len(self._stated.notes) :])
            if raw := [after.channels[n].label for n in changed if after.channels[n].signal == "raw"]:
                self._news.append(f"Taken as raw EMG after all: {listed(raw)}.")
            self._news[-1] = f"{self._news[-1]} {advice}".strip()
            self._news_until = time.monotonic() + _TELL_FOR_S
        return changed

    def notices(self) -> list[str]:
        """What the latest seconds show that the operator should know. Any thread may ask, and none ever waits."""
        if time.monotonic() - self._looked_at >= _LOOK_AGAIN_S and self._looking.acquire(blocking=False):
            try:
                self._looked_at = time.monotonic()
                self._look()
            finally:
                self._looking.release()
        news = self._news if time.monotonic() < self._news_until else []
        turned = [
            f"Turned out to be {look}: {labels}. Its live figures are wrong until you next start or stop recording. "
            "A recording is read rightly when you open it."
            for look, labels in self._by_look({n: self.shown[n] for n in self.changed()})
        ]
        return [*turned, *news, *self._doubts]

    @np.errstate(over="ignore", invalid="ignore")
    def _look(self) -> None:
        info, length = self._link.info, piece_length(self._link.info.rate_hz)
        if len(info.channels) > _MOST_CHANNELS or len(samples := self._latest(_PIECES * length)) < _PIECES * length:
            return
        pieces = samples.reshape(_PIECES, length, -1)
        verdicts = self._verdicts(pieces)
        for n in self._open.copy():
            self._weigh(n, verdicts[n], values_of(pieces, n, info.channels[n]))
        self._has_looked = True
        # A loose lead can look like an envelope, so a channel that has shown raw EMG is only questioned.
        odd = {
            n: verdict
            for n, verdict in verdicts.items()
            if verdict.kind == "counter" or (verdict.gives_amplitude_only and n not in self._open)
        }
        doubts = [
            f"Analysed as raw EMG, but now more like {look}: {labels}. "
            "If so, say what the sensor gives in the source's settings, and connect again."
            for look, labels in self._by_look(odd)
        ] + amplitude_doubts(info, pieces, _RESCALE)
        # Each notice is stored with the recording, so one doubt keeps its first wording as its figures change.
        self._doubts = [self._worded.setdefault(re.sub(r"[\d.,]+ µV", "", text), text) for text in doubts]

    def _weigh(self, n: int, verdict: Verdict, values: np.ndarray) -> None:
        rate_hz = self._stated.rate_hz
        is_emg = verdict.kind == "raw" and shows_emg(values, rate_hz)
        if is_emg or not self._has_looked:
            verdict = with_true_rate(verdict, values, rate_hz)
        if verdict.gives_amplitude_only:
            # An envelope that is held looks merely held while it rests.
            if n not in self.shown or verdict.kind not in ("held", "interpolated"):
                self.shown = self.shown | {n: verdict}
        elif is_emg:
            self._open.remove(n)
            if n in self.shown:
                self.shown = self.shown | {n: Verdict()}

    def _by_look(self, verdicts: Mapping[int, Verdict]) -> list[tuple[str, str]]:
        labels: dict[str, list[str]] = {}
        for n, verdict in verdicts.items():
            labels.setdefault(looks_like(verdict, self._stated.rate_hz), []).append(self._stated.channels[n].label)
        return [(look, listed(own)) for look, own in labels.items()]

    def _verdicts(self, pieces: np.ndarray) -> dict[int, Verdict]:
        return {n: verdict for n, verdict in verdicts_on(self._stated, pieces).items() if n in self._watched}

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
