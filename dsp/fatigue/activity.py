"""Whether each muscle is working, relaxed, or hidden by a flaw in its signal."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dsp.conditioning.electrodes import CLIPPED_SHARE
from dsp.epoch import Epoch
from dsp.fatigue.features import LOWEST_HZ, FatigueFeatures
from dsp.fatigue.rest_level import EFFORT_CONTRAST, RestLevel
from dsp.fatigue.status import Flaw
from dsp.judgement import Judgement
from dsp.kernels.compiler import kernel, step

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

    @cached_property
    def found_rest(self) -> list[int]:
        """The muscles that have a `was_rest_under`."""
        return list(np.isfinite(self.was_rest_under).nonzero()[0].tolist())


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
        only_noise = features.noise_like & ~drowned & epoch.valid
        _add_same_noise(features.amplitude, features.white_share, self._flat_for, self._flat_noise, only_noise)
        # Once its hum is subtracted, a lead that has come off is as quiet as a muscle at rest.
        humming = all_bad & (epoch.clipped_share <= CLIPPED_SHARE)
        relaxed = (only_noise | quiet) & epoch.valid & (flat | ~humming)
        # What is left of a subtracted heartbeat is slow, and is no sign of a loose electrode.
        left_over = _HEARTBEAT_LEFT * (np.fmax(heartbeat_rms, 0) / np.fmax(amplitude, 1e-30)) ** 2

        rumbles, flaw = np.empty(len(flat), bool), np.empty(len(flat), np.int64)
        rumble_share, active = features.rumble_share - left_over, ~relaxed & spectral
        _find_rumbles(rumble_share, active, self._epochs, self._usual_rumble, self._rumbled, rumbles)
        shares = epoch.bad_share, epoch.clipped_share
        _name_flaws(epoch.valid, epoch.knocked & ~epoch.valid, *shares, flat, humming, drowned, rumbles, relaxed, flaw)
        sound, clipping = flaw == 0, flaw == Flaw.CLIPPING.value
        working = ~relaxed & (sound | clipping)
        self._relaxed_for = np.where(working, 0, self._relaxed_for + relaxed)

        level = np.where(sound | (flaw == Flaw.MOVEMENT.value) | clipping, amplitude, np.nan)
        was_rest_under = self.rest_level.learn(level, features, self._has_spectra, one_percent)
        at_work, poor = sound & working, np.empty_like(flaw)
        _blend(self._usual, amplitude, at_work)
        _blend(self._usual_noise, amplitude * np.sqrt(np.maximum(features.white_share, 0)), at_work)
        _find_lasting(flaw, self._flawed, self._flaw, self._flawed_for, self._clean_for, poor)
        faint = (features.white_share > FAINT_NOISE_SHARE) | (heartbeat_rms > FAINT_HEARTBEAT_RATIO * amplitude)
        effort = amplitude > EFFORT_CONTRAST * self.rest_level.quietest
        faint |= (features.rumble_share > self._faint_rumble_share) & ~effort
        _follow_faintness(faint, at_work, self._faint_share, self._too_light)
        too_light = self._too_light.copy()
        unless_relaxed = np.where(sound, Judgement.WORKING.value, Judgement.FLAWED.value)
        return Activity(
            judgement=np.where(relaxed, Judgement.REST.value, unless_relaxed),
            working=working,
            relaxed=relaxed,
            usable=at_work & ~(faint | too_light) & np.isfinite(features.log_frequency + features.log_effort),
            relaxed_s=self._relaxed_for,
            poor=poor,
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


@kernel
def _add_same_noise(
    amplitude: np.ndarray, white_share: np.ndarray, flat_for: np.ndarray, noise: np.ndarray, only_noise: np.ndarray
) -> None:
    """`only_noise` marks the spectra that look flat. Learn their level as `noise`, and mark what is like that too."""
    for n in range(len(amplitude)):
        flat_for[n] = flat_for[n] + 1 if only_noise[n] else 0
        if flat_for[n] >= _SURELY_FLAT_EPOCHS:
            noise[n] = amplitude[n]
        if amplitude[n] < _SAME_NOISE_RATIO * noise[n] and white_share[n] > _SAME_NOISE_SHARE:
            only_noise[n] = True


@kernel
def _find_rumbles(
    share: np.ndarray, active: np.ndarray, epochs: np.ndarray, usual: np.ndarray, lately: np.ndarray, found: np.ndarray
) -> None:
    """Fill `found`, and move on each muscle's `usual` share of rumble and the marks of its last epochs."""
    for n in range(len(share)):
        now = active[n] and share[n] > min(max(6 * usual[n], RUMBLE_SHARE[0]), RUMBLE_SHARE[1])
        if active[n]:
            # Small steps towards each share find the median over several minutes, and a knock barely moves it.
            size = max(0.01, 2 / (epochs[n] + 5))
            usual[n] = max(usual[n] * np.exp(size if share[n] > usual[n] else -size), RUMBLE_SHARE[0] / 12)
        # A loose electrode dips under the limit now and then; a knock spoils two epochs at most.
        found[n] = now or (active[n] and _count(lately[n]) > 2)
        _push(lately[n], now)


@kernel
def _name_flaws(
    valid: np.ndarray,
    knocked: np.ndarray,
    bad_share: np.ndarray,
    clipped_share: np.ndarray,
    flat: np.ndarray,
    humming: np.ndarray,
    drowned: np.ndarray,
    rumbles: np.ndarray,
    relaxed: np.ndarray,
    flaws: np.ndarray,
) -> None:
    """Fill `flaws` with the first that each muscle has."""
    for n in range(len(flaws)):
        if knocked[n]:
            flaws[n] = Flaw.MOVEMENT.value
        elif not valid[n]:
            flaws[n] = Flaw.GAP.value
        elif flat[n] and not relaxed[n]:
            flaws[n] = Flaw.FLAT.value
        elif clipped_share[n] > MOST_CLIPPED_SHARE:
            flaws[n] = Flaw.CLIPPING.value
        elif humming[n]:
            flaws[n] = Flaw.HUM.value
        elif MOST_BAD_ELECTRODE_SHARE < bad_share[n] < 1:
            flaws[n] = Flaw.ELECTRODES.value
        elif rumbles[n]:
            flaws[n] = Flaw.MOVEMENT.value
        elif drowned[n] and not relaxed[n]:
            flaws[n] = Flaw.NOISE.value
        else:
            flaws[n] = Flaw.NONE.value


@kernel
def _find_lasting(
    flaws: np.ndarray,
    lately: np.ndarray,
    latest: np.ndarray,
    flawed_for: np.ndarray,
    clean_for: np.ndarray,
    poor: np.ndarray,
) -> None:
    """Move the four records of earlier `flaws` on, and fill `poor` with the latest where flaws have lasted."""
    for n in range(len(flaws)):
        _push(lately[n], flaws[n] > 0)
        if flaws[n] > 0:
            latest[n], flawed_for[n], clean_for[n] = flaws[n], flawed_for[n] + 1, 0
        else:
            flawed_for[n], clean_for[n] = 0, clean_for[n] + 1
        often = 2 * _count(lately[n]) >= _MEMORY_EPOCHS and clean_for[n] < SETTLE_EPOCHS
        poor[n] = latest[n] if often or flawed_for[n] >= SETTLE_EPOCHS else Flaw.NONE.value


@kernel
def _blend(usual: np.ndarray, level: np.ndarray, working: np.ndarray) -> None:
    """Move the `usual` level of the muscles that are working a little towards their own."""
    for n in range(len(usual)):
        if working[n] and np.isfinite(level[n]):
            usual[n] = level[n] if np.isnan(usual[n]) else 0.95 * usual[n] + 0.05 * level[n]


@kernel
def _follow_faintness(faint: np.ndarray, working: np.ndarray, share: np.ndarray, too_light: np.ndarray) -> None:
    for n in range(len(faint)):
        if working[n]:
            share[n] += (faint[n] - share[n]) / 5
        too_light[n] = share[n] > (0.3 if too_light[n] else 0.6)


@step
def _push(marks: np.ndarray, newest: bool) -> None:
    for n in range(len(marks) - 1):
        marks[n] = marks[n + 1]
    marks[-1] = newest


@step
def _count(marks: np.ndarray) -> int:
    count = 0
    for n in range(len(marks)):
        count += marks[n]
    return count
