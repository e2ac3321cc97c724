import struct

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from drivers.registry import create_source
from drivers.serial_board.counter import RowCounter
from drivers.serial_board.driver import decoder_for
from drivers.source import Block
from tests.drivers.wires import cuts, gaps_of, pieces, rows_of

CODES = {
    "uint8": "B", "int8": "b", "uint16": "H", "int16": "h", "uint32": "I", "int32": "i", "float": "f", "double": "d",
}  # fmt: skip
FRAME = "format=frame&channels=2&type=int16&checksum=1"


def decode(options, data, sizes=(1 << 20,)):
    decoder = decoder_for(create_source(f"serial://COM1?rate=1000&{options}").wire)
    return [block for piece in (*pieces(data, sizes), b"") for block in decoder.feed(piece)], decoder


def frame(payload, size=1, checksum=True, order="little"):
    size_field = len(payload).to_bytes(size, order) if size else b""
    return b"\xaa\xbb" + size_field + payload + bytes([sum(payload) & 255] * checksum)


def numbered_frames(count, **layout):
    return [frame(struct.pack("<2h", n, -n), **layout) for n in range(count)]


@pytest.mark.parametrize("sizes", [(1,), (3,), (1000,)])
@pytest.mark.parametrize(
    ("options", "data", "rows"),
    [
        ("format=binary&channels=2&type=int16", "E8 03 18 FC FF FF FF 7F 05", [[1000, -1000], [-1, 32767]]),
        (
            "format=frame&size=1byte&channels=2&type=uint16&checksum=1",
            "AA BB 08 00 08 FF 0F 01 00 E8 03 02",
            [[2048, 4095], [1, 1000]],
        ),
        (
            "format=frame&size=2byte&channels=2&type=float&endian=big&checksum=1",
            "AA BB 00 08 3F C0 00 00 BE 80 00 00 3D",
            [[1.5, -0.25]],
        ),
        ("format=frame&size=4&channels=2&type=int16&endian=big&checksum=1", "AA BB AA BB 01 2C 92", [[-21829, 300]]),
        ("format=frame&channels=2&type=uint8&checksum=1", "01 AA AA BB 02 10 20 31 AA BB 02 01 02 03", [[1, 2]]),
        (
            "format=ascii&channels=2&prefix=EMG",
            b"EMG 7,8\nEMG a:512, b:-3.5e1\r\nboot\nEMG 0x1F,,010,\nEMG 1,x\n".hex(),
            [[512, -35], [31, 10]],
        ),
    ],
)
def test_worked_vectors(options, data, rows, sizes):
    assert rows_of(decode(options, bytes.fromhex(data), sizes)[0]) == rows


@pytest.mark.parametrize(
    ("options", "lines", "rows"),
    [
        ("delimiter=space", "1  2\na: 1 2\na:3 b:c:4\n", [[1, 2], [3, 4]]),
        ("delimiter=tab", "1\t2\t\r\n", [[1, 2]]),
        ("delimiter=%7C%7C", "1||2\n1|2\n", [[1, 2]]),
        ("hex=1", "FFFF,-0x10\n10,7FFFFFFF\n1,80000000\n1.5,2\n", [[65535, -16], [16, 2**31 - 1]]),
        ("filter=exclude&prefix=%23", "#1,2\n3,4\n", [[3, 4]]),
        ("filter=disabled&prefix=1", "1,2\n3,4\n", [[1, 2], [3, 4]]),
        ("prefix=EMG", "emg 1,2\nEMG3,4\n", [[3, 4]]),
        ("", "1,2\r3,4\n1_0,2\n1,2,3\n\n 5 , inf \n6,7", [[5, np.inf]]),
    ],
)
def test_ascii_rules(options, lines, rows):
    assert rows_of(decode(f"format=ascii&channels=2&{options}", f"9,9\n{lines}".encode())[0]) == rows


def test_a_cut_line_does_not_reshape_an_automatic_channel_count():
    lines = ["3", "Booting v2", "7,8", *(f"{n},{n},{n}" for n in range(6)), "6,6", "7,7,7", ""]
    blocks, _ = decode("format=ascii", "\n".join(lines).encode(), (5,))
    assert rows_of(blocks) == [[n] * 3 for n in (0, 1, 2, 3, 4, 5, 7)]
    assert gaps_of(blocks) == [(6, 1)]


def test_damaged_lines_are_gaps_and_messages_are_not():
    blocks, decoder = decode("format=ascii&channels=3", b"\n1,1,1\nbattery low\n2,2,2\n3,\xff,3\n4,4,45,5,5\n6,6,6\n")
    assert (gaps_of(blocks), decoder.damaged) == ([(2, 3)], 3)
    assert blocks[-1].loss_estimated


def test_a_line_without_end_is_not_hoarded():
    blocks, decoder = decode("format=ascii&channels=1", b"\n1\n" + b"7" * 100_000 + b"\n2\n", (4096,))
    assert (rows_of(blocks), decoder.damaged) == ([[1], [2]], 1)


@st.composite
def payloads(draw):
    name, channels = draw(st.sampled_from(list(CODES))), draw(st.integers(1, 4))
    order = draw(st.sampled_from(["little", "big"]))
    layout = struct.Struct(("<" if order == "little" else ">") + CODES[name] * channels)
    awkward = st.lists(st.sampled_from(b"\xaa\xbb\x00\x02\x04\x7f"), min_size=layout.size, max_size=layout.size)
    row = st.binary(min_size=layout.size, max_size=layout.size) | awkward.map(bytes)
    rows = draw(st.lists(row, min_size=1, max_size=12))
    return f"channels={channels}&type={name}&endian={order}", order, rows, [list(layout.unpack(one)) for one in rows]


@given(payloads(), cuts)
def test_binary_gives_back_what_was_packed(case, sizes):
    options, _, rows, values = case
    np.testing.assert_array_equal(rows_of(decode(f"format=binary&{options}", b"".join(rows), sizes)[0]), values)


@given(payloads(), st.sampled_from([0, 1, 2]), st.booleans(), st.integers(1, 3), cuts)
def test_frames_give_back_what_was_packed(case, size, checksum, per_frame, sizes):
    options, order, rows, values = case
    per_frame = per_frame if size else 1
    data = b"".join(
        frame(b"".join(rows[n : n + per_frame]), size, checksum, order) for n in range(0, len(rows), per_frame)
    )
    options += f"&size={['fixed', '1byte', '2byte'][size]}&checksum={int(checksum)}"
    blocks, decoder = decode(f"format=frame&{options}", data, sizes)
    np.testing.assert_array_equal(rows_of(blocks), values)
    assert (gaps_of(blocks), decoder.damaged) == ([], 0)


@given(st.lists(st.tuples(st.floats(), st.integers(-(2**53), 2**53)), min_size=1), cuts)
def test_ascii_gives_back_what_was_printed(rows, sizes):
    data = "\n" + "".join(f"{a!r},{b}\r\n" for a, b in rows)
    np.testing.assert_array_equal(rows_of(decode("format=ascii&channels=2", data.encode(), sizes)[0]), rows)


@pytest.mark.parametrize(
    "options",
    [
        "format=ascii",
        "format=ascii&channels=2&hex=1",
        "format=binary&channels=2&type=float&realign=1",
        "format=binary&channels=2&type=float&counter=2",
        "format=frame&channels=1&type=uint8&sync=AA",
        FRAME + "&size=2byte",
    ],
)
@given(st.lists(st.binary(max_size=200) | st.sampled_from([b"\xaa\xbb", b"\xaa\xbb\x04\x00", b"\n", b"1,2\n"])), cuts)
def test_garbage_gives_only_well_formed_blocks(options, parts, sizes):
    blocks, decoder = decode(options, b"".join(parts), sizes)
    assert all(len(one.samples) and one.samples.shape[1] == decoder.channels and one.lost_before >= 0 for one in blocks)


@pytest.mark.parametrize("checksum", [False, True])
@pytest.mark.parametrize("joined", range(1, 7))
def test_joining_mid_frame_loses_nothing_more(joined, checksum):
    rows = [[0xAA, 0xBB, 4, 0], *([n] * 4 for n in range(1, 5))]
    data = b"".join(frame(bytes(row), checksum=checksum) for row in rows)
    blocks, _ = decode(f"format=frame&channels=4&type=uint8&checksum={int(checksum)}", data[joined:], (2,))
    assert (rows_of(blocks), gaps_of(blocks)) == (rows[1:], [])


@example(2, 0, 2, [1])
@given(st.integers(0, 8), st.integers(0, 255), st.sampled_from([1, 2]), cuts)
def test_one_bad_byte_costs_one_frame(at, flip, size, sizes):
    frames = [bytearray(one) for one in numbered_frames(12, size=size)]
    at %= len(frames[5])
    frames[5][at : at + 1] = bytes([frames[5][at] ^ flip]) if flip else b""
    blocks, decoder = decode(f"{FRAME}&size={size}byte", b"".join(frames), sizes)
    assert rows_of(blocks) == [[n, -n] for n in range(12) if n != 5]
    assert gaps_of(blocks) == [(5, 1)]
    assert decoder.damaged == 1


def test_sync_bytes_must_be_adjacent():
    assert rows_of(decode("format=frame&channels=1&type=uint8", bytes.fromhex("AA00BB0107 AAAABB0109"))[0]) == [[9]]


def test_without_a_checksum_a_short_frame_does_not_borrow_the_next_header():
    frames = numbered_frames(6, checksum=False)
    frames[2] = frames[2][:-1]
    blocks, _ = decode("format=frame&channels=2&type=int16", b"".join(frames), (1,))
    assert (rows_of(blocks), gaps_of(blocks)) == ([[n, -n] for n in (0, 1, 3, 4, 5)], [(2, 1)])


def test_a_frame_size_that_does_not_fit_never_shows_header_bytes_as_signal():
    data = b"".join(numbered_frames(200, size=0, checksum=False))
    blocks, decoder = decode("format=frame&channels=2&type=int16&size=8", data)
    assert (blocks, decoder.damaged) == ([], 199)


def test_a_frame_size_that_spans_whole_frames_is_pointed_out():
    data = b"".join(numbered_frames(200, size=0, checksum=False))
    assert "may be too large" in decode("format=frame&channels=2&type=int16&size=16", data)[1].doubt


def test_a_trailer_is_tolerated_and_pointed_out():
    blocks, decoder = decode(FRAME, b"\r\n".join(numbered_frames(100)))
    assert (len(rows_of(blocks)), gaps_of(blocks)) == (100, [])
    assert "(2 each time)" in decoder.doubt


def emg_like(count, dtype):
    return (300 * np.random.default_rng(1).standard_normal((count, 1))).astype(dtype)


@pytest.mark.parametrize("name", ["int16", "int32", "float32"])
def test_shifted_binary_is_pointed_out_and_realigned_only_on_request(name):
    signal, options = emg_like(600, name), f"format=binary&channels=1&type={name}"
    assert decode(options, signal.tobytes(), (64,))[1].doubt == ""
    assert "out of step" in decode(options, signal.tobytes()[1:], (64,))[1].doubt
    assert rows_of(decode(f"{options}&realign=1", signal.tobytes()[1:], (64,))[0]) == signal[1:].tolist()


@given(st.integers(0, 2), st.integers(0, 5), st.integers(120, 200), st.integers(1, 5), cuts)
def test_a_counter_realigns_binary_and_no_damaged_row_passes(column, joined, at, dropped, sizes):
    rows = np.random.default_rng(2).integers(-30000, 30000, (60, 3)).astype("<i2")
    rows[:, column] = np.arange(60) + 1000
    data = rows.tobytes()
    blocks, _ = decode(f"format=binary&channels=3&counter={column + 1}", data[joined:at] + data[at + dropped :], sizes)
    blocks = RowCounter(column, 65536, 1000).feed(blocks, 0)
    found = rows_of(blocks)
    assert found == [rows[row[column] - 1000].tolist() for row in found]
    assert len(found) >= 55
    assert len(found) + sum(block.lost_before for block in blocks) == 1060 - found[0][column]


def counted(*batches, wrap=65536, silent_s=0.0):
    counter = RowCounter(0, wrap, 1000)
    blocks = [
        block
        for n, batch in enumerate(batches)
        for block in counter.feed([Block(np.array(batch, float)[:, None])], silent_s * bool(n))
    ]
    return [row[0] for row in rows_of(blocks)], gaps_of(blocks), any(block.loss_estimated for block in blocks)


def test_counter_losses_are_exact_across_the_wrap():
    assert counted([65533, 65534], [3], [4, 7, 9, 10]) == (
        [65533, 65534, 3, 4, 7, 9, 10],
        [(2, 4), (4, 2), (5, 1)],
        False,
    )


@pytest.mark.parametrize("bad", [900, 0, np.nan, np.inf])
def test_a_damaged_count_costs_only_its_row(bad):
    assert counted([1, 2, bad], [4, 5]) == ([1, 2, 4, 5], [(2, 1)], False)


def test_a_dropout_longer_than_the_counters_turn_is_measured_by_the_clock():
    assert counted([1, 2], [13, 14], wrap=256, silent_s=0.8) == ([1, 2, 13, 14], [(2, 10 + 3 * 256)], True)


def test_a_restarted_counter_is_not_a_minute_of_loss():
    assert counted([500, 501], [0, 1], silent_s=0.302) == ([500, 501, 0, 1], [(2, 300)], True)


def test_rows_buffered_during_a_pause_of_the_computer_do_not_hide_the_loss_behind_them():
    counter = RowCounter(0, 65536, 1000)
    batches = [([1, 2], 0), ([3, 4], 10), ([10_000, 10_001], 0.01)]
    blocks = [one for rows, silent_s in batches for one in counter.feed([Block(np.array(rows)[:, None])], silent_s)]
    assert gaps_of(blocks) == [(4, 9995)]
