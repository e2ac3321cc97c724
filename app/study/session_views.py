"""A session's rows in the finer views of a study: compartments, bow directions, tasks, contractions and others."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from app.analysis.analysis import AnalysedMuscle
from app.analysis.contractions import COMPARED, measure_contractions
from app.analysis.counted import CountedSeconds
from app.analysis.load import measure_load
from app.analysis.session_measures import session_measures, variation_cells
from app.analysis.spans import SpanMeasures, measure_seconds
from app.events import Trial
from app.wording import without_side
from dsp.measures.regions import Region, find_region, measure_region

Row = dict[str, Any]


def row_of(muscle: AnalysedMuscle, measures: Row, conditions: Mapping[str, str], **more: Any) -> Row:
    names = {"muscle": without_side(muscle.name), "side": muscle.setup.body_side, "unit": muscle.unit}
    return {**names, "conditions": conditions, "measures": measures, **more}


def span_figures(span: SpanMeasures) -> Row:
    """People count rows and columns from 1."""
    figures = span.figures()
    return figures | {name: figures[name] + 1 for name in ("centroid_row", "centroid_column")}


def compartment_region(muscle: AnalysedMuscle, rms_map: np.ndarray, mask: np.ndarray) -> Region | None:
    """The region of activity found within one part of a map, as if that part were a grid of its own."""
    settings = muscle.pipeline.settings
    own = np.where(mask, rms_map, np.nan)[np.ix_(mask.any(axis=1), mask.any(axis=0))]
    return find_region(own, settings.region_method, settings.quiet_map_uv if muscle.layout.in_microvolts else 0.0)


def compartments(
    muscle: AnalysedMuscle, rms_map: np.ndarray | None, conditions: Mapping[str, str], when: Row
) -> Iterator[Row]:
    """A row for each named part of a grid, such as "middle trapezius". A grid without parts is one."""
    if rms_map is None:
        return
    for name, mask in (muscle.layout.regions or {"": np.ones(rms_map.shape, bool)}).items():
        active, whole = compartment_region(muscle, rms_map, mask), measure_region(mask, rms_map)
        measures = {"activity_index": active and active.mean_rms, "rms": whole and whole.mean_rms}
        row = row_of(muscle, measures, conditions, **when)
        yield row | {"muscle": f"{name} {row['muscle']}".strip()}


def bows(muscle: AnalysedMuscle, trial: Trial, when: Row) -> Iterator[Row]:
    both = muscle.pipeline.bows.rms([(trial.start_s, trial.end_s)])
    if both is None:
        return
    for direction, pixel_rms in zip(("down", "up"), both, strict=True):
        rms_map = muscle.pipeline.wiring.as_map(muscle.index, pixel_rms)
        yield from compartments(muscle, rms_map, {**trial.conditions, "bow": direction}, when)


def tasks(muscle: AnalysedMuscle) -> Iterator[Row]:
    """A row for each marked task, over all the times that it was done."""
    for name, spans in muscle.analysis.timeline.tasks(muscle.analysis.time_s).items():
        span = measure_seconds(CountedSeconds(muscle, spans=spans))
        yield row_of(muscle, span_figures(span) | session_measures(muscle, spans), {"marked_task": name})


def variation(muscle: AnalysedMuscle, trial: Trial, when: Row) -> Iterator[Row]:
    """A row for each cell of the trial's exposure variation analysis."""
    for cell in variation_cells(measure_load(CountedSeconds(muscle, spans=[(trial.start_s, trial.end_s)]))):
        classes = {
            "load_class": _class_name(cell["load_from"], cell["load_to"], "%"),
            "stay_class": _class_name(cell["duration_from_s"], cell["duration_to_s"], "s"),
        }
        yield row_of(muscle, {"eva_percent": cell["percent_of_time"]}, {**trial.conditions, **classes}, **when)


def _class_name(low: float, high: float, unit: str) -> str:
    return f"over {low:g} {unit}" if np.isnan(high) else f"{low:g} to {high:g} {unit}"


def contractions(muscle: AnalysedMuscle, trial: Trial, when: Row) -> Iterator[Row]:
    """A row for each contraction of the trial. Its `time_min` is its onset."""
    for number, one in enumerate(measure_contractions(muscle, [(trial.start_s, trial.end_s)])[0], 1):
        measures = {"contraction_number": number, "contraction_duration_s": one.offset_s - one.onset_s}
        measures |= {name: one[name] for name in (*COMPARED, "percent_of_reference", "force")}
        measures |= {f"{name}_percent_of_first": percent for name, percent in one.percent_of_first.items()}
        yield row_of(muscle, measures, trial.conditions, **when | {"time_min": round(one.onset_s / 60, 4)})


def minutes(muscle: AnalysedMuscle, liu: Row | None) -> Iterator[Row]:
    if liu is None:
        return
    for n, end_s in enumerate(liu["end_s"]):
        measures = {"iemg": liu["iemg"][n], "mpf_hz": liu["mpf_hz"][n], "mpf_change_hz": liu["summed_derivative_hz"][n]}
        yield row_of(muscle, measures, {}, time_min=round(end_s / 60))


def jasa_points(muscle: AnalysedMuscle, jasa: Row) -> Iterator[Row]:
    """The whole task's row also holds the share of significant points for each length of window."""
    forms = {name: jasa[name] for name in ("evolutionary", "sequential")}
    shares = jasa["significant_share_by_window_min"]
    for form, points in {"original": filter(None, [jasa["original"]]), **forms}.items():
        for point in points:
            measures = {name: point[name] for name in ("rms_slope", "mdf_slope", "rms_p", "mdf_p")}
            measures["jasa_p"] = point["p"]
            if form == "original":
                measures |= {f"significant_percent_{length}": 100 * share for length, share in shares.items()}
            conditions = {"form": form, "pattern": point["state"]}
            yield row_of(muscle, measures, conditions, time_min=round(point["end_s"] / 60, 3))
