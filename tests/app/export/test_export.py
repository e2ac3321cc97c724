import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import loadmat

from app.analysis.offline import AnalysisOptions
from app.errors import Cancelled, UserError
from app.events import Event
from app.export import FORMATS, export, mat
from app.export.bdf import record_shape
from app.export.bdf_scaling import eight_characters
from app.session.writer import SessionWriter
from app.setup import Setup
from app.spreadsheet import safe_cell
from drivers.source import Block, Channel, StreamInfo
from tests.drivers.files.reading import read, read_all

SCALE_UV = 5e6 / 2**16 / 150
COUNTS = np.random.default_rng(3).normal(0, 200, (9001, 7)).astype(np.int16)
COUNTS[10:12, 6] = -32768, 32767
BOARD = np.random.default_rng(4).normal(0, 0.05, (4000, 1)).astype(np.float32)
BOARD[1234] = np.nan
BEFORE_GAP, LOST, RATE_HZ = 3000, 700, 2048
FORMULA = "=HYPERLINK(1) trapèze gauche"


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    path = tmp_path_factory.mktemp("session") / "session.h5"
    channels = tuple(Channel(f"multiple input 1, pin {n}", "uV", SCALE_UV) for n in range(1, 8))
    streams = {
        "emg": StreamInfo(RATE_HZ, COUNTS.dtype, channels, "amplifier", simulated=True),
        "board": StreamInfo(1259.259, BOARD.dtype, (Channel("A0", "uV", 1000.0),), "board"),
    }
    muscles = [
        {"name": "back", "source": "emg", "channels": "1-6", "grid": "3x2", "spacing_mm": 10},
        {"name": FORMULA, "source": "emg", "channels": "7"},
        {"name": "neck", "source": "board", "channels": "1"},
    ]
    setup = Setup.model_validate({"subject": {"code": "@P 7", "task": "violin"}, "muscles": muscles})
    writer = SessionWriter(path, setup, streams, {"emg": 0.0, "board": 0.25}, {})
    writer.add_block("emg", Block(COUNTS[:BEFORE_GAP]))
    writer.add_block("emg", Block(COUNTS[BEFORE_GAP:], LOST))
    writer.add_block("board", Block(BOARD))
    writer.add_event(Event(0.5, "marker", {"text": "+größer\tBAD_gap"}))
    writer.add_event(Event(3.0, "warning", {"muscle": "back", "rule": "manual", "reason": "Tired"}))
    writer.add_event(Event(2.0, "trial", {"step": 1, "label": "-one", "end_s": 4.0, "conditions": {"chair": "=A"}}))
    writer.close({})
    return path


def on_the_timeline(values):
    return np.insert(values, [BEFORE_GAP] * LOST, np.nan, axis=0)


def test_edfio_reads_the_bdf_back(session, tmp_path):
    first, second = export(session, AnalysisOptions(), "bdf", tmp_path / "x.bdf")
    assert (first.name, second.name) == ("x.bdf", "x_board.bdf")
    bdf, expected = edfio.read_bdf(first), on_the_timeline(COUNTS * 1.0)
    real = np.flatnonzero(np.isfinite(expected[:, 0]))
    assert bdf.is_continuous and len(set(bdf.labels)) == 7
    for signal, counts in zip(bdf.signals, COUNTS.T, strict=True):
        assert (signal.sampling_frequency, signal.physical_dimension) == (RATE_HZ, "uV")
        assert np.array_equal(signal.digital[real], counts)
        assert np.allclose(signal.data[real], counts * SCALE_UV, rtol=0, atol=1e-4)
    spans = {one.text: (one.onset, one.duration) for one in bdf.annotations}
    assert spans["BAD_gap"] == pytest.approx((BEFORE_GAP / RATE_HZ, LOST / RATE_HZ))
    assert spans["BAD_padding"][0] == pytest.approx(len(expected) / RATE_HZ)
    assert spans["+größer BAD_gap"] == (0.5, None)
    assert spans["Rest warning, back: Tired"] == (3, None)
    assert spans["Trial: -one, chair: =A"] == (2, 2)
    (board,) = edfio.read_bdf(second).signals
    assert board.sampling_frequency == pytest.approx(1259.259, rel=1e-9)
    assert np.nanmax(abs(board.data[:4000] - 1000.0 * BOARD[:, 0])) < 1e-4


def test_bids_comes_back_as_it_was(session, tmp_path):
    assert export(session, AnalysisOptions(), "bids", tmp_path / "set") == [tmp_path / "set"]
    amplifier, board = read_all(tmp_path / "set")
    assert (amplifier.rate_hz, amplifier.gaps, amplifier.info.simulated) == (RATE_HZ, [[BEFORE_GAP, LOST]], True)
    assert np.allclose(amplifier.values, COUNTS * SCALE_UV, rtol=0, atol=1e-4)
    assert amplifier.labels[5:] == ["multiple input 1, pin 6", FORMULA]
    (grid,) = amplifier.info.grids
    assert (grid.name, grid.channels, grid.spacing_mm) == ("back", ((1, 2), (3, 4), (5, 6)), 10)
    assert [time_s for time_s, _ in amplifier.markers] == [0.5, 2, 3]
    assert board.start_s == 0.25
    assert np.allclose(board.values, 1000.0 * BOARD, rtol=0, atol=1e-4, equal_nan=True)


def test_bids_passes_the_official_validator(session, tmp_path):
    validator = shutil.which("bids-validator-deno", path=Path(sys.executable).parent)
    if validator is None:
        pytest.skip("bids-validator-deno is not installed")
    export(session, AnalysisOptions(), "bids", tmp_path / "set")
    done = subprocess.run([validator, tmp_path / "set", "--json"], capture_output=True, text=True, check=False)
    report = json.loads(done.stdout)
    assert [issue for issue in report["issues"]["issues"] if issue["severity"] == "error"] == []
    assert (done.returncode, report["summary"]["dataTypes"]) == (0, ["emg"])


def test_scipy_reads_the_mat_back_and_so_do_we(session, tmp_path):
    first, second = export(session, AnalysisOptions(), "mat", tmp_path / "x.mat")
    content = loadmat(first, simplify_cells=True)
    assert np.array_equal(np.rint(content["samples"] / SCALE_UV), on_the_timeline(COUNTS * 1.0), equal_nan=True)
    assert (content["rate_hz"], content["gaps"].tolist()) == (RATE_HZ, [BEFORE_GAP + 1, LOST])
    assert content["events"]["kind"].tolist() == ["marker", "gap", "trial", "warning"]
    assert content["epochs"]["rms"].shape == (4, 2)
    again = read(first)
    assert again.gaps == [[BEFORE_GAP, LOST]] and np.allclose(again.values, COUNTS * SCALE_UV)
    assert np.allclose(read(second).values, 1000.0 * BOARD, equal_nan=True)


def test_a_long_mat_goes_into_parts(session, tmp_path, monkeypatch):
    monkeypatch.setattr(mat, "PART_BYTES", 3300 * 7 * 4)
    paths = export(session, AnalysisOptions(), "mat", tmp_path / "x.mat")
    assert [path.name for path in paths] == ["x.mat", "x_part2.mat", "x_part3.mat", "x_board.mat"]
    joined = np.concatenate([loadmat(path)["samples"] for path in paths[:3]])
    assert np.allclose(joined, on_the_timeline(COUNTS * SCALE_UV), equal_nan=True)


def test_csv_is_tidy_and_holds_no_formula(session, tmp_path):
    paths = export(session, AnalysisOptions(), "csv", tmp_path / "x.csv")
    assert [path.name for path in paths] == ["x.csv", "x_trials.csv", "x_events.csv", "x_summary.csv"]
    epochs, trials, events = (list(csv.DictReader(path.read_text("utf-8-sig").splitlines())) for path in paths[:3])
    assert not [cell for row in epochs + trials + events for cell in row.values() if cell.startswith(tuple("=+-@"))]
    back = [row for row in epochs if row["muscle"] == "back"]
    assert [row["lost_samples"] for row in back] == ["0", "700", "0", "0"]
    assert [bool(row["rms"]) for row in back] == [True, False, True, True]
    assert [bool(row["warning"]) for row in back] == [False, False, True, False]
    assert [row["trial"] for row in back] == ["", "", "'-one", "'-one"]
    assert [(row["muscle"], row["chair"]) for row in trials][:2] == [("back", "'=A"), (f"'{FORMULA}", "'=A")]
    assert [row["kind"] for row in events] == ["marker", "gap", "trial", "warning"]


def test_the_manuals_h5py_example_works(session, monkeypatch):
    manual = (Path(__file__).parents[3] / "docs/session-file.md").read_text("utf-8")
    monkeypatch.chdir(session.parent)
    names = {}
    exec(manual.split("```python")[-1].split("```")[0], names)
    assert np.allclose(names["values"], COUNTS * SCALE_UV)
    assert names["times_s"][[BEFORE_GAP - 1, BEFORE_GAP]] * RATE_HZ == pytest.approx(
        [BEFORE_GAP - 1, BEFORE_GAP + LOST]
    )


def test_the_command_gives_a_sines_own_figures(myowatch, tmp_path):
    np.save(tmp_path / "sine.npy", 0.1 * np.sin(2 * np.pi * 130 * np.arange(5000) / 1000))
    options = "--format", "csv", "--out", tmp_path / "x.csv", "--unit", "mV"
    assert "--rate" in myowatch("export", tmp_path / "sine.npy", *options).refusal
    assert myowatch("export", tmp_path / "sine.npy", *options, "--rate", 1000).status == 0
    last = list(csv.DictReader((tmp_path / "x.csv").read_text().splitlines()))[-1]
    assert (float(last["rms"]), float(last["mnf_hz"])) == pytest.approx((100 / 2**0.5, 130), rel=0.01)


@pytest.mark.parametrize("size", [1e-9, 1e-5, 1, 1e12])
def test_bdf_keeps_values_of_any_size(tmp_path, size):
    values = BOARD[:1100].astype(float) * [size, 0] + [0, 5]
    np.save(tmp_path / "a.npy", values)
    export(tmp_path / "a.npy", AnalysisOptions(rate_hz=1000), "bdf", tmp_path / "x.bdf")
    signal, flat = edfio.read_bdf(tmp_path / "x.bdf").signals
    assert np.allclose(signal.data[:1100], values[:, 0], rtol=0, atol=1e-7 * size)
    assert np.allclose(flat.data[:1100], 5)


@pytest.mark.parametrize("format", FORMATS)
def test_cancelling_leaves_nothing(session, tmp_path, format):
    def cancel(share):
        if share > 0.96:
            raise Cancelled

    with pytest.raises(Cancelled):
        export(session, AnalysisOptions(), format, tmp_path / "x", cancel)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("format", "name"), [*((format, "x.y") for format in FORMATS), ("csv", "x_events.y")])
def test_nothing_is_overwritten(session, tmp_path, format, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(UserError, match="never overwritten"):
        export(session, AnalysisOptions(), format, tmp_path / "x.y")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_file_that_appears_meanwhile_is_not_overwritten(session, tmp_path):
    def intrude(share):
        if share == 1:
            (tmp_path / "x_events.csv").write_text("mine")

    with pytest.raises(UserError, match="Cannot write"):
        export(session, AnalysisOptions(), "csv", tmp_path / "x.csv", intrude)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@given(st.floats(20, 50_000))
def test_any_rate_fits_a_record(rate_hz):
    size, seconds = record_shape(rate_hz)
    assert len(seconds) <= 8 and size / float(seconds) == pytest.approx(rate_hz, rel=1e-6)


@given(st.floats(-1e30, 1e30))
def test_limits_are_rounded_outwards(value):
    low, high = eight_characters(value, "ROUND_FLOOR"), eight_characters(value, "ROUND_CEILING")
    assert float(low) <= value <= float(high) and max(len(low), len(high)) <= 8


@pytest.mark.parametrize(
    ("value", "cell"),
    [("=1+1", "'=1+1"), (" @x", "' @x"), ("a;=b", "a;'=b"), ("a-b", "a-b"), (-1.5, "-1.5"), (np.nan, ""), (None, "")],
)
def test_safe_cells(value, cell):
    assert safe_cell(value) == cell
