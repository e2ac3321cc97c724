"""One muscle's signal: motor units fire, and their action potentials travel from the innervation zone."""

import numpy as np

from drivers.simulator.heart import heartbeat
from drivers.simulator.model import SimulatedMuscle

_POTENTIAL_WIDTH_MM = 11.0
_FIRING_HZ = (14.0, 26.0)
_STIMULATION_STARTS_S = 0.013
_ARTEFACT_S = 0.0004
_TRAIN_S, _TRAIN_EVERY_S = 31, 60
# A second of rest undoes this many seconds of work.
_RECOVERY_SPEED = 1.5
# Factors on frequency and amplitude. As between real hand gestures, frequency differs by 12 % (SD).
_MOVEMENTS = ((1.0, 1.0), (1.16, 1.9), (0.88, 0.6), (1.06, 0.5), (0.84, 1.3), (1.19, 1.2), (0.93, 2.1), (0.97, 0.8))
# Each electrode along a grid sees this much less of the heart than the one before.
_HEARTBEAT_FADE = 0.99


def _potential(ahead_mm: np.ndarray, width_mm: np.ndarray | float) -> np.ndarray:
    """The triphasic surface potential of a travelling source, a little lopsided as real ones are."""
    u = ahead_mm / width_mm
    return np.asarray((u * u - 1 + 0.6 * u) * np.exp(-u * u / 2))


class MuscleSignal:
    """Gives the signal in consecutive pieces. `bursts` holds the true start and end of each burst so far."""

    def __init__(self, muscle: SimulatedMuscle, rate_hz: float, random: np.random.Generator, start_s: float) -> None:
        self.muscle = muscle
        self.bursts: list[tuple[float, float]] = []
        self.stimulating = False
        self._rate_hz = rate_hz
        self._random = random
        self._bipolar = muscle.channels == 1
        along, across = (muscle.columns, muscle.rows) if muscle.fibres_along_rows else (muscle.rows, muscle.columns)
        units = muscle.motor_units
        self._travel_mm = np.abs(np.arange(2 if self._bipolar else along) - muscle.innervation_at) * muscle.spacing_mm
        self._width_mm = _POTENTIAL_WIDTH_MM * random.uniform(0.7, 1.35, units)
        self._firing_hz = random.uniform(*_FIRING_HZ, units)
        self._phase = random.uniform(0, 1, units)
        territory = np.linspace(-1, across, units) if across > 1 else np.zeros(units)
        self._reach = np.exp(-(((np.arange(across) - territory[:, None]) / 1.2) ** 2) / 2) + 0.02
        self._reach *= random.uniform(0.6, 1.4, (units, 1))
        self._length = round(rate_hz * (self._travel_mm.max() + 10 * _POTENTIAL_WIDTH_MM) / 550 / muscle.velocity_m_s)
        self._tail = np.zeros((self._length, muscle.channels), np.float32)
        self._velocity_m_s = 0.0
        self._worked_s = start_s
        self._next_burst_s = start_s + 0.1
        self._movement, self._next_movement_s = _MOVEMENTS[0], start_s + muscle.movement_s

    def render(self, times_s: np.ndarray, drive: float) -> np.ndarray:
        """The µV at consecutive `times_s`, with the muscle's effort scaled by `drive`."""
        signal = self._emg(times_s, drive)
        if self.muscle.heartbeat_uv:
            muscle = self.muscle
            along = np.indices((muscle.rows, muscle.columns))[int(muscle.fibres_along_rows)].ravel()
            signal = signal + np.outer(heartbeat(times_s), muscle.heartbeat_uv * _HEARTBEAT_FADE**along).astype(
                np.float32
            )
        return signal

    def _emg(self, times_s: np.ndarray, drive: float) -> np.ndarray:
        worked_s, length_s = self._worked_s, len(times_s) / self._rate_hz
        self._worked_s = max(0.0, worked_s + (length_s if drive else -_RECOVERY_SPEED * length_s))
        if self.muscle.stimulation_hz:
            self._worked_s = self._worked_s % _TRAIN_EVERY_S if drive else 0.0
            self.stimulating = bool(drive) and worked_s < _TRAIN_S
            return self._m_waves(times_s, worked_s) * self.stimulating
        if self.muscle.movement_s and times_s[0] >= self._next_movement_s:
            self._movement = _MOVEMENTS[self._random.integers(len(_MOVEMENTS))]
            self._next_movement_s += self.muscle.movement_s * self._random.uniform(0.6, 1.4)
        pitch, strength = self._movement
        velocity = pitch * self.muscle.velocity_at(worked_s)
        if abs(velocity - self._velocity_m_s) > 0.002 * velocity:
            self._shape_potentials(velocity)
        count = len(times_s)
        signal = np.zeros((count + self._length, self.muscle.channels), np.float32)
        signal[: self._length] = self._tail
        advance = self._firing_hz * self._random.normal(1, 0.2, len(self._phase)).clip(0.3) / self._rate_hz
        cycles = np.floor(self._phase[:, None] + advance[:, None] * np.arange(count + 1))
        self._phase = (self._phase + advance * count) % 1
        for unit, at in zip(*np.nonzero(np.diff(cycles, axis=1)), strict=True):
            signal[at : at + self._length] += self._potentials[unit]
        self._tail = signal[count:]
        envelope = self._effort(times_s) * (drive * strength * self.muscle.gain_at(worked_s))
        return np.asarray(signal[:count] * envelope[:, None].astype(np.float32))

    def _shape_potentials(self, velocity_m_s: float) -> None:
        muscle, self._velocity_m_s = self.muscle, velocity_m_s
        front_mm = np.arange(self._length) / self._rate_hz * velocity_m_s * 1000 - 5 * _POTENTIAL_WIDTH_MM
        waves = _potential(front_mm[:, None] - self._travel_mm, self._width_mm[:, None, None])
        # Independent units add in power, so each column's RMS is known, and can be set to what was asked for.
        energy = (np.diff(waves, axis=2) ** 2).sum(axis=1).max(axis=1) * self._firing_hz / self._rate_hz
        reach = self._reach * muscle.rms_uv / np.sqrt(energy @ self._reach**2)
        if self._bipolar:
            potentials = np.diff(waves, axis=2) * reach[:, None, :]
        else:
            potentials = waves[:, :, :, None] * reach[:, None, None, :]
            if muscle.fibres_along_rows:
                potentials = potentials.swapaxes(2, 3)
            potentials = potentials * muscle.patch(*np.indices((muscle.rows, muscle.columns)))
        self._potentials = potentials.reshape(len(waves), self._length, -1).astype(np.float32)

    def _effort(self, times_s: np.ndarray) -> np.ndarray:
        muscle = self.muscle
        effort = 1 + muscle.sway * np.sin(2 * np.pi * muscle.sway_hz * times_s)
        if not muscle.bursts_per_s:
            return np.asarray(effort)
        while self._next_burst_s < times_s[-1] + 0.1:
            length_s = self._random.uniform(*muscle.burst_s)
            self.bursts.append((self._next_burst_s, self._next_burst_s + length_s))
            pause_s = 1 / muscle.bursts_per_s - sum(muscle.burst_s) / 2
            self._next_burst_s += length_s + pause_s * self._random.uniform(0.75, 1.25)
        inside = np.zeros(len(times_s))
        for start_s, end_s in self.bursts[-4:]:
            inside += np.clip(np.minimum(times_s - start_s, end_s - times_s) / 0.02 + 0.5, 0, 1)
        return np.asarray(effort * (muscle.effort_between_bursts + (1 - muscle.effort_between_bursts) * inside))

    def since_stimulus_s(self, times_s: np.ndarray) -> np.ndarray:
        return np.asarray((times_s - _STIMULATION_STARTS_S) % (1 / self.muscle.stimulation_hz))

    def _m_waves(self, times_s: np.ndarray, worked_s: float) -> np.ndarray:
        """Every unit fires at each stimulus. The wave widens exactly as conduction slows."""
        muscle = self.muscle
        since_s = self.since_stimulus_s(times_s)[:, None]
        front_mm = since_s * muscle.velocity_at(worked_s) * 1000 - 26
        waves = _potential(front_mm - self._travel_mm, 7.0) * 4 * muscle.rms_uv * muscle.gain_at(worked_s)
        artefact = 25 * muscle.rms_uv * np.exp(-since_s / _ARTEFACT_S) * np.exp(-self._travel_mm / 40)
        signal = waves + artefact
        if self._bipolar:
            return np.asarray(np.diff(signal, axis=1), np.float32)
        if muscle.fibres_along_rows:
            return np.tile(signal, muscle.rows).astype(np.float32)
        return np.repeat(signal, muscle.columns, axis=1).astype(np.float32)
