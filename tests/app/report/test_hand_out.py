import io
import re
from pathlib import Path

import h5py
import numpy as np
import pytest
from pypdf import PdfReader

from app.errors import UserError
from app.events import Event, NoteEvent, TaskEvent
from app.report import ReportOptions, write_report
from app.report.document import Heading, Text
from app.report.options import LONGEST_HAND_OUT_CONCLUSION
from app.report.session import session_document
from app.session.review_notes import change_review
from app.setup import Setup
from app.setup.sites import SITES
from drivers.simulator.scenes import SCENES
from drivers.source import Block
from tests.app.report.made_up import analysis_of, noise, simulated
from tests.app.report.test_session_report import drawn, words_of
from tests.sessions import write_session
from tests.signals import scipy_filtered

HAND_OUT = ReportOptions(hand_out=True)
SOURCE = Path("bench.npy")
ABBREVIATION = re.compile(r"\b([A-Z]{2,}|Hz|µV|min|\d s)\b")


def findings_of(analysis):
    document = session_document(analysis, SOURCE, HAND_OUT)
    return [block.text for block in document.blocks if isinstance(block, Text) and block.style == "finding"]


def pdf_pages(analysis, folder, source=SOURCE, **options):
    write_report(analysis, out := folder / "r.pdf", source, options=ReportOptions(**options))
    pages = [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(out.read_bytes())).pages]
    out.unlink()
    return pages


@pytest.fixture(scope="module")
def shoulders():
    muscles = [
        {"name": f"{side} upper trapezius", "channels": n, "reference_rms": 600}
        for n, side in enumerate(("left", "right"), 1)
    ]
    subject = {"code": "V7", "notes": "takes a beta blocker"}
    events = [NoteEvent(time_s=5, text="cried today")]
    return analysis_of(simulated(SCENES["trapezii"], 150), events=events, muscles=muscles, subject=subject)


def test_one_page_in_everyday_words(shoulders, tmp_path):
    (page,) = pdf_pages(shoulders, tmp_path, hand_out=True, clinic="Rø <b>clinic</b>", conclusion="Lower the stand.")
    assert "The right shoulder top showed signs of tiring after" in page
    assert "Rø <b>clinic</b>" in page and "Lower the stand." in page
    document = session_document(shoulders, SOURCE, HAND_OUT)
    picture = " ".join(re.findall(r">([^<]+)</text>", drawn(document, "body")[0]))
    assert "Left shoulder top No sign of tiring, but seldom relaxed Typically at" in picture
    assert ABBREVIATION.findall(f"{page} {picture}") == []
    assert len(findings_of(shoulders)) == 3


def test_private_notes_are_printed_only_when_asked_and_never_in_a_hand_out(shoulders):
    def leaks(**options):
        document = session_document(shoulders, SOURCE, ReportOptions(**options))
        return [secret in repr([b for b in document.blocks if not hasattr(b, "draw")]) for secret in ("beta", "cried")]

    assert leaks() == leaks(hand_out=True, private_notes=True) == [False, False]
    assert leaks(private_notes=True) == [True, True]


def test_the_load_and_the_task_are_the_known_ones():
    samples = noise(40, rms_uv=100) * np.repeat([0.5, 2], [10_000, 30_000])[:, None]
    events = [TaskEvent(time_s=0, name="typing"), TaskEvent(time_s=10, name="lifting")]
    muscles = [{"name": "Left biceps", "channels": 1, "reference_rms": 1000}]
    _, load, task = findings_of(analysis_of(samples, events=events, muscles=muscles))
    median = np.median(scipy_filtered(samples, 1000).reshape(-1, 100).std(axis=1)) / 10
    said = re.match(r"The left front of the upper arm typically worked at (\d+) % of its greatest effort", load)
    assert int(said[1]) == pytest.approx(median, abs=0.6)
    assert task == "The heaviest task was “lifting”, which took 30 seconds."


def test_a_dead_signal_gives_no_reassurance():
    document = session_document(analysis_of(np.zeros((35_000, 1))), SOURCE, HAND_OUT)
    assert "too poor to rely on" in words_of(document) and "No sign" not in words_of(document)


def test_many_muscles_and_the_longest_conclusion_still_fit_one_page(tmp_path):
    muscles = [{"name": f"left {site}", "channels": n} for n, site in enumerate(SITES, 1)]
    analysis = analysis_of(noise(3, len(SITES)), muscles=muscles, simulated=True)
    longest = ("Word " * 11 + "end.\n") * (LONGEST_HAND_OUT_CONCLUSION // 60)
    assert len(pdf_pages(analysis, tmp_path, hand_out=True, conclusion=longest)) == 1
    with pytest.raises(UserError, match="Shorten it"):
        pdf_pages(analysis, tmp_path, hand_out=True, conclusion=2 * longest)


def test_the_report_leads_with_conclusions_and_has_the_chosen_sections(shoulders, tmp_path):
    change_review(source := tmp_path / "v7.h5", lambda notes: notes.changed(conclusion="Try the other chair."))
    options = ReportOptions(sections=["methods"], electrodes="Ag/AgCl, 20 mm apart")
    document = session_document(shoulders, source, options)
    titles = [block.text for block in document.blocks if isinstance(block, Heading) and block.level == 1]
    assert titles[:2] == ["The author's conclusion", "What the recording shows"] and titles[4:] == ["Methods"]
    words = words_of(document)
    assert "Try the other chair." in words and "Fatigue was found in right upper trapezius." in words
    assert "Electrodes: Ag/AgCl, 20 mm apart" in words and "Journals also ask for the electrodes' placement" in words


def test_one_pop_up_for_six_muscles_is_one_piece_of_advice():
    events = [Event(5, "warning", {"muscle": f"EMG {n}", "rule": "manual", "reason": "Asked"}) for n in range(1, 7)]
    document = session_document(analysis_of(noise(8, 6), events=events), SOURCE, ReportOptions(sections=()))
    assert "a rest once, at 0:05, for 6 muscles" in words_of(document)


def test_the_commands_flags(myowatch, tmp_path):
    np.save(path := tmp_path / "in.npy", noise(3))
    arguments = ("report", path, "--rate", 1000, "--out", tmp_path / "r.html")
    assert "Choose among: measures" in myowatch(*arguments, "--sections", "trends,nothing").refusal
    assert myowatch(*arguments, "--hand-out", "--clinic", "<script>x</script>").status == 0
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "&lt;script&gt;x" in page and "<script" not in page and "Your muscles at work" in page


def test_the_change_since_the_last_visit(myowatch, tmp_path):
    setup = Setup.model_validate(
        {
            "subject": {"code": "V7"},
            "muscles": [{"name": "left biceps", "source": "emg", "channels": 1, "reference_rms": 1000}],
        }
    )
    for day, rms in ((1, 300), (9, 150)):
        write_session(path := tmp_path / f"day {day}.h5", [Block(noise(12, rms_uv=rms))], setup=setup)
        with h5py.File(path, "r+") as file:
            file.attrs["created"] = f"2026-03-0{day}T10:00:00+00:00"
    assert myowatch("report", path, "--hand-out", "--out", tmp_path / "r.html").status == 0
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "The last visit was on 1 March 2026." in page
    assert [int(n) for n in re.search(r"went from (\d+) to (\d+) %", page).groups()] == pytest.approx([30, 15], abs=1)
