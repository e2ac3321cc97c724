"""The driver on real ptys."""

import os
import struct
import threading
import time
from contextlib import suppress
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
import serial

from drivers.acquisition import Acquisition
from drivers.registry import create_source
from drivers.serial_board import driver, port
from drivers.serial_board.emulator import SerialEmulator
from drivers.source import Channel, SourceError
from tests.drivers.wires import SineFeed, gaps_of, opened, read_rows, read_until, rows_of


class Board:
    def __init__(self):
        import tty

        self.master, self.slave = os.openpty()
        tty.setraw(self.slave)
        self.path = os.ttyname(self.slave)
        self._done = threading.Event()
        self._threads = []

    def url(self, options):
        return f"serial://{self.path}?{options}"

    def send(self, data):
        while data:
            data = data[os.write(self.master, data) :]

    def keep_sending(self, row, rate_hz):
        def run():
            started, sent = time.monotonic(), 0
            while not self._done.wait(0.005):
                due = int((time.monotonic() - started) * rate_hz)
                with suppress(BlockingIOError):
                    os.write(self.master, b"".join(map(row, range(sent, due))))
                sent = due

        os.set_blocking(self.master, False)
        self._threads.append(threading.Thread(target=run))
        self._threads[-1].start()

    def unplug(self):
        if not self._done.is_set():
            self._done.set()
            for thread in self._threads:
                thread.join()
            os.close(self.master)
            os.close(self.slave)


@pytest.fixture
def board():
    if not hasattr(os, "openpty"):
        pytest.skip("this system has no ptys")
    yield (made := Board())
    made.unplug()


def frame(*values):
    payload = struct.pack(f"<{len(values)}h", *values)
    return bytes([0xAA, 0xBB, len(payload), *payload, sum(payload) % 256])


def test_every_byte_value_passes_in_the_wires_own_type(board):
    with opened(board.url("format=binary&rate=1000&channels=2&type=uint16&endian=big")) as (source, info):
        board.send(bytes(range(256)))
        blocks = read_rows(source, 64)
    assert info.dtype == blocks[0].samples.dtype == np.uint16
    assert rows_of(blocks) == [list(row) for row in struct.iter_unpack(">2H", bytes(range(256)))]
    assert {channel.unit for channel in info.channels} == {"counts"}


def test_gain_offset_unit_kind_and_names(board):
    options = "format=binary&rate=100&channels=3&gain=0.5&offset=-1,0,0&unit=mV,N,&kind=envelope,aux,other&counter=3"
    with opened(board.url(options + "&labels=left")) as (_, info):
        assert info.channels == (
            Channel("left", "uV", 500, -1000, "envelope"),
            Channel("channel 2", "N", 0.5, 0, "aux"),
            Channel("counter", "counts", kind="other"),
        )


def test_a_megabyte_burst_with_holes_is_drained_resynchronised_and_counted(board):
    holes = {5000: 3, 20000: 40, 33333: 100}
    frames = [frame(*[n % 1000] * 9, n - 32768) for n in range(42000)]
    for n, missing in sorted(holes.items(), reverse=True):
        frames[n:] = [b"".join(frames[n : n + 10])[missing:], *frames[n + 10 :]]
    with opened(board.url("baud=2000000&format=frame&rate=8000&channels=10&checksum=1&counter=10")) as (source, _):
        # Nobody calls read meanwhile, and a pty holds only a few kilobytes.
        board.send(b"".join(frames))
        blocks = read_rows(source, 42000 - 8)
    assert gaps_of(blocks) == [(5000, 1), (19999, 2), (33330, 5)]
    assert not any(block.loss_estimated for block in blocks)
    samples = np.concatenate([block.samples for block in blocks]).astype(int)
    assert np.array_equal(samples[:, 0], (samples[:, -1] + 32768) % 1000)


def test_the_port_is_read_in_blocks_and_waits_when_idle(board, monkeypatch):
    reads, real_read = [], serial.Serial.read
    monkeypatch.setattr(serial.Serial, "read", lambda self, size: reads.append(self.timeout) or real_read(self, size))
    with opened(board.url("format=ascii&rate=1000&channels=2")) as (source, _):
        board.send(b"\n" + b"1234,5678\n" * 3000)
        read_rows(source, 3000)
    assert len(reads) < 1000
    assert all(0 < timeout <= 0.1 for timeout in reads)


def test_the_drivers_buffer_is_enlarged_where_the_system_allows(board, monkeypatch):
    asked = []
    monkeypatch.setattr(serial.Serial, "set_buffer_size", lambda _, rx_size: asked.append(rx_size), raising=False)
    with opened(board.url("rate=1000&channels=1")):
        assert asked[0] >= 200_000


def test_a_wrong_rate_is_measured_and_explained(board):
    board.keep_sending(lambda n: b"%d,2000,2000\r\n" % (1000 + n), 300)
    with opened(board.url("baud=57600&rate=1000")) as (source, info):
        read_until(source, lambda _: source.notices())
        rate, baud = source.notices()
    assert (len(info.channels), info.dtype) == (3, np.float64)
    assert float(rate.split("about ")[1].split()[0]) == pytest.approx(300, rel=0.2)
    assert "too low for EMG spectra" in rate
    assert "57600 baud cannot carry" in baud


@pytest.mark.parametrize(("kind", "warned"), [("emg", True), ("envelope", False)])
def test_a_low_rate_is_a_fault_only_for_raw_emg(board, kind, warned):
    with opened(board.url(f"format=binary&rate=80&channels=1&kind={kind}")) as (source, _):
        board.send(bytes(8))
        read_rows(source, 4)
        assert any("too low for EMG spectra" in notice for notice in source.notices()) == warned


def test_silence_wrong_layout_and_damage_each_have_their_notice(board):
    with opened(board.url("format=frame&rate=1000&channels=2&checksum=1")) as (source, _):
        assert "silent" in source.notices()[0]
        board.send(frame(1, 2, 3) * 5)
        read_until(source, lambda _: source.damaged == 5)
        assert "do not fit format=frame" in source.notices()[0]
        board.send(frame(1, 2))
        read_rows(source, 1)
        assert source.notices() == ()
        board.send((frame(1, 2, 3) + frame(1, 2)) * 3)
        read_rows(source, 3)
        assert "Damaged data" in source.notices()[0]


def test_a_silence_without_a_counter_becomes_an_estimated_gap(board):
    with opened(board.url("format=binary&rate=1000&channels=1")) as (source, _):
        board.send(bytes(20))
        read_rows(source, 10)
        time.sleep(1.1)
        board.send(bytes(20))
        [block] = read_rows(source, 10)
    assert block.loss_estimated and block.lost_before > 1000


def test_text_that_never_becomes_rows_is_refused(board, monkeypatch):
    monkeypatch.setattr(driver, "FIRST_LINES_WITHIN_S", 0.5)
    board.keep_sending(lambda n: b"1;2\n", 1000)
    with pytest.raises(SourceError, match="delimiter"), opened(board.url("rate=1000")):
        pass


def test_unplugging_raises_after_the_last_rows(board):
    with opened(board.url("format=frame&rate=1000&channels=1&checksum=1")) as (source, _):
        board.send(frame(7) + frame(-17494))  # The second holds the sync bytes, so it waits for what follows.
        blocks = read_rows(source, 1)
        board.unplug()
        with pytest.raises(SourceError, match="has gone"):
            for _ in range(300):
                blocks += filter(None, [source.read()])
    assert rows_of(blocks) == [[7], [-17494]]


def test_a_replugged_board_is_found_under_its_new_name(board, monkeypatch, wait_until):
    def plug_in(one):
        listed = SimpleNamespace(device=one.path, vid=0x483, pid=0x5740, serial_number="42", interface=None)
        monkeypatch.setattr(port, "_system_ports", lambda: [listed])
        one.keep_sending(lambda n: frame(n % 100), 1000)

    again = Board()
    plug_in(board)
    link = Acquisition(create_source(board.url("format=frame&rate=1000&channels=1&checksum=1")))
    try:
        link.start()
        plug_in(again)
        board.unplug()
        wait_until(lambda: link.ring.lost and link.state == "streaming")
    finally:
        link.stop()
        again.unplug()
    assert link.source.port_settings.name == again.path


def test_a_missing_or_busy_port_says_what_to_do(board, tmp_path):
    with pytest.raises(SourceError, match="no such port"), opened(f"serial://{tmp_path}/ttyACM9?rate=1&channels=1"):
        pass
    url = board.url("rate=1000&channels=1")
    with opened(url), pytest.raises(SourceError, match="Close SerialPlot"), opened(url):
        pass


@pytest.mark.parametrize("has_ptys", [True, False])
def test_the_emulator_gives_microvolts_and_its_losses_are_counted(monkeypatch, has_ptys):
    if not has_ptys:
        monkeypatch.delattr(os, "openpty", raising=False)
    with SerialEmulator(SineFeed(), speed=5) as emulator, opened(emulator.url) as (source, info):
        blocks = read_rows(source, 100)
        emulator.drop_frames = 37
        blocks += read_until(source, gaps_of)
    samples = np.concatenate([block.samples for block in blocks])
    assert [lost for _, lost in gaps_of(blocks)] == [37]
    assert info.channels[1].unit == "uV"
    expected = 200 * np.sin(2 * np.pi * 80 * samples[:, 2] / 1000)
    np.testing.assert_allclose(samples[:, 1] * info.channels[1].scale, expected, atol=0.126)


def test_record_stores_exactly_what_an_envelope_sensor_sent(board, myowatch, tmp_path):
    board.keep_sending(lambda n: b"n:%d,level:%r\r\n" % (n, 0.1 * (n % 7)), 1000)
    url = board.url("format=ascii&rate=100&kind=other,envelope&unit=,mV")
    results = myowatch("record", "--source", url, "--out", tmp_path / "a.h5", "--seconds", 4, "--json").json
    with h5py.File(tmp_path / "a.h5") as file:
        samples = next(iter(file["raw"].values()))["samples"][:]
    assert samples.dtype == np.float64
    assert np.array_equal(samples[:, 1], 0.1 * (samples[:, 0] % 7))
    [muscle] = results["muscles"]
    assert (muscle["mnf_hz"], muscle["unit"]) == (None, "uV")
    assert muscle["rms"] == pytest.approx(100 * np.sqrt(13), rel=0.2)


class ReplayedPort:
    """Gives each (seconds after opening, bytes) at its time, on a clock of its own."""

    def __init__(self, *arrivals):
        self.now, self._arrivals = 0.0, list(arrivals)

    def take(self):
        if self._arrivals and self._arrivals[0][0] <= self.now + 0.1:
            self.now, data = self._arrivals.pop(0)
            return data, self.now
        self.now += 0.1
        return b"", self.now

    def close(self):
        pass


ROW = struct.pack("<6h", 1, 2, 3, 4, 5, 6)


@pytest.mark.parametrize(
    ("arrivals", "options"),
    [
        ([(0.01, struct.pack("<13h", *[99] * 13)), (1.61, ROW * 20)], ""),
        ([(n / 20, ROW * 2) for n in range(10)], ""),
        ([(1.0, ROW[8:9]), (1.1, ROW[9:] + ROW * 20)], "&skip=2"),
    ],
    ids=["stale bytes before a restart", "a running stream", "skipping by request"],
)
def test_plain_binary_begins_with_its_first_channel(monkeypatch, arrivals, options):
    replayed = ReplayedPort(*arrivals)
    monkeypatch.setattr(driver, "Port", lambda settings: replayed)
    monkeypatch.setattr(driver, "time", SimpleNamespace(monotonic=lambda: replayed.now, sleep=lambda seconds: None))
    with opened(f"serial://board?format=binary&rate=1000&channels=6{options}") as (source, _):
        blocks = read_rows(source, 20)
    assert (rows_of(blocks), gaps_of(blocks)) == ([[1, 2, 3, 4, 5, 6]] * 20, [])


@pytest.mark.parametrize(
    ("cause", "words"),
    [
        ("PermissionError(13, 'A device attached to the system is not functioning.', None, 31)", "firmware"),
        ("OSError(22, 'The parameter is incorrect.', None, 87)", "firmware"),
        ("PermissionError(13, 'Access is denied.', None, 5)", "in use"),
    ],
)
def test_windows_errors_are_told_apart(cause, words):
    assert words in port._cause_and_cure(serial.SerialException(f"Cannot configure port. Original message: {cause}"))
