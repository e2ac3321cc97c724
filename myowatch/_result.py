"""Analysing a file or an array."""

import math
import warnings
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from numpy.typing import ArrayLike

from app.analysis.inputs import AnalysedInput, analyse_input
from app.analysis.options import FileName, names_files
from app.errors import UserError
from app.export.exporter import export_analysed, misleading_ending
from myowatch import _tables
from myowatch._options import analysis_keywords, in_keywords, refusals, report_options
from myowatch._samples import as_samples

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from app.report.document import Plot


def analyze(
    recording: FileName | ArrayLike, rate_hz: float | None = None, unit: str | None = None, **options: Any
) -> "Result":
    """Analyse a file, or an array or DataFrame of time × channel, as `myowatch analyze` does.

    Samples without times need `rate_hz`. `unit` is "uV", "mV", "V" or "counts". The other options are those of the
    command, such as setup="neck", mains=50 or mvc="mvc.csv". Whatever the user can mend raises UserError.
    """
    for name in ("mvc", "rest"):
        if name == "mvc" and names_files(options.get(name)):
            options[name] = [_file_or_samples(one) for one in options[name]]
        elif options.get(name) is not None:
            options[name] = _file_or_samples(options[name])
    with refusals():
        keywords = analysis_keywords({"rate_hz": rate_hz, "unit": unit, **options})
        return Result(analyse_input(_file_or_samples(recording), **keywords))


def _file_or_samples(given: Any) -> Any:
    if isinstance(given, str | PathLike):
        return Path(given).expanduser()
    if isinstance(given, list | tuple) and given and isinstance(given[0], str | PathLike):
        raise UserError("Give one file at a time, as in [myowatch.analyze(file) for file in files].")
    samples = as_samples(given)
    if samples.ndim == 0:
        raise UserError(
            f"{given!r:.40} is neither a file's name nor an array of samples. "
            "A reference effort that you know as a number goes in a setup file, as the muscle's reference_rms."
        )
    if samples.ndim > 2:
        raise UserError(
            f"The array's shape is {samples.shape}, but it must be time × channel. For time × row × column, "
            f'give samples.reshape(len(samples), -1) and grid="{samples.shape[-2]}x{samples.shape[-1]}".'
        )
    return samples


class Result:
    """An analysed recording. `analyze` makes it."""

    def __init__(self, analysed: AnalysedInput) -> None:
        self._analysed = analysed

    def __repr__(self) -> str:
        lines = [f"myowatch.Result of {self._analysed.path.name}, {self.summary['duration_s']:.0f} s"]
        for row in self.muscles.itertuples():
            unit = {"uV": " µV", "unknown": ""}.get(row.unit, f" {row.unit}")
            rms = "no RMS" if math.isnan(row.rms) else f"RMS {row.rms:.4g}{unit}"
            mdf = "no MDF" if math.isnan(row.mdf_hz) else f"MDF {row.mdf_hz:.0f} Hz"
            lines.append(f"  {row.muscle}: {row.headline} ({rms}, {mdf})")
        if (signal := self.summary["signal"])["grade"] != "good":
            lines.append("  " + " ".join([signal["headline"], *signal["evidence"]]))
        return "\n".join([*lines, *(f"  Note: {in_keywords(note)}" for note in self.summary["notes"])])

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
        """A row for each muscle: its RMS and frequency, whether it tired, when, how much and how surely, and load."""
        figures = pd.DataFrame(self.summary["muscles"], columns=["unit", "rms", "mnf_hz", "mdf_hz"])
        figures = figures.astype({"rms": float, "mnf_hz": float, "mdf_hz": float})
        verdicts = _tables.muscles_of(self._analysed.analysis)
        return pd.concat([verdicts[["muscle"]], figures, verdicts.drop(columns="muscle")], axis=1)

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
        from app.report import write_report

        out, folder = Path(path).expanduser(), None if figures is None else Path(figures).expanduser()
        with refusals():
            chosen = report_options(options)
            write_report(self._analysed.analysis, out, self._analysed.path, figures=folder, options=chosen)
        return out

    def export(self, path: FileName, format: str | None = None) -> list[Path]:
        """Write "bdf", "csv", "mat" or "bids", by default as the path's ending says. Gives what was written."""
        out = Path(path).expanduser()
        format = format or out.suffix.lower().lstrip(".")
        with refusals():
            written = export_analysed(self._analysed, format, out)
        if note := misleading_ending(format, out):
            warnings.warn(note, stacklevel=2)
        return written

    @cached_property
    def _plots(self) -> dict[str, "Plot"]:
        from app.report.session import session_document

        plots: dict[str, Plot] = {}
        for plot in session_document(self._analysed.analysis, self._analysed.path).plots:
            copies = sum(other.name == plot.name for other in plots.values())
            plots[f"{plot.name} {copies + 1}" if copies else plot.name] = plot
        return plots
