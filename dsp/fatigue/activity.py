"""Whether each muscle is working, relaxed, or hidden by a flaw in its signal."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from dsp.conditioning.electrodes import CLIPPED_SHARE
from dsp.epoch import Epoch
from dsp.fatigue.features import FatigueFeatures
from dsp.fatigue.judgement import Judgement
from dsp.fatigue.rest_level import RestLevel

# Clipping this much raises the frequency by about 2 %.
MOST_CLIPPED_SHARE = 0.08
MOST_BAD_ELECTRODE_SHARE = 0.25
# Surface EMG stays under the first share. A muscle whose usual share is higher gets more room, up to the second.
RUMBLE_SHARE = (0.0015, 0.015)
SETTLE_EPOCHS = 3
_MEMORY_EPOCHS = 10


class Flaw(IntEnum):
    NONE = 0
    GAP = 1
    FLAT = 2
    CLIPPING = 3
    HUM = 4
    ELECTRODES = 5
    MOVEMENT = 6
    NOISE = 7


FLAW_SENTENCES = {
    Flaw.GAP: "Samples are missing: check the connection",
    Flaw.FLAT: "The signal is flat: check the electrodes and the lead",
    Flaw.CLIPPING: "The signal is clipping: lower the gain",
    Flaw.HUM: "Little but mains hum is coming in, or the channel is marked bad: check the electrodes",
    Flaw.ELECTRODES: "Over a quarter of the electrodes are bad: check the grid",
    Flaw.MOVEMENT: "Movement or a loose electrode is hiding the EMG: check the contact",
    Flaw.NOISE: "Noise is hiding the EMG: check the electrodes",
}


@dataclass(frozen=True)
class Activity:
    """One value for each muscle. In a flawed epoch a muscle may be neither working nor relaxed."""

    working: np.ndarray
    relaxed: np.ndarray
    usable: np.ndarray  # working, with a spectrum worth believing
    resting: np.ndarray  # relaxed for some seconds
    poor: np.ndarray  # the Flaw that has spoilt most of the last seconds, or 0
    has_spectra: np.ndarray
    awoke: np.ndarray  # has just grown so much louder that all before turns out to have been rest
    judgement: np.ndarray  # a Judgement


class ActivityClassifier:
    """Needs no calibration: rest is a flat spectrum, or the quietest level of a muscle that has been far louder."""

    def __init__(self, muscles: int) -> None:
        self._has_spectra = np.ones(muscles, bool)
        self.rest_level = RestLevel(muscles)
        self._usual = np.full(muscles, np.nan)
        self._usual_rumble = np.full(muscles, RUMBLE_SHARE[0] / 6)
        self._rumbled = np.zeros((5, muscles), bool)
        self._flawed = np.zeros((_MEMORY_EPOCHS, muscles), bool)
        self._flaw = np.zeros(muscles, int)
        self._relaxed_for, self._flawed_for, self._clean_for = np.zeros((3, muscles), int)
        self._epochs = 0

    def look(
        self, epoch: Epoch, features: FatigueFeatures, rest_under: np.ndarray, knows_floor: np.ndarray
    ) -> Activity:
        """`rest_under` is the calibrated RMS of rest, or NaN. A measured noise floor overrules what is learnt."""
        self._epochs += 1
        spectral, all_bad = np.isfinite(features.rumble_share), epoch.bad_share >= 1
        self._has_spectra = np.where(epoch.valid & ~all_bad, spectral, self._has_spectra)
        flat = all_bad & (epoch.tenths_rms.max(axis=0) <= 1.0001 * epoch.rms + 1e-12)
        amplitude = np.where(flat, np.nan, features.amplitude)
        drowned = features.noise_like & (amplitude > 1.5 * self._usual)
        quiet = (amplitude < rest_under) | ((amplitude < self.rest_level.rest_under) & ~knows_floor)
        # An envelope may well sit on zero at rest. In raw EMG that is a dead lead.
        quiet |= flat & ~self._has_spectra & (epoch.rms < self._usual / 3)
        relaxed = (features.noise_like & ~drowned) | quiet
        moving = self._rumbles(features.rumble_share, ~relaxed & spectral)

        flaw = np.zeros(len(flat), int)
        flaw[drowned & ~relaxed] = Flaw.NOISE
        flaw[moving] = Flaw.MOVEMENT
        flaw[(epoch.bad_share > MOST_BAD_ELECTRODE_SHARE) & ~all_bad] = Flaw.ELECTRODES
        flaw[all_bad & (epoch.clipped_share <= CLIPPED_SHARE)] = Flaw.HUM
        flaw[epoch.clipped_share > MOST_CLIPPED_SHARE] = Flaw.CLIPPING
        flaw[flat] = Flaw.FLAT
        flaw[~epoch.valid] = Flaw.GAP
        flaw[epoch.knocked] = Flaw.MOVEMENT
        sound = flaw == 0
        working = ~relaxed & (sound | (flaw == Flaw.CLIPPING))
        level = np.where(sound | (flaw == Flaw.MOVEMENT), amplitude, np.nan)
        awoke = self.rest_level.learn(level, features.white_share, self._has_spectra) & ~knows_floor
        self._learn_usual(amplitude, sound & working)
        self._relaxed_for = np.where(working, 0, self._relaxed_for + relaxed)
        usable = working & sound & np.isfinite(features.log_frequency + features.log_effort)
        resting = self._relaxed_for >= SETTLE_EPOCHS
        judgement = np.select([relaxed & epoch.valid, sound], [Judgement.REST, Judgement.WORKING], Judgement.FLAWED)
        return Activity(working, relaxed, usable, resting, self._lasting(flaw), self._has_spectra, awoke, judgement)

    def calibrating(self) -> Activity:
        """A second of calibration, which is neither work nor rest, and from which nothing is learnt."""
        no = np.zeros(len(self._flaw), bool)
        return Activity(no, no, no, no, no.astype(int), self._has_spectra, no, np.full(len(no), Judgement.CALIBRATING))

    def _learn_usual(self, amplitude: np.ndarray, working: np.ndarray) -> None:
        blended = np.where(np.isnan(self._usual), amplitude, self._usual * (amplitude / self._usual) ** 0.05)
        self._usual = np.where(working & np.isfinite(amplitude), blended, self._usual)

    def _rumbles(self, share: np.ndarray, active: np.ndarray) -> np.ndarray:
        now = active & (share > np.clip(6 * self._usual_rumble, *RUMBLE_SHARE))
        # Small steps towards each share find the median over several minutes, and a knock barely moves it.
        step = max(0.01, 2 / (self._epochs + 5))
        self._usual_rumble *= np.exp(step * active * np.where(share > self._usual_rumble, 1, -1))
        # A loose electrode dips under the limit now and then; a knock spoils two epochs at most.
        lingering = self._rumbled.sum(axis=0) > 2
        self._rumbled[self._epochs % len(self._rumbled)] = now
        return np.asarray(now | (active & lingering))

    def _lasting(self, flaw: np.ndarray) -> np.ndarray:
        self._flawed[self._epochs % _MEMORY_EPOCHS] = flawed = flaw > 0
        self._flaw = np.where(flawed, flaw, self._flaw)
        self._flawed_for, self._clean_for = (self._flawed_for + 1) * flawed, (self._clean_for + 1) * ~flawed
        often = (2 * self._flawed.sum(axis=0) >= _MEMORY_EPOCHS) & (self._clean_for < SETTLE_EPOCHS)
        return np.asarray(self._flaw * (often | (self._flawed_for >= SETTLE_EPOCHS)))
