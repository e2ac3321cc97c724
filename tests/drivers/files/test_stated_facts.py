"""Makers' layouts: the rates, blocks, names, units and scales that they state."""

import struct

import edfio
import numpy as np
import openpyxl
import pytest
import wfdb
from scipy.io import savemat

from drivers.files import ImportChoices
from drivers.files.xdf_clock import gaps_in, true_rate_hz
from tests.drivers.files.reading import read, read_all, refusal

EMG = np.random.default_rng(4).normal(0, 100, (2000, 2)).round(1)


def text(tmp_path, head, rows, **options):
    (tmp_path / "a.txt").write_text(head + "".join(rows), "utf-8")
    return read(tmp_path / "a.txt", **options)


def matlab(tmp_path, variables, **options):
    savemat(tmp_path / "a.mat", variables)
    return read_all(tmp_path / "a.mat", **options)


@pytest.mark.parametrize("with_time", [True, False])
@pytest.mark.parametrize("separator", ["\t", ","])
def test_biopac_text(tmp_path, with_time, separator):
    head = "t.acq\n0.5 msec/sample\n2 channels\nEMG100C\nmV\nGrip\nkg\n" + (
        "milliSec\tCH1\tCH2\t\n\t2000\t2000\t\n" if with_time else "CH1\tCH2\t\n2000\t2000\t\n"
    )
    rows = [(f"{n / 2}\t" if with_time else "") + f"{a}\t{b}\t\n" for n, (a, b) in enumerate(EMG)]
    found = text(tmp_path, head.replace("\t", separator), [row.replace("\t", separator) for row in rows])
    assert (found.rate_hz, found.labels) == (2000, ["EMG100C"]) and np.allclose(found.values, 1000 * EMG[:, :1])


def test_a_row_of_counts_is_no_sample(tmp_path):
    found = text(tmp_path, "a,b\n2000,2000\n", [f"{a},{b}\n" for a, b in EMG], rate_hz=1000)
    assert np.array_equal(found.values, EMG)


def test_a_row_of_unfamiliar_units(tmp_path):
    head = "Stamp\tTilt\tHeading\tEMG_CH1\nCAL\tCAL\tCAL\tCAL\nms\tm/(s^2)\tlocal_flux\tmV\n"
    found = text(tmp_path, head, [f"{n}\t{b}\t{b}\t{a}\n" for n, (a, b) in enumerate(EMG)])
    assert (found.rate_hz, found.labels, found.units) == (1000, ["EMG_CH1"], ["uV"])


def test_rows_of_facts(tmp_path):
    head = "FREQUENCY\t2000\nCHANNEL_NAMES\tleft\tright\nCHANNEL_UNITS\tmV\tmV\nCHANNEL_GAIN\t1\t1\nFP_GAIN\n"
    found = text(tmp_path, head, [f"{a}\t{b}\n" for a, b in EMG])
    assert (found.rate_hz, found.labels, found.units) == (2000, ["left", "right"], ["uV", "uV"])


@pytest.mark.parametrize(
    "line",
    ["[Taxa de amostragem por canal] = 1500 Hz", "Fréquence d'échantillonnage : 1500", "Abtastfrequenz: 1,5 kHz"],
)
def test_a_rate_in_another_language(tmp_path, line):
    assert text(tmp_path, f"{line}\n\na\tb\n", [f"{a}\t{b}\n" for a, b in EMG]).rate_hz == 1500


def test_labchart_text_in_blocks(tmp_path):
    def block(part, interval="0.001"):
        head = f"Interval=\t{interval} s\nExcelDateTime=\t4.4e+04\t01/01/20\nChannelTitle=\tEMG\nUnitName=\tmV\n"
        return head + "".join(f"{n / 1000}\t{value}\n" for n, value in enumerate(part))

    found = text(tmp_path, "", [block(EMG[:500, 0]), block(EMG[500:, 0]), block(EMG[:, 1], "0.002")])
    assert np.allclose(found.values, 1000 * EMG[:, :1]) and (found.markers, found.gaps) == ([(0.5, "Block 2")], [])
    assert "the rate, channels or units change" in found.notes


@pytest.mark.parametrize(
    "line", ["left:{},right:{}\r\n", "left: {}\tright: {}\n", ">left:{}\n>right:{}\n", "{stamp} -> left:{} right:{}\n"]
)
def test_arduino_plotter_lines(tmp_path, line):
    rows = [line.format(*pair, stamp=f"12:00:{n / 1000:06.3f}") for n, pair in enumerate(EMG)]
    found = text(tmp_path, "ht:3\n", rows, rate_hz=1000)
    assert found.labels == ["left", "right"] and np.array_equal(found.values, EMG)


def test_a_spoilt_plotter_line_keeps_its_place(tmp_path):
    rows = [f"left:{a},right:{b}\n" for a, b in EMG]
    rows[7], rows[9] = "l?ft:1?,r?\n", "left:4#2,right:5\n"
    found = text(tmp_path, "", rows, rate_hz=1000)
    assert np.flatnonzero(np.isnan(found.values[:, 0])).tolist() == [7, 9] and len(found.values) == len(EMG)


def test_seconds_that_count_samples(tmp_path):
    found = text(tmp_path, "Time (s),a\n", [f"{n},{a}\n" for n, a in enumerate(EMG[:, 0])], rate_hz=2000)
    assert found.rate_hz == 2000 and "--rate" in refusal(tmp_path / "a.txt")


def test_a_rate_for_each_channel(tmp_path):
    data = EMG.T.copy()
    data[1, 1259:] = 0
    fast, slow = matlab(tmp_path, {"Channels": ["EMG 1", "EMG 2"], "Fs": np.float32([2000, 1259.259]), "Data": data})
    assert (fast.rate_hz, slow.rate_hz) == (2000, 1259.259) and np.array_equal(slow.values, EMG[:1259, 1:])


def test_a_struct_for_each_channel(tmp_path):
    first = {"title": "Biceps", "interval": 0.0005, "units": "mV", "values": EMG[:, 0]}
    second = {"title": "Triceps", "interval": 0.001, "values": EMG[:1000, 1]}
    found = matlab(tmp_path, {"t_Ch1": first, "t_Ch2": second})
    assert [(one.rate_hz, one.labels, one.units) for one in found] == [
        (2000, ["Biceps"], ["uV"]),
        (1000, ["Triceps"], [""]),
    ]


def test_cells_with_their_time(tmp_path):
    cells = np.empty(2, object)
    cells[:] = np.arange(2000), EMG[:, 0]
    (found,) = matlab(tmp_path, {"Data": cells, "channelNames": np.array(["Time,ms", "Soleus,mV"], object)})
    assert (found.rate_hz, found.labels, found.units) == (1000, ["Soleus"], ["uV"])


def test_blocks_and_epochs_are_joined(tmp_path):
    blocks = {"datablock1": {"data": EMG[:800]}, "datablock2": {"data": EMG[800:]}, "sampfreq": 1000}
    (found,) = matlab(tmp_path, blocks | {"sources": ["Soleus", "Soleus"], "sideinfo": ["L", "R"]})
    assert np.array_equal(found.values, EMG) and found.markers == [(0.8, "Block 2")]
    assert found.labels == ["Soleus L", "Soleus R"]
    (found,) = matlab(tmp_path, {"EEG": {"data": EMG.reshape(4, 500, 2).transpose(2, 1, 0), "srate": 1000}})
    assert np.array_equal(found.values, EMG) and len(found.markers) == 3
    savemat(tmp_path / "a.mat", {"x": EMG.reshape(1000, 2, 2), "fs": 1000})
    assert "which side counts the channels" in refusal(tmp_path / "a.mat")


def test_labchart_matlab(tmp_path):
    data = np.concatenate([EMG[:500, 0], EMG[:500, 1], EMG[500:, 0] / 1000, EMG[:100, 0]])
    variables = {
        "data": data, "titles": ["Biceps", "Triceps"], "unittext": ["uV", "mV"], "tickrate": [1000, 1000, 2000],
        "datastart": [[1, 1001, 2501], [501, -1, -1]], "dataend": [[500, 2500, 2600], [1000, -1, -1]],
        "samplerate": [[1000, 1000, 2000], [1000, 0, 0]], "unittextmap": [[1, 2, 1], [1, -1, -1]],
        "com": [-1, 2, 250, 1, 1], "comtext": "lift",
    }  # fmt: skip
    (found,) = matlab(tmp_path, variables)
    assert np.allclose(found.values[:, 0], EMG[:, 0]) and np.isnan(found.values[500:, 1]).all()
    assert found.markers == [(0.5, "Block 2"), (0.75, "lift")] and "were left out: 3" in found.notes
    assert matlab(tmp_path, variables, choices=ImportChoices(sheet="Block 3"))[0].rate_hz == 2000


def test_another_array_or_sheet_can_be_chosen(tmp_path):
    (found,) = matlab(tmp_path, {"a": EMG, "b": EMG[:900], "fs": 1000}, choices=ImportChoices(sheet="b"))
    assert len(found.values) == 900
    book = openpyxl.Workbook()
    for name, count in (("first", 300), ("second", 100)):
        sheet = book.create_sheet(name)
        for row in EMG[:count].tolist():
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert len(read(tmp_path / "a.xlsx", rate_hz=1000, choices=ImportChoices(sheet="Second")).values) == 100
    assert "Choose one of: first, second" in refusal(tmp_path / "a.xlsx", choices=ImportChoices(sheet="third"))


EXACT = 5000 + np.arange(12_000) / 1000
IN_CHUNKS = 5000 + (np.arange(12_000) // 300 + 1) * 0.3 + np.arange(12_000) % 300 * 1e-5


@pytest.mark.parametrize("stamps", [EXACT, IN_CHUNKS], ids=["exact", "in chunks"])
def test_xdf_stamps(stamps):
    assert [true_rate_hz(stamps, declared) for declared in (1000, 2000, 0)] == [1000] * 3
    assert not len(gaps_in(stamps, 1000))
    holed = np.delete(stamps, slice(3000, 4500))
    assert true_rate_hz(holed, 1000) == 1000 and gaps_in(holed, 1000).tolist() == [[3000, 1500]]


def test_xdf_samples_that_come_late_are_not_lost():
    late = EXACT.copy()
    late[4000:5000] = EXACT[5000] - 1e-5 * np.arange(1000, 0, -1)
    assert true_rate_hz(late, 1000) == 1000 and not len(gaps_in(late, 1000))


def poly5(names, values, counted):
    head = struct.pack(
        "<31sH81phhBHi4x7HiHHH64x",
        *(b"POLY SAMPLE FILEversion 2.03\r\n\x1a", 203, b"t", 2048, 2048, 0, 2 * len(names), counted),
        *(*[1] * 7, -(-counted // 300), 300, 300 * 4 * len(names), 0),
    )
    for name in names:
        for half in ("(Lo) ", "(Hi) "):
            head += struct.pack("<41p4x11pffffH62x", (half + name).encode(), "µVolt".encode(), 0, 1000, 0, 1000, 0)
    return head + b"".join(bytes(86) + values[at : at + 300].astype("<f4").tobytes() for at in range(0, 2000, 300))


@pytest.mark.parametrize(("counted", "cut", "whole"), [(2000, 0, 2000), (0, 0, 2000), (2000, 30, 1998)])
def test_poly5(tmp_path, counted, cut, whole):
    values = np.column_stack([EMG, -EMG, np.arange(2000)])
    data = poly5(["R1C1", "R1C2", "R2C1", "R2C2", "COUNTER"], values, counted)
    (tmp_path / "a").write_bytes(data[: len(data) - cut])
    found = read(tmp_path / "a")
    assert (found.rate_hz, found.units[0], found.info.grids[0].channels) == (2048, "uV", ((1, 2), (3, 4)))
    assert np.allclose(found.values, values[:whole, :4]) and ("header" in found.notes) == (whole != counted)


def test_poly5_with_the_devices_own_channels_and_lost_samples(tmp_path):
    counter = np.arange(2000) + 40 * (np.arange(2000) >= 700)
    values = np.column_stack([0 * counter, EMG, counter % 65, 30 + counter % 7, counter % 32 * 2, counter])
    data = poly5(["CREF", "UNI 01", "UNI 02", "CYCL_IDX", "CYCL_ST1", "SAW", "COUNTER"], values, 2000)
    newer = data.replace(b"FILEversion 2.03\r\n\x1a\xcb", b"FILE version 2.04\r\n\x1a\xcc")
    for content in (data, newer):
        (tmp_path / "a").write_bytes(content)
        found = read(tmp_path / "a")
        assert (found.rate_hz, found.labels, found.gaps) == (2048, ["UNI 01", "UNI 02"], [[700, 40]])
        assert np.allclose(found.values, EMG)


def test_poly5_whose_recorder_never_gave_the_size_of_a_block(tmp_path):
    data = bytearray(poly5(["a", "b"], EMG, 2))
    data[114:116], data[143:151] = struct.pack("<H", 2000), bytes(8)
    (tmp_path / "a").write_bytes(data)
    assert np.allclose(read(tmp_path / "a").values, EMG)
    (tmp_path / "a").write_bytes(data[:151] + b"\1" + data[152:])
    assert "compressed" in refusal(tmp_path / "a")


@pytest.mark.parametrize("counted", ["2000", "900", "5000", ""])
def test_wfdb_whatever_its_header_counts(tmp_path, counted):
    wfdb.wrsamp("a", 2048, ["mV", "mV"], ["left", "right"], EMG / 1000, fmt=["16", "16"], write_dir=str(tmp_path))
    (tmp_path / "a.hea").write_text((tmp_path / "a.hea").read_text().replace("2048 2000", f"2048 {counted}"))
    found = read(tmp_path / "a.hea")
    assert (found.rate_hz, found.labels) == (2048, ["left", "right"]) and np.allclose(found.values, EMG, atol=0.02)
    assert ("header" in found.notes) == (counted in ("900", "5000"))
    (tmp_path / "a.dat").unlink()
    assert "a.dat, which is missing" in refusal(tmp_path / "a.hea")


def acq(values, counted):
    """AcqKnowledge 3.7 for Windows: a graph header, channel headers, a foreign header, types, and the samples."""
    graph = struct.pack("<hiihhhd", 0, 38, 1894, 2, 0, 0, 0.5).ljust(1894, b"\0")
    for n, (name, unit) in enumerate([(b"EMG100C", b"mV"), (b"Grip", b"kg")]):
        channel = struct.pack("<ih40s4shdd20sidd", 252, n, name, b"", 0, 0, 0, unit, counted, 1e-4, 0)
        graph += channel.ljust(250, b"\0") + struct.pack("<h", 1)
    return graph + struct.pack("<6h", 4, 0, 2, 2, 2, 2) + values.astype("<i2").tobytes() + bytes(8)


@pytest.mark.parametrize(("cut", "whole"), [(0, 2000), (410, 1899)])
def test_biopac(tmp_path, cut, whole):
    data = acq(np.round(10 * EMG), 2000)
    (tmp_path / "a").write_bytes(data[: len(data) - cut])
    found = read(tmp_path / "a")
    assert (found.rate_hz, found.labels) == (2000, ["EMG100C"]) and np.allclose(found.values, EMG[:whole, :1])
    assert ("cut short" in found.notes) == bool(cut)


def test_a_gain_beside_a_matlab_array_is_mentioned(tmp_path):
    assert "says 'amp_gain = 500'" in matlab(tmp_path, {"emg": EMG, "fs": 2000, "amp_gain": 500})[0].notes


@pytest.mark.parametrize(
    ("label", "transducer", "whole"),
    [
        ("Noraxon Ultium-R", "Noraxon Ultium-RT BICEPS BR.", "Noraxon Ultium-RT BICEPS BR."),
        ("Noraxon Ultium-R", "Right biceps", "Noraxon Ultium-R Right biceps"),
        ("Noraxon Ultium-R", "EMG electrode", "Noraxon Ultium-R"),
        ("EMG 1", "EMG 1 of the amplifier", "EMG 1"),
    ],
)
@pytest.mark.parametrize("kept_bytes", [None, -100])
def test_a_bdf_label_that_was_cut_is_made_whole(tmp_path, label, transducer, whole, kept_bytes):
    signal = edfio.BdfSignal(EMG[:, 0], 1000, label=label, transducer_type=transducer, physical_dimension="uV")
    (tmp_path / "a.bdf").write_bytes(edfio.Bdf([signal]).to_bytes()[:kept_bytes])
    assert read(tmp_path / "a.bdf").labels == [whole]
