import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from pypdf import PdfReader
from pytest import approx

from app.events import Event
from app.report import write_report
from app.report.document import Heading, Table, Text
from app.report.drawing import Look, pictures
from app.report.session import session_document
from drivers.simulator.model import Scene, SimulatedMuscle
from drivers.simulator.scenes import SCENES
from tests.app.report.made_up import analysis_of, noise, simulated

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def document_of(*arguments, **options):
    return session_document(analysis_of(*arguments, **options), Path("bench.npy"))


def words_of(document):
    return " ".join(" ".join(block.text for block in document.blocks if isinstance(block, Text | Heading)).split())


def table_with(document, heading):
    table = next(block for block in document.blocks if isinstance(block, Table) and heading in block.headings)
    return [dict(zip(table.headings, row, strict=True)) for row in table.rows]


def drawn(document, *names):
    plots = {plot.name: plot for plot in document.plots}
    return [pictures(plots[name], ("svg",), Look(dots_per_in=40))["svg"].decode() for name in names]


def trial(step, start_s, end_s, **conditions):
    return Event(start_s, "trial", {"step": step, "label": "Work", "end_s": end_s, "conditions": conditions})


def test_a_whole_appointment_written_from_a_worker_thread(tmp_path):
    events = [
        Event(70, "warning", {"muscle": "neck", "rule": "manual", "reason": "The operator asked", "evidence": {}}),
        Event(75, "response", {"action": "rest started", "muscles": ["neck"], "duration_s": 120}),
        Event(105, "response", {"action": "rest ended", "muscles": ["neck"], "duration_s": 30}),
        Event(20, "note", {"text": "Moved the <desk>"}),
        *(Event(60 * n, "rating", {"scale": "effort", "value": value}) for n, value in enumerate([2, 7, 5])),
    ]
    muscles = [{"name": "neck", "channels": "1", "reference_rms": 400}]
    analysis = analysis_of(
        noise(200), events=events, gap=(120, 4), simulated=True, muscles=muscles, subject={"code": "Ж07"}
    )
    shares = []
    with ThreadPoolExecutor() as pool:
        pool.submit(write_report, analysis, tmp_path / "r.pdf", Path("day one.h5"), shares.append).result()
    first, *rest = (" ".join(page.extract_text().split()) for page in PdfReader(tmp_path / "r.pdf").pages)
    for words in (
        "day one.h5", "Ж07", "Simulated signal", "not a medical device", "3 min 20 s", "a rest once, at 1:10",
        "4,000 samples lost, in 1 gap", "Effort was rated 2 of 10 at first and 5 at the end; the highest was 7",
        "above Jonsson's limits",
    ):  # fmt: skip
        assert words in first
    for words in ("Trends", "JASA", "(Liu)", "Exposure", "1:45 rest ended after 30 s", "Methods"):
        assert words in " ".join(rest)
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_the_command_writes_a_page_that_needs_nothing_else(myowatch, tmp_path):
    times_s = np.arange(3000) / 1000
    np.save(path := tmp_path / "tone.npy", 100 * np.sqrt(2) * np.sin(2 * np.pi * 95 * times_s))
    arguments = ("report", path, "--rate", 1000, "--unit", "uV", "--zero-lag", "--mains", 60, "--out")
    assert myowatch(*arguments, tmp_path / "r.html", "--figures", tmp_path / "plots").status == 0
    page = (tmp_path / "r.html").read_text("utf-8")
    assert float(re.search(r">([\d.]+) µV<", page)[1]) == approx(100, abs=1)
    assert "forwards and backwards" in page
    assert "60 Hz and its harmonics up to 420 Hz" in page
    assert "Fatigue could not be judged" in page
    assert "imulated" not in page
    assert all(link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="([^"]*)', page))
    assert {path.name for path in (tmp_path / "plots").iterdir()} == {"01-trends.png", "01-trends.svg"}
    assert "never overwritten" in myowatch(*arguments, tmp_path / "r.html").refusal
    assert ".pdf or .html" in myowatch(*arguments, tmp_path / "r.docx").refusal
    assert "does not exist" in myowatch(*arguments, tmp_path / "nowhere" / "r.pdf").refusal


def test_the_methods_follow_the_settings_really_used():
    samples = simulated(Scene((SimulatedMuscle(6, 3, motor_units=8),), faults={8: "flat"}), 4, 800)
    document = document_of(
        samples, 800, [Event(0, "metronome", {"beats_per_min": 60})],
        muscles=[{"name": "back", "channels": "1-18", "grid": "6x3", "spacing_mm": 8}],
        processing={"high_pass_hz": 30, "mains": "off", "region_method": "contours", "quiet_map_uv": 2},
        warning={"sensitivity": "high"},
    )  # fmt: skip
    for words in (
        "6 × 3 electrodes, 8 mm apart", "single-differential map of 5 × 3", "30–360 Hz", "Mains was not removed",
        "geodesic active contour", "exceeded 2 µV", "'default' rule at high sensitivity",
    ):  # fmt: skip
        assert words in words_of(document)
    assert "Dufaug" not in words_of(document)
    assert table_with(document, "Faulty channels")[0]["Faulty channels"] == "8 (flat)"
    assert "up-bow" in drawn(document, "rms maps", "mnf maps", "bow maps")[2]


def test_trial_tables_hold_each_trials_own_level():
    samples = noise(12) * np.repeat([1, 2, 1, 2], 3000)[:, None]
    trials = [trial(n, 3 * n, 3 * n + 3, chair="ab"[n % 2]) for n in range(4)]
    document = document_of(samples, events=trials)
    levels = [float(row["RMS (µV)"]) for row in table_with(document, "What")]
    assert np.divide(levels, levels[0]) == approx([1, 2, 1, 2], rel=0.06)
    means = {row["Condition"]: float(row["EMG 1 (µV)"]) for row in table_with(document, "Condition")}
    assert means == approx({"chair: a": np.mean(levels[::2]), "chair: b": np.mean(levels[1::2])}, abs=0.1)
    assert "Trial" in drawn(document, "trials")[0]


def test_a_short_recordings_trend_is_given_per_minute():
    rising = noise(120) * np.linspace(1, 1.4, 120_000)[:, None]
    (row,) = table_with(document_of(rising), "RMS (%/min)")
    assert float(row["RMS (%/min)"]) == approx(20 / (1 + 0.4 * 10 / 120), abs=1)


def test_of_many_muscles_all_are_listed_and_the_warned_are_plotted():
    warning = Event(5, "warning", {"muscle": "EMG 1", "rule": "manual", "reason": "Asked", "evidence": {}})
    document = document_of(noise(12, 48) * np.arange(1, 49), events=[warning, trial(0, 0, 5)])
    assert len(table_with(document, "Faulty channels")) == 48
    assert [plot.name for plot in document.plots] == ["states", "all trends", "trends", "trends"]
    assert [plot.draw.args[1][0].name for plot in document.plots[2:]] == ["EMG 1", "EMG 45"]
    assert "EMG 46" in drawn(document, "all trends")[0]


def test_m_waves_give_the_simulated_slope():
    muscles = [{"name": "back", "channels": "1-4", "grid": "4x1", "spacing_mm": 10}]
    samples = simulated(SCENES["stimulation"], 12, 2048)
    document = document_of(samples, 2048, muscles=muscles, stimulation_hz=25, processing={"mains": "off"})
    assert float(table_with(document, "Fit")[0]["Initial slope (%/s)"]) == approx(50 / 60, rel=0.1)
    assert "back: accepted" in words_of(document)
    assert "After the stimulus" in drawn(document, "m-waves back")[0]


@pytest.mark.parametrize(
    ("samples", "rate_hz", "options", "words"),
    [
        (np.zeros((35_000, 1)), 1000, {}, "The signal was poor"),
        (np.zeros((2000, 4)), 1000, {"muscles": [{"name": "g", "channels": "1-4", "grid": "2x2"}]}, "was poor"),
        (noise(0.3), 1000, {}, "shorter than one second"),
        (noise(4), 100, {}, "too low"),
        (noise(3), 1000, {"stimulation_hz": 25}, "no train of stimuli"),
    ],
)
def test_a_recording_with_little_in_it_says_so(samples, rate_hz, options, words):
    document = document_of(samples, rate_hz, **options)
    assert words in words_of(document)
    assert all(drawn(document, *(plot.name for plot in document.plots)))
