"""What a logger keeps of a working day: an RMS for each tenth of a second."""

import numpy as np
import pytest
from pytest import approx

SECONDS = np.arange(1200) / 10
LEVEL = (12 + 8 * np.sin(SECONDS / 4)) * np.random.default_rng(0).uniform(0.7, 1.3, len(SECONDS))


def logged(tmp_path, name, values):
    table = np.column_stack([SECONDS, values])
    np.savetxt(path := tmp_path / "day.csv", table, "%.3f", ",", header=f"Time (s),{name}", comments="")
    return path


@pytest.mark.parametrize(("unit", "kind"), [("%MVC", "mvc"), ("% MVE", "mvc"), ("%RVE", "rve")])
def test_a_normalised_envelope_is_its_own_load(tmp_path, myowatch, unit, kind):
    printed = myowatch("analyze", logged(tmp_path, f"Right ({unit})", LEVEL), "--json").json
    (muscle,) = printed["muscles"]
    assert muscle["mdf_hz"] is None and muscle["exposure"]["reference_kind"] == kind
    levels = [level["percent"] for level in muscle["exposure"]["apdf"].values()]
    assert levels == approx(np.percentile(LEVEL, [10, 50, 90]), rel=0.03)
    assert not any("No voltage unit" in note for note in printed["notes"])


def test_an_envelope_in_microvolts_has_its_true_rms(tmp_path, myowatch):
    (muscle,) = myowatch("analyze", logged(tmp_path, "Deltoid (uV)", LEVEL), "--json").json["muscles"]
    assert muscle["rms"] == approx(np.sqrt(np.mean(LEVEL**2)), rel=1e-3)
