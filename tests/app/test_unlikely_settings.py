"""Settings that were hardly meant are told on every way in, and still run."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import myowatch as api
from app.setup import Setup, load_setup
from app.setup.doubts import doubts_about
from app.setup_library import presets
from tests.signals import tone

NOISE = np.random.default_rng(0).normal(0, 50, (3000, 9))
SPACING = "spacing of 0.008 mm is unlikely"


def told(notes, words):
    return sum(words in note for note in notes)


@pytest.fixture
def file(tmp_path):
    table = pd.DataFrame(NOISE, columns=[f"EMG {n} (uV)" for n in range(1, 10)])
    table.insert(0, "Time (s)", np.arange(len(table)) / 1000)
    table.to_csv(path := tmp_path / "a.csv", index=False)
    return path


@pytest.mark.parametrize(("spacing_mm", "count"), [(0.008, 1), (0.8, 1), (1, 1), (2.5, 0), (8, 0)])
def test_a_spacing_in_metres_or_centimetres_is_told_and_not_blamed_on_the_signal(spacing_mm, count):
    summary = api.analyze(NOISE, 1000, "uV", grid="9x1", spacing_mm=spacing_mm).summary
    assert told(summary["notes"], f"spacing of {spacing_mm} mm is unlikely (grid 1)") == count
    assert ("spacing" in summary["muscles"][0]["conduction_velocity"]["reason"]) == bool(count)


def test_every_way_in_tells_of_the_spacing(file, tmp_path, myowatch):
    (setup := tmp_path / "s.toml").write_text('[[muscles]]\nname="a"\nchannels="1-9"\ngrid="3x3"\nspacing_mm=0.008')
    flags = ("--grid", "3x3", "--spacing", 0.008)
    for options in (flags, ("--group", "1-9:3x3:0.008"), ("--setup", setup)):
        assert told(myowatch("analyze", file, *options, "--json").json["notes"], SPACING) == 1
    recorded = myowatch("record", "--source", file, "--speed", 50, "--out", tmp_path / "a.h5", *flags, "--json")
    assert told(recorded.json["notes"], SPACING) == 1 and SPACING in recorded.err.splitlines()[0]
    assert told(api.analyze(tmp_path / "a.h5").summary["notes"], SPACING) == 1
    with pytest.warns(UserWarning, match=SPACING):
        assert told(api.Monitor(1000, 9, "uV", grid="3x3", spacing_mm=0.008).notes, SPACING) == 1


@pytest.mark.parametrize(
    ("band", "count"),
    [((0.02, 0.45), 1), ((2, 2.5), 1), ((20, 45), 1), ((200, 450), 1), ((10, 500), 0), ((30, 250), 0)],
)
def test_a_filter_that_removes_the_emg_is_told(band, count):
    setup = Setup(processing={"high_pass_hz": band[0], "low_pass_hz": band[1]})
    assert told(api.analyze(NOISE[:, 0], 1000, "uV", setup=setup).summary["notes"], "removes much of the EMG") == count


def test_no_preset_is_doubted():
    assert not any(map(doubts_about, [load_setup("demo"), *(one.setup for one in presets())]))


@pytest.mark.parametrize("zero_lag", ["false", "true"])
def test_record_says_what_a_grid_sets_aside_as_analyze_does(file, tmp_path, myowatch, zero_lag):
    (setup := tmp_path / "s.toml").write_text(f'[processing]\nzero_lag={zero_lag}\n[[muscles]]\nname="a"\nchannels=1')
    options = ("--group", "1-9:3x3", "--grid", "4x2", "--setup", setup, "--json")
    analysed = myowatch("analyze", file, *options).json["notes"]
    recorded = myowatch("record", "--source", file, "--speed", 50, "--out", tmp_path / "a.h5", *options)
    for words in ("takes the place of the setup's muscles", "describes a grid of 3x3", "channel 9 belongs to no"):
        assert told(analysed, words) == told(recorded.json["notes"], words) == 1 and words in recorded.err
    assert told(api.analyze(tmp_path / "a.h5").summary["notes"], "the setup has another") == 1


@pytest.mark.parametrize(
    ("muscle", "count"),
    [
        ({"channels": "1-8", "grid": "4x2"}, 1),
        ({"channels": "1-9", "grid": "9x1"}, 1),
        ({"channels": "1-9", "grid": "3x3", "turn": 90, "mirror": True}, 0),
        ({"channels": "1, 3, 7, 9", "grid": "2x2"}, 0),
        ({"channels": "5"}, 0),
    ],
)
def test_a_setup_that_rewires_a_files_grid_says_so_but_one_that_turns_it_or_takes_a_part_does_not(muscle, count):
    result = api.analyze(NOISE, 1000, "uV", group="1-9:3x3", setup=Setup(muscles=[{"name": "a", **muscle}]))
    assert told(result.summary["notes"], "the setup has another for a") == count


@pytest.mark.parametrize("names", [("left biceps", "right biceps"), ("Biceps_Left", "biceps_right")])
def test_a_side_is_taken_from_the_name(names):
    result = api.analyze(tone(10, 80, 100, 1000) * [1, 3], 1000, "uV", name=names)
    assert [muscle["side"] for muscle in result.summary["muscles"]] == ["left", "right"]
    assert result.epochs["side"].unique().tolist() == ["left", "right"]
    assert [one["percent"] for one in result.summary["asymmetry"]] == [approx(100 * (3 - 1) / 2, rel=0.01)]
