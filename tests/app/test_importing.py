import ast
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import drivers
from app.live.kind_watch import KindWatch
from app.wording import for_window
from drivers.acquisition import Acquisition
from drivers.files import ImportChoices
from drivers.files.recording import array_stream
from drivers.replay import Replay
from drivers.source import Channel, StreamInfo

NOISE = np.random.default_rng(3).normal(0, 100, 12_000)
ENVELOPE = np.sqrt(np.convolve(NOISE**2, np.ones(60) / 60, "same"))


@pytest.fixture
def table(tmp_path):
    columns = np.column_stack([NOISE, ENVELOPE, np.repeat(NOISE[::10], 10), np.arange(len(NOISE)) % 2000 < 300])
    np.savetxt(tmp_path / "a.csv", columns, "%.3f", ",", header="a (uV),b (uV),c (uV),d", comments="")
    return tmp_path / "a.csv"


def muscles(myowatch, *arguments):
    return {one["name"]: one for one in myowatch("analyze", *arguments, "--json").json["muscles"]}


def test_only_raw_emg_gets_a_frequency(myowatch, table):
    found = muscles(myowatch, table, "--rate", 1000)
    assert {name: one["mdf_hz"] is not None for name, one in found.items()} == {"a": True, "b": False, "c": False}
    assert found["b"]["rms"] == pytest.approx(np.sqrt(np.mean(ENVELOPE**2)), rel=1e-3)
    assert muscles(myowatch, table, "--rate", 1000, "--signal", "b=raw")["b"]["mdf_hz"]


def test_values_that_repeat_by_nature_are_not_clipping(myowatch, tmp_path):
    effort = np.maximum(0, np.sin(np.arange(len(NOISE)) / 500) + 0.5) * np.linspace(0.7, 1.3, len(NOISE))
    smooth, held = np.round(200 * effort) + 5, np.repeat(NOISE[::10], 10)
    columns = [smooth, np.maximum(0, NOISE), held, np.minimum(smooth, 250), np.clip(held, -100, 100)]
    np.savetxt(tmp_path / "a.csv", np.column_stack(columns), "%.3f", ",")
    found = myowatch("analyze", tmp_path / "a.csv", "--rate", 1000, "--mains", "off", "--json").json
    assert [one["clipped_s"] > 0 for one in found["signal"]["muscles"]] == [False, False, False, True, True]
    filtered = signal.sosfilt(signal.butter(2, (20, 450), "bandpass", fs=1000, output="sos"), held)
    true_rms = [np.sqrt(np.mean(values**2)) for values in (*columns[:2], filtered)]
    assert [one["rms"] for one in found["muscles"][:3]] == pytest.approx(true_rms, rel=0.003)


def test_choices_are_remembered_overruled_and_forgotten(myowatch, table):
    myowatch("inspect", table, "--rate", 1000, "--channels", "b", "--name", "2=Soleus", "--gain", 10, "--remember")
    ((name, figures),) = muscles(myowatch, table).items()
    assert (name, figures["mdf_hz"]) == ("Soleus", None) and figures["rms"] == pytest.approx(10, rel=0.03)
    assert list(muscles(myowatch, table, "--channels", "1")) == ["a"]
    myowatch("inspect", table, "--forget")
    assert "--rate" in myowatch("analyze", table).refusal


@pytest.mark.parametrize(
    ("option", "value", "cause"),
    [
        ("--signal", "9=raw", "no channel '9'"),
        ("--signal", "smooth", "raw, envelope or ignore"),
        ("--group", "1-3:2x2", "4 electrodes"),
        ("--group", "1-3", "write the channels and the grid"),
        ("--sheet", "x", "no sheets"),
        ("--gain", "nan", "above 0"),
    ],
)
def test_a_wrong_choice_is_explained(myowatch, table, option, value, cause):
    assert cause in myowatch("inspect", table, "--rate", 1000, option, value).refusal


@pytest.mark.parametrize(
    ("url", "roles", "kinds"),
    [
        ("serial://x", {}, ["emg", "envelope"]),
        ("serial://x?kind=emg", {}, ["emg", "emg"]),
        ("serial://x", {"1": "envelope", "2": "raw"}, ["envelope", "emg"]),
    ],
)
def test_a_device_is_judged_unless_the_user_says(url, roles, kinds):
    info = StreamInfo(1000.0, np.dtype(float), (Channel("a"), Channel("b")), "board")
    link = Acquisition(Replay(array_stream(info, np.column_stack([512 + NOISE, ENVELOPE])), speed=50))
    link.start()
    try:
        KindWatch(link, url, ImportChoices(roles=roles)).settle()
    finally:
        link.stop()
    assert [one.kind for one in link.info.channels] == kinds


@pytest.mark.parametrize("format", ["csv", "bdf", "mat"])
def test_a_jump_of_44_hours_costs_nothing_by_its_length(myowatch, tmp_path, format):
    times = np.arange(4000) / 1000 + np.repeat([0, 44 * 3600], 2000)
    np.savetxt(tmp_path / "a.csv", np.column_stack([times, NOISE[:4000]]), "%.3f", ",", header="time (s),a (uV)")
    (tmp_path / "out").mkdir()
    assert myowatch("export", tmp_path / "a.csv", "--format", format, "--out", tmp_path / f"out/a.{format}").status == 0
    assert sum(path.stat().st_size for path in (tmp_path / "out").iterdir()) < 500_000


def texts_in(path):
    """Its strings, without the docstrings."""
    nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    return [str(node.value) for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]


def test_the_window_is_told_of_no_options():
    """Every message that names an option must also do without it, unless only a command can lead to it."""
    root = Path(drivers.__file__).parents[1]
    paths = [path for package in ("app", "drivers", "dsp") for path in (root / package).rglob("*.py")]
    # Those three files name the options of the command itself, or of other programs.
    texts = [
        (path.stem, for_window(text))
        for path in paths
        if not {"commands", "cli.py", "awake.py", "library.py"} & set(path.parts)
        for text in texts_in(path)
    ]
    assert sorted((name, flag) for name, text in texts for flag in re.findall(r"(?:^| )(--[a-z-]+)", text)) == [
        ("driver", "--lsl"),
        ("folder", "--mvc"),
        ("formats", "--sheet"),
        ("m_wave_file", "--stim-hz"),
        ("m_wave_file", "--trigger"),
        ("m_wave_file", "--trigger"),
        ("muscles", "--grid"),
        ("options", "--spacing"),
        ("replay", "--source"),
    ]
    assert (
        for_window("Keep one under 'Only where', or with --where chair=0.5 m. Or") == "Keep one under 'Only where'. Or"
    )
    assert for_window("Correct them under Import, or with --true-unit or --gain.") == "Correct them under Import."
    assert for_window("Give it under Import, or with --rate HZ. The time") == "Give it under Import. The time"


@pytest.fixture
def grid(tmp_path):
    columns = np.random.default_rng(0).normal(0, 100, (4000, 16))
    columns[:, 15] = ENVELOPE[:4000] * np.linspace(0.2, 1, 4000) ** 2
    np.save(tmp_path / "grid.npy", columns)
    return tmp_path / "grid.npy", "--rate", 1000, "--group", "1-16:4x4"


def test_a_channel_that_is_left_out_is_left_out_of_its_grid(myowatch, grid):
    assert muscles(myowatch, *grid, "--signal", "2=ignore")["grid 1"]["channels"].replace(" ", "") == "1,3-16"
    assert list(muscles(myowatch, *grid, "--channels", "1-2")) == ["channel 1", "channel 2"]
    assert "--group 1-16:4x4" in myowatch("inspect", *grid[:3], "--signal", "2=ignore").out


def test_one_odd_channel_does_not_make_a_grid_an_envelope(myowatch, grid):
    assert muscles(myowatch, *grid[:3])["channel 16"]["mdf_hz"] is None
    assert muscles(myowatch, *grid)["grid 1"]["mdf_hz"] > 100
    assert "mixes raw EMG and envelopes" in myowatch("inspect", *grid, "--signal", "3=envelope").refusal


def test_the_gain_holds_for_every_sheet_and_for_the_reference(myowatch, tmp_path):
    book, copy = tmp_path / "a.npz", tmp_path / "b.npz"
    np.savez(book, fs=1000, task=NOISE[:8000], mvc=4 * NOISE[:6000])
    np.savez(copy, fs=1000, mvc=4 * NOISE[:6000])
    myowatch("inspect", book, "--sheet", "mvc", "--gain", 10, "--name", "1=Soleus", "--remember")
    assert list(muscles(myowatch, book, "--sheet", "MVC", "--signal", "soleus=raw")) == ["Soleus"]
    myowatch("inspect", copy, "--remember")
    for reference in (f"{book}#mvc", copy):
        (found,) = muscles(myowatch, book, "--sheet", "task", "--mvc", reference).values()
        assert found["rms"] == pytest.approx(9.2, rel=0.03)
        assert found["percent_of_reference"] == pytest.approx(25, rel=0.1)
    myowatch("inspect", copy, "--gain", 2, "--remember")
    assert "another gain or unit" in " ".join(myowatch("analyze", book, "--mvc", copy, "--json").json["notes"])


def test_a_steady_reference_of_an_envelope_is_an_envelope(myowatch, tmp_path):
    np.save(tmp_path / "work.npy", ENVELOPE)
    np.save(tmp_path / "mvc.npy", 400 + NOISE[:6000] / 100)
    (found,) = muscles(myowatch, tmp_path / "work.npy", "--rate", 1000, "--mvc", tmp_path / "mvc.npy").values()
    assert found["percent_of_reference"] == pytest.approx(25, rel=0.03)
