"""The lsl:// source."""

import time
from collections import deque
from contextlib import suppress
from typing import Any

import numpy as np

from drivers.lsl.description import channels_of, own_entry
from drivers.lsl.markers import MarkerListener
from drivers.lsl.network import CAUSES, NO_STREAMS, find_streams, load_pylsl, matches
from drivers.lsl.stamps import GapFinder, Stretch
from drivers.source import Block, Marker, Source, SourceError, StreamInfo
from drivers.timing.rate_meter import RateMeter
from drivers.urls.address import Address
from drivers.urls.channel_options import LABELS_FIELD, ChannelOptions
from drivers.urls.fields import TARGET, Field, Form

OPEN_WITHIN_S = 3.0
SILENT_AFTER_S = 3.5
GATHER_S = 0.01
_PAUSE_S = 0.5
_SECOND_ANSWER_S = 0.7
_BUFFERED_S = 60
_DTYPES = {1: "float32", 2: "float64", 4: "int32", 5: "int16", 6: "int8", 7: "int64"}
_UNITS = {"": "As sent", "uV": "µV", "mV": "mV", "V": "V"}


class LslStream(Source):
    form = Form(
        (
            Field(TARGET, "Stream name", hint="as the sender calls it", required=True),
            Field("markers", "Marker streams", hint="names, or * for all"),
            Field("unit", "Unit", "", _UNITS),
            Field("kind", "Sensor gives", "", {"": "As sent", "emg": "Raw EMG", "envelope": "Envelope only"}),
            Field("host", "Sending computer", hint="any", advanced=True),
            Field("rate", "Sample rate (Hz)", hint="as sent", advanced=True),
            Field("gain", "Gain", "1", advanced=True),
            LABELS_FIELD,
        ),
        find_streams,
        NO_STREAMS,
    )

    def __init__(self, address: Address) -> None:
        self._name = address.target
        if not self._name:
            raise SourceError(
                "The source names no stream. Write it as lsl://NAME; `myowatch devices --lsl` lists them."
            )
        self._host = address.text("host")
        self._wait_s = address.number("wait", 4.0, 0.1, 8)
        self._given_rate_hz = address.number("rate", 0.0, 0, 1e6)
        names = address.texts("markers")
        self._marker_names = names if "markers" in address else None
        self._options = ChannelOptions(address)
        self._inlet: Any = None
        self._markers: MarkerListener | None = None
        self._meter = RateMeter(1)

    def open(self) -> StreamInfo:
        pylsl = load_pylsl()
        found = self._resolve(pylsl)
        self._rate_hz = self._given_rate_hz or found.nominal_srate()
        if not 0 < self._rate_hz <= 1e6:
            raise SourceError(f"The LSL stream '{self._name}' states no rate. If it has one, give it as rate=1000.")
        try:
            # Without recovery, samples still queued are thrown away when the sender goes. Silence we notice ourselves.
            inlet = pylsl.StreamInlet(found, max_buflen=_BUFFERED_S, recover=True)
            # Otherwise the first pull fetches this, with no time limit.
            full = inlet.info(OPEN_WITHIN_S)
            channels = self._options.applied_to(channels_of(full))
            names = (own_entry(full, "markers"),) if self._marker_names is None else self._marker_names
            if any(names):
                self._markers = MarkerListener(tuple(filter(None, names)))
                self._correction_s = inlet.time_correction(OPEN_WITHIN_S)
                self._markers.wait_for_first_search()
            inlet.open_stream(OPEN_WITHIN_S)
        except RuntimeError as error:
            self.close()
            raise SourceError(f"The LSL stream '{self._name}' is listed but does not answer. {CAUSES}") from error
        self._inlet, self._host = inlet, found.hostname()
        rows = max(256, min(round(self._rate_hz), (1 << 22) // len(channels)))
        self._buffer = np.empty((rows, len(channels)), _DTYPES[found.channel_format()])
        self._gaps = GapFinder(self._rate_hz)
        self._ready: deque[Stretch] = deque()
        self._meter = RateMeter(self._rate_hz, "Correct the sender, or give the true rate as rate=… in the source.")
        self._arrived_at = time.monotonic()
        simulated = own_entry(full, "simulated") == "1"
        return StreamInfo(self._rate_hz, self._buffer.dtype, channels, f"LSL stream '{self._name}'", simulated)

    def read(self) -> Block | None:
        if not self._ready:
            self._pull()
        if not self._ready:
            return None
        stretch = self._ready.popleft()
        return Block(stretch.samples, stretch.lost_before, stretch.estimated, self._markers_from(stretch.first_stamp))

    def close(self) -> None:
        self._inlet = None
        markers, self._markers = self._markers, None
        if markers:
            markers.close()

    def notices(self) -> tuple[str, ...]:
        markers = self._markers
        missing = [f"The marker stream '{name}' is not on the network." for name in markers.missing] if markers else []
        return tuple(filter(None, (self._meter.notice, *missing)))

    def _resolve(self, pylsl: Any) -> Any:
        wanted = matches("name", self._name) + (f" and {matches('hostname', self._host)}" if self._host else "")
        # A moment's wait for a second answer, so that a namesake is never recorded by mistake.
        found = pylsl.resolve_bypred(wanted, 2, min(self._wait_s, _SECOND_ANSWER_S))
        found = found or pylsl.resolve_bypred(wanted, 1, max(0.1, self._wait_s - _SECOND_ANSWER_S))
        if not found:
            raise SourceError(f"No LSL stream named '{self._name}' was found. {CAUSES}")
        numeric = [info for info in found if info.channel_format() in _DTYPES]
        if not numeric or not numeric[0].channel_count():
            raise SourceError(
                f"The LSL stream '{self._name}' holds no samples. If it holds markers, name the EMG stream as the "
                "source, and this one in its markers=… option."
            )
        if len(numeric) > 1:
            hosts = ", ".join(sorted({info.hostname() for info in numeric}))
            raise SourceError(
                f"Several LSL streams are named '{self._name}' (on {hosts}). Rename one, or choose with host=NAME."
            )
        return numeric[0]

    def _pull(self) -> None:
        time.sleep(max(0.0, self._arrived_at + GATHER_S - time.monotonic()))
        lost = False
        try:
            _, stamps = self._inlet.pull_chunk(0.1, len(self._buffer), self._buffer, min_samples=1)
        except RuntimeError:
            stamps, lost = [], True
        now = time.monotonic()
        if len(stamps):
            self._arrived_at = now
            self._ready += self._gaps.feed(self._buffer[: len(stamps)].copy(), np.asarray(stamps, np.float64))
            if self._ready:
                self._meter.add(sum(one.lost_before + len(one.samples) for one in self._ready), now)
        elif lost or now - self._arrived_at > _PAUSE_S:
            self._ready += self._gaps.flush()
            if not self._ready and (lost or now - self._arrived_at > SILENT_AFTER_S):
                raise SourceError(f"The LSL stream '{self._name}' has stopped. Check the sender and the network.")

    def _markers_from(self, first_stamp: float) -> tuple[Marker, ...]:
        if not (self._markers and self._markers.heard):
            return ()
        with suppress(RuntimeError):
            self._correction_s = self._inlet.time_correction(0.0)
        heard = [self._markers.heard.popleft() for _ in range(len(self._markers.heard))]
        offsets_s = [stamp - first_stamp - self._correction_s for stamp, _ in heard]
        # A sender that stamps by some other clock would put its markers nowhere near; they then go where they arrived.
        return tuple(
            Marker(offset_s if abs(offset_s) < _BUFFERED_S else 0.0, text)
            for offset_s, (_, text) in zip(offsets_s, heard, strict=True)
        )
