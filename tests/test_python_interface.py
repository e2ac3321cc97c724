import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader
from pytest import approx

import myowatch as api
from drivers.simulator.model import Scene, SimulatedMuscle
from drivers.simulator.simulator import Simulator
from tests.signals import tone
from tests.test_docs import ROOT, examples


@pytest.fixture(scope="module")
def tiring():
    muscle = SimulatedMuscle(
        spacing_mm=20, innervation_at=-1, rms_uv=95, motor_units=24, fatigue_from_s=10, slowing_percent_per_min=25
    )
    return Simulator(Scene((muscle,), rate_hz=1000)).take(80_000).astype(float).round(2)


def test_the_manuals_examples(tiring, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table = np.column_stack([np.arange(len(tiring)) / 1000, tiring])
    np.savetxt("trial.csv", table, "%.3f", ",", header="Time (s),biceps (uV)", comments="")
    names = {}
    for example in examples("python.md", "python"):
        exec(example, names)
    assert "biceps: Tired at" in capsys.readouterr().out
    assert len(names["monitor"].warnings) and names["monitor"].status["state"].tolist() == ["rest"]
    assert (tmp_path / "trends.png").read_bytes().startswith(b"\x89PNG")
    assert len(PdfReader("hand-out.pdf").pages) == 1
    assert "A. Clinician" in PdfReader("trial.pdf").pages[0].extract_text()
    assert api.analyze("trial.bdf", mains=50).summary["muscles"][0]["rms"] == approx(
        names["result"].summary["muscles"][0]["rms"], rel=0.01
    )


def test_a_file_an_array_and_the_command_agree(tiring, tmp_path, myowatch):
    np.save(path := tmp_path / "in.npy", tiring)
    printed = myowatch("analyze", path, "--rate", 1000, "--unit", "mV", "--mains", "off", "--json").json
    for recording in (str(path), path, tiring, tiring[:, 0].tolist()):
        assert api.analyze(recording, rate_hz=1000, unit="mV", mains="off").summary == printed


@pytest.mark.parametrize("blocks", [1, 77])
def test_pushed_blocks_give_what_the_whole_array_gives(tiring, blocks):
    whole, monitor = api.analyze(tiring, rate_hz=1000, unit="uV"), api.Monitor(1000, unit="uV")
    raised = [warning for block in np.array_split(tiring[:, 0], blocks) for warning in monitor.push(block)]
    assert [one["time_s"] for one in raised] == whole.warnings["time_s"].tolist() != []
    for column in ("rms", "mdf_hz"):
        np.testing.assert_allclose(monitor.epochs[column], whole.epochs[column], rtol=1e-4)


def test_a_tone_in_a_dataframe_has_its_own_level_and_name():
    frame = pd.DataFrame({"left biceps": tone(5, 95, 0.1, 1000)[:, 0], "other": tone(5, 130, 0.2, 1000)[:, 0]})
    result = api.analyze(frame, rate_hz=1000, unit="mV", signal="raw")
    assert result.epochs.groupby("muscle")["rms"].median().to_dict() == approx(
        {"left biceps": 100, "other": 200}, rel=0.02
    )
    assert result.warnings.empty and "time_s" in result.warnings


def test_what_cannot_be_used_is_refused_in_pythons_words(tmp_path):
    samples = np.random.default_rng(0).normal(size=(3000, 2))
    with pytest.raises(api.UserError, match="rate_hz="):
        api.analyze(samples)
    with pytest.raises(api.UserError, match=r"nothing\.csv"):
        api.analyze(str(tmp_path / "nothing.csv"))
    with pytest.raises(TypeError, match="Did you mean rate_hz"):
        api.analyze(samples, rate=1000)
    with pytest.raises(api.UserError, match="Transpose"):
        api.Monitor(1000, 2).push(samples.T)
    with pytest.raises(api.UserError, match="no figure 'maps'"):
        api.analyze(samples, 1000).figure("maps")


@pytest.mark.parametrize("own", ["app.py", "resources/__init__.py", "dsp.py"])
def test_a_users_module_of_the_same_name_is_named_and_never_run(tmp_path, own):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("print('it ran')")
    done = run_in(tmp_path, "import myowatch")
    assert done.stdout == "" and f"finds {tmp_path / own.split('/')[0]} in its place. Rename" in done.stderr


def test_a_plain_folder_of_the_same_name_does_no_harm(tmp_path):
    (tmp_path / "resources").mkdir()
    assert run_in(tmp_path, "import myowatch, resources; print(resources.FOLDER.name)").stdout == "resources\n"


def run_in(folder, code):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run([sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True)
