"""Whether each muscle is working, relaxed, or hidden by a flaw in its signal."""

from dataclasses import dataclass

import numpy as np

from dsp.conditioning.electrodes import CLIPPED_SHARE
from dsp.epoch import Epoch
from dsp.fatigue.features import LOWEST_HZ, FatigueFeatures
from dsp.fatigue.rest_level import EFFORT_CONTRAST, RestLevel
from dsp.fatigue.status import Flaw
from dsp.judgement import Judgement

# Clipping this much raises the frequency by about 2 %.
MOST_CLIPPED_SHARE = 0.08
MOST_BAD_ELECTRODE_SHARE = 0.25
# Surface EMG stays under the first share. A muscle whose usual share is higher gets more room, up to the second.
RUMBLE_SHARE = (0.0015, 0.05)
SETTLE_EPOCHS = 3
# Work is too light to judge where white noise has this share of the power, or a heartbeat so many times its RMS.
FAINT_NOISE_SHARE, FAINT_HEARTBEAT_RATIO = 0.6, 2.0
# Or where it is no effort, and rumble has this share. EMG has hardly any, but an idle muscle's background and a
# heartbeat's remains do.
FAINT_RUMBLE_SHARE = 0.001
_HEARTBEAT_LEFT = 0.1
# Noise hides the EMG from this multiple of the usual work. If the work had far less noise in it, the second will do.
_DROWNED_FROM, _NEW_NOISE_FROM = 1.5, 0.5
_NEW_NOISE_RATIO = 2
# Noise does not look flat in every second. It is still noise while it is hardly louder, and has this share of white.
_SAME_NOISE_RATIO, _SAME_NOISE_SHARE = 1.25, 0.4
# Faint work can look flat by chance, but hardly for this long.
_SURELY_FLAT_EPOCHS = 3
_MEMORY_EPOCHS = 10


@dataclass(frozen=True)
class Activity:
    """One value for each muscle. In a flawed epoch a muscle may be neither working nor relaxed."""

    judgement: np.ndarray  # a Judgement
    working: np.ndarray  # as the limits count it: clipping is work, although it hides the frequency
    relaxed: np.ndarray
    usable: np.ndarray  # working, with a spectrum worth believing
    relaxed_s: np.ndarray  # since it last worked
    poor: np.ndarray  # the Flaw that has spoilt most of the last seconds, or 0
    too_light: np.ndarray  # most of its latest work was lost in noise or under a heartbeat
    heartbeat: np.ndarray
    has_spectra: np.ndarray
    # Rest may be recognised only once work has begun. This is NaN but in the epoch when that happens.
    was_rest_under: np.ndarray  # earlier seconds under this RMS turn out to have been rest

    @property
    def resting(self) -> np.ndarray:
        """Relaxed for some seconds."""
        return self.relaxed_s >= SETTLE_EPOCHS


def _blended(usual: np.ndarray, level: np.ndarray, working: np.ndarray) -> np.ndarray:
    """The usual level of the muscles, moved a little towards that of the ones that are working."""
    blended = np.where(np.isnan(usual), level, 0.95 * usual + 0.05 * level)
    return np.where(working & np.isfinite(level), blended, usual)


class ActivityClassifier:
    """The one judgement of each second. Without calibration, rest is a flat spectrum or the learnt resting level."""

    def __init__(self, muscles: int, high_pass_hz: float = LOWEST_HZ) -> None:
        # Rumble lies under half the high-pass frequency, so a higher filter puts some of the EMG itself there.
        self._faint_rumble_share = FAINT_RUMBLE_SHARE * max(1, high_pass_hz / LOWEST_HZ) ** 3
        self.rest_level = RestLevel(muscles)
        self._has_spectra = np.ones(muscles, bool)
        self._too_light = np.zeros(muscles, bool)
        self._usual, self._usual_noise, self._flat_noise = np.full((3, muscles), np.nan)
        self._usual_rumble = np.full(muscles, RUMBLE_SHARE[0] / 6)
        self._rumbled = np.zeros((muscles, 5), bool)
        self._flawed = np.zeros((muscles, _MEMORY_EPOCHS), bool)
        self._faint_share, self._flat_for = np.zeros((2, muscles))
        self._flaw, self._epochs, self._relaxed_for, self._flawed_for, self._clean_for = np.zeros(
            (5, muscles), np.int64
        )

    def look(
        self,
        epoch: Epoch,
        features: FatigueFeatures,
        rest_under: np.ndarray,
        knows_floor: np.ndarray,
        heartbeat_rms: np.ndarray | None = None,
        one_percent: np.ndarray | None = None,
    ) -> Activity:
        """`rest_under` is the calibrated RMS of rest and `one_percent` that of 1 % MVC, or NaN.

        A measured noise floor overrules what is learnt.
        """
        heartbeat_rms = np.full(len(rest_under), np.nan) if heartbeat_rms is None else heartbeat_rms
        one_percent = np.full(len(rest_under), np.nan) if one_percent is None else one_percent
        self._epochs += 1
        spectral, all_bad = np.isfinite(features.rumble_share), epoch.bad_share >= 1
        self._has_spectra = np.where(epoch.valid & ~all_bad, spectral, self._has_spectra)
        flat = all_bad & (epoch.tenths_rms.max(axis=0) <= 1.0001 * epoch.rms + 1e-12)
        amplitude = np.where(flat, np.nan, features.amplitude)
        new_noise = np.maximum(_NEW_NOISE_FROM * self._usual, _NEW_NOISE_RATIO * self._usual_noise)
        drowned = features.noise_like & (amplitude > np.fmin(_DROWNED_FROM * self._usual, new_noise))
        quiet = (amplitude < rest_under) | ((amplitude < self.rest_level.rest_under) & ~knows_floor)
        # An envelope may well sit on zero at rest. In raw EMG that is a dead lead.
        quiet |= flat & ~self._has_spectra & (epoch.rms < self._usual / 3)
        relaxed = (self._only_noise(features, features.noise_like & ~drowned & epoch.valid) | quiet) & epoch.valid
        # What is left of a subtracted heartbeat is slow, and is no sign of a loose electrode.
        left_over = _HEARTBEAT_LEFT * (np.fmax(heartbeat_rms, 0) / np.fmax(amplitude, 1e-30)) ** 2

        flaw = np.zeros(len(flat), np.int64)
        flaw[drowned & ~relaxed] = Flaw.NOISE
        flaw[self._rumbles(features.rumble_share - left_over, ~relaxed & spectral)] = Flaw.MOVEMENT
        flaw[(epoch.bad_share > MOST_BAD_ELECTRODE_SHARE) & ~all_bad] = Flaw.ELECTRODES
        flaw[all_bad & (epoch.clipped_share <= CLIPPED_SHARE)] = Flaw.HUM
        flaw[epoch.clipped_share > MOST_CLIPPED_SHARE] = Flaw.CLIPPING
        flaw[flat & ~relaxed] = Flaw.FLAT
        flaw[~epoch.valid] = Flaw.GAP
        flaw[epoch.knocked] = Flaw.MOVEMENT
        sound, clipping = flaw == 0, flaw == Flaw.CLIPPING.value
        working = ~relaxed & (sound | clipping)
        self._relaxed_for = np.where(working, 0, self._relaxed_for + relaxed)

        level = np.where(sound | (flaw == Flaw.MOVEMENT.value) | clipping, amplitude, np.nan)
        was_rest_under = self.rest_level.learn(level, features, self._has_spectra, one_percent)
        self._usual = _blended(self._usual, amplitude, sound & working)
        noise = amplitude * np.sqrt(np.maximum(features.white_share, 0))
        self._usual_noise = _blended(self._usual_noise, noise, sound & working)
        faint = (features.white_share > FAINT_NOISE_SHARE) | (heartbeat_rms > FAINT_HEARTBEAT_RATIO * amplitude)
        effort = amplitude > EFFORT_CONTRAST * self.rest_level.quietest
        faint |= (features.rumble_share > self._faint_rumble_share) & ~effort
        too_light = self._mostly(faint, sound & working)
        unless_relaxed = np.where(sound, Judgement.WORKING.value, Judgement.FLAWED.value)
        return Activity(
            judgement=np.where(relaxed, Judgement.REST.value, unless_relaxed),
            working=working,
            relaxed=relaxed,
            usable=working & sound & ~faint & ~too_light & np.isfinite(features.log_frequency + features.log_effort),
            relaxed_s=self._relaxed_for,
            poor=self._lasting(flaw),
            too_light=too_light,
            heartbeat=np.isfinite(heartbeat_rms),
            has_spectra=self._has_spectra,
            was_rest_under=np.where(knows_floor, np.nan, was_rest_under),
        )

    def calibrating(self, heartbeat: np.ndarray) -> Activity:
        """A second of calibration, which is neither work nor rest, and from which nothing is learnt."""
        no, zero, unknown = (np.full(len(heartbeat), value) for value in (False, 0, np.nan))
        judgement = np.full(len(heartbeat), Judgement.CALIBRATING)
        return Activity(judgement, no, no, no, zero, zero, no, heartbeat, self._has_spectra, unknown)

    def _only_noise(self, features: FatigueFeatures, looks_flat: np.ndarray) -> np.ndarray:
        self._flat_for = np.where(looks_flat, self._flat_for + 1, 0)
        self._flat_noise = np.where(self._flat_for >= _SURELY_FLAT_EPOCHS, features.amplitude, self._flat_noise)
        as_quiet = features.amplitude < _SAME_NOISE_RATIO * self._flat_noise
        return np.asarray(looks_flat | (as_quiet & (features.white_share > _SAME_NOISE_SHARE)))

    def _mostly(self, faint: np.ndarray, working: np.ndarray) -> np.ndarray:
        self._faint_share += np.where(working, (faint - self._faint_share) / 5, 0)
        self._too_light = self._faint_share > np.where(self._too_light, 0.3, 0.6)
        return self._too_light

    def _rumbles(self, share: np.ndarray, active: np.ndarray) -> np.ndarray:
        now = active & (share > np.minimum(np.maximum(6 * self._usual_rumble, RUMBLE_SHARE[0]), RUMBLE_SHARE[1]))
        # Small steps towards each share find the median over several minutes, and a knock barely moves it.
        step = np.maximum(0.01, 2 / (self._epochs + 5))
        self._usual_rumble *= np.exp(np.where(active, step, 0) * np.where(share > self._usual_rumble, 1, -1))
        self._usual_rumble = np.maximum(self._usual_rumble, RUMBLE_SHARE[0] / 12)
        # A loose electrode dips under the limit now and then; a knock spoils two epochs at most.
        lingering = self._rumbled.sum(axis=1) > 2
        self._rumbled = np.concatenate([self._rumbled[:, 1:], now[:, None]], axis=1)
        return np.asarray(now | (active & lingering))

    def _lasting(self, flaw: np.ndarray) -> np.ndarray:
        flawed = flaw > 0
        self._flawed = np.concatenate([self._flawed[:, 1:], flawed[:, None]], axis=1)
        self._flaw = np.where(flawed, flaw, self._flaw)
        self._flawed_for = np.where(flawed, self._flawed_for + 1, 0)
        self._clean_for = np.where(flawed, 0, self._clean_for + 1)
        often = (2 * self._flawed.sum(axis=1) >= _MEMORY_EPOCHS) & (self._clean_for < SETTLE_EPOCHS)
        return np.where(often | (self._flawed_for >= SETTLE_EPOCHS), self._flaw, Flaw.NONE.value)
