from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.quattrocento.frames import FrameDecoder
from drivers.quattrocento.wire import Configuration, InputSettings, crc8, frame_channels
from drivers.registry import create_source
from drivers.source import SourceError
from tests.drivers.wires import gaps_of, pieces, rows_of

VENDOR = Configuration(analog_out=9)
ZERO = InputSettings(0.7, 130)
DESCRIBED = InputSettings(muscle_code=0x1A, adapter_code=4, side_code=2)
long_cuts = st.lists(st.integers(1, 2000), min_size=1, max_size=6)


@pytest.mark.parametrize(
    ("configuration", "acquire", "expected"),
    [
        (VENDOR, True, "CF0900" + "000014" * 12 + "05"),
        (replace(VENDOR, trigger_out=True), True, "EF0900" + "000014" * 12 + "F4"),
        (replace(VENDOR, rate_hz=10240), True, "DF0900" + "000014" * 12 + "F1"),
        (Configuration(emg_channels=96, decimate=False), True, "890000" + "000014" * 12 + "F8"),
        (VENDOR, False, "800900" + "000014" * 12 + "62"),
        (Configuration(inputs=(ZERO,) * 12), False, "800000" + "00" * 36 + "EF"),
        (
            Configuration(analog_out=0x10, inputs=(*[ZERO] * 8, DESCRIBED, *[ZERO] * 3)),
            False,
            "801000" + "00" * 24 + "1A0494" + "00" * 9 + "2C",
        ),
    ],
)
def test_command_vectors(configuration, acquire, expected):
    assert configuration.command(acquire) == bytes.fromhex(expected)


def test_crc_check_value():
    assert crc8(b"123456789") == 0xA1


@given(st.binary())
def test_a_message_with_its_crc_gives_zero(message):
    assert crc8(message + bytes([crc8(message)])) == 0


def command_for(options):
    return create_source(f"quattrocento://127.0.0.1:1?{options}").configuration.command(True)


@pytest.mark.parametrize(("rate_code", "rate_hz"), list(enumerate([512, 2048, 5120, 10240])))
@pytest.mark.parametrize(("code", "channels"), [*enumerate([96, 192, 288, 384]), (0, 120), (3, 400), (3, 408)])
def test_every_rate_and_channel_count(rate_code, rate_hz, code, channels):
    command = command_for(f"rate={rate_hz}&channels={channels}")
    assert command[0] == 0xC1 + 8 * rate_code + 2 * code
    assert command[5] == (0x10 if rate_hz == 512 else 0x14)


def test_each_input_has_its_own_filters():
    command = command_for("lowpass=900&in2.highpass=0.7&in2.mode=bipolar&multi4.lowpass=4400&multi4.mode=differential")
    assert list(command[5:39:3]) == [0x18, 0x0A, *[0x18] * 9, 0x1D]


@pytest.mark.parametrize(("inputs", "multi", "words"), [(96, 32, 120), (192, 64, 216), (288, 96, 312), (384, 128, 408)])
def test_frame_layout_and_scales(inputs, multi, words):
    channels = frame_channels(inputs)
    assert (len(channels), channels[multi].label, channels[inputs].label) == (words, "MULTI1-1", "AUX1")
    assert [channel.kind for channel in channels] == [
        *["emg"] * inputs, *["aux"] * 16, "other", "trigger", *["other"] * 6
    ]  # fmt: skip
    assert channels[0].scale == pytest.approx(0.508626, abs=1e-6)
    assert channels[inputs].scale == pytest.approx(152.588, abs=1e-3)


def frames(counts):
    made = np.random.default_rng(0).integers(-3000, 3000, (len(counts), 120)).astype("<i2")
    made[:, 112] = np.array(counts).astype(np.uint16).view(np.int16)
    return made


@given(st.sampled_from([0, 32760, 65530]), st.lists(st.integers(0, 30000), max_size=5), long_cuts)
def test_frames_split_anywhere_with_wraps_and_losses(first, losses, sizes):
    steps = [0, 1, 1, 1, *(step for lost in losses for step in (lost + 1, 1, 1))]
    sent, decoder = frames(first + np.cumsum(steps)), FrameDecoder(120, 2048)
    blocks = [block for piece in pieces(sent.tobytes(), sizes) for block in decoder.feed(piece)]
    assert rows_of(blocks) == sent.tolist()
    assert gaps_of(blocks) == [(4 + 3 * n, lost) for n, lost in enumerate(losses) if lost]
    assert not any(block.loss_estimated for block in blocks)


@pytest.mark.parametrize("buffered_first", [False, True])
def test_a_dropout_longer_than_the_counters_turn_is_measured_by_the_clock(buffered_first):
    decoder, lost = FrameDecoder(120, 10240), 2 * 65536 + 100
    decoder.feed(frames(range(10)).tobytes())
    silent_s, buffered = (lost + 20) / 10240, 10 * buffered_first
    if buffered_first:
        assert gaps_of(decoder.feed(frames(range(10, 20)).tobytes(), silent_s)) == []
    [block] = decoder.feed(frames(np.arange(10) + 10 + buffered + lost).tobytes(), 0 if buffered_first else silent_s)
    assert (block.lost_before, block.loss_estimated) == (lost, True)


def test_a_slow_amplifier_clock_never_adds_up_to_a_turn():
    decoder = FrameDecoder(120, 10240)
    decoder.feed(frames(range(3)).tobytes())
    for n in range(1, 1500):  # 2.4 hours, in steps of 5.9 s, on a clock 500 ppm slow.
        blocks = decoder.feed(frames([2 + 60_000 * n - 1, 2 + 60_000 * n]).tobytes(), 60_000 / 10240 * 1.0005)
        assert gaps_of(blocks) == [(0, 59_998)]


@given(st.integers(1, 239), long_cuts)
def test_no_frame_after_lost_bytes_is_passed_on(dropped, sizes):
    sent, decoder, blocks = frames(range(40)), FrameDecoder(120, 2048), []
    data = sent.tobytes()[:2400] + sent.tobytes()[2400 + dropped :]
    with pytest.raises(SourceError, match="do not line up"):
        for piece in (*pieces(data, sizes), b""):
            blocks += decoder.feed(piece)
    assert rows_of(blocks) == sent[:10].tolist()


def test_a_wrong_channel_count_passes_nothing_on():
    with pytest.raises(SourceError, match="Check the channel count"):
        FrameDecoder(216, 2048).feed(frames(range(100)).tobytes())


@given(st.binary(max_size=600), long_cuts)
def test_garbage_is_refused_or_counts_up(data, sizes):
    decoder = FrameDecoder(9, 2048)
    with suppress(SourceError):
        for piece in pieces(data, sizes):
            for block in decoder.feed(piece):
                assert set(np.diff(block.samples[:, -8])) <= {1}
