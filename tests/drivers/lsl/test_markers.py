"""The marker listener against a stand-in for pylsl, which can reset a connection at will."""

from types import SimpleNamespace
from unittest.mock import Mock

from drivers.lsl import markers


def test_a_living_outlet_is_opened_again_after_a_reset(monkeypatch, wait_until):
    outlet = SimpleNamespace(uid=lambda: "the same", name=lambda: "cues", nominal_srate=lambda: 0)
    broken, mended = (Mock(time_correction=lambda timeout: 0.0) for _ in range(2))
    broken.pull_chunk.side_effect = RuntimeError("the stream has been lost")
    mended.pull_chunk.return_value = [[b"go"]], [12.5]
    pylsl = Mock(resolve_bypred=lambda *_: [outlet], StreamInlet=Mock(side_effect=[broken, mended]))
    pylsl.ContinuousResolver().results.return_value = [outlet]
    monkeypatch.setattr(markers, "load_pylsl", lambda: pylsl)
    monkeypatch.setattr(markers, "_RETRY_AFTER_S", 0.01)
    listener = markers.MarkerListener(("cues",))
    try:
        wait_until(lambda: listener.heard)
    finally:
        listener.close()
    assert (listener.heard[0], listener.missing) == ((12.5, "go"), ())
