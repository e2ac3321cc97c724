"""A recording that is fed to an emulator."""

import numpy as np
import pytest

from drivers.files import FileOptions, open_recording
from drivers.replay import RecordingFeed
from drivers.source import SourceError
from tests.signals import emg


def test_a_rate_may_be_stated_rounded_but_not_wrong(tmp_path):
    np.save(path := tmp_path / "a.npy", emg(1, 2, 50, 2000))
    with open_recording(path, FileOptions(rate_hz=2148.15)) as recording:
        feed = RecordingFeed(recording.streams[0])
        feed.start(29 / 0.0135)
        with pytest.raises(SourceError, match=r"at 2148\.15 Hz, but this device would send it at 2150 Hz"):
            feed.start(2150)
