"""The results of stimulated contractions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.analysis.figures import Figures, as_json
from app.events import Event, rejected_by_eye
from app.wording import clock
from dsp.measures.velocity import Velocity
from dsp.stimulation.fatigue_curve import FatigueCurve
from dsp.stimulation.m_waves import DROPPED_SECONDS, MWaveTrial


@dataclass(frozen=True)
class CurveFigures(Figures):
    """The fitted fall of one frequency. The normalised initial slope and the area ratio are positive for a fall."""

    initial_hz: float
    nis_percent_per_s: float
    area_ratio_percent: float
    model: str
    residual_sd_hz: float


@dataclass(frozen=True)
class Agreement(Figures):
    """The line of normalised MNF on normalised MDF."""

    slope: float
    r: float


@dataclass(frozen=True)
class EachSecond(Figures):
    mnf_hz: np.ndarray
    mdf_hz: np.ndarray
    peak_to_peak: np.ndarray


@dataclass(frozen=True)
class TrainFigures(Figures):
    """One train of stimuli. `reason` says why it was not accepted."""

    mdf: CurveFigures | None
    mnf: CurveFigures | None
    accepted: bool
    reason: str
    agreement: Agreement | None = None
    start_s: float = np.nan
    end_s: float = np.nan
    stimulation_hz: float = np.nan
    dropped_seconds: int = DROPPED_SECONDS
    each_second: EachSecond | None = None
    conduction_velocity: Velocity | None = None


@dataclass(frozen=True, kw_only=True)
class MWaves(TrainFigures):
    """The figures of a muscle's longest train, and those of each of its `trains`."""

    trains: list[TrainFigures]


def measure_m_waves(
    longest: MWaveTrial | None, muscle: str, events: list[Event], trains: Sequence[MWaveTrial] = ()
) -> MWaves:
    if longest is None:
        return MWaves(None, None, False, "no train of stimuli at that rate was found", trains=[])
    each = [_train(one, muscle, events) for one in trains or [longest]]
    return MWaves(**vars(_train(longest, muscle, events)), trains=each)


def m_wave_figures(
    trial: MWaveTrial | None, muscle: str, events: list[Event], trains: Sequence[MWaveTrial] = ()
) -> dict[str, Any]:
    """`measure_m_waves` as its JSON object."""
    return dict(as_json(measure_m_waves(trial, muscle, events, trains)))


def named_trains(muscle: str, figures: MWaves | dict[str, Any]) -> list[tuple[str, Any]]:
    """Each train of the figures or of their JSON, with a name that gives its time where there are several."""
    if len(figures["trains"]) < 2:
        return [(muscle, figures)]
    return [(f"{muscle} at {clock(train['start_s'])}", train) for train in figures["trains"]]


def _train(trial: MWaveTrial, muscle: str, events: list[Event]) -> TrainFigures:
    rejected = rejected_by_eye(events, muscle, trial.start_s)
    return TrainFigures(
        mdf=_curve(trial.mdf),
        mnf=_curve(trial.mnf),
        accepted=trial.accepted and not rejected,
        reason="the user rejected it for a change of shape" if rejected else trial.reason,
        agreement=Agreement(trial.agreement_slope, trial.agreement_r),
        start_s=trial.start_s,
        end_s=trial.end_s,
        stimulation_hz=trial.stimulation_hz,
        each_second=EachSecond(trial.mnf_hz, trial.mdf_hz, trial.peak_to_peak),
        conduction_velocity=trial.velocity,
    )


def _curve(curve: FatigueCurve | None) -> CurveFigures | None:
    if curve is None:
        return None
    return CurveFigures(
        curve.initial, curve.nis_percent_per_s, curve.area_ratio_percent, curve.model, curve.residual_sd
    )
