import socket
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import signal

from app.events import Event
from drivers.source import Block
from tests.dsp.test_m_waves import train
from tests.sessions import write_session
from tests.signals import RATE, emg, tone

FORMAT_1 = Path(__file__).parent / "data" / "session-format-1.h5"


@pytest.fixture
def saved(tmp_path):
    def save(samples, name="in.npy"):
        np.save(tmp_path / name, samples)
        return tmp_path / name

    return save


def test_the_json_contract_on_grids(myowatch, saved):
    gain = np.ones((6, 4))
    gain[1:4, 1:3] = 2.2
    samples = np.hstack([emg(3, 24, 0.01) * gain.ravel(), emg(3, 24, 0.001, seed=1)])
    samples[:, 30] = 0
    results = myowatch("analyze", saved(samples), "--rate", RATE, "--unit", "mV", "--grid", "6x4", "--json").json
    assert (results["rate_hz"], results["duration_s"], results["lost_samples"], results["warnings"]) == (RATE, 3, 0, [])
    active, quiet = results["muscles"]
    expected = 10 * np.hypot(gain[1:], gain[:-1])
    np.testing.assert_allclose(active["rms_map"], expected, rtol=0.08)
    assert (active["unit"], active["rms"]) == ("uV", pytest.approx(np.mean(active["rms_map"])))
    assert active["roa"]["centroid"] == pytest.approx([1.5, 1.5], abs=0.2)
    assert (active["bursts"]["count"], active["jasa"]["sequential"]) == (0, [])
    assert (quiet["roa"], quiet["bad_channels"]) == (None, [31])
    assert "quiet" in quiet["unavailable"]["roa"] and "calibrate" in quiet["unavailable"]["exposure"]


@pytest.mark.parametrize(
    "samples, rate, reason",
    [(emg(0.5), RATE, "shorter than one second"), (np.zeros(3000), 1000, "flat"), (emg(3)[::10], 204.8, "too low")],
)
def test_what_cannot_be_measured_is_null_with_a_reason(myowatch, saved, samples, rate, reason):
    muscle = myowatch("analyze", saved(samples), "--rate", rate, "--json").json["muscles"][0]
    assert muscle["mnf_hz"] is muscle["mdf_hz"] is None
    assert reason in muscle["unavailable"]["mnf_hz"]
    assert muscle["unit"] == "unknown" and (muscle["rms"] is None) == (reason == "flat")


def test_trends_in_percent_per_hour_continuously_or_over_trials(myowatch, tmp_path):
    rising = (tone(600, 90, 1000, 1000) * (1 + 0.6 * np.arange(600_000)[:, None] / 3.6e6)).astype(np.int16)
    trials = [
        Event(n, "trial", {"step": n, "label": "t", "end_s": n + 20, "conditions": {}}) for n in range(0, 600, 100)
    ]
    for name, events, basis in (("a.h5", [], "20 s means"), ("b.h5", trials, "trials")):
        results = myowatch("analyze", write_session(tmp_path / name, [Block(rising)], events=events), "--json").json
        trends = results["muscles"][0]["trends"]
        assert (trends["basis"], trends["rms"]["percent_per_h"]) == (basis, pytest.approx(60, rel=0.01))
        assert trends["rms"]["p"] < 1e-6
    assert [point["end_s"] for point in results["muscles"][0]["jasa"]["sequential"]] == [540, 570, 600]


def test_sub_regions_asymmetry_and_a_noise_floor(myowatch, saved, tmp_path):
    muscle = '[[muscles]]\nname = "{0} back"\nside = "{0}"\nchannels = "{1}"\n'
    muscle += 'grid = "4x2"\nmontage = "monopolar"\nregions.top.rows = "1-2"\n'
    (tmp_path / "s.toml").write_text(muscle.format("left", "1-8") + muscle.format("right", "9-16"))
    work, rest = (
        saved(tone(2, 90, 1) * np.repeat([20, 20, 21, 21, 60, 60, 63, 63], 2)),
        saved(emg(6, 16, 3), "rest.npy"),
    )
    results = myowatch(
        "analyze", work, "--rate", RATE, "--unit", "uV", "--setup", tmp_path / "s.toml", "--rest", rest, "--json"
    ).json
    assert results["muscles"][0]["regions"]["top"]["mean_rms"] == pytest.approx(20, rel=0.005)
    assert results["asymmetry"][0]["percent"] == pytest.approx(100, abs=0.01)
    assert 2.9 < results["muscles"][0]["quality"]["noise_floor"] < 3.3


def test_offline_filters_in_pieces_match_scipy_on_the_whole(myowatch, saved):
    wanted = emg(47, rate=1000)
    expected = signal.sosfiltfilt(signal.butter(2, (20, 450), "bandpass", fs=1000, output="sos"), wanted, axis=0).std()
    plain = myowatch("analyze", saved(wanted + 900), "--rate", 1000, "--zero-lag", "--json").json
    assert plain["muscles"][0]["rms"] == pytest.approx(expected, rel=1e-4)
    hummed = saved(wanted + tone(47, 60, 800, 1000), "hum.npy")
    results = myowatch("analyze", hummed, "--rate", 1000, "--zero-lag", "--interpolate-mains", "--json").json
    assert results["sources"][0]["mains_hz"] == pytest.approx(60, abs=0.02)
    assert results["muscles"][0]["rms"] == pytest.approx(expected, rel=0.02)
    assert results["muscles"][0]["mnf_hz"] == pytest.approx(plain["muscles"][0]["mnf_hz"], rel=0.01)


def test_record_gives_what_analyze_gives_and_a_file_that_h5py_reads(myowatch, tmp_path):
    out, source = tmp_path / "out.h5", "emulator://quattrocento?scene=lumbar&speed=5"
    recorded = myowatch("record", "--source", source, "--grid", "16x8", "--seconds", 3.5, "--out", out, "--json").json
    assert recorded == myowatch("analyze", out, "--json").json
    assert (recorded["duration_s"], recorded["simulated"], recorded["muscles"][0]["bad_channels"]) == (3.5, True, [38])
    with h5py.File(out, "r") as file:
        samples = file["raw/emg/samples"]
        assert (file.attrs["format_version"], file.attrs["simulated"], file["raw/emg/gaps"].shape) == (1, 1, (0, 2))
        assert (samples.shape, samples.dtype, samples.attrs["rate_hz"]) == ((7168, 312), np.int16, 2048)
        assert (samples.attrs["scale"][0], samples.attrs["units"][0]) == (pytest.approx(0.508626, abs=1e-6), "uV")
        assert samples[:, -8].tolist() == list(range(7168))
        assert file["results/emg/figures"].shape[:2] == (3, 2)


def test_a_session_replays_with_its_gaps(myowatch, tmp_path):
    samples = emg(4, 2, 500, 1000).astype(np.int16)
    first = write_session(tmp_path / "a.h5", [Block(samples[:1500]), Block(samples[1500:], 700)])
    again = myowatch("record", "--source", first, "--speed", 100, "--out", tmp_path / "b.h5", "--json").json
    assert (again["duration_s"], again["lost_samples"]) == (4.7, 700)
    assert again["muscles"] == myowatch("analyze", first, "--json").json["muscles"]


def test_the_first_format_version_still_opens_whole(myowatch):
    results = myowatch("analyze", FORMAT_1, "--json").json
    assert (results["duration_s"], results["lost_samples"], results["subject"]["code"]) == (4.25, 250, "S01")
    assert (results["muscles"][0]["name"], results["muscles"][0]["rms"]) == (
        "left biceps",
        pytest.approx(100, rel=0.01),
    )
    assert results["muscles"][0]["exposure"]["apdf"]["median"]["percent"] == pytest.approx(25, rel=0.01)
    assert [(trial["conditions"], trial["end_s"]) for trial in results["trials"]] == [({"chair": "A"}, 2)]
    assert [warning["rule"] for warning in results["warnings"]] == ["manual"]
    assert {event["kind"] for event in results["events"]} == {
        "calibration",
        "marker",
        "rating",
        "response",
        "exclusion",
    }


def test_mwave(myowatch, saved):
    results = myowatch("mwave", saved(train()[0]), "--rate", 1024, "--stim-hz", 25, "--json").json
    channel = results["muscles"][0]
    assert channel["accepted"] is True
    assert (channel["mdf"]["model"], channel["mdf"]["nis_percent_per_s"]) == ("linear", pytest.approx(1, rel=0.05))
    assert (
        "no train of stimuli at 40 Hz" in myowatch("mwave", saved(train()[0]), "--rate", 1024, "--stim-hz", 40).refusal
    )


def test_the_demo_runs_in_the_terminal(myowatch):
    outcome = myowatch("demo", "--terminal", "--seconds", 2)
    assert outcome.status == 0 and "right trapezius" in outcome.out and "simulated" in outcome.out


def test_each_refusal_names_its_cause_and_leaves_no_file(myowatch, saved, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        closed_port = taken.getsockname()[1]
    out, data = tmp_path / "out.h5", saved(emg(1, 3))
    (tmp_path / "far.toml").write_text('[[muscles]]\nname = "far"\nchannels = 9')
    for arguments, cause in [
        (["record", "--source", f"quattrocento://127.0.0.1:{closed_port}", "--out", out], "Cannot connect"),
        (["record", "--source", "pigeon://", "--out", out], "not a known kind"),
        (["record", "--out", out], "--source"),
        (["record", "--setup", "nothing", "--out", out], "neither a setup file nor a preset"),
        (["record", "--setup", "demo", "--out", data], "never overwritten"),
        (["record", "--setup", "demo", "--out", tmp_path / "no" / "out.h5"], "does not exist"),
        (["analyze", tmp_path / "absent.npy"], "absent.npy"),
        (["analyze", data], "--rate"),
        (["analyze", data, "--rate", "0"], "above 0"),
        (["analyze", data, "--rate", RATE, "--grid", "2x2"], "needs 4 EMG channels"),
        (["analyze", data, "--rate", RATE, "--grid", "big"], "rows x columns"),
        (["analyze", data, "--rate", RATE, "--rule", "best"], "no rule"),
        (["analyze", data, "--rate", RATE, "--setup", tmp_path / "far.toml"], "uses channel 9"),
    ]:
        assert cause in myowatch(*arguments).refusal
    assert not out.exists()


def imported_by(code):
    listing = subprocess.check_output([sys.executable, "-c", f"import sys; {code}; print(*sys.modules)"], text=True)
    return set(listing.split())


def test_help_and_the_start_page_load_nothing_heavy_or_posix_only():
    assert not imported_by("import app.cli; app.cli.build_parser()") & {"numpy", "pydantic", "PySide6", "rich"}
    heavy = {"numba", "scipy", "pyqtgraph", "h5py", "pandas", "pylsl", "pty", "termios", "tty", "resource"}
    assert not imported_by("import app.appointment.journal") & {"numba", "scipy"}
    heavy |= {"drivers.files", "app.appointment.journal"}
    assert not imported_by("from app.gui.application import open_window; open_window()") & heavy
