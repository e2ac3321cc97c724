"""A measure against a covariate."""

from functools import partial

import numpy as np
from statsmodels.regression.linear_model import OLS

from app.errors import UserError
from app.report.document import Table, p_text
from app.study import plots
from app.study.phrases import interval, is_constant, number, verdict
from app.study.question import Answer, Sample
from app.study.table import SUBJECT
from app.wording import plural


def regression(sample: Sample) -> Answer:
    """On one mean for each subject and value of the covariate."""
    covariate = sample.question.covariate
    cells, unit = sample.cell_means(covariate)
    x, y, n = cells[covariate].to_numpy(), cells[sample.measure].to_numpy(), cells[SUBJECT].nunique()
    if n < 3:
        raise UserError(f"There is too little data: {plural(n, unit)}. A line needs at least 3.")
    if is_constant(x, np.abs(x).max()) or is_constant(y, np.abs(y).max()):
        raise UserError(f"{covariate} and {sample.measure} must both vary for a line to be fitted. Choose others.")
    model, repeated = OLS(y, np.column_stack([np.ones(len(x)), x])), len(cells) > n
    clusters = {"cov_type": "cluster", "cov_kwds": {"groups": cells[SUBJECT].factorize()[0]}} if repeated else {}
    fit = model.fit(use_t=True, **clusters)
    (intercept, slope), bounds, p = fit.params, fit.conf_int()[1], fit.pvalues[1]
    across = np.linspace(x.min(), x.max(), 50)
    band = fit.get_prediction(np.column_stack([np.ones(50), across])).summary_frame().set_index(across)
    row = [str(n), number(slope), interval(bounds), number(intercept), p_text(p), f"{fit.rsquared:.2f}"]
    return Answer(
        f"{sample.name} {'rose' if slope > 0 else 'fell'} by {sample.amount(abs(slope))} for each unit of {covariate} "
        f"({plural(n, unit)}). The line accounts for {100 * fit.rsquared:.0f} % of the variation. {verdict(p)}",
        n,
        {"slope": slope, "slope_error": fit.bse[1], "interval": bounds, "intercept": intercept, "p": p}
        | {"r": np.sign(slope) * np.sqrt(max(fit.rsquared, 0)), "r_squared": fit.rsquared},
        Table(["n", "Slope", "95 % interval", "Intercept", "p", "Effect size (R²)"], [row]),
        partial(plots.line_fit, sample, x, y, band),
        "The regression was by least squares" + (", with standard errors clustered by subject." if repeated else "."),
        [f"{covariate} varies within subjects, so the interval and p allow for a person's points being alike."]
        * repeated,
    )
