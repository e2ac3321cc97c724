"""The results of stimulated contractions."""

from collections.abc import Sequence
from typing import Any

from app.events import Event, rejected_by_eye
from app.wording import clock
from dsp.stimulation.fatigue_curve import FatigueCurve
from dsp.stimulation.m_waves import DROPPED_SECONDS, MWaveTrial


def m_wave_figures(
    trial: MWaveTrial | None, muscle: str, events: list[Event], trains: Sequence[MWaveTrial] = ()
) -> dict[str, Any]:
    """The figures of a muscle's longest train, `trial`, and under "trains" those of each one."""
    if trial is None:
        reason = "no train of stimuli at that rate was found"
        return {"mdf": None, "mnf": None, "accepted": False, "reason": reason, "trains": []}
    return _train(trial, muscle, events) | {"trains": [_train(one, muscle, events) for one in trains or [trial]]}


def named_trains(muscle: str, figures: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    """Each train in `m_wave_figures`, with a name that gives its time where there are several."""
    if len(figures["trains"]) < 2:
        return [(muscle, figures)]
    return [(f"{muscle} at {clock(train['start_s'])}", train) for train in figures["trains"]]


def _train(trial: MWaveTrial, muscle: str, events: list[Event]) -> dict[str, Any]:
    rejected = rejected_by_eye(events, muscle, trial.start_s)
    return {
        "mdf": _curve(trial.mdf),
        "mnf": _curve(trial.mnf),
        "accepted": trial.accepted and not rejected,
        "reason": "the user rejected it for a change of shape" if rejected else trial.reason,
        "agreement": {"slope": trial.agreement_slope, "r": trial.agreement_r},
        "start_s": trial.start_s,
        "end_s": trial.end_s,
        "stimulation_hz": trial.stimulation_hz,
        "dropped_seconds": DROPPED_SECONDS,
        "each_second": {"mnf_hz": trial.mnf_hz, "mdf_hz": trial.mdf_hz, "peak_to_peak": trial.peak_to_peak},
        "conduction_velocity": vars(trial.velocity) if trial.velocity else None,
    }


def _curve(curve: FatigueCurve | None) -> dict[str, Any] | None:
    if curve is None:
        return None
    return {
        "initial_hz": curve.initial,
        "nis_percent_per_s": curve.nis_percent_per_s,
        "area_ratio_percent": curve.area_ratio_percent,
        "model": curve.model,
        "residual_sd_hz": curve.residual_sd,
    }
