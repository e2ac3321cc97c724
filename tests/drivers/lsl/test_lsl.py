"""Real liblsl. It sends to the whole local network, so these tests run only where there is nothing but loopback.

Anywhere else they are left out, and one test runs this file again in a network namespace of its own.
"""

import os
import shutil
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np
import pytest

from drivers.lsl import driver
from drivers.source import Block, Channel, SourceError, StreamInfo
from drivers.urls.address import build_url
from tests.drivers.wires import SineFeed, gaps_of, opened, read_rows, read_until, rows_of

SESSION = "myowatch-test"
LOOPBACK_ONLY = f"""[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
MachineAddresses = {{127.0.0.1}}
AddressesOverride = {{127.0.0.1}}
Interfaces = {{127.0.0.1}}
TTLOverride = 0
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = {SESSION}
"""


def isolated():
    config = Path(os.environ.get("LSLAPICFG", ""))
    only_loopback = sys.platform == "linux" and [name for _, name in socket.if_nameindex()] == ["lo"]
    return only_loopback and config.is_file() and config.read_text() == LOOPBACK_ONLY


class TestFromOutside:
    __test__ = not isolated()

    def test_lsl_in_a_private_network(self, tmp_path):
        enter = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
        if not shutil.which("unshare") or subprocess.run([*enter, "true"], capture_output=True).returncode:
            pytest.skip("a private network namespace cannot be had here")
        (tmp_path / "lsl_api.cfg").write_text(LOOPBACK_ONLY)
        environment = {**os.environ, "LSLAPICFG": str(tmp_path / "lsl_api.cfg")}
        command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", f"--basetemp={tmp_path / 'inner'}"]
        run = subprocess.run(
            [*enter, *command, f"{__file__}::TestInside"], env=environment, capture_output=True, text=True, timeout=200
        )
        if run.returncode in (4, 5):
            pytest.skip("the namespace has interfaces other than loopback")
        assert run.returncode == 0, run.stdout + run.stderr

    def test_without_liblsl_the_rest_runs_and_lsl_says_how_to_get_it(self, monkeypatch):
        monkeypatch.setitem(sys.modules, "pylsl", None)
        with pytest.raises(SourceError, match="PYLSL_LIB"), opened("lsl://anything"):
            pass
        script = (
            "import sys; from drivers.registry import *; [form_of(scheme) for scheme in DEVICES]; "
            "create_source('lsl://x'); sys.exit('pylsl' in sys.modules)"
        )
        assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.fixture
def pylsl():
    assert isolated()
    import pylsl

    return pylsl


def outlet(pylsl, name, number_type="float32", rate_hz=1000, source_id="sender", described=False):
    info = pylsl.StreamInfo(name, "EMG" if rate_hz else "Markers", 2 if rate_hz else 1, rate_hz, number_type, source_id)
    if described:
        info.set_channel_labels(["gauche é", "force"])
        info.set_channel_units(["millivolts", "N"])
        info.set_channel_types(["EMG", "AUX"])
    return pylsl.StreamOutlet(info)


def inlet(pylsl, name):
    [info] = pylsl.resolve_byprop("name", name, timeout=20)
    made = pylsl.StreamInlet(info)
    made.info(20)
    made.open_stream(20)
    return made


@contextmanager
def repeatedly(action):
    done = threading.Event()

    def run():
        while not done.wait(0.02):
            action()

    (thread := threading.Thread(target=run)).start()
    try:
        yield
    finally:
        done.set()
        thread.join()


class TestInside:
    __test__ = isolated()

    @pytest.mark.parametrize(("number_type", "dtype"), [("double64", "f8"), ("int16", "i2")])
    def test_samples_arrive_exact_and_gaps_are_counted(self, pylsl, number_type, dtype):
        name = f"""Ann's "{number_type}" & co"""
        sender = outlet(pylsl, name, number_type, described=True)
        sent = (np.random.default_rng(0).standard_normal((2000, 2)) * 1000).astype(dtype)
        with opened(build_url("lsl", name, {})) as (source, info):
            now = pylsl.local_clock()
            sender.push_chunk(sent[:700], now)
            sender.push_chunk(sent[700:], now + 1.303)
            blocks = read_rows(source, 2000)
        assert (rows_of(blocks), gaps_of(blocks), info.dtype) == (sent.tolist(), [(700, 3)], dtype)
        assert info.channels == (Channel("gauche é", "uV", 1000), Channel("force", "N", kind="aux"))

    def test_markers_fall_on_their_sample(self, pylsl):
        sender, markers = outlet(pylsl, "emg"), outlet(pylsl, "cues", "string", 0, "cues")
        with opened("lsl://emg?markers=*") as (source, info):
            start, sent = pylsl.local_clock(), [0]

            def push():
                sent[0] += 20
                sender.push_chunk(np.zeros((20, 2)), start + (sent[0] - 1) / 1000)

            assert markers.wait_for_consumers(20)
            markers.push_sample(["début ♪"], start + 0.25)
            with repeatedly(push):
                blocks = read_until(source, lambda blocks: blocks and blocks[-1].markers)
        [marker] = blocks[-1].markers
        assert marker.text == "début ♪"
        assert len(rows_of(blocks[:-1])) / 1000 + marker.time_s == pytest.approx(0.25, abs=0.01)
        assert info.channels[0] == Channel("channel 1", "")

    @pytest.mark.parametrize("source_id", ["recoverable", ""])
    def test_a_vanished_outlet_is_noticed(self, pylsl, monkeypatch, source_id):
        monkeypatch.setattr(driver, "SILENT_AFTER_S", 0.6)
        sender = outlet(pylsl, f"leaving{source_id}", source_id=source_id)
        with opened(f"lsl://leaving{source_id}") as (source, _):
            sender.push_chunk(np.ones((50, 2)))
            read_rows(source, 50)
            del sender
            with pytest.raises(SourceError, match="has stopped"):
                read_rows(source, 1)

    def test_the_wait_for_a_stream_ends_and_names_likely_causes(self, pylsl):
        with pytest.raises(SourceError, match=r"adapter.*firewall.*KnownPeers"), opened("lsl://nobody?wait=0.2"):
            pass

    def test_unusable_streams_are_listed_and_refused(self, pylsl, myowatch):
        senders = [outlet(pylsl, "words", "string", 0), outlet(pylsl, "uneven", rate_hz=0)]
        senders += [outlet(pylsl, "twin", source_id=one) for one in "ab"]
        for name, words in (("words", "markers="), ("uneven", "states no rate"), ("twin", "Several")):
            with pytest.raises(SourceError, match=words), opened(f"lsl://{name}"):
                pass
        listed = myowatch("devices", "--lsl", "--json").json["lsl_streams"]
        assert [one["url"] for one in listed] == ["lsl://twin", "lsl://twin", "lsl://uneven", "lsl://words"]
        assert {info.session_id() for info in pylsl.resolve_byprop("name", "words", timeout=20)} == {SESSION}

    def test_the_emulator_and_its_losses(self, pylsl):
        from drivers.lsl.emulator import LslEmulator

        with LslEmulator(SineFeed(), speed=5) as emulator, opened(emulator.url) as (source, info):
            first = np.array(rows_of(read_rows(source, 250)))[:250]
            emulator.drop_frames = 37
            assert [lost for _, lost in gaps_of(read_until(source, gaps_of))] == [37]
        assert info.channels[1] == Channel("channel 2", "uV")
        np.testing.assert_allclose(first.std(axis=0), np.array([100, 200]) / np.sqrt(2), rtol=1e-4)

    def test_a_second_myowatch_records_what_the_first_sends(self, pylsl, myowatch, tmp_path):
        from app.events import Event
        from app.live.broadcast import Broadcast
        from app.setup import Setup
        from app.setup.muscles import with_muscles

        channels = (Channel("left", "uV", 0.5), Channel("counter", "counts", kind="other"))
        streams = {"board": StreamInfo(1000, np.dtype("int16"), channels, "board", simulated=True)}
        broadcast, sent = Broadcast("desk", with_muscles(Setup(), streams), streams), [0]

        def push():
            numbers = (sent[0] + 2 + np.arange(98)) % 30000
            sent[0] += 100
            broadcast.on_block("board", Block(np.column_stack([numbers % 77, numbers]).astype(np.int16), 2))
            broadcast.on_event(Event(0, "warning", {"muscle": "left", "reason": "Frequency fell"}))

        with repeatedly(push):
            results = myowatch("record", "--source", "lsl://desk", "--out", tmp_path / "a.h5", "--seconds", 2, "--json")
        broadcast.close()
        assert [muscle["name"] for muscle in results.json["muscles"]] == ["left"]
        assert "The signal is simulated." in results.json["notes"]
        with h5py.File(tmp_path / "a.h5") as file:
            samples, gaps = (next(iter(file["raw"].values()))[name][:] for name in ("samples", "gaps"))
        assert np.array_equal(samples[:, 0], 0.5 * (samples[:, 1] % 77))
        assert (len(samples), set(gaps[:, 1])) == (1960, {2})
        assert b"left: Frequency fell" in (tmp_path / "a.h5").read_bytes()

    def test_measures_of_a_known_sine_go_out_each_second(self, pylsl, tmp_path):
        from app.live.broadcast import Broadcast
        from app.live.engine import Engine
        from app.setup import Setup, SourceEntry
        from drivers.serial_board.emulator import SerialEmulator

        with SerialEmulator(SineFeed(), speed=4) as emulator:
            engine = Engine(Setup(sources=(SourceEntry(url=emulator.url),))).connect()
            try:
                broadcast = Broadcast("bench", engine.setup, {name: link.info for name, link in engine.links.items()})
                engine.listeners.append(broadcast)
                measures = inlet(pylsl, "bench measures")
                engine.begin()
                (_, before), (values, stamp) = [measures.pull_sample(30) for _ in range(3)][1:]
            finally:
                engine.close()
        assert measures.info().get_channel_labels()[4:] == [f"channel 2 {x}" for x in ("RMS", "MNF", "MDF", "state")]
        np.testing.assert_allclose(values[4:7], [200 / np.sqrt(2), 80, 80], rtol=0.03)
        assert stamp - before == pytest.approx(max(1, round(stamp - before)), abs=0.05)
        assert broadcast.failure == ""
