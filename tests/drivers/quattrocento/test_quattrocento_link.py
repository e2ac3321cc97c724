"""The two TCP clients, against a server that shares no code with the emulator, and against the emulator."""

import socket
import struct
import threading
import time
from contextlib import suppress

import numpy as np
import pytest

from drivers.acquisition import Acquisition
from drivers.quattrocento.emulator import QuattrocentoEmulator
from drivers.quattrocento.relay import RelayEmulator
from drivers.quattrocento.wire import Configuration
from drivers.registry import create_source
from drivers.source import SourceError
from tests.drivers.wires import SineFeed, gaps_of, opened, pieces, read_rows, read_until, rows_of


def row(n, words, free_bytes=20000):
    signal = [(n * 31 + word * 257) % 65536 - 32768 for word in range(words - 8)]
    return [*signal, (65500 + n + 32768) % 65536 - 32768, 31767 * (n % 5 == 0), 0, free_bytes, 0, 0, 0, 0]


def frames(count, words, **accessory):
    return b"".join(struct.pack(f"<{words}h", *row(n, words, **accessory)) for n in range(count))


def by_long_division(message):
    bits = int("".join(f"{byte:08b}"[::-1] for byte in message), 2) << 8
    while bits.bit_length() > 8:
        bits ^= 0x131 << (bits.bit_length() - 9)
    return bits


class Server:
    """Plays `script(self, link)` to one client, noting all it hears until that client has left."""

    def __init__(self, script):
        self.heard = []
        self._socket = socket.create_server(("127.0.0.1", 0))
        self._socket.settimeout(20)
        self.address = f"127.0.0.1:{self._socket.getsockname()[1]}"
        self._thread = threading.Thread(target=self._run, args=(script,), daemon=True)
        self._thread.start()

    def _run(self, script):
        with self._socket, self._socket.accept()[0] as link, suppress(OSError):
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            script(self, link)

    def hear(self, link, count):
        self.heard.append(link.recv(count, socket.MSG_WAITALL))
        return self.heard[-1]

    def finished(self):
        self._thread.join(20)
        return self.heard


def amplifier(stream=frames):
    def script(server, link):
        link.sendall(b"left over from an earlier client")
        while len(command := server.hear(link, 40)) == 40 and by_long_division(command) == 0:
            if command[0] & 1:
                for piece in pieces(stream(60, [120, 216, 312, 408][command[0] >> 1 & 3]), (1, 333, 1460)):
                    link.sendall(piece)
            else:
                link.sendall(b"a tail that ends mid-frame")

    return Server(script)


def started_and_stopped(server):
    return [command[0] & 1 for command in server.finished() if command] == [0, 1, 0]


@pytest.mark.parametrize(("rate_hz", "inputs"), [(512, 96), (2048, 384), (5120, 192), (10240, 288)])
def test_stop_drain_start_and_every_word_exact(rate_hz, inputs):
    server = amplifier()
    with opened(f"quattrocento://{server.address}?rate={rate_hz}&channels={inputs}") as (source, info):
        blocks = read_rows(source, 60)
    assert (rows_of(blocks), gaps_of(blocks)) == ([row(n, inputs + 24) for n in range(60)], [])
    assert (info.rate_hz, info.simulated) == (rate_hz, False)
    assert started_and_stopped(server)


def test_stop_is_sent_when_opening_fails():
    server = amplifier(lambda count, words: frames(count, words)[3:])
    with pytest.raises(SourceError, match="do not line up"):
        create_source(f"quattrocento://{server.address}").open()
    assert started_and_stopped(server)


def test_stop_is_sent_on_an_interrupt_while_opening(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("drivers.quattrocento.frames.FrameDecoder.feed", interrupt)
    server = amplifier()
    with pytest.raises(KeyboardInterrupt):
        create_source(f"quattrocento://{server.address}").open()
    assert started_and_stopped(server)


def test_stop_is_sent_when_the_reader_is_stopped():
    server = amplifier()
    link = Acquisition(create_source(f"quattrocento://{server.address}"))
    link.start()
    link.stop()
    assert started_and_stopped(server)


@pytest.mark.parametrize(("option", "levels"), [(1, [0, 0, 1, 0, 0]), (0, [0, 0, 0])])
def test_trigger_out_rises_with_a_recording_and_not_on_connecting(option, levels):
    server = amplifier()
    with opened(f"quattrocento://{server.address}?trigger_out={option}") as (source, _):
        source.set_recording(True)
        source.set_recording(False)
    assert [command[0] >> 5 & 1 for command in server.finished() if command] == levels


def test_a_nearly_full_amplifier_buffer_is_told():
    server = amplifier(lambda count, words: frames(count, words, free_bytes=300))
    with opened(f"quattrocento://{server.address}") as (source, _):
        assert "buffer is nearly full" in source.notices()[0]


def test_a_closed_link_and_a_closed_port_say_what_to_check():
    server = Server(lambda server, link: server.hear(link, 80) and link.sendall(frames(5, 408)))
    url = f"quattrocento://{server.address}"
    with pytest.raises(SourceError, match="cable"), opened(url) as (source, _):
        read_rows(source, 6)
    server.finished()
    with pytest.raises(SourceError, match=r"Cannot connect.*switched on"), opened(url):
        pass


@pytest.mark.parametrize("greets_first", [True, False])
def test_the_relay_in_either_order(greets_first):
    def script(server, link):
        if not greets_first:
            server.hear(link, 7)
        link.sendall(b"OTB")
        time.sleep(0.02)
        if greets_first:
            link.sendall(b"ioLab")
            server.hear(link, 7)
        link.sendall((b"" if greets_first else b"ioLab") + frames(60, 408))
        server.hear(link, 100)

    server = Server(script)
    with opened(f"otbiolab://{server.address}") as (source, info):
        assert rows_of(read_rows(source, 60)) == [row(n, 408) for n in range(60)]
    assert server.finished() == [b"startTX", b"stopTX"]
    assert "2048 Hz was assumed" in info.notes[0]


def test_a_wrong_relay_rate_is_noticed():
    with RelayEmulator(SineFeed(2, 512)) as emulator, opened(emulator.url.replace("=512", "=2048")) as (source, _):
        read_until(source, lambda _: source.notices())
        assert "same rate as in OTBioLab Light" in source.notices()[0]


class FeedWithAux(SineFeed):
    def take_aux(self):
        return {"force": np.array(0.5), "trigger": np.array(1)}


@pytest.mark.parametrize("kind", [QuattrocentoEmulator, RelayEmulator])
def test_emulators_give_microvolts_aux_trigger_and_countable_losses(kind):
    with kind(FeedWithAux(2, 2048)) as emulator, opened(emulator.url) as (source, info):
        first = np.array(rows_of(read_rows(source, 100)))
        emulator.drop_frames = 37
        assert [lost for _, lost in gaps_of(read_until(source, gaps_of))] == [37]
    np.testing.assert_allclose(first[:, :2] * info.channels[0].scale, SineFeed(2, 2048).take(len(first)), atol=0.255)
    assert first[:, -24].all() and first[:, -7].all()


def test_the_emulator_ignores_a_bad_crc_and_takes_a_split_command():
    start = Configuration(emg_channels=96).command(True)
    with QuattrocentoEmulator(SineFeed()) as emulator, socket.create_connection(("127.0.0.1", emulator.port)) as link:
        link.sendall(start[:-1] + bytes([start[-1] ^ 1]) + start[:9])
        link.settimeout(0.1)
        with pytest.raises(TimeoutError):
            link.recv(1)
        link.settimeout(20)
        link.sendall(start[9:])
        assert link.recv(1)
