"""Headers as spreadsheets, R, MATLAB and LabVIEW write them."""

import numpy as np
import openpyxl
import pytest
from pytest import approx

from tests.drivers.files.reading import read

NOISE = np.random.default_rng(0).normal(size=(3000, 4)).round(4)
SECONDS = np.arange(len(NOISE)) / 2000


def table(tmp_path, header, *columns):
    np.savetxt(path := tmp_path / "t.csv", np.column_stack(columns), "%.17g", ",", header=header, comments="")
    return path


@pytest.mark.parametrize(
    "lines",
    [
        "Sample rate: 2,000 Hz",
        "Sample rate: 2 000 Hz",
        "Sample rate,2'000",
        "Video sample rate: 100\nSample rate: 2000",
        "Sample rate: 100\nEMG sample rate: 2 kHz",
    ],
)
def test_the_stated_rate_is_the_emgs_and_is_read_whole(tmp_path, lines):
    assert read(table(tmp_path, f"{lines}\na,b", NOISE[:, :2])).rate_hz == 2000


@pytest.mark.parametrize(
    ("header", "label", "microvolts"),
    [
        ("Time,Biceps (x10^-3 V)", "Biceps", 1000),
        ("Time,Biceps [10⁻⁶ V]", "Biceps", 1),
        ("Time,Biceps (0.1 uV)", "Biceps", 0.1),
        ("Time..s.,Biceps..mV.", "Biceps", 1000),
        ("Time_s_,Biceps_mV_", "Biceps", 1000),
        ("Time,Biceps (raw mV)", "Biceps (raw)", 1000),
        ("Y_Unit_Label,Volts\nX_Dimension,Time\n***End_of_Header***\nX_Value,Biceps", "Biceps", 1e6),
        ("Time,Biceps (mV/V)", "Biceps (mV/V)", None),
    ],
)
def test_a_unit_keeps_its_factor(tmp_path, header, label, microvolts):
    found = read(table(tmp_path, header, SECONDS, NOISE[:, 0]))
    assert (found.rate_hz, found.labels, found.units) == (2000, [label], ["uV" if microvolts else ""])
    assert found.values[:, 0] == approx(NOISE[:, 0] * (microvolts or 1))


@pytest.mark.parametrize("groups", [",Left,,Right,", "Time,Left,Left,Right,Right"])
def test_a_row_of_groups_tells_like_names_apart(tmp_path, groups):
    found = read(table(tmp_path, f"{groups}\nTime,Biceps,Triceps,Biceps,Triceps", SECONDS, NOISE))
    assert found.labels == ["Left Biceps", "Left Triceps", "Right Biceps", "Right Triceps"]


@pytest.mark.parametrize("first_day", [0.5, 45000.5, 739000.5])
def test_dates_in_days_give_the_rate(tmp_path, first_day):
    found = read(table(tmp_path, "Time,Biceps", first_day + SECONDS / 86400, NOISE[:, 0]))
    assert (found.rate_hz, found.gaps) == (2000, []) and "in days" in found.notes


def test_an_envelope_by_its_unit_alone_is_said_to_be_one(tmp_path):
    assert "by its name or unit alone" in read(table(tmp_path, "Time,Biceps (%MVC)", SECONDS, NOISE[:, 0])).notes


def test_a_target_in_percent_beside_raw_emg_is_no_muscle(tmp_path):
    assert read(table(tmp_path, "Time,Biceps (mV),Target (%MVC)", SECONDS, NOISE[:, :2])).labels == ["Biceps"]


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("Gain: 1000", "'Gain: 1000'"),
        ("# fs = 2000, amplifier gain = x500", "'amplifier gain = x500'"),
        ("Gain (V/V),1,300", "'Gain (V/V), 1, 300'"),
        ("Scale factor: 0.25", "'Scale factor: 0.25'"),
        ("Gain: 1", None),
        ("Once again 3 trials", None),
    ],
)
def test_a_stated_gain_is_mentioned_and_never_applied_unasked(tmp_path, line, said):
    found = read(table(tmp_path, f"{line}\ntime (s),a (uV),b (uV)", SECONDS, NOISE[:, :2]))
    assert np.array_equal(found.values, NOISE[:, :2])
    assert f"says {said}, which is not applied" in found.notes if said else "gain" not in found.notes


@pytest.mark.parametrize(("name", "microvolts"), [("Left U V", 1), ("Left_m_V", 1000), ("Left (µ V)", 1)])
def test_a_unit_that_was_split_keeps_its_prefix(tmp_path, name, microvolts):
    (tmp_path / "a.csv").write_text(f"{name}\n" + "\n".join(map(str, NOISE[:, 0])), "utf-8")
    found = read(tmp_path / "a.csv", rate_hz=2000)
    assert found.labels == ["Left"] and found.values[:, 0] == approx(microvolts * NOISE[:, 0])


def test_a_workbook_with_some_numbers_pasted_as_text(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["time (s)", "a (uV)", "b (uV)"])
    for time_s, (a, b) in zip(SECONDS, NOISE[:, :2].tolist(), strict=True):
        book.active.append([f"{time_s:.4f}".replace(".", ","), a, str(b).replace(".", ",")])
    book.save(tmp_path / "a.xlsx")
    found = read(tmp_path / "a.xlsx")
    assert found.rate_hz == 2000 and np.array_equal(found.values, NOISE[:, :2])
