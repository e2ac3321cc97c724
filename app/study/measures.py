"""The measures that a table of sessions can hold: what each is called, and whether it is of a whole session."""

from app.analysis.session_measures import LABELS

# Stands for the unit of the recording in a label.
AMPLITUDE = "{unit}"
# These say which of a session's trials a row is.
TRIAL_COLUMNS = ("trial", "repeat", "time_min")
TRENDS = {
    "rms": ("RMS", AMPLITUDE), "mnf_hz": ("MNF", "Hz"), "mdf_hz": ("MDF", "Hz"),
    "roa_mean_rms": ("Region RMS", AMPLITUDE), "roa_mnf_hz": ("Region MNF", "Hz"),
}  # fmt: skip
M_WAVE_INDICES = {
    "initial_hz": "initial value (Hz)", "nis_percent_per_s": "initial slope (%/s)",
    "area_ratio_percent": "area ratio (%)",
}  # fmt: skip

WHOLE_RECORDING_ONLY = (
    "tired_at_s", "fatigue_warnings", "limit_warnings", "mdf_change_percent", "peak_gauge", "judged_percent",
)  # fmt: skip

_COMPARED = {"rms": "RMS", "mnf_hz": "MNF", "mdf_hz": "MDF", "dimitrov_index": "Dimitrov's index"}
_OF_A_ROW = {
    **LABELS,
    **{name: f"{words} ({unit})" for name, (words, unit) in TRENDS.items()},
    "activity_index": f"Activity index ({AMPLITUDE})",
    "bursts_per_s": "Bursts per second",
    "percent_of_reference": "RMS (% of reference)",
    "roa_pixels": "Region area (pixels)",
    "centroid_row": "Centroid row",
    "centroid_column": "Centroid column",
    "asymmetry_percent": "Right − left asymmetry (%)",
    **{f"{of}_{name}": f"{of.upper()} {words}" for of in ("mdf", "mnf") for name, words in M_WAVE_INDICES.items()},
    "m_wave_peak_to_peak": f"M-wave amplitude ({AMPLITUDE})",
    "m_wave_velocity_m_s": "M-wave velocity (m/s)",
    "accepted": "Contractions accepted (share)",
    "agreement_slope": "Slope of MNF on MDF",
    "agreement_r": "Correlation of MNF with MDF",
    "eva_percent": "Time in the class of load and of stay (%)",
    "contraction_number": "Number of the contraction",
    "dimitrov_index": "Dimitrov's index",
    **{f"{name}_percent_of_first": f"{words} (% of the first contraction)" for name, words in _COMPARED.items()},
    "iemg": "Normalised iEMG (s)",
    "mpf_hz": "MPF (Hz)",
    "mpf_change_hz": "MPF change in 5 min (Hz)",
    "rms_slope": "RMS slope (%/min)",
    "mdf_slope": "MDF slope (Hz/min)",
    "rms_p": "p of the RMS slope",
    "mdf_p": "p of the MDF slope",
    "jasa_p": "JASA p",
}
_OF_A_SESSION = {
    **{name: LABELS[name] for name in WHOLE_RECORDING_ONLY},
    **{f"{name}_per_h": f"{words} slope ({unit}/h)" for name, (words, unit) in TRENDS.items()},
    **{f"{name}_percent_per_h": f"{words} relative slope (%/h)" for name, (words, _) in TRENDS.items()},
    "centroid_x_shift_mm": "Centroid displacement across (mm)",
    "centroid_y_shift_mm": "Centroid displacement down (mm)",
    "jasa_rms_percent_per_min": "JASA RMS slope (%/min)",
    "jasa_mdf_hz_per_min": "JASA MDF slope (Hz/min)",
    "jasa_best_window_min": "Best JASA window (min)",
    "mean_iemg": "Mean normalised iEMG (s)",
    "mean_mpf_hz": "Mean MPF (Hz)",
    "iemg_jumps": "iEMG jumps",
    "first_jump_min": "First iEMG jump (min)",
    "second_jump_min": "Second iEMG jump (min)",
    "third_jump_min": "Third iEMG jump (min)",
    "first_warning_min": "First warning of any kind (min)",
}
# A sub-region's name follows these.
_OF_A_REGION = {"roa_mean_rms_": "Region RMS", "rms_": "RMS"}


def label_pattern(name: str) -> str:
    """What a measure is called, with AMPLITUDE for the recording's unit. Empty for a column that is not ours."""
    return _OF_A_ROW.get(name) or _OF_A_SESSION.get(name, "")


def region_label_pattern(name: str) -> str:
    prefix = next((one for one in _OF_A_REGION if name.startswith(one)), None)
    return f"{_OF_A_REGION[prefix]} of {name.removeprefix(prefix)} ({AMPLITUDE})" if prefix else ""


def is_known_measure(name: str) -> bool:
    """Whether a column is surely a result. In a user's table, force is as often a condition."""
    return bool(label_pattern(name) and name != "force") or name.startswith("significant_percent_")


def is_amplitude(name: str) -> bool:
    return AMPLITUDE in (label_pattern(name) or region_label_pattern(name))


def is_per_session(name: str) -> bool:
    return name in _OF_A_SESSION
