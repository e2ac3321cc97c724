"""What the user asks of an analysis, over and above what a file says of itself."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard

import numpy as np

from app.errors import UserError
from app.importing.memory import recall
from app.setup import Setup, load_setup
from app.setup.numbering import parse_size
from drivers.files import FileOptions, ImportChoices, Recording, open_array, open_recording
from dsp.rules import RULES

if TYPE_CHECKING:
    import pandas as pd

Progress = Callable[[float], None]
FileName = str | PathLike[str]
Origin: TypeAlias = "Path | np.ndarray | pd.DataFrame"
MOST_SPACING_MM = 100


def origin_of(signal: Any) -> Origin:
    """A file's path, or a copy of samples in memory."""
    if isinstance(signal, str | PathLike):
        return Path(signal)
    return signal.copy() if hasattr(signal, "iloc") else np.array(signal)


def names_files(given: Any) -> TypeGuard[Sequence[FileName]]:
    """Whether this is a list of files, rather than one file or a list of samples."""
    return isinstance(given, list | tuple) and bool(given) and all(isinstance(one, str | PathLike) for one in given)


def path_of(origin: Origin) -> Path:
    """For samples in memory, only a name to print."""
    return origin if isinstance(origin, Path) else Path("array" if isinstance(origin, np.ndarray) else "DataFrame")


@dataclass(frozen=True)
class AnalysisOptions:
    """The choices that `analyze`, `report`, `export` and Review share. None leaves a choice to the file."""

    setup: Setup | None = None
    rate_hz: float | None = None
    unit: str | None = None
    grid: tuple[int, int] | None = None
    processing: dict[str, object] | None = None
    warning: dict[str, object] | None = None
    spacing_mm: float | None = None
    rest_file: "Origin | None" = None
    mvc_file: "Origin | None" = None
    pairs: tuple[tuple[str, str], ...] = ()
    tasks: tuple[str, ...] = ()
    importing: ImportChoices = field(default_factory=ImportChoices)
    more_mvc_files: "tuple[Origin, ...]" = ()

    @property
    def mvc_files(self) -> "tuple[Origin, ...]":
        return self.more_mvc_files if self.mvc_file is None else (self.mvc_file, *self.more_mvc_files)

    def file_options(self, progress: Progress = lambda share: None) -> FileOptions:
        return FileOptions(self.rate_hz, self.unit, progress, self.importing, recall)

    def open(self, origin: Origin, progress: Progress = lambda share: None) -> Recording:
        if isinstance(origin, Path):
            return open_recording(origin, self.file_options(progress))
        return open_array(origin, self.file_options(progress))

    def applied_to(self, setup: Setup) -> Setup:
        """`setup` must have its muscles already."""
        names = [muscle.name for muscle in setup.muscles]
        pairs = tuple((_muscle_called(first, names), _muscle_called(second, names)) for first, second in self.pairs)
        for first, second in pairs:
            if first == second:
                raise UserError(f"A pair is two different muscles, not '{first}' and '{second}'. {_choose(names)}")
        warning = self.warning or {}
        muscles = [
            dict(muscle)
            | {"warning": muscle.warning and dict(muscle.warning) | warning}
            | {"spacing_mm": self.spacing_mm or muscle.spacing_mm}
            for muscle in setup.muscles
        ]
        return setup.changed(
            processing=dict(setup.processing) | (self.processing or {}),
            warning=dict(setup.warning) | warning,
            muscles=muscles,
            pairs=tuple(dict.fromkeys(setup.pairs + pairs)),
            tasks=tuple(dict.fromkeys(setup.tasks + self.tasks)),
        )


def options_from(
    *,
    setup: Setup | FileName | None = None,
    rate_hz: float | None = None,
    unit: str | None = None,
    grid: str | tuple[int, int] | None = None,
    spacing_mm: float | None = None,
    mains: str | int | None = None,
    rule: str | None = None,
    sensitivity: str | None = None,
    region: str | None = None,
    suppress_heartbeat: bool = False,
    keep_rests: bool = False,
    noise_gate: bool = False,
    zero_lag: bool = False,
    interpolate_mains: bool = False,
    rest: "FileName | Origin | None" = None,
    mvc: "FileName | Origin | Sequence[FileName] | None" = None,
    pairs: Sequence[Sequence[str]] = (),
    tasks: Sequence[str] = (),
    importing: ImportChoices | None = None,
) -> AnalysisOptions:
    """The options from plain values, named as on the command line. A wrong one raises UserError."""
    mains = None if mains is None else str(mains).removesuffix(".0")
    _check_choice("rule", rule, list(RULES))
    _check_choice("unit", unit, ["uV", "mV", "V", "counts"])
    _check_choice("mains setting", mains, ["50", "60", "auto", "off"])
    _check_choice("sensitivity", sensitivity, ["low", "normal", "high"])
    _check_choice("region method", region, ["watershed", "contours"])
    if rate_hz is not None and not (isinstance(rate_hz, Real) and 0 < rate_hz < math.inf):
        raise UserError(f"{rate_hz!r} is not a sampling rate. Give a number of hertz above 0, such as 2048.")
    if spacing_mm is not None and not (isinstance(spacing_mm, Real) and 0 < spacing_mm <= MOST_SPACING_MM):
        raise UserError(f"--spacing is in millimetres, and at most {MOST_SPACING_MM}.")
    if any(isinstance(pair, str) or len(pair) != 2 for pair in pairs):
        raise UserError('Give each pair as two names, such as pairs=[("biceps", "triceps")].')
    processing = {
        "mains": int(mains) if mains in ("50", "60") else mains,
        "region_method": region,
        "suppress_heartbeat": suppress_heartbeat,
        "keep_rests": keep_rests,
        "noise_gate": noise_gate,
        "zero_lag": zero_lag,
        "mains_method": "interpolation" if interpolate_mains else None,
    }
    efforts = [] if mvc is None else [origin_of(one) for one in (mvc if names_files(mvc) else [mvc])]
    return AnalysisOptions(
        setup=setup if setup is None or isinstance(setup, Setup) else load_setup(Path(setup)),
        rate_hz=None if rate_hz is None else float(rate_hz),
        unit=unit,
        grid=None if grid is None else _grid_size(grid),
        processing={name: value for name, value in processing.items() if value} or None,
        warning={name: value for name, value in (("rule", rule), ("sensitivity", sensitivity)) if value} or None,
        spacing_mm=spacing_mm,
        rest_file=None if rest is None else origin_of(rest),
        mvc_file=efforts[0] if efforts else None,
        more_mvc_files=tuple(efforts[1:]),
        pairs=tuple((first, second) for first, second in pairs),
        tasks=(tasks,) if isinstance(tasks, str) else tuple(tasks),
        importing=importing or ImportChoices(),
    )


def _muscle_called(typed: str, names: Sequence[str]) -> str:
    """Letter case matters only where it tells two muscles apart."""
    alike = [typed] if typed in names else [name for name in names if name.casefold() == typed.strip().casefold()]
    if len(alike) != 1:
        raise UserError(f"There is no muscle '{typed}' to pair. {_choose(names)}")
    return alike[0]


def _choose(choices: Sequence[str]) -> str:
    return f"Choose one of: {', '.join(choices)}."


def _check_choice(what: str, value: str | None, choices: Sequence[str]) -> None:
    if value is not None and value not in choices:
        raise UserError(f"There is no {what} '{value}'. {_choose(choices)}")


def _grid_size(grid: str | tuple[int, int]) -> tuple[int, int]:
    size = parse_size("x".join(map(str, grid)) if isinstance(grid, tuple | list) else str(grid))
    if size is None:
        raise UserError(
            f"'{grid}' is not a grid size. Write it as rows x columns, such as 16x8. "
            "For a product's own wiring, name it in a setup."
        )
    return size
