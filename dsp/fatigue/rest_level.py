"""The level under which a muscle is at rest, learnt without calibration."""

import numpy as np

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
_LEVELS = 2 ** np.arange(-35, 35, 0.25)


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
        self, amplitude: np.ndarray, white_share: np.ndarray, rumble_share: np.ndarray, has_spectra: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Take a second's amplitudes, NaN where flawed, and give the news, which is NaN for most muscles.

        That is the resting level where it has just become known or risen, and the seconds of effort where it is new.
        """
        before, self._before = self._before, amplitude
        # A level has to last two seconds.
        lower = np.maximum(before, amplitude) < np.nan_to_num(self.quietest, nan=np.inf)
        self.quietest = np.where(lower, np.maximum(before, amplitude), self.quietest)
        self._white_share = np.where(lower, white_share, self._white_share)
        self._loudest = np.fmax(self._loudest, np.minimum(before, amplitude))
        measured = np.flatnonzero(np.isfinite(amplitude))
        places = measured, np.searchsorted(_LEVELS[:-1], amplitude[measured])
        self._seconds[places] += 1
        self._noise_sums[places] += np.log(
            np.fmax(np.column_stack([white_share, rumble_share])[measured], _LEAST_SHARES)
        )

        effort_from = np.where(has_spectra, EFFORT_CONTRAST, ENVELOPE_CONTRAST) * self.quietest
        self._efforts += (amplitude > effort_from) & (before < 0.5 * effort_from + 0.5 * self.quietest)
        in_efforts = np.cumsum(self._seconds * (effort_from[:, None] < _LEVELS), axis=1)
        effort_s = in_efforts[:, -1]
        usual = ((self._efforts >= USUAL_EFFORTS) | (effort_s >= USUAL_SECONDS)) & (
            effort_s >= USUAL_SHARE * self._seconds.sum(axis=1)
        )
        noisy = ((self._white_share > NOISY_SHARE) | ~has_spectra) & (self._loudest > effort_from)
        was_known = np.isfinite(self.rest_under)
        sure = (self._loudest > SURE_CONTRAST * self.quietest) & (effort_s >= SURE_SECONDS)
        known = was_known | (usual & (self._efforts >= USUAL_EFFORTS))
        for muscle in np.flatnonzero((usual | noisy | sure) & ~known).tolist():
            known[muscle] = not has_spectra[muscle] or self._unlike_efforts(muscle, effort_from[muscle])
        usual_effort = _LEVELS[(2 * in_efforts >= effort_s[:, None]).argmax(axis=1)]
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = np.where(usual, (usual_effort / self.quietest) ** REST_REACH, 2)
        self.rest_under = np.where(known, self.quietest * np.clip(reach, 2, 8), np.nan)
        risen = self.rest_under > 1.2 * np.nan_to_num(self._announced)
        self._announced = np.where(risen, self.rest_under, np.minimum(self._announced, self.rest_under))
        return np.where(risen, self.rest_under, np.nan), np.where(known & ~was_known, effort_s, np.nan)

    def _unlike_efforts(self, muscle: int, effort_from: float) -> bool:
        """Whether the quietest seconds have more of some noise in them than the efforts have."""
        quiet, efforts = (
            self._noise_sums[muscle, levels].sum(axis=0) / self._seconds[muscle, levels].sum()
            for levels in (2 * self.quietest[muscle] > _LEVELS, effort_from < _LEVELS)
        )
        return bool((quiet - efforts).max() > np.log(UNLIKE_EFFORT))
