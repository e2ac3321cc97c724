"""The three drivers, against devices that share no code with the emulators, and against the emulators."""

import socket
import struct
import threading
import time
from contextlib import suppress

import numpy as np
import pytest

from drivers.acquisition import Acquisition
from drivers.network import sockets
from drivers.otb_wireless.emulator import MuoviEmulator, SessantaquattroEmulator, SyncStationEmulator
from drivers.registry import create_source
from drivers.source import SourceError
from tests.drivers.wires import SineFeed, gaps_of, opened, pieces, read_rows, read_until, rows_of


def row(n, widths, buffer_percent=0):
    """Each of `widths` is a run of words that ends in a status and a counter of its own."""
    runs = [
        [*((n * 31 + word * 257) % 30000 - 15000 for word in range(width - 2)), buffer_percent, n - 20 * part]
        for part, width in enumerate(widths, 1)
    ]
    return [word for run in runs for word in run]


class Device:
    """Calls the computer or awaits it, sends 60 frames on hearing a command, and notes all that it hears."""

    def __init__(self, dials, widths, **status):
        self.heard = []
        self._data = b"".join(struct.pack(f">{sum(widths)}h", *row(n, widths, **status)) for n in range(60))
        self._server = socket.create_server(("127.0.0.1", 0))
        self.port = self._server.getsockname()[1]
        if dials:
            self._server.close()
        self._thread = threading.Thread(target=self._run, args=(dials,), daemon=True)
        self._thread.start()

    def _dial(self):
        for _ in range(1000):
            time.sleep(0.02)
            with suppress(OSError):
                return socket.create_connection(("127.0.0.1", self.port))

    def _run(self, dials):
        with self._server, self._dial() if dials else self._server.accept()[0] as link:
            self.heard.append(link.recv(100))
            for piece in pieces(self._data, (1, 333, 1460)):
                link.sendall(piece)
            self.heard.append(link.recv(100))

    def finished(self):
        self._thread.join(20)
        return " ".join(command.hex().upper() for command in self.heard)


@pytest.mark.parametrize(
    ("scheme", "options", "widths", "name", "signals", "commands"),
    [
        ("sessantaquattro", "", [72], "Sessantaquattro+", 64, "5841 5840"),
        ("sessantaquattro", "", [68], "Sessantaquattro", 64, "5841 5840"),
        ("sessantaquattro", "channels=16&mode=bipolar", [16], "Sessantaquattro+", 8, "4941 4940"),
        ("muovi", "", [70], "Muovi+", 64, "09 08"),
        ("muovi", "channels=32", [38], "Muovi", 32, "09 08"),
        ("syncstation", "", [38, 6], "SyncStation", 32, "0309C9 0000"),
        ("syncstation", "probes=Muovi2,muovi1", [38, 38, 6], "SyncStation", 64, "05091986 0000"),
        ("syncstation", "probes=muoviplus1,muovi%2B2", [70, 70, 6], "SyncStation", 128, "0549595B 0000"),
        ("syncstation", "probes=muoviplus1,muoviplus2", [68, 70, 6], "SyncStation", 128, "0549595B 0000"),
    ],
)
def test_one_start_every_word_exact_and_a_stop(scheme, options, widths, name, signals, commands):
    device = Device(scheme != "syncstation", widths)
    with opened(f"{scheme}://127.0.0.1:{device.port}?{options}") as (source, info):
        blocks = read_rows(source, 60)
    assert (rows_of(blocks), gaps_of(blocks)) == ([row(n, widths) for n in range(60)], [])
    assert (info.device, info.rate_hz, info.simulated, blocks[0].samples.dtype) == (name, 2000, False, info.dtype)
    assert sum(channel.kind == "emg" for channel in info.channels) == signals
    counters = [n for n, channel in enumerate(info.channels, 1) if channel.label.endswith("counter")]
    assert counters == np.cumsum(widths).tolist()
    assert device.finished() == commands


def test_another_device_is_refused_and_stopped():
    device = Device(True, [72])
    with pytest.raises(SourceError, match=r"38 or 70 words.*right kind of device"):
        create_source(f"muovi://127.0.0.1:{device.port}").open()
    assert device.finished() == "09 08"


def test_a_full_buffer_and_a_low_rate_are_told_and_the_port_is_closed_once_the_device_has_called():
    device = Device(True, [72], buffer_percent=90)
    with opened(f"sessantaquattro://127.0.0.1:{device.port}?rate=1000") as (source, info):
        assert "buffer is nearly full" in source.notices()[0]
        assert "MNF and MDF read low" in info.notes[0]
        with pytest.raises(ConnectionError):
            socket.create_connection(("127.0.0.1", device.port))


@pytest.mark.parametrize("host", ["0.0.0.0", "0"])
def test_it_never_listens_on_every_interface(host, monkeypatch):
    monkeypatch.setattr(socket, "create_server", lambda *_: pytest.fail("listened"))
    monkeypatch.setattr(socket, "gethostbyname", lambda name: socket.inet_ntoa(socket.inet_aton(name)))
    with pytest.raises(SourceError, match="every network"):
        create_source(f"muovi://{host}").open()


def test_a_busy_port_and_no_call_say_what_to_check(monkeypatch):
    monkeypatch.setattr(sockets, "DIALS_WITHIN_S", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as other:
        source = create_source(f"muovi://127.0.0.1:{other.getsockname()[1]}")
        with pytest.raises(SourceError, match="Close the other program"):
            source.open()
    monkeypatch.setattr(sockets.sys, "platform", "darwin")
    with pytest.raises(SourceError, match=r"No Muovi called.*firewall.*Local Network"):
        source.open()


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (SessantaquattroEmulator, ""),
        (SessantaquattroEmulator, "&bits=24"),
        (MuoviEmulator, ""),
        (SyncStationEmulator, ""),
    ],
)
def test_emulators_give_microvolts_and_countable_losses(kind, options):
    with kind(SineFeed(2, 2000)) as emulator, opened(emulator.url + options) as (source, info):
        first = np.array(rows_of(read_rows(source, 100)))
        emulator.drop_frames = 37
        assert [lost for _, lost in gaps_of(read_until(source, gaps_of))] == [37]
    np.testing.assert_allclose(first[:, :2] * info.channels[0].scale, SineFeed(2, 2000).take(len(first)), atol=0.144)


@pytest.mark.parametrize("kind", [SessantaquattroEmulator, MuoviEmulator, SyncStationEmulator])
def test_a_device_that_is_switched_off_and_on_is_found_again(kind, wait_until):
    with kind(SineFeed()) as emulator:
        link = Acquisition(create_source(emulator.url))
        link.start()
    try:
        wait_until(lambda: link.state == "reconnecting")
        with kind(SineFeed(), port=emulator.port) as again:
            wait_until(lambda: link.ring.lost)
            link.stop()
            wait_until(lambda: len(again.commands) == 2)
    finally:
        link.stop()
    assert link.ring.lost >= 0.4 * 2000


def test_a_probe_out_of_reach_is_named_and_missing_alone():
    with SyncStationEmulator(SineFeed(40)) as emulator, opened(emulator.url) as (source, _):
        emulator.absent = {1}
        last = read_until(source, lambda blocks: blocks and np.isnan(blocks[-1].samples[-1]).any())[-1].samples[-1]
        assert "No signal from Muovi 2" in source.notices()[0]
    assert np.flatnonzero(np.isnan(last)).tolist() == list(range(38, 76))


@pytest.mark.parametrize("stop", ["0000", "044959F0"])
def test_the_station_emulator_ignores_a_bad_crc_and_takes_both_stops(stop):
    with SyncStationEmulator(SineFeed()) as emulator, socket.create_connection(("127.0.0.1", emulator.port)) as link:
        for command, streams in (("0549595A", False), ("0549595B", True), (stop, False)):
            link.sendall(bytes.fromhex(command))
            if streams:
                link.settimeout(20)
                assert link.recv(1)
                continue
            while not emulator.commands or emulator.commands[-1] != bytes.fromhex(command):
                time.sleep(0.01)
            sockets.drain(link)
            with pytest.raises(TimeoutError):
                link.recv(1)


def test_hanging_up_before_the_first_sample_points_to_the_settings():
    def hang_up():
        with server.accept()[0] as link:
            link.recv(100)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=hang_up, daemon=True).start()
        with pytest.raises(SourceError, match="kind of device and its settings"):
            create_source(f"syncstation://127.0.0.1:{server.getsockname()[1]}").open()
