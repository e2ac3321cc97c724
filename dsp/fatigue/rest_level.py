"""The level under which a muscle is at rest, learnt without calibration."""

import numpy as np

from dsp.fatigue.features import FatigueFeatures
from dsp.kernels.compiler import kernel

# A second this many times the quietest level is an effort.
EFFORT_CONTRAST = 5
# An envelope rests on its sensor's offset, so it spans less.
ENVELOPE_CONTRAST = 3
# Ordinary work is seldom under a thirtieth of the strongest effort, and rest usually is. The effort must outlast a
# maximal one, or a tug on a lead.
SURE_CONTRAST, SURE_SECONDS = 30, 8
# Efforts are the muscle's usual work once they are this many or this long, and have taken this share of the time.
USUAL_EFFORTS, USUAL_SECONDS, USUAL_SHARE = 3, 40, 0.1
# A quietest level with this share of white noise is the amplifier's own.
NOISY_SHARE = 0.15
# Light work has the spectrum of strong work. Rest has this many times its share of white noise, or of rumble.
UNLIKE_EFFORT = 2
_LEAST_SHARES = np.array([[0.005], [1e-5]])
# Rest reaches this far from the quietest level towards the usual effort, on a logarithmic scale.
REST_REACH = 0.4
# In % MVC. Office work holds a few per cent for minutes, so only plain noise is taken for rest up to the second.
MOST_REST, MOST_NOISY_REST = 2, 5
_LEVELS = 2 ** np.arange(-35, 35, 0.25)


@kernel
def _add_second(
    levels: np.ndarray, amplitude: np.ndarray, shares: np.ndarray, seconds: np.ndarray, noise_sums: np.ndarray
) -> None:
    """Count each measured muscle's second, and its ln `shares` of noise, at its place among the `levels`."""
    for muscle in range(len(seconds)):
        if np.isfinite(amplitude[muscle]):
            seconds[muscle, levels[muscle]] += 1
            for kind in range(len(shares)):
                noise_sums[muscle, levels[muscle], kind] += shares[kind, muscle]


@kernel
def _count_efforts(seconds: np.ndarray, effort_from: np.ndarray, found: np.ndarray) -> None:
    """Fill the rows of `found`: all of each muscle's seconds, those of effort, and the median level of those."""
    for muscle in range(len(seconds)):
        total = in_efforts = so_far = 0
        for n in range(len(_LEVELS)):
            total += seconds[muscle, n]
            in_efforts += seconds[muscle, n] * (effort_from[muscle] < _LEVELS[n])
        for n in range(len(_LEVELS)):
            so_far += seconds[muscle, n] * (effort_from[muscle] < _LEVELS[n])
            if 2 * so_far >= in_efforts:
                found[0, muscle], found[1, muscle], found[2, muscle] = total, in_efforts, _LEVELS[n]
                break


class RestLevel:
    """Each muscle's quietest level, and the evidence that it is rest and not light work.

    Real noise is often coloured much as EMG is, so it takes the contrast with efforts to tell the two apart. One strong
    effort may be a heave in the middle of ordinary work, so then the spectra must differ too. `rest_under` is NaN until
    rest is known.
    """

    def __init__(self, muscles: int) -> None:
        self.rest_under, self.quietest, self._before, self._announced = np.full((4, muscles), np.nan)
        self._loudest, self._white_share, self._efforts = np.zeros((3, muscles))
        self._seconds = np.zeros((muscles, len(_LEVELS)), np.int32)  # at each level
        self._noise_sums = np.zeros((muscles, len(_LEVELS), len(_LEAST_SHARES)), np.float32)  # of their ln shares

    def learn(
        self, amplitude: np.ndarray, features: FatigueFeatures, has_spectra: np.ndarray, one_percent: np.ndarray
    ) -> np.ndarray:
        """Take a second's amplitudes, NaN where flawed, and give the resting level where it is new or has risen."""
        before, self._before = self._before, amplitude
        # A level has to last two seconds.
        lasting = np.maximum(before, amplitude)
        lower = lasting < np.fmin(self.quietest, np.inf)
        self.quietest = np.where(lower, lasting, self.quietest)
        self._white_share = np.where(lower, features.white_share, self._white_share)
        self._loudest = np.fmax(self._loudest, np.minimum(before, amplitude))
        shares = np.log(np.fmax(np.broadcast_arrays(features.white_share, features.rumble_share), _LEAST_SHARES))
        _add_second(_LEVELS[:-1].searchsorted(amplitude), amplitude, shares, self._seconds, self._noise_sums)

        effort_from = np.where(has_spectra, EFFORT_CONTRAST, ENVELOPE_CONTRAST) * self.quietest
        self._efforts += (amplitude > effort_from) & (before < 0.5 * effort_from + 0.5 * self.quietest)
        all_s, effort_s, usual_effort = found = np.empty((3, len(amplitude)))
        _count_efforts(self._seconds, effort_from, found)
        usual = ((self._efforts >= USUAL_EFFORTS) | (effort_s >= USUAL_SECONDS)) & (effort_s >= USUAL_SHARE * all_s)
        maybe_noise = (self._white_share > NOISY_SHARE) | ~has_spectra
        noisy = maybe_noise & (self._loudest > effort_from)
        was_known = np.isfinite(self.rest_under)
        sure = (self._loudest > SURE_CONTRAST * self.quietest) & (effort_s >= SURE_SECONDS)
        known = was_known | (usual & (self._efforts >= USUAL_EFFORTS))
        for muscle in np.flatnonzero((usual | noisy | sure) & ~known).tolist():
            known[muscle] = not has_spectra[muscle] or self._unlike_efforts(muscle, effort_from[muscle])
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = np.where(usual, (usual_effort / self.quietest) ** REST_REACH, 2)
        most = one_percent * np.where(maybe_noise, MOST_NOISY_REST, MOST_REST)
        self.rest_under = np.where(known, np.fmin(self.quietest * np.minimum(np.maximum(reach, 2), 8), most), np.nan)
        risen = self.rest_under > 1.2 * np.fmax(self._announced, 0)
        self._announced = np.where(risen, self.rest_under, np.minimum(self._announced, self.rest_under))
        return np.where(risen, self.rest_under, np.nan)

    def _unlike_efforts(self, muscle: int, effort_from: float) -> bool:
        """Whether the quietest seconds have more of some noise in them than the efforts have."""
        quiet, efforts = (
            self._noise_sums[muscle, levels].sum(axis=0) / self._seconds[muscle, levels].sum()
            for levels in (2 * self.quietest[muscle] > _LEVELS, effort_from < _LEVELS)
        )
        return bool((quiet - efforts).max() > np.log(UNLIKE_EFFORT))
