import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader
from pytest import approx

import myowatch as api
from app.video.links import link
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


@pytest.fixture
def table(tiring):
    seconds = np.arange(8000) / 1000
    task = np.where(seconds < 3, "lift", "carry")
    return pd.DataFrame(
        {"Time (s)": seconds, "Biceps (mV)": tiring[:8000, 0] / 1000, "Force (N)": np.sin(seconds), "Activity": task}
    )


def test_a_dataframe_gives_what_its_file_gives(table, tmp_path):
    table = table.drop(range(4000, 6000))
    table.to_csv(tmp_path / "table.csv", index=False)
    result = api.analyze(table)
    assert result.summary["muscles"] == api.analyze(tmp_path / "table.csv").summary["muscles"]
    assert (result.summary["rate_hz"], result.summary["lost_samples"]) == (1000, 2000)
    assert [(event["time_s"], event["text"]) for event in result.summary["events"]] == [(0, "lift"), (3, "carry")]
    assert result.muscles["rms"].tolist() == approx([1000 * table["Biceps (mV)"].std()], rel=0.05)
    assert api.analyze(result.export(tmp_path / "out.bdf")[0]).summary["lost_samples"] == 2000


@pytest.mark.parametrize(
    "arrange",
    [
        lambda table: table.set_index("Time (s)"),
        lambda table: table.set_index("Time (s)").rename_axis(None)["Biceps (mV)"],
        lambda table: table.set_index(pd.to_datetime(table.pop("Time (s)") + 1.7e9, unit="s", utc=True).rename(None)),
        lambda table: table.assign(elapsed=pd.to_timedelta(table.pop("Time (s)"), unit="s")),
        lambda table: table.convert_dtypes(),
        lambda table: table.astype(str),
        lambda table: table.to_dict("list"),
        lambda table: table.iloc[:, :2].to_records(index=False),
        lambda table: table.iloc[:, :2].set_axis(pd.MultiIndex.from_tuples([("Time", "s"), ("Biceps", "mV")]), axis=1),
    ],
)
def test_a_tables_times_units_and_gaps_are_found_however_it_is_arranged(table, arrange):
    table = table.drop(range(4000, 6000))
    expected = 1000 * table["Biceps (mV)"].std()
    summary = api.analyze(arrange(table)).summary
    assert (summary["rate_hz"], summary["lost_samples"]) == (1000, 2000)
    assert [(one["name"], one["rms"]) for one in summary["muscles"]] == [("Biceps", approx(expected, rel=0.05))]


def test_dropped_rows_are_gaps_without_times_too(table):
    assert api.analyze(table["Biceps (mV)"].drop(range(4000, 6000)), 1000).summary["lost_samples"] == 2000


def test_row_numbers_are_mentioned_only_when_they_are_out_of_order(table):
    column = table[["Biceps (mV)"]]
    assert "index" not in repr(api.analyze(column[::2], 500))
    assert "out of order" not in repr(api.analyze(pd.concat([column, column]), 1000))
    assert "out of order" in repr(api.analyze(column.sample(frac=1, random_state=0), 1000))


@pytest.mark.parametrize("dtype", [np.uint32, float])
def test_the_counts_of_an_unsigned_32_bit_converter_are_measured(tiring, dtype):
    counts = np.rint(tiring[:6000])
    plain, raised = (api.analyze(one, 1000).muscles for one in (counts, (counts + 2**31).astype(dtype)))
    assert raised.loc[0, ["rms", "mdf_hz"]].tolist() == approx(plain.loc[0, ["rms", "mdf_hz"]].tolist())


@pytest.mark.parametrize("sentinel", [2**31 - 1, -(2**31)])
def test_a_first_count_that_stands_for_a_missing_value_does_not_hide_the_rest(tiring, sentinel):
    counts = np.rint(tiring[:6000]).astype(np.int32)
    expected = api.analyze(counts, 1000).muscles.loc[0, "rms"]
    counts[0] = sentinel
    assert api.analyze(counts, 1000).muscles.loc[0, "rms"] == approx(expected, rel=0.01)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_signal_in_a_very_large_unit_raises_no_warning(tiring):
    samples = tiring[:20000] * np.where(np.arange(20000) < 8000, 0.02, 1)[:, None]
    small, plain = (api.analyze(samples * size, 1000).muscles.loc[0, "rms"] for size in (1e-14, 1))
    assert small * 1e14 == approx(plain, rel=0.01)


def test_options_may_be_spelled_as_python_spells_them(tiring):
    samples = tiring[:6000]
    result = api.analyze(samples, 1000, "µV", name=["biceps"], mvc=4 * samples)
    assert result.muscles.loc[0, ["muscle", "unit"]].tolist() == ["biceps", "uV"]
    assert 18 < result.muscles.loc[0, "median_load_percent"] < 25
    assert "unit=" in repr(api.analyze(samples, 1000))


def test_the_mvc_may_be_on_another_sheet_or_in_a_file_without_sheets(table, tmp_path):
    work = table.iloc[:3000, :2]
    with pd.ExcelWriter(book := tmp_path / "book.xlsx") as writer:
        work.to_excel(writer, sheet_name="Task", index=False)
        (work * [1, 4]).to_excel(writer, sheet_name="Max", index=False)
    (work * [1, 4]).to_csv(tmp_path / "max.csv", index=False)
    for mvc in (f"{book}#Max", tmp_path / "max.csv"):
        assert 18 < api.analyze(book, sheet="Task", mvc=mvc).muscles.loc[0, "median_load_percent"] < 25
    assert "The MVC is from 'Task' of book.xlsx" in repr(api.analyze(book, sheet="Task", mvc=book))


def test_masked_samples_are_missing(tiring):
    spoilt = np.ma.array(tiring[:6000].copy())
    spoilt[2000:4000] *= 3
    spoilt[2000:4000] = np.ma.masked
    monitor = api.Monitor(1000)
    monitor.push(spoilt)
    for epochs in (monitor.epochs, api.analyze(spoilt, 1000).epochs):
        assert epochs["rms"].isna().tolist() == [False, False, True, True, False, False]


def test_a_monitor_takes_named_columns_by_name(tiring):
    monitor, one = api.Monitor(1000, ["left", "right"]), tiring[:3000, 0]
    monitor.push(pd.DataFrame({"time": 0.0, "right": 3 * one, "left": one}))
    rms = monitor.epochs.groupby("muscle")["rms"].mean()
    assert rms["right"] == approx(3 * rms["left"], rel=1e-3)
    with pytest.raises(api.UserError, match="no column 'right'"):
        monitor.push({"time": one, "left": one})


def test_a_monitor_reads_capitals_and_units_in_the_names_of_columns():
    monitor, one = api.Monitor(1000, ["left", "right"], unit="uV"), tone(3, 90, 1, 1000)[:, 0]
    monitor.push(pd.DataFrame({"Right (mV)": 0.3 * one, "LEFT": 100 * one}))
    assert monitor.epochs.groupby("muscle")["rms"].median().to_dict() == approx({"left": 100, "right": 300}, rel=0.02)
    with pytest.raises(api.UserError, match="2 columns for 'left'"):
        monitor.push({"Left (mV)": one, "Left (V)": one, "right": one})


def test_a_printed_result_says_when_the_signal_was_poor(tiring):
    samples = tiring[:20_000].copy()
    assert "poor" not in repr(api.analyze(samples, 1000, "uV"))
    samples[5000:] = np.nan
    assert "Do not rely" in repr(api.analyze(np.hstack([samples, tiring[:20_000]]), 1000, "uV"))


def test_numbers_from_the_values_of_a_mixed_table_are_numbers():
    frame = pd.DataFrame({"who": "p1", "emg": tone(4, 90, 100, 1000)[:, 0]})
    assert api.analyze(frame.values[:, 1:], 1000).muscles["rms"][0] == approx(100, rel=0.02)


@pytest.mark.parametrize(("spoil", "doubt"), [(abs, "rectified"), (lambda raw: raw / 1e6, "Check the unit")])
def test_a_monitor_questions_what_is_no_raw_emg_once(tiring, spoil, doubt):
    monitor = api.Monitor(1000, unit="uV")
    with pytest.warns(UserWarning, match=doubt) as raised:
        for block in np.array_split(spoil(tiring), 37):
            monitor.push(block)
    assert len(raised) == len(monitor.notes) == 1


@pytest.mark.parametrize(
    ("given", "options", "words"),
    [
        (["a.csv", "b.csv"], {}, "one file at a time"),
        (np.ones((9, 4, 2)), {}, 'grid="4x2"'),
        (np.ones(9), {"mvc": 500}, "reference_rms"),
        (np.ones(9), {"zero_lag": "no"}, "zero_lag=False"),
    ],
)
def test_a_likely_slip_is_told_its_cure(given, options, words):
    with pytest.raises(api.UserError, match=words):
        api.analyze(given, 1000, **options)


def test_a_report_takes_stills_by_their_times_and_never_a_word_for_a_switch(tiring, tmp_path, monkeypatch):
    pytest.importorskip("av")
    from tests.videos import write_phone_video

    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    np.save(tmp_path / "in.npy", tiring[:5000])
    link(tmp_path / "in.npy", write_phone_video(tmp_path / "a.mp4", np.arange(40) / 10, rate=10), 0)
    result = api.analyze("~/in.npy", 1000)
    for name, options in {"one": {"still": 2}, "two": {"stills": [1.5, "0:03"]}}.items():
        assert "From the video" in result.report(f"~/{name}.html", hand_out=True, **options).read_text("utf-8")
    with pytest.raises(api.UserError, match="private_notes=False"):
        result.report("~/three.html", private_notes="no")
    with pytest.raises(TypeError, match="no option 'handout'"):
        result.report("~/three.html", handout=True)


def test_a_monitor_shows_its_muscles(tiring):
    monitor = api.Monitor(1000, ["biceps"])
    monitor.push(tiring[:3000])
    assert repr(monitor).startswith("myowatch.Monitor after 3 s\n  biceps: learning")


def test_an_export_under_another_formats_ending_is_written_and_says_so(tiring, tmp_path, myowatch, recwarn):
    np.save(path := tmp_path / "in.npy", tiring[:5000])
    result = api.analyze(path, 1000, "uV")
    result.export(tmp_path / "right.BDF", format="bdf")
    result.export(tmp_path / "visit.2", format="bdf")
    assert not [one for one in recwarn if "ends in" in str(one.message)]
    with pytest.warns(UserWarning, match=r"a\.csv was written as BDF.*ends in \.csv"):
        result.export(tmp_path / "a.csv", format="bdf")
    told = myowatch("export", path, "--rate", 1000, "--format", "bdf", "--out", tmp_path / "b.mat", "--json").json
    assert "b.mat was written as BDF" in told["notes"][0]
    assert {(tmp_path / name).read_bytes()[:8] for name in ("a.csv", "b.mat")} == {b"\xffBIOSEMI"}


def test_a_grid_that_sets_aside_a_setup_or_leaves_channels_over_says_so():
    samples = np.random.default_rng(0).normal(0, 50, (3000, 9))
    assert not any("place of" in note for note in api.analyze(samples, 1000, "uV", grid="3x3").summary["notes"])
    notes = api.analyze(samples, 1000, "uV", grid="3x3", setup="neck").summary["notes"]
    assert any("takes the place of the setup's muscles" in note for note in notes)
    assert api.Monitor(1000, 9, "uV", grid="3x3").notes == []
    with pytest.warns(UserWarning, match="channel 9 belongs to no muscle"):
        assert len(api.Monitor(1000, 9, "uV", grid="4x2").notes) == 1


@pytest.mark.parametrize(("grid", "told"), [("8x8", True), ("13x5", False)])
def test_a_grid_at_odds_with_the_files_own_says_so(recordings, grid, told):
    path = recordings / "otb" / "otb_testfile.mat"  # a GR08MM1305
    assert any("describes a grid of 13x5" in note for note in api.analyze(path, grid=grid).summary["notes"]) == told


def test_printed_advice_and_refusals_name_keywords():
    frame = pd.DataFrame(np.random.default_rng(0).normal(0, 50, (3000, 4)), columns=list("abcd"))
    printed = str(api.analyze(frame, 1000, grid="4x1"))
    assert "--" not in printed
    assert "with unit=…." in printed
    with pytest.raises(api.UserError, match=r"""Cannot use '1-4': .* as in group="1-64:8x8"\.$"""):
        api.analyze(frame, 1000, group="1-4")


def test_one_name_names_the_only_channel():
    assert api.analyze(tone(2, 100, 50), 1000, name="biceps").muscles["muscle"].tolist() == ["biceps"]
