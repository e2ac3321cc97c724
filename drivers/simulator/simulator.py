"""A scene's muscles, noise, mains and bad electrodes as one stream."""

import numpy as np

from drivers.feed import Feed
from drivers.simulator.model import Scene
from drivers.simulator.muscle import MuscleSignal

_PIECE_S = 1 / 32
_RAIL_UV = 16666.0


class Simulator(Feed):
    """The same scene gives the same samples however they are asked for.

    `drive` scales every muscle's effort: 0 is rest, 1 the scene's work.
    """

    simulated = True

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.channels = sum(muscle.channels for muscle in scene.muscles)
        self.drive = 1.0
        self.rate_hz = 0.0
        self._time_s = 0.0
        self._random = np.random.Generator(np.random.SFC64(scene.seed))
        self._mains_gain = self._random.normal(1, 0.15, self.channels).astype(np.float32)
        self.start(scene.rate_hz)

    def start(self, rate_hz: float) -> None:
        if rate_hz != self.rate_hz:
            self.rate_hz = rate_hz
            self.muscles = [MuscleSignal(one, rate_hz, self._random, self._time_s) for one in self.scene.muscles]
            self._ready = np.empty((0, self.channels), np.float32)
            self._taken_times_s = np.empty(0)

    def take(self, count: int) -> np.ndarray:
        self._taken_times_s = self._time_s + (np.arange(count) - len(self._ready)) / self.rate_hz
        pieces, have = [self._ready], len(self._ready)
        while have < count:
            pieces.append(self._render_piece())
            have += len(pieces[-1])
        signal = np.concatenate(pieces)
        self._ready = signal[count:]
        return signal[:count]

    def take_aux(self) -> dict[str, np.ndarray]:
        times_s = self._taken_times_s
        aux = {"force": self.drive / 8 * (1 + 0.03 * np.sin(2 * np.pi * 0.3 * times_s))}
        for signal in self.muscles:
            if signal.stimulating:
                aux["trigger"] = (signal.since_stimulus_s(times_s) < 0.002).astype(np.int64)
        return aux

    def _render_piece(self) -> np.ndarray:
        scene, count = self.scene, max(1, round(_PIECE_S * self.rate_hz))
        times_s = self._time_s + np.arange(count) / self.rate_hz
        self._time_s += count / self.rate_hz
        signal = np.concatenate([muscle.render(times_s, self.drive) for muscle in self.muscles], axis=1)
        signal += scene.noise_uv * self._random.standard_normal(signal.shape, np.float32)
        phase = 2 * np.pi * scene.mains_hz * times_s
        hum = (np.sqrt(2) * (np.sin(phase) + 0.2 * np.sin(3 * phase + 1))).astype(np.float32)
        if scene.mains_uv:
            signal += np.outer(scene.mains_uv * hum, self._mains_gain)
        for number, fault in scene.faults.items():
            channel = signal[:, number - 1]
            if fault == "flat":
                channel[:] = 0
            elif fault == "noisy":
                channel += 150 * self._random.standard_normal(count)
            elif fault == "mains":
                channel += 600 * hum
            else:
                channel[:] = np.clip(4 * _RAIL_UV * hum, -_RAIL_UV, _RAIL_UV)
        return signal
