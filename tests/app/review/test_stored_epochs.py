"""A session is shown from its stored epochs only where they tell the whole truth."""

from contextlib import closing

import h5py
import numpy as np
import pytest

from app.analysis.inputs import analyse_input
from app.review import Review
from drivers.source import Block
from tests.app.analysis.shifts import RATE, work
from tests.sessions import info_for, new_writer


def recorded(path, cut_off=False):
    """Hum of 60 Hz comes on after 6 s."""
    samples = work((20, 14))
    samples[6 * RATE :, 0] += 80 * np.sin(2 * np.pi * 60 * np.arange(8 * RATE) / RATE)
    live = analyse_input(samples, rate_hz=RATE, unit="uV").analysis
    writer = new_writer(path, info_for(1, RATE, samples.dtype))
    writer.add_block("emg", Block(samples))
    writer.add_epochs("emg", live.muscles[0].series)
    writer.close({"sources": [{"name": "emg", "mains_hz": 60.0}]})
    if cut_off:
        with h5py.File(path, "r+") as file:
            file["summary"].resize(0, axis=0)
    return path


@pytest.mark.parametrize("cut_off", [False, True])
def test_the_hum_that_was_removed_is_named(tmp_path, cut_off):
    with closing(Review(recorded(tmp_path / "a.h5", cut_off))) as review:
        assert review.views_at(12)["emg"].last.mains_hz == 60
        assert "Mains hum at 60 Hz was removed." in review.overview().signal.evidence
        assert review.analysis.from_stored_epochs != cut_off


def test_a_noise_gate_that_is_declared_afterwards_is_measured(tmp_path):
    with closing(Review(path := recorded(tmp_path / "a.h5"))) as review:
        review.declare_noise_gate(True)
    with closing(Review(path)) as review:
        assert review.analysis.setup.processing.noise_gate and not review.analysis.from_stored_epochs
