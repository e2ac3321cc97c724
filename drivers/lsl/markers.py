"""Marker streams, followed on a thread of their own, since finding and opening one takes a while."""

import logging
import threading
import time
from collections import deque
from typing import Any

from drivers.lsl.network import load_pylsl, matches

log = logging.getLogger(__name__)

EVERY_STREAM = "*"
_OPEN_WITHIN_S = 2.0
_RETRY_AFTER_S = 1.0
_FASTEST_HZ = 20


class MarkerListener:
    """Streams may come and go. `heard` collects (time on this computer's LSL clock, text)."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self.heard: deque[tuple[float, str]] = deque(maxlen=10_000)
        self.missing: tuple[str, ...] = ()
        self._names = names
        self._pylsl = load_pylsl()
        self._inlets: dict[str, Any] = {}
        self._retry_at: dict[str, float] = {}
        self._stop = threading.Event()
        self._searched = threading.Event()
        self._thread = threading.Thread(target=self._run, name="myowatch-markers", daemon=True)
        self._thread.start()

    def wait_for_first_search(self) -> None:
        self._searched.wait(2 * _OPEN_WITHIN_S)

    def close(self) -> None:
        self._stop.set()
        self._thread.join(2 * _OPEN_WITHIN_S)

    def _run(self) -> None:
        wanted = " or ".join(
            matches("type", "Markers") if name == EVERY_STREAM else matches("name", name) for name in self._names
        )
        found = self._pylsl.resolve_bypred(f"({wanted})", len(self._names), 1.0)
        resolver = self._pylsl.ContinuousResolver(pred=f"({wanted})")
        while not self._stop.is_set():
            for info in found:
                if info.uid() not in self._inlets:
                    self._open(info)
            for uid in list(self._inlets):
                self._pull(uid)
            present = {EVERY_STREAM, *(name for name, _ in self._inlets.values())}
            self.missing = tuple(name for name in self._names if name not in present)
            self._searched.set()
            self._stop.wait(0.02)
            found = resolver.results()
        self._inlets.clear()

    def _open(self, info: Any) -> None:
        if time.monotonic() < self._retry_at.get(info.uid(), 0) or info.nominal_srate() > _FASTEST_HZ:
            return
        try:
            # A sender that restarts is found again as a new stream, so the inlet must not also recover.
            inlet = self._pylsl.StreamInlet(info, recover=False)
            inlet.info(_OPEN_WITHIN_S)
            inlet.open_stream(_OPEN_WITHIN_S)
            inlet.time_correction(_OPEN_WITHIN_S)
            self._inlets[info.uid()] = (info.name(), inlet)
        except RuntimeError as error:
            log.warning("The marker stream %r did not open: %s", info.name(), error)
            self._retry_at[info.uid()] = time.monotonic() + _RETRY_AFTER_S

    def _pull(self, uid: str) -> None:
        inlet = self._inlets[uid][1]
        try:
            correction_s = inlet.time_correction(_OPEN_WITHIN_S)
            samples, stamps = inlet.pull_chunk(0.0, 64, as_numpy=True)
        except RuntimeError:
            del self._inlets[uid]
            # The sender may be gone, or only the connection: a living outlet keeps its uid.
            self._retry_at[uid] = time.monotonic() + _RETRY_AFTER_S
            return
        for values, stamp in zip(samples, stamps, strict=True):
            words = [
                value.decode(errors="replace") if isinstance(value, bytes) else f"{value:.10g}" for value in values
            ]
            self.heard.append((float(stamp) + correction_s, " ".join(words)))
