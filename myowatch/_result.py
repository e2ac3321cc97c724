"""Analysing a file or an array."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from numpy.typing import ArrayLike

from app.analysis.inputs import AnalysedInput, analyse_input
from app.analysis.options import FileName
from app.errors import UserError
from app.export.exporter import export_analysed
from myowatch import _tables
from myowatch._options import analysis_keywords, refusals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from app.report.document import Plot


def analyze(
    recording: FileName | ArrayLike, rate_hz: float | None = None, unit: str | None = None, **options: Any
) -> "Result":
    """Analyse a file, or an array or DataFrame of time × channel, as `myowatch analyze` does.

    An array needs its `rate_hz`. `unit` is "uV", "mV", "V" or "counts". The other options are those of the command,
    such as setup="neck", mains=50 or mvc="mvc.csv". Whatever the user can mend raises UserError.
    """
    if isinstance(recording, pd.Series):
        recording = recording.to_frame()
    if isinstance(recording, pd.DataFrame) and "name" not in options:
        options["name"] = {n: label for n, label in enumerate(recording.columns, 1) if isinstance(label, str) and label}
    with refusals():
        return Result(analyse_input(recording, **analysis_keywords({"rate_hz": rate_hz, "unit": unit, **options})))


class Result:
    """An analysed recording. `analyze` makes it."""

    def __init__(self, analysed: AnalysedInput) -> None:
        self._analysed = analysed

    def __repr__(self) -> str:
        lines = [f"myowatch.Result of {self._analysed.path.name}, {self.summary['duration_s']:.0f} s"]
        lines += [f"  {row.muscle}: {row.headline}" for row in self.muscles.itertuples()]
        return "\n".join([*lines, *(f"  Note: {note}" for note in self.summary["notes"])])

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `myowatch analyze --json` prints."""
        return self._analysed.results.to_dict()

    @cached_property
    def epochs(self) -> pd.DataFrame:
        """A row for each muscle and second, as in the CSV export."""
        return _tables.epochs_of(self._analysed.analysis)

    @cached_property
    def warnings(self) -> pd.DataFrame:
        """A row for each rest warning."""
        return _tables.warnings_of(self._analysed.analysis.warnings)

    @cached_property
    def muscles(self) -> pd.DataFrame:
        """A row for each muscle: whether it tired, when, how much and how surely, and its load."""
        return _tables.muscles_of(self._analysed.analysis)

    @property
    def figure_names(self) -> list[str]:
        """The report's figures for this recording."""
        return list(self._plots)

    def figure(self, name: str = "trends") -> "Figure":
        """One of the report's figures, as a new Matplotlib figure."""
        from app.report.drawing import figure_of

        if name not in self._plots:
            raise UserError(f"This recording has no figure '{name}'. It has: {', '.join(self._plots) or 'none'}.")
        return figure_of(self._plots[name])

    def report(self, path: FileName, figures: FileName | None = None, **options: Any) -> Path:
        """Write a PDF or HTML report. The options are those of `myowatch report`, such as hand_out=True."""
        from app.report import ReportOptions, write_report

        if isinstance(sections := options.get("sections"), str):
            options["sections"] = sections.replace(",", " ").split()
        folder = None if figures is None else Path(figures)
        with refusals():
            chosen = ReportOptions(**options)
            write_report(self._analysed.analysis, Path(path), self._analysed.path, figures=folder, options=chosen)
        return Path(path)

    def export(self, path: FileName, format: str | None = None) -> list[Path]:
        """Write "bdf", "csv", "mat" or "bids", by default as the path's ending says. Gives what was written."""
        with refusals():
            return export_analysed(self._analysed, format or Path(path).suffix.lower().lstrip("."), path)

    @cached_property
    def _plots(self) -> dict[str, "Plot"]:
        from app.report.session import session_document

        plots: dict[str, Plot] = {}
        for plot in session_document(self._analysed.analysis, self._analysed.path).plots:
            copies = sum(other.name == plot.name for other in plots.values())
            plots[f"{plot.name} {copies + 1}" if copies else plot.name] = plot
        return plots
