"""The level under which a muscle is at rest, learnt without calibration."""

import numpy as np

from dsp.fatigue.features import FatigueFeatures
from dsp.kernels.compiler import kernel, step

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
_LEAST_SHARES = (0.005, 1e-5)
# Rest reaches this far from the quietest level towards the usual effort, on a logarithmic scale.
REST_REACH = 0.4
# In % MVC. Office work holds a few per cent for minutes, so only plain noise is taken for rest up to the second.
MOST_REST, MOST_NOISY_REST = 2, 5
# The evidence for rest. Where it is only likely, the spectra decide.
_LIKELY, _PROVED = 1, 2
# The evidence that the quietest level is rest, how far rest would reach, its most in % MVC, and where efforts begin.
_EVIDENCE, _REACH, _MOST_PERCENT, _EFFORT_FROM = range(4)
_LEVELS = 2 ** np.arange(-35, 35, 0.25)


@kernel
def _add_second(
    amplitude: np.ndarray, shares: tuple[np.ndarray, np.ndarray], seconds: np.ndarray, noise_sums: np.ndarray
) -> None:
    """Count each measured muscle's second, and the ln of its `shares` of noise, at its place among the levels."""
    for muscle in range(len(seconds)):
        if np.isfinite(amplitude[muscle]):
            level = np.searchsorted(_LEVELS[:-1], amplitude[muscle])
            seconds[muscle, level] += 1
            for kind in range(len(shares)):
                noise_sums[muscle, level, kind] += np.log(np.fmax(shares[kind][muscle], _LEAST_SHARES[kind]))


@kernel
def _follow_extremes(
    before: np.ndarray,
    amplitude: np.ndarray,
    white_share: np.ndarray,
    quietest: np.ndarray,
    white_when_quietest: np.ndarray,
    loudest: np.ndarray,
) -> None:
    """A level has to last two seconds."""
    for n in range(len(amplitude)):
        if np.isnan(before[n] + amplitude[n]):
            continue
        lasting = max(before[n], amplitude[n])
        if np.isnan(quietest[n]) or lasting < quietest[n]:
            quietest[n], white_when_quietest[n] = lasting, white_share[n]
        loudest[n] = max(loudest[n], min(before[n], amplitude[n]))


@step
def _effort_seconds(seconds: np.ndarray, effort_from: float) -> tuple[int, int, float]:
    """Of one muscle's `seconds` at each level: all of them, those of effort, and the median level of those."""
    total = in_efforts = so_far = 0
    for n in range(len(_LEVELS)):
        total += seconds[n]
        in_efforts += seconds[n] if effort_from < _LEVELS[n] else 0
    for n in range(len(_LEVELS)):
        so_far += seconds[n] if effort_from < _LEVELS[n] else 0
        if 2 * so_far >= in_efforts:
            break
    return total, in_efforts, _LEVELS[n]


@kernel
def _weigh_efforts(
    before: np.ndarray,
    amplitude: np.ndarray,
    has_spectra: np.ndarray,
    seconds: np.ndarray,
    quietest: np.ndarray,
    white_when_quietest: np.ndarray,
    loudest: np.ndarray,
    efforts: np.ndarray,
    found: np.ndarray,
) -> None:
    """Count the `efforts` that begin, and fill the rows of `found`."""
    for n in range(len(seconds)):
        effort_from = (EFFORT_CONTRAST if has_spectra[n] else ENVELOPE_CONTRAST) * quietest[n]
        efforts[n] += amplitude[n] > effort_from and before[n] < 0.5 * effort_from + 0.5 * quietest[n]
        all_s, effort_s, usual_effort = _effort_seconds(seconds[n], effort_from)
        usual = (efforts[n] >= USUAL_EFFORTS or effort_s >= USUAL_SECONDS) and effort_s >= USUAL_SHARE * all_s
        maybe_noise = white_when_quietest[n] > NOISY_SHARE or not has_spectra[n]
        noisy = maybe_noise and loudest[n] > effort_from
        sure = loudest[n] > SURE_CONTRAST * quietest[n] and effort_s >= SURE_SECONDS
        if usual and efforts[n] >= USUAL_EFFORTS:
            found[_EVIDENCE, n] = _PROVED
        else:
            found[_EVIDENCE, n] = _LIKELY if usual or noisy or sure else 0
        reach = (usual_effort / quietest[n]) ** REST_REACH if usual else 2.0
        found[_REACH, n] = quietest[n] * np.minimum(np.maximum(reach, 2.0), 8.0)
        found[_MOST_PERCENT, n], found[_EFFORT_FROM, n] = MOST_NOISY_REST if maybe_noise else MOST_REST, effort_from


@kernel
def _announce(rest_under: np.ndarray, announced: np.ndarray, news: np.ndarray) -> None:
    for n in range(len(news)):
        if rest_under[n] > 1.2 * np.fmax(announced[n], 0.0):
            news[n] = announced[n] = rest_under[n]
        else:
            news[n], announced[n] = np.nan, np.minimum(announced[n], rest_under[n])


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
        _follow_extremes(before, amplitude, features.white_share, self.quietest, self._white_share, self._loudest)
        _add_second(amplitude, (features.white_share, features.rumble_share), self._seconds, self._noise_sums)

        found, news = np.empty((4, len(amplitude))), np.empty(len(amplitude))
        extremes = self.quietest, self._white_share, self._loudest
        _weigh_efforts(before, amplitude, has_spectra, self._seconds, *extremes, self._efforts, found)
        known = np.isfinite(self.rest_under) | (found[_EVIDENCE] == _PROVED)
        for muscle in ((found[_EVIDENCE] == _LIKELY) & ~known).nonzero()[0].tolist():
            known[muscle] = not has_spectra[muscle] or self._unlike_efforts(muscle, found[_EFFORT_FROM, muscle])
        self.rest_under = np.where(known, np.fmin(found[_REACH], one_percent * found[_MOST_PERCENT]), np.nan)
        _announce(self.rest_under, self._announced, news)
        return news

    # Amplitudes beyond the ends of the levels leave one side without seconds, and then nothing can be told.
    @np.errstate(invalid="ignore")
    def _unlike_efforts(self, muscle: int, effort_from: float) -> bool:
        """Whether the quietest seconds have more of some noise in them than the efforts have."""
        quiet, efforts = (
            self._noise_sums[muscle, levels].sum(axis=0) / self._seconds[muscle, levels].sum()
            for levels in (2 * self.quietest[muscle] > _LEVELS, effort_from < _LEVELS)
        )
        return bool((quiet - efforts).max() > np.log(UNLIKE_EFFORT))
