"""One person's trials in two conditions. It needs no table, so the Compare page can use it too."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

LEAST_TRIALS = 3
ONE_PERSON = (
    "This speaks of this person alone, on these occasions. Where the conditions were recorded apart, a change of "
    "electrode position or of the day's form would look the same."
)
_MOST_CORRELATION = 0.8


@dataclass(frozen=True)
class TrialDifference:
    """The second condition's mean less the first's, with its 95 % interval and two-sided p."""

    means: tuple[float, float]
    sizes: tuple[int, int]
    difference: float
    interval: tuple[float, float]
    t: float
    df: float
    p: float
    serial_correlation: float


def compare_trials(first: np.ndarray, second: np.ndarray) -> TrialDifference | None:
    """Welch's test on one value for each trial, in order of time. None with too few trials, or no scatter.

    Neighbouring trials that resemble each other count as fewer independent ones.
    """
    groups = [values[np.isfinite(values)] for values in (np.asarray(first, float), np.asarray(second, float))]
    sizes = np.array([len(values) for values in groups])
    if sizes.min() < LEAST_TRIALS or all(np.ptp(values) <= 1e-11 * np.abs(values).max() for values in groups):
        return None
    scatter = [values - values.mean() for values in groups]
    seen = sum(one[1:] @ one[:-1] for one in scatter) / sum(one @ one for one in scatter)
    # In a short series the lag-1 correlation reads low, by about (1 + 3 r) / n.
    correlation = float(np.clip(seen + (1 + 3 * seen) / sizes.mean(), 0, _MOST_CORRELATION))
    worth = (1 - correlation) / (1 + correlation)
    independent = np.maximum(sizes * worth, 2)
    variances = np.array([values.var() for values in groups]) / (independent - 1)
    error, df = np.sqrt(variances.sum()), variances.sum() ** 2 / (variances**2 / (sizes - 1)).sum()
    # Once for the fewer independent trials, and once because the correlation is itself only an estimate.
    df = max(2.0, df * worth**2)
    means = float(groups[0].mean()), float(groups[1].mean())
    difference, reach = means[1] - means[0], stats.t.ppf(0.975, df) * error
    p = float(2 * stats.t.sf(abs(difference / error), df))
    bounds = difference - reach, difference + reach
    return TrialDifference(
        means, (len(groups[0]), len(groups[1])), difference, bounds, difference / error, df, p, correlation
    )
