"""The sentences of the summary, the hand-out and the report claim no more than the signal shows."""

import numpy as np
import pytest

from app.events import BiofeedbackEvent, TaskEvent, TrialEvent, WarningEvent
from app.report import ReportOptions
from app.report.document import Table, signed
from app.report.session import session_document
from app.review.overview import Overview
from drivers.simulator.scenes import SCENES
from tests.app.report.made_up import analysis_of, noise, simulated
from tests.app.report.test_hand_out import HAND_OUT, SOURCE, findings_of, pdf_pages
from tests.app.report.test_session_report import drawn, words_of

SIDES = [
    {"name": f"{side} upper trapezius", "side": side, "channels": n, "reference_rms": 1000}
    for n, side in enumerate(("left", "right"), 1)
]


def first_page(analysis):
    return words_of(session_document(analysis, SOURCE, ReportOptions(sections=())))


@pytest.mark.parametrize(("gain", "stands_out"), [(1.03, False), (1.3, True)])
def test_nothing_is_the_hardest_or_the_heaviest_by_a_hair(gain, stands_out):
    samples = noise(30, 2, rms_uv=80) * np.repeat([1, gain], 15_000)[:, None] * [1, gain]
    events = [TaskEvent(time_s=0, name="scales"), TaskEvent(time_s=15, name="Bach")]
    analysis = analysis_of(samples, events=events, muscles=SIDES)
    said = " ".join(findings_of(analysis))
    assert ("right shoulder top worked hardest" in said, "about as hard" in said) == (stands_out, not stands_out)
    assert ("heaviest task" in said) == ("heaviest task" in first_page(analysis)) == stands_out


def test_a_muscle_without_a_reference_may_have_worked_harder():
    muscles = [*SIDES, {"name": "left biceps", "channels": 3}]
    analysis = analysis_of(noise(12, 3) * [1, 2, 9], muscles=muscles)
    assert "worked hardest of the muscles whose loads can be compared" in findings_of(analysis)[1]


def test_a_static_load_is_told_from_a_heavy_one():
    analysis = analysis_of(noise(12, 2) * [1.6, 5], muscles=SIDES)
    load = findings_of(analysis)[1]
    assert "load on the right shoulder top was over" in load and "the left shoulder top relaxed too seldom" in load
    assert "The static load on left upper trapezius was above" in first_page(analysis)
    assert "static load was above Jonsson's limit" in Overview(analysis).muscles[0].words


def test_a_load_far_over_the_greatest_effort_is_called_uncertain():
    load = findings_of(analysis_of(noise(12, 2) * [2, 60], muscles=SIDES))[1]
    assert load.endswith("The load on the right shoulder top is uncertain, and should be measured again.")


def two_chairs(gain, trials=8):
    """Chair B scales the right side by `gain`. The trials scatter by about 1 %."""
    scatter = np.repeat(np.resize([1, 1, 0.99, 0.99, 1.01, 1.01], trials), 5000)[:, None]
    gains = np.repeat([[1, 1], [1, gain]] * (trials // 2), 5000, axis=0)
    events = [
        TrialEvent(time_s=5 * n, end_s=5 * n + 5, step=n, label="Play", conditions={"chair": "AB"[n % 2]})
        for n in range(trials)
    ]
    return analysis_of(noise(5 * trials, 2, rms_uv=100) * scatter * gains, events=events, muscles=SIDES)


@pytest.mark.parametrize(
    ("gain", "trials", "said"),
    [
        (0.7, 8, "With “chair: B”, compared with “chair: A”, the effort was 30 % lower in "),
        (0.96, 8, "No clear, sizeable difference in effort was found between “chair: A” and “chair: B”."),
        (0.7, 2, "There were too few trials to tell"),
    ],
)
def test_the_protocols_outcome_is_in_the_summary_the_hand_out_and_the_report(gain, trials, said):
    analysis = two_chairs(gain, trials)
    (in_summary,) = [note for note in Overview(analysis).notes if said in note]
    assert said in findings_of(analysis)[2] and in_summary in first_page(analysis) and "left" not in in_summary


def test_the_hand_out_tells_the_factor_that_made_a_difference():
    levels = [{"bow": "xy"[n // 2 % 2], "chair": "AB"[n % 2]} for n in range(8)]
    events = [
        TrialEvent(time_s=5 * n, end_s=5 * n + 5, step=n, label="Play", conditions=one) for n, one in enumerate(levels)
    ]
    samples = noise(40, 2) * np.repeat([1, 2, 1.02, 2.04] * 2, 5000)[:, None]
    assert findings_of(analysis_of(samples, events=events, muscles=SIDES))[2].startswith("With “chair: B”")


def test_the_report_has_reviews_comparison():
    document = session_document(two_chairs(0.7), SOURCE, ReportOptions(sections=["trials"]))
    (table,) = [block for block in document.blocks if isinstance(block, Table) and "How sure" in block.headings]
    assert [row[3] for row in table.rows] == ["the same", "30 % lower"]


def test_each_target_has_its_own_score():
    common = {"end_s": 12, "mode": "ceiling", "muscles": [SIDES[0]["name"]], "reference": "mvc", "measured_s": 40}
    events = [BiofeedbackEvent(time_s=0, high_percent=high, within_s=3 * high, **common) for high in (10, 4)]
    analysis = analysis_of(noise(12, 2), events=events, muscles=SIDES)
    page = words_of(session_document(analysis, SOURCE, HAND_OUT))
    assert "“under 10 % of the greatest effort”. It was met 75 % of the time by the left shoulder top" in page
    assert "“under 4 % of the greatest effort”. It was met 30 %" in page
    assert "Biofeedback, under 4 % MVC: met 30 % of the time in left upper trapezius." in first_page(analysis)


def test_a_rest_by_hand_is_not_the_programs_advice():
    events = [WarningEvent(time_s=5, muscle="EMG 1", rule="manual", reason="Asked", evidence={})]
    page = first_page(analysis_of(noise(8), events=events))
    assert "advised" not in page and "The operator asked for a rest once, at 0:05." in page


def test_sides_that_differ_only_before_calibration():
    muscles = [SIDES[0], SIDES[1] | {"reference_rms": 2000}]
    page = words_of(session_document(analysis_of(simulated(SCENES["trapezii"], 12), muscles=muscles), SOURCE))
    assert "That is before calibration: their median loads were" in page


def test_lines_over_different_references_are_named_and_not_averaged():
    analysis = analysis_of(noise(181, 2), muscles=[SIDES[0], {"name": SIDES[1]["name"], "channels": 2}])
    picture = drawn(session_document(analysis, SOURCE, ReportOptions(sections=["liu"])), "liu")[0]
    assert "over its MVC" in picture and "over its first active minute" in picture and "both sides" not in picture


@pytest.mark.parametrize("lines", [0, 30])
def test_measures_start_on_the_second_page_even_if_the_first_runs_over(tmp_path, lines):
    pages = pdf_pages(analysis_of(noise(3)), tmp_path, sections=["measures"], conclusion="Advice.\n" * lines)
    assert "Over the whole recording" in pages[1] and ("How to read" in pages[1]) == bool(lines)


def test_nought_has_no_sign():
    assert [signed(value, 0) for value in (0.3, -0.3, 2, -2)] == ["0", "0", "+2", "−2"]
