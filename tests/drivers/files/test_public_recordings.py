import csv

import numpy as np
import pytest

from drivers.files import ImportChoices, open_recording
from tests.drivers.files.reading import read, refusal

NO_EMG = {"formats/biosemi.bdf", "formats/clock_resets.xdf", "formats/wfdb/test01_00s.hea"}
NO_RATE = ("hd/", "mwave/")
MICROVOLTS = {"V": 1e6, "mV": 1e3, "uV": 1}


def test_every_file_agrees_with_its_reference(recordings):
    rows = [row for row in csv.DictReader((recordings / "reference.csv").open()) if row["path"] not in NO_EMG]
    assert len(rows) >= 24
    for row in rows:
        rate_hz = float(row["rate_hz"])
        found = read(recordings / row["path"], rate_hz=rate_hz if row["path"].startswith(NO_RATE) else None)
        first = found.values[:, 0][np.isfinite(found.values[:, 0])]
        unit = "uV" if row["unit"] in MICROVOLTS else {"counts": "counts", "unstated": ""}[row["unit"]]
        assert (found.rate_hz, found.units[0], len(first)) == (rate_hz, unit, int(row["samples"])), row
        expected = float(row["mean_removed_rms"]) * MICROVOLTS.get(row["unit"], 1)
        assert first.std() == pytest.approx(expected, rel=1e-5), row


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("bts_gait.c3d", 8, "Left Rectus femoris"),
        ("qualisys_gait.c3d", 16, "EMG 1"),
        ("delsys_trigno.csv", 2, "Mini sensor 10: EMG 10"),
        ("opensignals.txt", 2, "CH1"),
        ("emgflow_face.csv", 2, "EMG_zyg"),
        ("bids/emg_TwoHDsEMG", 128, "EMG1"),
    ],
)
def test_only_emg_is_picked(recordings, name, count, first):
    labels = read(recordings / "formats" / name).labels
    assert (len(labels), labels[0]) == (count, first)


@pytest.mark.parametrize(
    ("name", "samples", "rms_mv"),
    [
        ("5Nmar.txt", 6563, [0.005206, 0.027181, 0.008513, 0.048718]),
        ("5Nmar.log", 6563, [0.005212, 0.027178, 0.008510, 0.048715]),
        ("1Nmar.txt", 5681, [0.016800, 0.008655, 0.026419, 0.011235]),
        ("1Nmar.log", 5681, [0.016797, 0.008650, 0.026415, 0.011230]),
        ("11Nmar.log", 5890, [0.157572, 0.012172, 0.306733, 0.043413]),
    ],
)
def test_biometrics(recordings, name, samples, rms_mv):
    found = read(recordings / "biometrics" / name)
    assert (found.rate_hz, found.values.shape) == (1000, (samples, 4))
    assert np.sqrt((found.values**2).mean(axis=0)) / 1000 == pytest.approx(rms_mv, abs=6e-7)


def test_biometrics_export_without_a_rate_asks(recordings):
    assert "--rate" in refusal(recordings / "biometrics/11Nmar.txt")


def test_grids_come_from_the_file(recordings):
    otb = read(recordings / "otb/otb_testfile.mat")
    assert np.sqrt((otb.values[:, [0, 1, 31, 63]] ** 2).mean(axis=0)) == pytest.approx(
        [113.769, 114.677, 197.714, 129.278], abs=1e-3
    )
    assert otb.info.grids[0].channels[:2] == ((0, 25, 26, 51, 52), (1, 24, 27, 50, 53))
    bids = read(recordings / "formats/bids/emg_TwoHDsEMG")
    assert [(np.shape(grid.channels), grid.spacing_mm) for grid in bids.info.grids] == [((8, 8), 8)] * 2
    assert "different units" in bids.notes


@pytest.mark.parametrize("name", ["biosemi.bdf", "clock_resets.xdf", "short_psg.edf", "../hd/flexemg_arraymap.mat"])
def test_a_file_without_usable_emg_says_so(recordings, myowatch, name):
    assert "no usable EMG" in myowatch("analyze", recordings / "formats" / name).refusal


def half_of(path, folder):
    (folder / "half").write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    return folder / "half"


@pytest.mark.parametrize(
    "name",
    [
        "formats/bts_gait.c3d", "formats/short_psg.edf", "formats/clock_resets.xdf", "biometrics/1Nmar.log",
        "biometrics/1Nmar.txt", "steady/S5_EMG_abs_plank.wav",
    ],
)  # fmt: skip
def test_half_a_file_gives_what_is_whole(recordings, tmp_path, name):
    whole, half = (read(path, rate_hz=1000) for path in (recordings / name, half_of(recordings / name, tmp_path)))
    assert "cut short" in half.notes and len(half.values) > 0.2 * len(whole.values)
    assert np.array_equal(half.values[:, :1], whole.values[: len(half.values), :1])


@pytest.mark.parametrize("name", ["steady/emg_bursts.h5"])
def test_half_a_file_with_nothing_whole_is_refused(recordings, tmp_path, name):
    assert "cut short" in refusal(half_of(recordings / name, tmp_path), rate_hz=1000)


@pytest.mark.parametrize("suffix", [".hea", ".dat"])
def test_a_wfdb_record(recordings, suffix):
    found = read(recordings / f"formats/wfdb/test01_00s{suffix}", choices=ImportChoices(roles={"ECG 1": "raw"}))
    assert (found.rate_hz, found.values.shape) == (500, (4000, 1))
    assert found.values.std() == pytest.approx(212.433, rel=1e-5)


def test_a_stream_keeps_its_file_open(recordings):
    stream = open_recording(recordings / "steady/emg_bursts.h5").streams[0]
    assert stream.read(0, 10).shape == (10, 1)
    stream.resources.close()
