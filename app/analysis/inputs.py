"""A file or an array, analysed once for everything that is then made of it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from app.analysis.analysis import Analysis
from app.analysis.offline import analyse
from app.analysis.options import AnalysisOptions, FileName, Progress, options_from
from app.analysis.results import Results, measure_recording
from drivers.files import Recording, open_array, open_recording


@dataclass(frozen=True, eq=False)
class AnalysedInput:
    """An analysis with what it was made from. No file stays open."""

    origin: Path | np.ndarray
    options: AnalysisOptions
    analysis: Analysis

    @property
    def path(self) -> Path:
        """For an array, only a name to print."""
        return self.origin if isinstance(self.origin, Path) else Path("array")

    @cached_property
    def results(self) -> Results:
        return measure_recording(self.analysis)

    def open(self) -> Recording:
        """The raw samples again, as an export needs them."""
        return _open(self.origin, self.options, lambda share: None)


def analyse_input(
    signal: FileName | ArrayLike, progress: Progress = lambda share: None, **keywords: Any
) -> AnalysedInput:
    """Analyse a file, or an array of time × channel. The keywords are those of `options_from`."""
    options = options_from(**keywords)
    is_file = isinstance(signal, str) or hasattr(signal, "__fspath__")
    origin = Path(signal).absolute() if is_file else np.array(signal)  # type: ignore[arg-type]
    with _open(origin, options, progress) as recording:
        return AnalysedInput(origin, options, analyse(recording, options, progress))


def _open(origin: Path | np.ndarray, options: AnalysisOptions, progress: Progress) -> Recording:
    if isinstance(origin, Path):
        return open_recording(origin, options.file_options(progress))
    return open_array(origin, options.file_options(progress))
