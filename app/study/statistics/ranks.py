"""Wilcoxon's two tests: signed ranks for the same people, and the rank sum for separate groups."""

from functools import partial

import numpy as np
from scipy import stats

from app.errors import UserError
from app.report.document import Table, p_text
from app.study import plots
from app.study.answers import Answer, Effect
from app.study.phrases import alternative, direction, interval, number, sidedness, verdict
from app.study.sample import Sample
from app.study.statistics.pairing import paired_differences
from app.study.statistics.unpaired import shared_subjects, two_groups
from app.wording import plural

# SciPy's exact tests do not allow for ties, so the chances are counted here. Doubled, tied ranks are whole numbers too.
_EXACT_PAIRS, _EXACT_VALUES = 200, 100
_EFFECT_SIZE = "Effect size (rank-biserial r)"


def _signed_rank_chances(ranks: np.ndarray) -> np.ndarray:
    """The chance of each sum of whole `ranks` when each is taken on the toss of a coin."""
    chances = np.zeros(ranks.sum() + 1)
    chances[0] = 1
    for rank in ranks:
        chances = (chances + np.roll(chances, rank)) / 2
    return chances


def _rank_sum_chances(ranks: np.ndarray, taken: int) -> np.ndarray:
    """The chance of each sum of so many of the whole `ranks`, drawn at random."""
    ways = np.zeros((taken + 1, ranks.sum() + 1))
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    return np.asarray(ways[taken] / ways[taken].sum())


def _exact_p(chances: np.ndarray, seen: int, one_sided: str) -> float:
    tails = {"lower": chances[: seen + 1].sum(), "higher": chances[seen:].sum()}
    return float(min(1, tails[one_sided] if one_sided else 2 * min(tails.values())))


def _hodges_lehmann(ordered: np.ndarray, outside: int) -> tuple[float, tuple[float, float]]:
    """The median, and the 95 % interval that leaves `outside` − 1 values at each end. Too few values give none."""
    return float(np.median(ordered)), (ordered[outside - 1], ordered[-outside]) if outside else (np.nan, np.nan)


def _interval_text(bounds: tuple[float, float]) -> str:
    return interval(bounds) if np.isfinite(bounds[0]) else "–"


def wilcoxon(sample: Sample) -> Answer:
    (values, differences, unit), (first, second) = paired_differences(sample), sample.level_names
    changed, side = differences[differences != 0], sample.question.one_sided
    if (count := len(changed)) == 0:
        raise UserError(
            f"{sample.name} is the same in {first} and {second} for every {unit}; there is nothing to test."
        )
    ranks = stats.rankdata(np.abs(changed))
    rising, falling = ranks[changed > 0].sum(), ranks[changed < 0].sum()
    if count <= _EXACT_PAIRS:
        p = _exact_p(_signed_rank_chances((2 * ranks).astype(int)), int(2 * rising), side)
        outside = int((np.cumsum(_signed_rank_chances(np.arange(1, count + 1))) <= 0.025).sum())
    else:
        p = stats.wilcoxon(changed, alternative=alternative(side)).pvalue
        outside = int(count * (count + 1) / 4 - 1.96 * np.sqrt(count * (count + 1) * (2 * count + 1) / 24))
    shift, bounds = _hodges_lehmann(np.sort((changed[:, None] + changed)[np.triu_indices(count)] / 2), outside)
    effect, n, notes = (rising - falling) / ranks.sum(), len(differences), []
    if count < (least := 5 if side else 6):
        notes.append(f"With {plural(count, 'differing pair')} this test can never reach p < 0.05. It needs {least}.")
    among = ""
    if count < n:
        among = f" Among the {count} that changed, the"
        notes.append(f"Pairs with no difference are left out of both p and the typical difference: {n - count}.")
    row = [str(n), number(shift), _interval_text(bounds), f"{rising:g}", f"{falling:g}", p_text(p), number(effect, 2)]
    return Answer(
        f"{sample.name} was {direction(rising - falling)} in {second} than in {first} in "
        f"{(changed > 0 if rising > falling else changed < 0).sum()} of {plural(n, unit)}."
        f"{among or ' The'} typical difference was {sample.amount(shift)}. {verdict(p)}",
        n,
        {"levels": list(values), "w_plus": rising, "w_minus": falling, "p": p, "rank_biserial": effect}
        | {"difference": shift, "interval": bounds},
        Table(["n", "Typical difference", "95 % interval", "W+", "W−", "p", _EFFECT_SIZE], [row]),
        partial(plots.paired, sample, values, differences, f"Difference, {sample.contrast_name}", (shift, *bounds)),
        f"Wilcoxon's signed rank test was {sidedness(side)}, and exact up to {_EXACT_PAIRS} pairs, with zero "
        "differences dropped; the typical difference is the Hodges-Lehmann estimate.",
        notes,
        effects=[Effect(sample.contrast_name, shift, bounds, p)],
    )


def rank_sum(sample: Sample) -> Answer:
    (groups, unit), names, side = two_groups(sample), sample.level_names, sample.question.one_sided
    first, second = groups
    ranks, count = stats.rankdata(np.concatenate([second, first])), len(first) + len(second)
    total, least_total, pairs = (
        ranks[: len(second)].sum(),
        len(second) * (len(second) + 1) // 2,
        first.size * second.size,
    )
    if count <= _EXACT_VALUES:
        p = _exact_p(_rank_sum_chances((2 * ranks).astype(int), len(second)), int(2 * total), side)
        outside = int((np.cumsum(_rank_sum_chances(np.arange(1, count + 1), len(second))[least_total:]) <= 0.025).sum())
    else:
        p = stats.mannwhitneyu(second, first, alternative=alternative(side), method="asymptotic").pvalue
        outside = int(pairs / 2 - 1.96 * np.sqrt(pairs * (count + 1) / 12))
    shift, bounds = _hodges_lehmann(np.sort((second[:, None] - first).ravel()), outside)
    u, sizes = total - least_total, [len(first), len(second)]
    effect = 2 * u / pairs - 1
    row = [f"{sizes[0]} and {sizes[1]}", number(shift), _interval_text(bounds), f"{u:g}", p_text(p), number(effect, 2)]
    return Answer(
        f"{sample.name} was typically {sample.amount(abs(shift))} {direction(shift or effect)} in {names[1]} "
        f"({plural(sizes[1], unit)}) than in {names[0]} ({plural(sizes[0], unit)}). {verdict(p)}"
        + shared_subjects(sample),
        sample.subjects if unit == "subject" else count,
        {"levels": sample.levels[sample.question.factors[0]], "sizes": sizes, "u": u, "p": p, "rank_biserial": effect}
        | {"difference": shift, "interval": bounds},
        Table(["n", "Typical difference", "95 % interval", "U", "p", _EFFECT_SIZE], [row]),
        partial(plots.groups, sample, groups),
        f"Wilcoxon's rank sum test (Mann-Whitney) was {sidedness(side)}, and exact up to {_EXACT_VALUES} values; the "
        "typical difference is the Hodges-Lehmann estimate.",
        [] if outside else ["With so few in each group, a two-sided test can never reach p < 0.05."],
        effects=[Effect(sample.contrast_name, shift, bounds, p)],
    )
