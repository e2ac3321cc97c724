"""An analysis as DataFrames."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from app.analysis.analysis import Analysis
from app.analysis.figures import as_json
from app.analysis.summary import summarise
from app.events import WarningEvent
from app.export.tables import epoch_table

WARNING_COLUMNS = ["time_s", "muscle", "rule", "reason", "evidence"]


def epochs_of(analysis: Analysis) -> pd.DataFrame:
    names, rows = epoch_table(analysis)
    return pd.DataFrame(list(rows), columns=names)


def warning_dict(warning: WarningEvent) -> dict[str, Any]:
    return {name: as_json(getattr(warning, name)) for name in WARNING_COLUMNS}


def warnings_of(warnings: Sequence[WarningEvent]) -> pd.DataFrame:
    return pd.DataFrame(map(warning_dict, warnings), columns=WARNING_COLUMNS).astype({"time_s": float})


def muscles_of(analysis: Analysis) -> pd.DataFrame:
    rows = [vars(summary) | vars(summary.time) for summary in summarise(analysis)]
    return pd.DataFrame(rows).drop(columns="time").rename(columns={"name": "muscle"})
