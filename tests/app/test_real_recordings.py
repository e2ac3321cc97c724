"""Against the reference values that come with the public recordings."""

import re

import h5py
import numpy as np
import pytest
from scipy.io import loadmat

from app.analysis.inputs import analyse_input
from app.analysis.offline import AnalysisOptions, analyse_file
from app.review import Review
from drivers.emulation import create_emulator
from drivers.files import open_recording
from drivers.replay import RecordingFeed

HOLD_ONLY = "excluded_s = [[0, 7], [25, 40]]"


def grid_setup(folder, montage):
    path = folder / f"{montage}.toml"
    path.write_text(f'[[muscles]]\nname = "vastus"\nchannels = "1-64"\ngrid = "GR08MM1305"\nmontage = "{montage}"')
    return path


def test_the_real_grid_through_emulator_and_driver_count_for_count_and_as_published(recordings, myowatch, tmp_path):
    source, out = recordings / "otb" / "otb_testfile.mat", tmp_path / "out.h5"
    with (
        open_recording(source) as recording,
        create_emulator("quattrocento", RecordingFeed(recording.streams[0]), 15) as amplifier,
    ):
        recorded = myowatch(
            "record",
            "--source",
            amplifier.url,
            "--setup",
            grid_setup(tmp_path, "single"),
            "--seconds",
            32.5,
            "--out",
            out,
            "--json",
        ).json
    assert (recorded["lost_samples"], recorded["simulated"]) == (0, False)
    with h5py.File(out, "r") as file:
        counts = np.rint(loadmat(source)["Data"][0, 0][:, :64] / 0.508626)
        np.testing.assert_array_equal(file["raw/emg/samples"][:, :64], counts)

    (tmp_path / "out.h5.review.toml").write_text(HOLD_ONLY)
    table = [
        line
        for line in (recordings / "otb" / "README.md").read_text().splitlines()
        if re.match(r"\| (none|\d+:)", line)
    ]
    published = np.array(
        [[cell.split(":")[-1].replace("none", "nan") for cell in line.split("|")[1:-1]] for line in table], float
    )
    # Filtering twice takes more off near the band's edges than filtering once, as the causal default does.
    for options, tolerance in ((["--zero-lag", "--mains", "off"], 0.002), ([], 0.035)):
        monopolar, single = (
            myowatch("analyze", out, "--setup", grid_setup(tmp_path, montage), *options, "--json").json["muscles"][0]
            for montage in ("monopolar", "single")
        )
        np.testing.assert_allclose(np.array(monopolar["rms_map"], float), published, rtol=tolerance)
        assert (monopolar["mnf_hz"], monopolar["mdf_hz"]) == pytest.approx((62.60, 51.21), rel=tolerance)
        assert (single["rms"], single["mnf_hz"], single["mdf_hz"]) == pytest.approx(
            (54.17, 86.55, 72.64), rel=tolerance
        )
        assert single["bad_channels"] == [] and single["bursts"]["count"] == 0
        assert 3 < single["conduction_velocity"]["m_s"] < 6


def test_nine_real_contractions_are_nine_long_bursts(recordings):
    bursts = analyse_file(recordings / "steady" / "emg_bursts.h5").muscles[0].pipeline.bursts.result(0)
    durations_s = np.sort(np.diff(bursts.spans_s).ravel())
    # A twitch of 40 ms, at 16.1 s, is counted too.
    assert len(durations_s) == 10 and durations_s[0] < 0.05 and durations_s[1] > 0.8


def test_the_real_forearm_grid_is_active_in_its_gestures_and_not_at_rest(recordings, tmp_path):
    wiring = loadmat(recordings / "hd" / "flexemg_arraymap.mat")["arraymap"].ravel() - 1
    content = loadmat(recordings / "hd" / "flexemg_001-001.mat", simplify_cells=True)
    np.save(tmp_path / "forearm.npy", content["raw"][100:, wiring] * content["p"]["lsbmV"])
    review = Review(tmp_path / "forearm.npy", AnalysisOptions(rate_hz=1000, unit="mV", grid=(16, 4)))
    rest, gesture = review.measures([(1, 4)])[0], review.measures([(16, 19)])[0]
    assert gesture.rms > 2 * rest.rms and 0 < gesture.region.mask.mean() < 0.6


def test_thirty_real_contractions_fall_from_77_to_59_hz_with_and_without_faults(recordings):
    """The reference is SciPy's zero-lag filter and Welch spectrum, over the first and the last three."""
    path = recordings / "fatigue" / "emg_fatigue.h5"
    clean = analyse_input(path).results.muscles[0]
    summary = clean.contraction_summary
    assert (summary.count, summary.left_out) == (30, 0)
    assert (summary.first["mdf_hz"], summary.last["mdf_hz"]) == pytest.approx((77.1, 58.8), abs=2)
    assert (summary.first["rms"], summary.last["rms"]) == pytest.approx((431, 658), rel=0.04)
    assert (summary.first["dimitrov_index"], summary.last["dimitrov_index"]) == pytest.approx(
        (2.07e-13, 6.09e-13), rel=0.06, abs=0
    )
    assert clean.summary.verdict == "tired"

    with open_recording(path) as recording:
        samples = recording.streams[0].read(0, recording.streams[0].stored)[:, 0].astype(float)
    samples += 150 * np.sin(2 * np.pi * 50 * np.arange(len(samples)) / 1000)
    middle = round(500 * (clean.contractions[14].onset_s + clean.contractions[14].offset_s))
    samples[middle : middle + 200] = np.nan
    spoilt = analyse_input(samples, rate_hz=1000).results
    found = spoilt.muscles[0].contraction_summary
    assert (found.count, found.left_out > 0, spoilt.signal.grade) == (29, True, "fair")
    assert found.last["mdf_hz"] == pytest.approx(summary.last["mdf_hz"], abs=1)
