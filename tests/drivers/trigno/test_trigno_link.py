"""The driver, against a Control Utility that shares no code with the emulator, and against the emulator."""

import socket
import struct
import threading
from contextlib import ExitStack

import numpy as np
import pytest

from drivers.acquisition import Acquisition
from drivers.registry import create_source
from drivers.source import SourceError
from drivers.trigno.emulator import TrignoEmulator
from tests.drivers.wires import SineFeed, opened, pieces, read_rows, read_until, rows_of


def sensor(slot, start, kind="O", channels=1, rate="1925.92592592593", unit="V"):
    replies = {"PAIRED?": "YES", "ACTIVE?": "YES", "TYPE?": kind, "STARTINDEX?": start, "EMGCHANNELCOUNT?": channels}
    for n in range(1, channels + 1):
        replies |= {f"CHANNEL {n} RATE?": rate, f"CHANNEL {n} UNITS?": unit}
    return {f"SENSOR {slot} {question}": reply for question, reply in replies.items()}


class Utility:
    """Answers one client from a table, in which a list is a reply for each time. On START, column n holds n+1 µV."""

    def __init__(self, replies):
        self.heard = []
        self._replies = {"MASTER?": "YES", "FRAME INTERVAL?": "0.0135", "MAX SAMPLES EMG?": 26, "QUIT": "BYE"} | replies
        self._servers = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
        self.url = "trigno://127.0.0.1:{}?data_port={}".format(*(one.getsockname()[1] for one in self._servers))
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self):
        with ExitStack() as stack:
            commands, data = map(stack.enter_context, self._servers)
            link = stack.enter_context(commands.accept()[0])
            link.sendall(b"Delsys Trigno System Digital Protocol Version 3.6.0 \r\n\r\nSENSOR 9 PAIR COMPLETE\r\n\r\n")
            while packet := link.recv(1000):
                assert packet.endswith(b"\r\n\r\n")
                self.heard.append(command := packet.decode().strip())
                reply = self._replies.get(command, "NO" if command.endswith("?") else "OK")
                if command == "START" and reply == "OK":
                    data.settimeout(5)
                    stream = stack.enter_context(data.accept()[0])
                    for piece in pieces(struct.pack("<16f", *np.arange(1, 17) / 1e6) * 52, (1, 333, 63)):
                        stream.sendall(piece)
                link.sendall(f"{reply.pop(0) if isinstance(reply, list) else reply}\r\n\r\n".encode())

    def finished(self):
        self._thread.join(20)
        return [command for command in self.heard if not command.endswith("?")]


def emg_of(utility):
    with opened(utility.url) as (source, info):
        values = np.array(rows_of(read_rows(source, 52))) * [channel.scale for channel in info.channels]
    return info, {one.label: round(values[-1, n]) for n, one in enumerate(info.channels) if one.kind == "emg"}


def test_the_order_of_commands_the_rate_and_the_column():
    utility = Utility(sensor(4, 4, unit="Volts") | {"SENSOR 5 PAIRED?": "YES"})
    info, values = emg_of(utility)
    assert (values, info.rate_hz, info.notes, info.simulated) == ({"Sensor 4": 4}, 26 / 0.0135, (), False)
    assert [channel.kind for channel in info.channels] == ["other", "other", "other", "emg"]
    settings = ["ENDIAN LITTLE", "BACKWARDS COMPATIBILITY OFF", "TRIGGER START OFF", "TRIGGER STOP OFF"]
    assert utility.finished() == [*settings, "START", "STOP", "QUIT"]


@pytest.mark.parametrize("origin", [0, 1])
def test_a_quattro_pushes_later_sensors_along_whichever_way_columns_are_counted(origin):
    replies = (
        sensor(1, origin, "Q", 4) | sensor(2, 4 + origin) | sensor(16, 15 + origin) | {"FRAME INTERVAL?": "0,0135"}
    )
    values = emg_of(Utility(replies))[1]
    assert values == {
        "Sensor 1.1": 1,
        "Sensor 1.2": 2,
        "Sensor 1.3": 3,
        "Sensor 1.4": 4,
        "Sensor 2": 5,
        "Sensor 16": 16,
    }


def test_envelopes_other_sensors_and_mixed_rates_are_told_apart_and_said():
    replies = sensor(1, 1, rate="148.148") | sensor(2, 2, "23") | sensor(3, 3, rate="1259.259") | sensor(4, 4, unit="g")
    info = emg_of(Utility(replies))[0]
    assert [channel.kind for channel in info.channels] == ["envelope", "aux", "emg", "aux"]
    for note, words in zip(info.notes, ["envelope at 148 Hz", "type 23", "at 1259 Hz", "Sensor 4"], strict=True):
        assert words in note


def test_a_stream_left_running_is_stopped_first():
    utility = Utility(sensor(1, 1) | {"ENDIAN LITTLE": ["CANNOT COMPLETE", "OK"]})
    assert emg_of(utility)[1] == {"Sensor 1": 1}
    assert utility.finished()[:3] == ["ENDIAN LITTLE", "STOP", "ENDIAN LITTLE"]


@pytest.mark.parametrize(
    ("replies", "words", "last_commands"),
    [
        ({}, "No Trigno sensor", ["STOP", "QUIT"]),
        (sensor(1, 1) | {"START": "CANNOT COMPLETE"}, "CANNOT COMPLETE' to START", ["STOP", "QUIT"]),
        (sensor(1, 1) | {"MAX SAMPLES EMG?": "INVALID COMMAND"}, "command port", ["STOP", "QUIT"]),
        (sensor(1, 1) | sensor(2, 1), "no place of its own", ["STOP", "QUIT"]),
        ({"MASTER?": "NO"}, "Another program", []),
    ],
)
def test_a_refusal_names_its_cause_and_stops_only_our_own_stream(replies, words, last_commands):
    utility = Utility(replies)
    with pytest.raises(SourceError, match=words):
        create_source(utility.url).open()
    assert utility.finished()[-2:] == last_commands


def test_the_emulator_gives_microvolts_and_an_envelope():
    emulator = TrignoEmulator(SineFeed(2))
    emulator.envelopes = {2}
    with emulator, opened(emulator.url) as (source, info):
        values = np.array(rows_of(read_rows(source, 500))) * info.channels[0].scale
    assert (info.rate_hz, [one.kind for one in info.channels]) == (29 / 0.0135, ["emg", "envelope"])
    np.testing.assert_allclose(values[:, 0], SineFeed(1, info.rate_hz).take(len(values))[:, 0], atol=1e-3)
    np.testing.assert_allclose(values[250:, 1], 200 / np.sqrt(2), rtol=0.01)


def test_a_sensor_out_of_reach_is_named_and_missing_alone():
    with TrignoEmulator(SineFeed(2)) as emulator, opened(emulator.url) as (source, _):
        emulator.out_of_reach = {2}
        rows = np.array(rows_of(read_until(source, lambda blocks: np.isnan(rows_of(blocks)).sum() > 100)))
        assert "No signal from Sensor 2" in source.notices()[0]
    assert not np.isnan(rows[:, 0]).any() and (rows[1:, 1] != 0).all()


def test_the_others_go_on_when_the_utility_returns_without_one_sensor(wait_until):
    with TrignoEmulator(SineFeed(3)) as emulator:
        link = Acquisition(create_source(emulator.url))
        link.start()
    try:
        wait_until(lambda: link.state == "reconnecting")
        again = TrignoEmulator(SineFeed(2), port=emulator.port)
        again.data_port = emulator.data_port
        with again:
            wait_until(lambda: link.ring.lost and "Sensor 3" in "".join(link.source.notices()))
            link.stop()
    finally:
        link.stop()
    assert again.commands[-2:] == [b"STOP", b"QUIT"]
    last = link.ring.cursor(link.ring.stored - 1, 1).read(1).samples[0]
    assert np.isnan(last).tolist() == [False, False, True]


def test_the_command_port_is_not_taken_for_the_emg_port():
    with pytest.raises(SourceError, match="not the command port"):
        create_source("trigno://127.0.0.1:41710?data_port=41710")
