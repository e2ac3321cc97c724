"""A verdict on fatigue comes with what qualifies it: limits, unjudged work, clipping, and a fall that did not warn."""

import re

import numpy as np
import pytest

from app.analysis.results import measure_recording
from app.analysis.summary import summarise
from app.events import CalibratingEvent, WarningEvent
from app.report import ReportOptions
from app.report.session import session_document
from app.review.overview import Overview
from tests.app.report.made_up import analysis_of, noise, varied
from tests.app.report.test_hand_out import HAND_OUT, SOURCE, findings_of
from tests.app.report.test_plain_claims import first_page
from tests.app.report.test_session_report import drawn


def picture(analysis, name, options):
    return " ".join(re.findall(r">([^<]+)</text>", drawn(session_document(analysis, SOURCE, options), name)[0]))


def eased_off(seconds=200):
    """Half-way, the effort halves and all frequencies drop by an eighth at once, as with another movement."""
    samples = noise(seconds, rms_uv=200)[:, 0]
    half = len(samples) // 2
    spectrum = np.fft.rfft(samples[half : half + half * 7 // 8])
    return np.concatenate([samples[:half], np.fft.irfft(spectrum, half) * 4 / 7])[:, None]


@pytest.mark.parametrize(("seconds", "drawn_as"), [(150, "No sign of tiring"), (25, "Tiring not judged")])
def test_a_limit_that_was_passed_stands_beside_every_verdict(seconds, drawn_as):
    analysis = analysis_of(noise(seconds), warning={"work_limit_s": 20})
    assert findings_of(analysis)[1] == (
        "The time allowed for work without a break was passed by EMG 1 after 20 seconds. That gave 1 warning to rest."
    )
    assert f"{drawn_as}, but a break was due" in picture(analysis, "body", HAND_OUT)
    assert Overview(analysis).headline.endswith("A limit was passed in EMG 1")
    assert "A work or load limit was passed in EMG 1." in first_page(analysis)


def test_each_limit_is_named_with_how_often_it_warned():
    passed = [(3, "work limit"), (4, "load limit"), (6, "work limit")]
    events = [WarningEvent(time_s=time_s, muscle="EMG 1", rule=rule, reason="Long") for time_s, rule in passed]
    analysis = analysis_of(noise(8), events=events)
    said = "At 0:03 the work limit was passed, and it warned 2 times in all. At 0:04 the load limit was passed."
    assert summarise(analysis)[0].detail.endswith(said)
    assert "first after 3 seconds. That gave 2 warnings to rest. The time allowed for hard" in findings_of(analysis)[1]


@pytest.mark.parametrize(("seconds", "partly"), [(60, True), (150, False)])
def test_no_sign_says_when_much_of_the_work_was_not_judged(seconds, partly):
    analysis = analysis_of(noise(seconds))
    # The first 23 s only teach the rule.
    said = f"only {100 * (seconds - 23) / seconds:.0f} % of the work could be judged"
    assert findings_of(analysis)[0].startswith("No sign of tiring was seen.")
    assert (said in findings_of(analysis)[0]) == (said in first_page(analysis)) == partly
    assert ("in the part" in Overview(analysis).headline) == partly
    assert ("in the part" in picture(analysis, "body", HAND_OUT)) == partly


@pytest.mark.parametrize("limit_s", [None, 210])
def test_a_fall_without_a_warning_is_explained(limit_s):
    analysis = analysis_of(eased_off(), warning={"work_limit_s": limit_s})
    (muscle,) = Overview(analysis).muscles
    summary = muscle.summary
    assert (summary.verdict, summary.sureness) == ("no sign", "moderate")
    assert summary.mdf_change_percent == pytest.approx(-12.5, abs=2.5)
    near = "fell short of that" if limit_s else f"came {100 * summary.peak_gauge:.0f} % of the way"
    assert all(f"own scatter, and this {near}" in words for words in (muscle.words, first_page(analysis)))


def test_slight_clipping_throughout_is_usable_less_certain_and_never_called_poor():
    samples = noise(150)
    assert summarise(analysis_of(samples))[0].sureness == "high"
    top = np.percentile(np.abs(samples), 94)
    results = measure_recording(analysis_of(samples.clip(-top, top)))
    summary = results.muscles[0].summary
    assert results.signal.grade == "fair" and not any("poor" in note for note in results.notes)
    assert any("often clipped" in note and "Lower the gain" in note for note in results.notes)
    assert summary.sureness == "moderate" and "clipping makes this less certain" in summary.detail


def test_a_fall_longer_than_the_recording_so_far_began_before_it():
    def detail(window_s):
        warning = WarningEvent(time_s=6, muscle="EMG 1", rule="default", reason="Fell", evidence={"window_s": window_s})
        return summarise(analysis_of(noise(8), events=[warning]))[0].detail

    assert "began before this recording" in detail(106) and "before" not in detail(6)


def test_the_reports_key_tells_cannot_judge_from_calibration():
    events = [CalibratingEvent(time_s=0, on=True), CalibratingEvent(time_s=5, on=False)]
    slow, options = noise(20, rate_hz=250), ReportOptions(sections=())
    key = picture(analysis_of(slow, 250), "states", options)
    assert "Cannot judge" in key and "Not judged" not in key
    assert "Not judged Cannot judge" in picture(analysis_of(slow, 250, events), "states", options)


@pytest.mark.parametrize("limit_s", [10, 70])
def test_long_work_past_a_limit_is_not_too_little_work(limit_s):
    (summary,) = summarise(analysis_of(varied(150), warning={"work_limit_s": limit_s}))
    assert summary.verdict == "cannot judge" and "too little" not in summary.detail
    assert "too varied" in summary.detail
