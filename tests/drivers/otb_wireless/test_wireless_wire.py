"""Commands and frames against worked byte vectors, and the decoder under any cutting of the stream."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.network.frames import Words
from drivers.otb_wireless import wire
from drivers.otb_wireless.layouts import AbsentProbes, Layout, LayoutDecoder
from drivers.source import Block, SourceError
from tests.drivers.wires import cuts, gaps_of, pieces, rows_of

Settings = wire.SessantaquattroSettings


@pytest.mark.parametrize(
    ("settings", "start", "frame_bytes"),
    [
        (Settings(), "5841", (144, 136)),
        (Settings(inputs=16, mode="bipolar"), "4941", (32, 24)),
        (Settings(mode="test"), "5F41", (144, 136)),
        (Settings(1000, 32, bits=24, high_pass=False), "3081", (120, 108)),
    ],
)
def test_sessantaquattro_vectors(settings, start, frame_bytes):
    assert settings.command(True) == bytes.fromhex(start)
    assert settings.command(False) == (int(start, 16) - 1).to_bytes(2)
    models = wire.sessantaquattro_models(settings.signals)
    assert tuple(model.words * settings.bits // 8 for model in models) == frame_bytes


def test_muovi_vectors():
    commands = [wire.muovi_command(*asked) for asked in (("monopolar", True), ("monopolar", False), ("test", True))]
    assert b"".join(commands).hex() == "09080f"
    assert [slot.models[0].words for slot in wire.SLOTS] == [38] * 4 + [70] * 2 + [8] * 8 + [10] * 2


@pytest.mark.parametrize(("slots", "command"), [([0], "0309C9"), ([0, 1], "05091986"), ([4, 5], "0549595B")])
def test_station_vectors(slots, command):
    assert wire.station_start([wire.SLOTS[n] for n in slots], "monopolar") == bytes.fromhex(command)


@pytest.mark.parametrize(("bits", "data"), [(16, "03E8 FC18"), (24, "0003E8 FFFC18")])
def test_a_thousand_counts_at_both_widths(bits, data):
    counts = Words(bits, ">").decode(bytes.fromhex(data), 2)
    assert (counts * wire.UV_PER_COUNT).tolist() == [pytest.approx([286.10, -286.10], abs=0.005)]
    assert Words(bits, ">").encode(counts.astype(np.int64)).tobytes() == bytes.fromhex(data)
    assert wire.AUX_UV_PER_COUNT[bits] == pytest.approx({16: 146.48, 24: 0.5722}[bits], rel=1e-4)


def test_the_ends_of_a_frame_from_a_real_sessantaquattro_plus():
    frame = bytes.fromhex("0007FFFCFFFF0076" + "0000" * 60 + "55875573 01FBC0A4F7310079 0000 8899")
    channels = wire.sessantaquattro_models(64)[0].channels()
    values = wire.WORDS_16.decode(frame, 72)[0] * [channel.scale for channel in channels]
    assert values[:4] == pytest.approx([2.00, -1.14, -0.29, 33.76], abs=0.005)
    assert np.linalg.norm(values[["quaternion" in one.label for one in channels]]) == pytest.approx(1, abs=1e-4)
    assert (channels[-1].label, values[-1] % 65536) == ("counter", 34969)


def decoder(bits):
    layouts = [Layout(model.name, model.channels()) for model in wire.sessantaquattro_models(8)]
    return LayoutDecoder(layouts, Words(bits, ">"), 2000)


@given(
    cuts,
    st.sampled_from([16, 24]),
    st.sampled_from([12, 16]),
    st.integers(5, 70),
    st.integers(1, 30_000),
    st.booleans(),
)
def test_any_cutting_gives_the_model_every_word_and_the_exact_loss(sizes, bits, words, gap_at, lost, ramps):
    counters = (1 << bits) - 20 + np.arange(80) + np.where(np.arange(80) >= gap_at, lost, 0)
    frames = np.random.default_rng(lost).integers(0, 1 << bits, (80, words))
    frames[:, [-1, *range(8)] if ramps else [-1]] = counters[:, None] % (1 << bits)
    data = b"".join(int(word).to_bytes(bits // 8) for word in frames.flat)
    reader = decoder(bits)
    blocks = [block for piece in pieces(data, sizes) for block in reader.feed(piece)]
    assert reader.layout.device == {12: "Sessantaquattro", 16: "Sessantaquattro+"}[words]
    assert rows_of(blocks) == np.where(frames >> (bits - 1), frames - (1 << bits), frames).tolist()
    assert gaps_of(blocks) == [(gap_at, lost)]


@given(st.integers(0, 1000))
def test_noise_is_never_taken_for_frames(seed):
    with pytest.raises(SourceError, match="12 or 16 words"):
        decoder(16).feed(np.random.default_rng(seed).bytes(2000))


@given(st.integers(1, 29), st.sampled_from(["zeros", "held"]))
def test_an_absent_probe_is_missing_alone_wherever_the_blocks_end(cut, filler):
    frames = np.arange(1, 31)[:, None] * np.ones(7, int)
    frames[10:20, :3] = 0 if filler == "zeros" else frames[9, :3]
    probes = AbsentProbes(Layout("", wire.MUOVI.channels()[:7], (("a", slice(0, 3)), ("b", slice(3, 6)))))
    marked = np.vstack([probes.marked(Block(part)).samples for part in np.split(frames, [cut])])
    expected = frames.astype(float)
    expected[10:20, :3] = np.nan
    np.testing.assert_array_equal(marked, expected)
