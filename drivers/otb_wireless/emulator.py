"""The wireless amplifiers and their station, played on loopback.

These are guesses, since the vendor documents none of them: a bad CRC or a reserved code is ignored, counters start
at 0, and a test ramp rises by one count a frame.
"""

import socket

import numpy as np

from drivers.feed import Feed
from drivers.network.emulator import LOOPBACK, SocketEmulator
from drivers.network.frames import Words
from drivers.otb_wireless import wire
from drivers.otb_wireless.driver import url_name
from drivers.quattrocento.wire import crc8


class WirelessEmulator(SocketEmulator):
    _rate_hz: float = wire.MUOVI_RATE_HZ
    _words = wire.WORDS_16
    _ramps = False

    def _url(self, scheme: str, *options: str) -> str:
        simulated = f"simulated={int(self.feed.simulated)}"
        return f"{scheme}://{LOOPBACK}:{self.port}?{'&'.join([*options, simulated])}"

    def _model_frames(self, model: wire.Model, signal_uv: np.ndarray) -> np.ndarray:
        """As counts. `signal_uv` may have more channels than the model, or fewer."""
        signal_uv, limit = signal_uv[:, : model.signals], self._words.wrap // 2
        frames = np.zeros((len(signal_uv), model.words), np.int64)
        frames[:, wire.COUNTER] = self._counter + np.arange(len(frames))
        if self._ramps:
            frames[:, : model.signals] = frames[:, [wire.COUNTER]]
        else:
            frames[:, : signal_uv.shape[1]] = np.clip(np.rint(signal_uv / wire.UV_PER_COUNT), -limit, limit - 1)
        if model.aux:
            frames[:, model.signals] = self._force_counts()
        if model.quaternion:
            frames[:, model.signals + model.aux] = wire.QUATERNION_ONE
        return frames


class SessantaquattroEmulator(WirelessEmulator):
    """It plays the + model, unless `plus` is cleared. Force goes to AUX1."""

    dials = True
    plus = True

    def _source_url(self) -> str:
        inputs = next((n for n in wire.SESSANTAQUATTRO_INPUTS if n >= self.feed.channels), 64)
        return self._url("sessantaquattro", "rate=2000", f"channels={inputs}")

    def _obey(self, received: bytearray, link: socket.socket) -> None:
        while len(received) >= 2:
            first, second = command = bytes(received[:2])
            del received[:2]
            self.commands.append(command)
            mode = next((name for name, code in wire.SESSANTAQUATTRO_MODES.items() if code == first & 7), None)
            if first & 0x80 or mode is None:
                continue
            if not second & 1:
                raise ConnectionError("told to stop")
            rate_hz, inputs = wire.SESSANTAQUATTRO_RATES_HZ[first >> 5 & 3], wire.SESSANTAQUATTRO_INPUTS[first >> 3 & 3]
            plus, plain = wire.sessantaquattro_models(wire.SessantaquattroSettings(rate_hz, inputs, mode).signals)
            self._model = plus if self.plus else plain
            self._rate_hz, self._ramps, self._words = rate_hz, mode == "test", Words(24 if second & 0x80 else 16, ">")
            self._begin_stream()

    def _frames(self, count: int) -> np.ndarray:
        return self._words.encode(self._model_frames(self._model, self.feed.take(count)))


class MuoviEmulator(WirelessEmulator):
    """It is a Muovi+ when the feed has more than 32 channels."""

    dials = True

    def _source_url(self) -> str:
        return self._url("muovi")

    def _obey(self, received: bytearray, link: socket.socket) -> None:
        while received:
            command = bytes([received.pop(0)])
            self.commands.append(command)
            if not command[0] & 1:
                raise ConnectionError("told to stop")
            if command in (wire.muovi_command(mode, True) for mode in wire.MUOVI_MODES):
                self._ramps = command == wire.muovi_command("test", True)
                self._begin_stream()

    def _frames(self, count: int) -> np.ndarray:
        model = wire.MUOVI if self.feed.channels <= wire.MUOVI.signals else wire.MUOVI_PLUS
        return self._words.encode(self._model_frames(model, self.feed.take(count)))


class SyncStationEmulator(WirelessEmulator):
    """The feed's channels fill the enabled probes in order, and force goes to AUX1.

    Put a slot's number into `absent` to take its probe out of reach.
    """

    def __init__(self, feed: Feed, speed: float = 1.0, port: int = 0) -> None:
        super().__init__(feed, speed, port)
        self.absent: set[int] = set()

    def _source_url(self) -> str:
        names, signals = [], 0
        for slot in wire.SLOTS:
            if signals < self.feed.channels:
                names.append(url_name(slot.name))
                signals += slot.models[0].signals
        return self._url("syncstation", f"probes={','.join(names)}")

    def _obey(self, received: bytearray, link: socket.socket) -> None:
        while received and len(received) >= (size := (received[0] >> 1 & 31) + 2):
            command = bytes(received[:size])
            del received[:size]
            self.commands.append(command)
            if crc8(command) != 0:
                continue
            if command[0] & 1:
                enabled = sorted(probe for probe in command[1:-1] if probe & 1)
                self._slots = [wire.SLOTS[probe >> 4] for probe in enabled]
                self._ramps = any(probe >> 1 & 3 == wire.MUOVI_MODES["test"] for probe in enabled)
                self._begin_stream()
            else:
                self._pacer = None

    def _frames(self, count: int) -> np.ndarray:
        signal_uv, parts = self.feed.take(count), []
        for slot in self._slots:
            model = slot.models[0]
            frames = self._model_frames(model, signal_uv)
            parts.append(np.zeros_like(frames) if slot.number in self.absent else frames)
            signal_uv = signal_uv[:, model.signals :]
        station = np.zeros((count, len(wire.STATION_CHANNELS)), np.int64)
        station[:, 0], station[:, wire.COUNTER] = self._force_counts(), self._counter + np.arange(count)
        return self._words.encode(np.hstack([*parts, station]))
