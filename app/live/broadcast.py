"""The session on Lab Streaming Layer, so that a second computer can monitor or record it."""

import logging
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from app.events import Event
from app.live.snapshot import SourceView
from app.setup import Setup
from drivers.lsl.description import create_outlet
from drivers.lsl.sender import SignalSender
from drivers.source import Block, Channel, SourceError, StreamInfo
from dsp.epoch import Epoch

log = logging.getLogger(__name__)


class Broadcast:
    """A Listener. The first source goes out as NAME and each other as "NAME SOURCE", each with its "… measures".

    Warnings go out as "NAME warnings". A failure to send is kept in `failure`, and never stops the analysis.
    """

    def __init__(self, name: str, setup: Setup, streams: Mapping[str, StreamInfo]) -> None:
        self.failure = ""
        # The stamp of the run's time 0, once known.
        self._origin: float | None = None
        self._lock = threading.Lock()
        self._signals: dict[str, SignalSender] = {}
        self._measures: dict[str, Any] = {}
        self._sent: dict[str, Epoch] = {}
        self._warnings: Any = None
        try:
            self._warnings = create_outlet(
                f"{name} warnings", "Markers", 0, "string", [Channel("warning", "", kind="other")], {}
            )
            for n, (source, info) in enumerate(streams.items()):
                stream = f"{name} {source}" if n else name
                self._signals[source] = SignalSender(stream, info, {} if n else {"markers": f"{name} warnings"})
                if channels := _measure_channels(setup, source, info):
                    self._measures[source] = create_outlet(f"{stream} measures", "Measures", 1, "float32", channels, {})
        except RuntimeError as error:
            self.close()
            raise SourceError(
                f"Cannot send on LSL ({error}). Check the network and lsl_api.cfg, or switch sending off."
            ) from error

    def on_block(self, source: str, block: Block) -> None:
        with self._sending():
            if source in self._signals:
                self._signals[source].send(block)

    def on_views(self, views: Mapping[str, SourceView]) -> None:
        with self._sending():
            for source, outlet in self._measures.items():
                view = views.get(source)
                newest = self._signals[source].last_stamp
                if view is None or newest is None:
                    continue
                self._origin = newest - view.time_s
                if view.last and view.last.epoch is not self._sent.get(source):
                    epoch = self._sent[source] = view.last.epoch
                    states = [status.state for status in view.last.statuses]
                    values = np.column_stack([epoch.rms, epoch.mnf_hz, epoch.mdf_hz, states])
                    outlet.push_sample(values.ravel().tolist(), self._origin + epoch.end_s)

    def on_event(self, event: Event) -> None:
        with self._sending():
            if event.kind == "warning" and self._warnings is not None:
                now = 0.0  # as liblsl writes it
                self._warnings.push_sample([event.describe()], self._origin + event.time_s if self._origin else now)

    def close(self) -> None:
        with self._lock:
            self._signals, self._measures, self._warnings = {}, {}, None

    @contextmanager
    def _sending(self) -> Iterator[None]:
        with self._lock:
            try:
                yield
            except Exception as error:
                if not self.failure:
                    log.exception("Sending on LSL failed")
                self.failure = f"Sending on LSL failed ({error}). Monitoring and recording go on."


def _measure_channels(setup: Setup, source: str, info: StreamInfo) -> list[Channel]:
    return [
        Channel(f"{muscle.name} {measure}", unit, kind="other")
        for muscle in setup.muscles
        if muscle.source == source
        for measure, unit in (
            ("RMS", info.channels[muscle.channel_grid().max() - 1].unit),
            ("MNF", "Hz"),
            ("MDF", "Hz"),
            ("state", ""),
        )
    ]
