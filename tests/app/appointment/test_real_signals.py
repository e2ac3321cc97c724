"""Pressing Record in the middle of a real tiring contraction must not move its warning."""

import itertools

import pytest

from app.analysis.analysis import Analysis
from app.analysis.carried import carry_over, resume
from app.setup import Setup
from app.setup.muscles import with_muscles
from drivers.files import open_recording


def warning_times_s(stream, cuts_s):
    streams, rate_hz, learnt, times_s = {stream.name: stream.info}, stream.info.rate_hz, {}, []
    edges = [0, *(round(cut_s * rate_hz) for cut_s in cuts_s), stream.stored]
    for first, last in itertools.pairwise(edges):
        resume(analysis := Analysis(with_muscles(Setup(), streams), streams, {stream.name: 0.0}), learnt)
        for block in stream.blocks(None, first, last):
            analysis.push(stream.name, block)
        analysis.finish()
        times_s += [first / rate_hz + warning.time_s for warning in analysis.warnings]
        learnt = carry_over(analysis)
    return times_s


@pytest.mark.parametrize("name", ["emg_fatigue.h5", "S6_EMG_calf_sustained.wav"])
def test_the_warning_comes_at_about_the_same_time_wherever_the_recordings_are_cut(recordings, name):
    with open_recording(recordings / "fatigue" / name) as recording:
        stream = recording.streams[0]
        whole = warning_times_s(stream, [])
        found = [warning_times_s(stream, cuts_s) for cuts_s in ([12.4], [30.7], [20.2, 40.5, 60.9], [whole[0] - 2.5])]
    assert [times_s[0] for times_s in found] == pytest.approx([whole[0]] * 4, abs=10)
    assert {len(times_s) for times_s in found} == {len(whole)}
