"""Variance components by restricted maximum likelihood, with Satterthwaite's degrees of freedom.

statsmodels has the first but not the second, without which a small study's p is too small. The results equal those of
R's lme4 and lmerTest.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from app.errors import UserError
from app.study.cell_means import indicators

_STEP = 1e-4
_LARGEST_PARAMETER = 25.0


@dataclass(frozen=True)
class _Solution:
    """The model at given ratios of each term's variance to the residual one."""

    effects: np.ndarray
    unscaled_covariance: np.ndarray
    log_determinant: float
    squares: float
    determinant_slopes: np.ndarray
    squares_slopes: np.ndarray


class MixedModel:
    """A fitted linear model with fixed effects and independent random terms.

    Each of `terms` gives every row's level of one random term. Rows in different `blocks` share no level, so each
    block is solved by itself.
    """

    def __init__(self, values: np.ndarray, fixed: np.ndarray, terms: Sequence[np.ndarray], blocks: np.ndarray) -> None:
        self._df = len(values) - fixed.shape[1]
        # Taking the plain fit out first keeps the sums of squares from cancelling.
        plain = np.linalg.lstsq(fixed, values)[0]
        self._products, self._term_of = _cross_products(values - fixed @ plain, fixed, terms, blocks)
        # A parameter is log(1 + ratio × rows at a level), in which the likelihood is nearly a round bowl.
        self._rows_each = np.array([len(codes) / len(np.unique(codes)) for codes in terms])
        bounds = [(0, _LARGEST_PARAMETER)] * len(terms)
        found = optimize.minimize(
            self._deviance, np.ones(len(terms)), jac=True, method="L-BFGS-B", bounds=bounds,
            options={"ftol": 1e-13, "gtol": 1e-5},
        )  # fmt: skip
        if found.x.max() >= _LARGEST_PARAMETER - 5:
            raise UserError("Everyone shows exactly the same effect, so there is no scatter to test it against.")
        if np.abs(found.jac[found.x > 0]).max(initial=0) > 0.01:
            raise UserError("The mixed model did not settle on these data. Leave a factor out, or use ANOVA.")
        best = self._solve(found.x)
        self.residual_variance = best.squares / self._df
        self.variances = self.residual_variance * np.expm1(found.x) / self._rows_each
        self.effects = plain + best.effects
        self.covariance = self.residual_variance * best.unscaled_covariance
        self._curvature, self._covariance_slopes = self._derivatives(found.x, best)

    def contrast(self, weights: np.ndarray) -> tuple[float, float, float]:
        """A weighted sum of the fixed effects: its estimate, standard error and degrees of freedom."""
        variance, slopes = weights @ self.covariance @ weights, self._covariance_slopes @ weights @ weights
        df = variance**2 / (slopes @ np.linalg.pinv(self._curvature, 1e-8, hermitian=True) @ slopes)
        return float(weights @ self.effects), float(np.sqrt(variance)), float(df)

    def _deviance(self, parameters: np.ndarray) -> tuple[float, np.ndarray]:
        at = self._solve(parameters)
        slopes = at.determinant_slopes + self._df * at.squares_slopes / at.squares
        return at.log_determinant + self._df * np.log(at.squares), slopes

    def _solve(self, parameters: np.ndarray) -> _Solution:
        products, count = self._products, len(self._term_of)
        spread = np.sqrt(np.expm1(parameters) / self._rows_each)[self._term_of]
        scaled = spread[:, None] * products[:, :count]
        inner = np.eye(count) + scaled[:, :, :count] * spread
        weighted = products - scaled.swapaxes(1, 2) @ np.linalg.solve(inner, scaled)
        fixed = weighted[:, count:, count:].sum(axis=0)
        covariance = np.linalg.inv(fixed[:-1, :-1])
        effects = covariance @ fixed[:-1, -1]
        crossed = weighted[:, :count, count:-1]
        left_over = weighted[:, :count, -1] - crossed @ effects
        traces = np.einsum("bii->i", weighted[:, :count, :count]) - ((crossed @ covariance) * crossed).sum(axis=(0, 2))
        chain = np.exp(parameters) / self._rows_each
        return _Solution(
            effects,
            covariance,
            np.linalg.slogdet(inner)[1].sum() + np.linalg.slogdet(fixed[:-1, :-1])[1],
            max(fixed[-1, -1] - fixed[:-1, -1] @ effects, np.finfo(float).eps ** 4),
            chain * np.bincount(self._term_of, traces),
            -chain * np.bincount(self._term_of, (left_over**2).sum(axis=0)),
        )

    def _derivatives(self, parameters: np.ndarray, best: _Solution) -> tuple[np.ndarray, np.ndarray]:
        """The deviance's curvature and the covariance's slopes, over the free parameters and the log residual variance.

        A term whose variance came out as zero is not free: it has dropped out of the model.
        """
        free, scale = np.flatnonzero(parameters > 2 * _STEP), self.residual_variance
        curvature, slopes = np.empty((len(free) + 1, len(free) + 1)), []
        for row, step in enumerate(_STEP * np.eye(len(parameters))[free]):
            above, below = self._solve(parameters + step), self._solve(parameters - step)
            change = above.determinant_slopes - below.determinant_slopes
            change += (above.squares_slopes - below.squares_slopes) / scale
            curvature[row, :-1] = change[free] / (2 * _STEP)
            slopes.append(scale * (above.unscaled_covariance - below.unscaled_covariance) / (2 * _STEP))
        curvature[-1, :-1] = curvature[:-1, -1] = -best.squares_slopes[free] / scale
        curvature[-1, -1] = self._df
        return curvature, np.array([*slopes, self.covariance])


def _cross_products(
    values: np.ndarray, fixed: np.ndarray, terms: Sequence[np.ndarray], blocks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each block's products of its random, fixed and value columns; and which term each random column belongs to."""
    members = [np.flatnonzero(blocks == block) for block in np.unique(blocks)]
    widths = [max(len(np.unique(codes[rows])) for rows in members) for codes in terms]
    starts, products = np.cumsum([0, *widths]), []
    for rows in members:
        random = np.zeros((len(rows), starts[-1]))
        for start, codes in zip(starts, terms, strict=False):
            own = indicators(codes[rows])
            random[:, start : start + own.shape[1]] = own
        columns = np.column_stack([random, fixed[rows], values[rows]])
        products.append(columns.T @ columns)
    return np.array(products), np.repeat(np.arange(len(terms)), widths)
