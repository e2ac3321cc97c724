"""Statistics in words."""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from app.report.document import p_text
from app.study.answers import SIGNIFICANT_P
from app.wording import figure


def number(value: float, digits: int = 3) -> str:
    return figure(float(value), digits=digits).replace("-", "−")


def interval(bounds: Sequence[float], digits: int = 3) -> str:
    return f"{number(bounds[0], digits)} to {number(bounds[1], digits)}"


def degrees(df: float) -> str:
    """Degrees of freedom, which a correction leaves fractional."""
    return f"{df:.1f}".removesuffix(".0")


def alternative(one_sided: str) -> str:
    """SciPy's name for the side of a test."""
    return {"higher": "greater", "lower": "less"}.get(one_sided, "two-sided")


def sidedness(one_sided: str) -> str:
    return "one-sided" if one_sided else "two-sided"


def mean_interval(values: np.ndarray) -> tuple[float, float]:
    reach = stats.t.ppf(0.975, len(values) - 1) * values.std(ddof=1) / np.sqrt(len(values))
    return values.mean() - reach, values.mean() + reach


def p_phrase(p: float) -> str:
    return f"p {text}" if (text := p_text(p)).startswith("<") else f"p = {text}"


def verdict(p: float) -> str:
    if p < SIGNIFICANT_P:
        return f"Chance alone would seldom give this ({p_phrase(p)})."
    return f"Chance alone could well give this ({p_phrase(p)}), which does not show that there is no effect."


def direction(change: float) -> str:
    return "higher" if change > 0 else "lower"


def is_constant(values: np.ndarray, scale: float) -> bool:
    """Apart from rounding error in numbers of about `scale`."""
    return bool(np.ptp(values) <= 1e-11 * scale)


def shapiro_wilk(values: np.ndarray) -> dict[str, float] | None:
    if len(values) < 3 or np.ptp(values) == 0:
        return None
    w, p = stats.shapiro(values)
    return {"w": w, "p": p}


def shapiro_text(found: dict[str, float] | None) -> str:
    return f"W = {found['w']:.3f}, {p_phrase(found['p'])}" if found else "too few different values"
