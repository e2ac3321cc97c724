"""A setup in which no field has its default."""

from app.setup import Setup

_WARNING = {
    "rule": "jasa", "sensitivity": "high", "load_limit_percent_mvc": 15, "load_limit_s": 45, "work_limit_s": 1500,
    "break_s": 20, "jasa_p": 0.05, "liu_window_s": 240, "liu_fall_hz": 1.5,
}  # fmt: skip

EVERY_FIELD = Setup.model_validate(
    {
        "name": 'Zoë\'s <b>"set-up"</b>', "description": "5 µV \\ 50 %", "protocol": "bowing", "trigger_channel": 114,
        "trigger_marks": "bows", "stimulation_hz": 25, "lsl_out": "lab", "tasks": ["lifting", "fine work"],
        "electrodes": "Ag/AgCl, 10 mm", "placement": "SENIAM", "amplifier": "CMRR > 95 dB",
        "subject": {"code": "S1", "handedness": "left", "task": "viola", "condition": "chair A", "notes": "=1+1"},
        "processing": {
            "high_pass_hz": 10, "low_pass_hz": 400, "mains": 60, "mains_method": "interpolation", "zero_lag": True,
            "replace_bad_channels": False, "suppress_heartbeat": True, "region_method": "contours", "quiet_map_uv": 4,
            "burst_threshold": "median", "jasa_window_s": 300, "jasa_step_s": 20, "jasa_first_s": 120,
            "rest_percent_mvc": 1, "keep_rests": True, "sustained_window_s": 2, "sustained_episode_s": 120,
            "eva_levels_percent": [1, 5, 10], "eva_durations_s": [0.5, 2], "noise_gate": True,
        },
        "warning": _WARNING, "pairs": [["back", "arm"]],
        "sources": [{"name": "amp", "url": "quattrocento://127.0.0.1:5000?rate=5120&channels=96"}],
        "muscles": [
            {
                "name": "back", "source": "amp", "side": "left", "site": "erector spinae", "channels": "1-5, 11-15",
                "grid": "3x2", "map": [[0, 1], [2, 3], [4, 5]], "tiles": "2x1", "tile_turns": [0, 180],
                "skip_seams": True, "turn": 90, "mirror": True, "spacing_mm": 8.5, "fibres": "rows",
                "montage": "double",
                "regions": {"upper: a; b": {"rows": "1", "columns": "1-2"}}, "landmarks": {"T11": 1, "L4": 2.5},
                "bad_channels": "3", "envelope": True,
                "force_channel": 97, "force_source": "amp", "reference_rms": 210.123456789012, "reference_kind": "rve",
                "warning": _WARNING | {"rule": "liu"},
            },
            {"name": "arm", "channels": 20},
        ],
    }
)  # fmt: skip
