"""One muscle's measures as a flat row of numbers, for the study table and the exports."""

from collections.abc import Iterator

import numpy as np

from app.analysis.analysis import AnalysedMuscle
from app.analysis.contractions import ContractionSummary, measure_contractions
from app.analysis.counted import CountedSeconds
from app.analysis.load import Load, measure_load
from app.analysis.pairs import named_pairs
from app.analysis.spans import measure_seconds
from app.analysis.summary import summarise_muscle
from app.analysis.timeline import Spans
from dsp.measures.trends import mean_present

# Every key of a row, with its name and unit. "%" of a load is % of the muscle's reference.
LABELS = {
    "measured_s": "Time measured (s)",
    "left_out_s": "Time left out (s)",
    "force": "Mean force",
    "velocity_m_s": "Conduction velocity (m/s)",
    "load_static_percent": "Static load (%)",
    "load_median_percent": "Median load (%)",
    "load_peak_percent": "Peak load (%)",
    "load_mean_percent": "Mean load (%)",
    "gaps_per_min": "EMG gaps (per min)",
    "rest_percent": "Muscular rest (% of time)",
    "sustained_percent": "Sustained activity (% of time)",
    "sustained_longest_s": "Longest unbroken activity (s)",
    "sustained_over_8_min": "Episodes over 8 min",
    "eva_brief_percent": "Time in stays of up to 1 s at one load (%)",
    "eva_long_percent": "Time in stays of over 3 s at one load (%)",
    "contractions": "Contractions",
    "contraction_duration_s": "Mean length of a contraction (s)",
    "contraction_rms_change_percent": "RMS, last contractions against first (%)",
    "contraction_mnf_change_percent": "MNF, last contractions against first (%)",
    "contraction_mdf_change_percent": "MDF, last contractions against first (%)",
    "contraction_dimitrov_change_percent": "Dimitrov's index, last contractions against first (%)",
    "co_contraction_percent": "Co-contraction, Falconer and Winter (%)",
    "co_contraction_rudolph": "Co-contraction, Rudolph",
    # These are given for a whole recording only.
    "tired_at_s": "First fatigue warning (s)",
    "fatigue_warnings": "Fatigue warnings",
    "limit_warnings": "Limit warnings",
    "mdf_change_percent": "MDF, end of work against start (%)",
    "peak_gauge": "Highest fatigue gauge (1 is a warning)",
    "judged_percent": "Work judged for fatigue (%)",
}


def session_measures(muscle: AnalysedMuscle, spans: Spans | None = None) -> dict[str, float]:
    """Over the whole recording, or over the spans of a trial or a task. What cannot be told is NaN or left out.

    Co-contraction is that of the first pair in the setup that names the muscle.
    """
    seconds = CountedSeconds(muscle, spans=spans)
    span = measure_seconds(seconds, with_region=False)
    row = {"measured_s": span.measured_s, "left_out_s": span.left_out_s, "force": span.force}
    row["velocity_m_s"] = float(mean_present(seconds.column("velocity_m_s")))
    if spans is None and (estimator := muscle.pipeline.velocities.get(muscle.index)):
        row["velocity_m_s"] = estimator.pooled().m_s
    row |= load_measures(measure_load(seconds))
    row |= contraction_measures(measure_contractions(muscle, spans)[1])
    if any(muscle.name in pair for pair in muscle.analysis.setup.pairs):
        pair = next(one for one in named_pairs(muscle.analysis, spans) if muscle.name in (one.first, one.second))
        row |= {"co_contraction_percent": pair.falconer_winter_percent, "co_contraction_rudolph": pair.rudolph_index}
    if spans is None:
        summary = summarise_muscle(muscle)
        row |= {name: summary[name] for name in ("tired_at_s", "limit_warnings", "mdf_change_percent", "peak_gauge")}
        # No warning says nothing where none could have come.
        row["fatigue_warnings"] = np.nan if summary.verdict == "cannot judge" else summary.fatigue_warnings
        row["judged_percent"] = 100 * summary.judged_share
    return row


def contraction_measures(series: ContractionSummary | None) -> dict[str, float]:
    if series is None:
        return {}
    row = {"contractions": series.count, "contraction_duration_s": series.mean_duration_s}
    return row | {
        f"contraction_{name.partition('_')[0]}_change_percent": by for name, by in series.change_percent.items()
    }


def load_measures(load: Load | None) -> dict[str, float]:
    if load is None:
        return {}
    row = {f"load_{name}_percent": level.percent for name, level in load.apdf.items()}
    row |= {
        "load_mean_percent": load.mean_percent,
        "gaps_per_min": load.gaps_per_min,
        "rest_percent": load.rest_percent,
    }
    if sustained := load.sustained:
        row["sustained_percent"] = sustained.percent if sustained.level else np.nan
        row |= {"sustained_longest_s": sustained.longest_s, "sustained_over_8_min": sustained.episodes_over_8_min}
    by_duration, edges_s = load.eva.percent.sum(axis=0), load.eva.duration_edges_s
    if 1 in edges_s:
        row["eva_brief_percent"] = float(by_duration[: edges_s.index(1) + 1].sum())
    if 3 in edges_s:
        row["eva_long_percent"] = float(by_duration[edges_s.index(3) + 1 :].sum())
    return row


def variation_cells(load: Load | None) -> Iterator[dict[str, float]]:
    """Each cell of the exposure variation analysis. The last class of each kind has no upper edge."""
    if load is None:
        return
    levels, durations_s = ([0, *edges, np.nan] for edges in (load.eva.level_edges_percent, load.eva.duration_edges_s))
    for (level, duration), percent in np.ndenumerate(load.eva.percent):
        yield {
            "load_from": levels[level],
            "load_to": levels[level + 1],
            "duration_from_s": durations_s[duration],
            "duration_to_s": durations_s[duration + 1],
            "percent_of_time": float(percent),
        }
