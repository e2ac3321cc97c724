"""A take that was repeated is in no figure. The signals are real, and the spoilt take is made from them."""

import numpy as np
import pytest

from app.analysis.inputs import analyse_input
from app.events import ProtocolEvent, TrialEvent
from app.review.moments import Moments
from drivers.files import open_recording
from tests.app.analysis.shifts import session_of
from tests.dsp.real_hold import CHANNELS, hold
from tests.signals import RATE, grid, pipeline_for


def faster(samples):
    """Twice as loud, and with every frequency and velocity doubled."""
    return 2 * samples[::2]


def test_velocity_the_mnf_map_and_the_bursts(recordings):
    samples = hold(recordings)[:, CHANNELS[1:].ravel() - 1]
    spoilt = faster(samples)[: 5 * RATE] * (1 + 4 * (np.arange(5 * RATE)[:, None] % 1024 < 400))
    found, truth = (pipeline_for([grid(12, 5, spacing_mm=8)], 60) for _ in range(2))
    found.abandoned_s = [(0, 6)]
    found.push(np.vstack([spoilt, samples]))
    truth.push(samples[RATE:])
    assert found.velocities[0].pooled().m_s == pytest.approx(truth.velocities[0].pooled().m_s, rel=0.005)
    maps = [one.totals.pixel_mnf_hz(one.epoch_builder.reader) for one in (found, truth)]
    assert maps[0] == pytest.approx(maps[1], rel=0.02)
    assert found.bursts.result(0).count == 0


def test_jasa_and_lius_minutes(recordings, tmp_path):
    with open_recording(recordings / "fatigue" / "emg_fatigue.h5") as recording:
        samples = np.vstack([block.samples for block in recording.streams[0].blocks()])[:120_000, -1:].astype(float)
    samples -= samples.mean()
    samples[:4000] = np.tile(samples[:800], (5, 1))  # its opening rest, long enough to be known as rest
    spoilt = np.vstack([samples[:5000], faster(samples)[:15_000], samples[20_000:]])
    events = [
        ProtocolEvent(time_s=21, action="repeated", step=0, abandoned_from_s=0),
        TrialEvent(time_s=21, step=0, label="lift", end_s=120),
    ]
    analysed = [
        analyse_input(session_of(tmp_path / f"{n}.h5", signal.astype(np.float32), marks))
        for n, (signal, marks) in enumerate([(spoilt, events), (samples, events), (spoilt, [])])
    ]
    found, truth, kept = (one.results.muscles[0] for one in analysed)
    for figures in (
        lambda one: [one.jasa.original.mdf_slope, one.jasa.original.rms_slope],
        lambda one: [one.jasa.provisional[-1].mdf_slope],
        lambda one: one.liu.mpf_hz[:1],
    ):
        assert figures(found) == pytest.approx(figures(truth), rel=0.02)
        assert figures(kept) != pytest.approx(figures(truth), rel=0.02)
    assert found.liu.iemg == pytest.approx(truth.liu.iemg, rel=0.02, nan_ok=True)
    with analysed[0].open() as recording:
        in_review = Moments(recording, analysed[0].analysis).view("emg", 120, {}).last
    assert in_review.sequential[-1].mdf_slope[0] == found.jasa.provisional[-1].mdf_slope
