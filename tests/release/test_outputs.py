"""A whole session's JSON, CSV and MATLAB files have all that release 0.1.0 gave them: see outputs-0.1.0.json."""

import csv
import json
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from app.events import Event
from app.setup import Setup
from drivers.source import Block
from tests.dsp.work import course, emg
from tests.sessions import write_session


def key_paths(value, path=""):
    for key, item in value.items() if isinstance(value, dict) else ():
        yield path + key
        yield from key_paths(item, f"{path}{key}.")
    for item in value if isinstance(value, list) else ():
        yield from key_paths(item, path)


def outputs(myowatch, folder):
    """Of two tiring grids, with a calibration, a metronome and trials, so that nearly every measure is there."""
    tiring, places = course((0, 1), (130, 0.6)), np.array([1, 2, 3, 5, 8, 5, 3, 2] * 2)
    samples = np.column_stack([20 * size * emg(tiring, seed=n) for n, size in enumerate(places)])
    grids = {"left back": "1-8", "right back": "9-16"}
    setup = Setup(
        muscles=[
            {"name": name, "side": name.split()[0], "channels": channels, "grid": "4x2", "spacing_mm": 10}
            for name, channels in grids.items()
        ]
    )
    values = {"reference_rms": 900.0, "kind": "mvc"}
    events = [Event(0, "calibration", {"muscle": name, "values": values}) for name in grids]
    events += [Event(0, "metronome", {"beats_per_min": 30}), Event(3, "note", {"text": "x"})]
    for n in range(3):
        trial = {"label": f"T{n}", "step": n, "take": 0, "end_s": 30 + 40 * n, "conditions": {"chair": "a"}}
        events.append(Event(10 + 40 * n, "trial", trial))
    session = write_session(folder / "a.h5", [Block(samples.astype(np.float32))], setup=setup, events=events)
    found = {"analyze": sorted(set(key_paths(myowatch("analyze", session, "--unit", "uV", "--json").json)))}
    for kind in ("csv", "mat"):
        assert myowatch("export", session, "--format", kind, "--out", folder / f"x.{kind}").status == 0
    for path in folder.glob("x*.csv"):
        found[path.name] = next(csv.reader(path.read_text("utf-8-sig").splitlines()))
    return found | {"x.mat": sorted(set(key_paths(loadmat(folder / "x.mat", simplify_cells=True))))}


def test_keys_files_and_columns_are_kept(myowatch, tmp_path):
    released = json.loads((Path(__file__).parent / "outputs-0.1.0.json").read_text("utf-8"))
    today = outputs(myowatch, tmp_path)
    assert [(name, key) for name, keys in released.items() for key in keys if key not in today[name]] == []
    for name in ("x.csv", "x_trials.csv", "x_events.csv"):
        assert today[name][: len(released[name])] == released[name]
