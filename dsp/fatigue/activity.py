"""Whether each muscle is working, relaxed, or hidden by a flaw in its signal."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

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


class _Seen(NamedTuple):
    """What one second shows of each muscle."""

    valid: np.ndarray
    knocked: np.ndarray
    rms: np.ndarray
    loudest_tenth: np.ndarray
    bad_share: np.ndarray
    clipped_share: np.ndarray
    amplitude: np.ndarray
    white_share: np.ndarray
    rumble_share: np.ndarray
    noise_like: np.ndarray
    heartbeat_rms: np.ndarray


class _Memory(NamedTuple):
    """What has been learnt of each muscle. The kernels move it on."""

    epochs: np.ndarray
    has_spectra: np.ndarray
    usual: np.ndarray  # the amplitude of its work
    usual_noise: np.ndarray  # and of the white noise in that
    flat_for: np.ndarray
    flat_noise: np.ndarray  # the amplitude when its spectrum was surely flat
    usual_rumble: np.ndarray
    rumbled: np.ndarray  # in each of the last epochs
    relaxed_for: np.ndarray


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
        count, level = len(rest_under), self.rest_level
        seen = _Seen(
            epoch.valid, epoch.knocked & ~epoch.valid, epoch.rms, epoch.tenths_rms.max(axis=0), epoch.bad_share,
            epoch.clipped_share, features.amplitude, features.white_share, features.rumble_share, features.noise_like,
            heartbeat_rms,
        )  # fmt: skip
        memory = _Memory(
            self._epochs, self._has_spectra, self._usual, self._usual_noise, self._flat_for, self._flat_noise,
            self._usual_rumble, self._rumbled, self._relaxed_for,
        )  # fmt: skip
        quiet_under = np.fmax(rest_under, np.where(knows_floor, np.nan, level.rest_under))
        (judgement, flaws, poor), (working, relaxed, usable) = (
            np.empty((3, count), np.int64),
            np.empty((3, count), bool),
        )
        amplitude = np.empty(count)
        _judge(seen, quiet_under, memory, judgement, flaws, working, relaxed, amplitude)
        _find_lasting(flaws, self._flawed, self._flaw, self._flawed_for, self._clean_for, poor)
        was_rest_under = level.learn(amplitude, features, self._has_spectra, one_percent)
        faintness = self._faint_rumble_share, self._faint_share, self._too_light
        _follow_faintness(seen, judgement, level.quietest, *faintness, usable)
        return Activity(
            judgement=judgement,
            working=working,
            relaxed=relaxed,
            usable=usable & np.isfinite(features.log_frequency + features.log_effort),
            relaxed_s=self._relaxed_for.copy(),
            poor=poor,
            too_light=self._too_light.copy(),
            heartbeat=np.isfinite(heartbeat_rms),
            has_spectra=self._has_spectra.copy(),
            was_rest_under=np.where(knows_floor, np.nan, was_rest_under),
        )

    def calibrating(self, heartbeat: np.ndarray) -> Activity:
        """A second of calibration, which is neither work nor rest, and from which nothing is learnt."""
        no, zero, unknown = (np.full(len(heartbeat), value) for value in (False, 0, np.nan))
        judgement = np.full(len(heartbeat), Judgement.CALIBRATING)
        return Activity(judgement, no, no, no, zero, zero, no, heartbeat, self._has_spectra.copy(), unknown)


@kernel
def _judge(
    seen: _Seen,
    quiet_under: np.ndarray,
    memory: _Memory,
    judgement: np.ndarray,
    flaws: np.ndarray,
    working: np.ndarray,
    relaxed: np.ndarray,
    levels: np.ndarray,
) -> None:
    """Fill the last five arrays. `levels` gets the amplitudes that the resting level may be learnt from."""
    for n in range(len(flaws)):
        memory.epochs[n] += 1
        spectral, all_bad = np.isfinite(seen.rumble_share[n]), seen.bad_share[n] >= 1
        if seen.valid[n] and not all_bad:
            memory.has_spectra[n] = spectral
        flat = all_bad and seen.loudest_tenth[n] <= 1.0001 * seen.rms[n] + 1e-12
        amplitude, usual = np.nan if flat else seen.amplitude[n], memory.usual[n]
        new_noise = np.maximum(_NEW_NOISE_FROM * usual, _NEW_NOISE_RATIO * memory.usual_noise[n])
        drowned = seen.noise_like[n] and amplitude > np.fmin(_DROWNED_FROM * usual, new_noise)
        only_noise = _is_only_noise(seen, memory, n, seen.noise_like[n] and seen.valid[n] and not drowned)
        # An envelope may well sit on zero at rest. In raw EMG that is a dead lead.
        quiet = amplitude < quiet_under[n] or (flat and not memory.has_spectra[n] and seen.rms[n] < usual / 3)
        # Once its hum is subtracted, a lead that has come off is as quiet as a muscle at rest.
        humming = all_bad and seen.clipped_share[n] <= CLIPPED_SHARE
        relaxed[n] = rests = (only_noise or quiet) and seen.valid[n] and (flat or not humming)
        # What is left of a subtracted heartbeat is slow, and is no sign of a loose electrode.
        left_over = _HEARTBEAT_LEFT * (np.fmax(seen.heartbeat_rms[n], 0.0) / np.fmax(amplitude, 1e-30)) ** 2
        rumbles = _rumbles(memory, n, seen.rumble_share[n] - left_over, spectral and not rests)
        flaws[n] = flaw = _first_flaw(seen, n, flat and not rests, humming, rumbles, drowned and not rests)

        sound, clipping = flaw == Flaw.NONE.value, flaw == Flaw.CLIPPING.value
        working[n] = (sound or clipping) and not rests
        memory.relaxed_for[n] = 0 if working[n] else memory.relaxed_for[n] + rests
        levels[n] = amplitude if sound or clipping or flaw == Flaw.MOVEMENT.value else np.nan
        judgement[n] = Judgement.REST.value if rests else Judgement.WORKING.value if sound else Judgement.FLAWED.value
        if sound and not rests:
            memory.usual[n] = _blend(usual, amplitude)
            noise = amplitude * np.sqrt(np.maximum(seen.white_share[n], 0.0))
            memory.usual_noise[n] = _blend(memory.usual_noise[n], noise)


@step
def _is_only_noise(seen: _Seen, memory: _Memory, n: int, looks_flat: bool) -> bool:
    """Whether the spectrum `looks_flat`, or the second is like those in which it surely was."""
    memory.flat_for[n] = memory.flat_for[n] + 1 if looks_flat else 0
    if memory.flat_for[n] >= _SURELY_FLAT_EPOCHS:
        memory.flat_noise[n] = seen.amplitude[n]
    as_loud = seen.amplitude[n] < _SAME_NOISE_RATIO * memory.flat_noise[n]
    return bool(looks_flat or (as_loud and seen.white_share[n] > _SAME_NOISE_SHARE))


@step
def _rumbles(memory: _Memory, n: int, share: float, active: bool) -> bool:
    usual = memory.usual_rumble[n]
    now = active and share > min(max(6 * usual, RUMBLE_SHARE[0]), RUMBLE_SHARE[1])
    if active:
        # Small steps towards each share find the median over several minutes, and a knock barely moves it.
        size = max(0.01, 2 / (memory.epochs[n] + 5))
        memory.usual_rumble[n] = max(usual * np.exp(size if share > usual else -size), RUMBLE_SHARE[0] / 12)
    # A loose electrode dips under the limit now and then; a knock spoils two epochs at most.
    lately = _count(memory.rumbled[n]) > 2
    _push(memory.rumbled[n], now)
    return now or (active and lately)


@step
def _first_flaw(seen: _Seen, n: int, dead: bool, humming: bool, rumbles: bool, drowned: bool) -> int:
    if seen.knocked[n]:
        return Flaw.MOVEMENT.value
    if not seen.valid[n]:
        return Flaw.GAP.value
    if dead:
        return Flaw.FLAT.value
    if seen.clipped_share[n] > MOST_CLIPPED_SHARE:
        return Flaw.CLIPPING.value
    if humming:
        return Flaw.HUM.value
    if MOST_BAD_ELECTRODE_SHARE < seen.bad_share[n] < 1:
        return Flaw.ELECTRODES.value
    if rumbles:
        return Flaw.MOVEMENT.value
    return Flaw.NOISE.value if drowned else Flaw.NONE.value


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


@step
def _blend(usual: float, level: float) -> float:
    """The `usual` level, moved a little towards this one."""
    if not np.isfinite(level):
        return usual
    return level if np.isnan(usual) else 0.95 * usual + 0.05 * level


@kernel
def _follow_faintness(
    seen: _Seen,
    judgement: np.ndarray,
    quietest: np.ndarray,
    faint_rumble_share: float,
    share: np.ndarray,
    too_light: np.ndarray,
    usable: np.ndarray,
) -> None:
    """Move on each muscle's `share` of faint work and whether it is `too_light`, and fill `usable`."""
    for n in range(len(usable)):
        amplitude, at_work = seen.amplitude[n], judgement[n] == Judgement.WORKING.value
        faint = seen.white_share[n] > FAINT_NOISE_SHARE or seen.heartbeat_rms[n] > FAINT_HEARTBEAT_RATIO * amplitude
        faint |= seen.rumble_share[n] > faint_rumble_share and not amplitude > EFFORT_CONTRAST * quietest[n]
        if at_work:
            share[n] += (faint - share[n]) / 5
        too_light[n] = share[n] > (0.3 if too_light[n] else 0.6)
        usable[n] = at_work and not (faint or too_light[n])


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
