"""A file or an array, analysed once for everything that is then made of it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from app.analysis.analysis import Analysis
from app.analysis.offline import analyse
from app.analysis.options import AnalysisOptions, FileName, Origin, Progress, options_from, origin_of, path_of
from app.analysis.results import Results, measure_recording
from drivers.files import Recording


@dataclass(frozen=True, eq=False)
class AnalysedInput:
    """An analysis with what it was made from. No file stays open."""

    origin: Origin
    options: AnalysisOptions
    analysis: Analysis

    @property
    def path(self) -> Path:
        return path_of(self.origin)

    @cached_property
    def results(self) -> Results:
        return measure_recording(self.analysis)

    def open(self) -> Recording:
        """The raw samples again, as an export needs them."""
        return self.options.open(self.origin)


def analyse_input(
    signal: FileName | ArrayLike, progress: Progress = lambda share: None, **keywords: Any
) -> AnalysedInput:
    """Analyse a file, or an array or DataFrame of time × channel. The keywords are those of `options_from`."""
    options = options_from(**keywords)
    origin = origin_of(signal)
    if isinstance(origin, Path):
        origin = origin.absolute()
    with options.open(origin, progress) as recording:
        return AnalysedInput(origin, options, analyse(recording, options, progress))
