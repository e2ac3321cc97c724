import io
import struct
import tarfile
import warnings
import wave
import zipfile

import c3d
import edfio
import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat, wavfile

from drivers.source import SourceError
from tests.drivers.files.reading import read, read_all, refusal

COUNTS = np.random.default_rng(2).integers(-3000, 3000, (2000, 3))


@pytest.mark.parametrize("array", [COUNTS.astype(">i2"), COUNTS.T, np.asfortranarray(COUNTS, ">f8"), COUNTS.T.copy()])
def test_npy_in_any_order(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    assert np.array_equal(read(tmp_path / "a.npy", rate_hz=1000, unit="mV").values, 1000 * COUNTS)


@pytest.mark.parametrize(
    ("array", "cause"),
    [(np.zeros((4, 4, 4)), "real numbers"), (np.array([{}]), "real numbers"), (np.zeros((0, 2)), "no samples")],
)
def test_npy_that_is_no_signal(tmp_path, array, cause):
    np.save(tmp_path / "a.npy", array)
    assert cause in refusal(tmp_path / "a.npy", rate_hz=1000)


@pytest.mark.parametrize("dtype", ["i2", "i4", "f4", "f8"])
def test_wav_as_scipy_writes_it(tmp_path, dtype):
    wavfile.write(tmp_path / "a.wav", 4000, COUNTS.astype(dtype))
    found = read(tmp_path / "a.wav")
    assert found.rate_hz == 4000 and np.array_equal(found.values, COUNTS)


def test_wav_of_24_bits(tmp_path):
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((1, 3, 8000, 0, "NONE", ""))
        file.writeframes(bytes.fromhex("000080 ffff7f ffffff 010000"))
    assert read(tmp_path / "a.wav").values.ravel().tolist() == [-(2**23), 2**23 - 1, -1, 1]


def write_edf(path, kind="Edf"):
    signal = getattr(edfio, f"{kind}Signal")
    signals = [
        signal(COUNTS[:1000, 2] / 100, 500, label="Knee", physical_dimension="deg"),
        signal(COUNTS[:, 0] / 1000, 1000, label="Biceps", physical_dimension="mV"),
        signal(COUNTS[:1000, 1] * 1.0, 500, label="EMG 2", physical_dimension="uV"),
    ]
    getattr(edfio, kind)(signals, annotations=[edfio.EdfAnnotation(1.25, None, "Müde")]).write(path)


@pytest.mark.parametrize(("kind", "step_uv"), [("Edf", 0.1), ("Bdf", 0.001)])
def test_edf_as_edfio_writes_it(tmp_path, kind, step_uv):
    write_edf(tmp_path / "a", kind)
    fast, slow = read_all(tmp_path / "a")
    assert (fast.labels, fast.rate_hz, slow.labels, slow.rate_hz) == (["Biceps"], 1000, ["EMG 2"], 500)
    assert fast.values[:, 0] == pytest.approx(COUNTS[:, 0], abs=step_uv)
    assert slow.values[:, 0] == pytest.approx(COUNTS[:1000, 1], abs=step_uv)
    assert fast.markers == [(1.25, "Müde")]


def test_a_discontinuous_edf_has_gaps(tmp_path):
    write_edf(tmp_path / "a")
    whole = (tmp_path / "a").read_bytes()
    (tmp_path / "a").write_bytes(whole.replace(b"EDF+C", b"EDF+D").replace(b"+1\x14\x14", b"+4\x14\x14"))
    assert [stream.gaps for stream in read_all(tmp_path / "a")] == [[[1000, 3000]], [[500, 1500]]]


def write_c3d(path, point_scale=-1.0):
    writer = c3d.Writer(point_rate=100, analog_rate=1000, point_scale=point_scale)
    writer.add_frames([(np.zeros((1, 5), np.float32), COUNTS[n : n + 10].T * 1.0) for n in range(0, 2000, 10)])
    writer.set_point_labels(["knee"])
    writer.set_analog_labels(["Fz", "EMG1", "EMG2"])
    writer.analog_group.add_str("UNITS", "", "N mVmV", 2, 3)
    with path.open("wb") as file, warnings.catch_warnings(action="ignore"):
        writer.write(file)


@pytest.mark.parametrize("point_scale", [-1.0, 1.0], ids=["floats", "integers"])
def test_c3d(tmp_path, point_scale):
    write_c3d(tmp_path / "a", point_scale)
    found = read(tmp_path / "a")
    assert (found.rate_hz, found.labels) == (1000, ["EMG1", "EMG2"])
    assert np.array_equal(found.values, 1000 * COUNTS[:, 1:])


def write_xdf(path):
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    def header(number, kind, count, rate_hz, format, more=""):
        facts = {"name": kind, "type": kind, "channel_count": count, "nominal_srate": rate_hz, "channel_format": format}
        text = "".join(f"<{key}>{value}</{key}>" for key, value in facts.items())
        return chunk(2, struct.pack("<I", number) + f"<info>{text}<desc>{more}</desc></info>".encode())

    channel = "<channels><channel><label>Biceps</label><unit>millivolts</unit></channel></channels>"
    steps = np.delete(np.arange(2000), range(700, 1200))
    samples = b"".join(struct.pack("<Bdh", 8, 50 + step / 1000, COUNTS[step, 0]) for step in steps)
    chunks = [chunk(1, b"<info><version>1.0</version></info>"), header(1, "EMG", 1, 1000, "int16", channel)]
    chunks += [header(2, "Markers", 1, 0, "string"), chunk(3, struct.pack("<IBI", 1, 4, len(steps)) + samples)]
    path.write_bytes(b"XDF:" + b"".join(chunks) + chunk(3, struct.pack("<IBIBdBB2s", 2, 4, 1, 8, 51.5, 1, 2, b"go")))


def test_xdf(tmp_path):
    write_xdf(tmp_path / "a")
    found = read(tmp_path / "a")
    assert (found.rate_hz, found.labels, found.gaps) == (1000, ["Biceps"], [[700, 500]])
    assert np.array_equal(found.values[:700, 0], 1000 * COUNTS[:700, 0])
    assert found.markers == [(pytest.approx(1.5), "go")]


@pytest.mark.parametrize(
    "variables",
    [
        {"x": COUNTS, "Fs": 2000},
        {"x": COUNTS.T, "time": np.arange(2000) / 2000},
        {"x": np.column_stack([np.arange(2000) / 2000, COUNTS])},
        {"s": {"emg": COUNTS, "kinematics": np.ones((3000, 9)), "srate": 2000}},
        {"a": COUNTS[:, 0], "force": np.ones(2000), "b": COUNTS[:, 1], "c": COUNTS[:, 2], "fs": 2000},
    ],
)
def test_mat(tmp_path, variables):
    savemat(tmp_path / "a.mat", variables, do_compression=True)
    found = read(tmp_path / "a.mat")
    assert found.rate_hz == 2000 and np.array_equal(found.values, COUNTS)


def test_mat_of_version_7_3(tmp_path):
    long = np.tile(COUNTS, (3, 1))
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["data"], file["fs"] = long.T, [[2048.0]]
        for name, text in {"#refs#/a": "left", "#refs#/b": "right", "#refs#/c": "angle", "unit": "mV"}.items():
            file[name] = np.array([[ord(letter)] for letter in text], "u2")
            file[name].attrs["MATLAB_class"] = np.bytes_("char")
        file["labels"] = np.array([[file[f"#refs#/{name}"].ref] for name in "abc"], h5py.ref_dtype)
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    found = read(tmp_path / "a.mat")
    assert (found.rate_hz, found.labels) == (2048, ["left", "right"])
    assert np.array_equal(found.values, 1000 * long[:, :2])


def test_opensignals_devices_of_different_length(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for name, count in (("a", 2000), ("b", 1500)):
            file.create_group(name).attrs["sampling rate"] = 1000
            file[f"{name}/raw/channel_10"], file[f"{name}/raw/channel_2"] = COUNTS[:count, 1:2], COUNTS[:count, :1]
    first, second = read_all(tmp_path / "a.h5")
    assert np.array_equal(first.values, COUNTS[:, :2]) and np.array_equal(second.values, COUNTS[:1500, :2])


def write_log(path, divider=2):
    lines = ["Biometrics DataLog File V1", "Recorded=3 1 TP2 2 10000", f"Channel 0=2000 {divider} 1 30000 0 -4 mV"]
    lines += ["Title=RF", "Channel 1=100 40 0 18000 0 -2 ####", "Title=Knee", ""]
    path.write_bytes("\r\n".join(lines).encode() + b"\x1a" + COUNTS.T.astype("<i2").tobytes()[:4200])


def test_biometrics_log(tmp_path):
    write_log(tmp_path / "a")
    found = read(tmp_path / "a")
    assert (found.rate_hz, found.labels) == (1000, ["RF"]) and np.allclose(found.values, 0.75 * COUNTS[:, :1])
    write_log(tmp_path / "a", divider=4)
    assert "probably 500 Hz" in refusal(tmp_path / "a")


def write_tar(path, members, mode="w"):
    with tarfile.open(path, mode) as tar:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content if isinstance(content, bytes) else content.encode()))


GRID = np.resize(COUNTS, (100, 66)).astype("<i2")


def write_otb_plus(path, mode="w"):
    def adapter(name, start, count, code=""):
        channels = "".join(f'<Channel Index="{n}" ID="{code}" Muscle="{"Soleus" * bool(code)}"/>' for n in range(count))
        return f'<Adapter ID="{name}" Gain="1" ChannelStartIndex="{start}">{channels}</Adapter>'

    adapters = "".join(adapter("AD32", start, 32, "GR08MM1305") for start in (0, 32))
    adapters += adapter("Direct connection to Auxiliary Input", 64, 1) + adapter("AdapterControl", 65, 1)
    device = 'Name="QUATTROCENTO;1" SampleFrequency="2048" DeviceTotalChannels="66" ad_bits="16"'
    members = {"r.sig": GRID.tobytes(), "r.xml": f"<Device {device}><Channels>{adapters}</Channels></Device>"}
    marker = "<Markers><Marker><Milliseconds>20</Milliseconds><Description>go</Description></Marker></Markers>"
    write_tar(path, members | {"markers_0.xml": marker, "patient.xml": "<not even XML"}, mode)


@pytest.mark.parametrize("mode", ["w", "w:gz"])
def test_otb_plus(tmp_path, mode):
    write_otb_plus(tmp_path / "a", mode)
    found = read(tmp_path / "a")
    assert (found.rate_hz, found.markers) == (2048, [(0.02, "go")])
    assert np.allclose(found.values, 0.508626 * GRID[:, :64])
    assert (found.info.channels[64].kind, found.info.channels[64].scale) == ("aux", pytest.approx(152.588))
    assert (found.info.grids[0].name, found.info.grids[0].channels[12]) == ("Soleus", (12, 13, 38, 39, 64))


@pytest.mark.parametrize(("device", "dtype"), [("Quattrocento", "<i2"), ("Novecento+", "<i4")])
def test_otb4(tmp_path, device, dtype):
    def track(title, first, count):
        facts = {"Device": device, "Title": title, "IsControl": str(first > 0).lower(), "SignalStreamPath": "r.sig"}
        facts |= {"TotalChannelsInFile": 66, "AcquisitionChannel": first, "NumberOfChannels": count, "Gain": 150}
        facts |= {"SamplingFrequency": 2000, "ADC_Nbits": 16, "ADC_Range": 5}
        return "<TrackInfo>" + "".join(f"<{key}>{value}</{key}>" for key, value in facts.items()) + "</TrackInfo>"

    tracks = f"<ArrayOfTrackInfo>{track('GR10MM0808', 0, 64)}{track('Ramp', 64, 2)}</ArrayOfTrackInfo>"
    write_tar(tmp_path / "a", {"Tracks_000.xml": tracks, "r.sig": GRID.astype(dtype).tobytes()})
    found = read(tmp_path / "a")
    assert found.rate_hz == 2000 and np.allclose(found.values, 0.508626 * GRID[:, :64])
    assert found.info.grids[0].channels[0] == tuple(range(8, 65, 8))


def test_an_archive_that_swells_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(70 << 20))
    assert "would unpack to 70 MiB" in refusal(tmp_path / "a.xlsx")


def test_a_folder_that_is_not_bids(tmp_path):
    assert "no EMG-BIDS recording" in refusal(tmp_path)


WRITERS = {
    "edf": write_edf,
    "c3d": write_c3d,
    "xdf": write_xdf,
    "log": write_log,
    "otb": write_otb_plus,
    "wav": lambda path: wavfile.write(path, 1000, COUNTS.astype("i2")),
    "mat": lambda path: savemat(path, {"x": COUNTS}),
    "npy": lambda path: np.save(path, COUNTS),
}


@pytest.fixture(scope="module", params=WRITERS)
def whole(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("whole") / f"a.{request.param}"
    WRITERS[request.param](path)
    return path.read_bytes()


def test_a_file_that_is_cut_short_says_so(tmp_path, whole):
    (tmp_path / "a").write_bytes(whole[: len(whole) // 3])
    try:
        said = read(tmp_path / "a", rate_hz=1000).notes
    except SourceError as error:
        said = str(error)
    assert "cut short" in said


@given(st.lists(st.tuples(st.integers(0, 120) | st.integers(0, 1500), st.integers(0, 255)), min_size=1, max_size=4))
def test_a_damaged_header_is_read_or_refused_in_words(tmp_path, whole, changes):
    damaged = bytearray(whole)
    for at, value in changes:
        damaged[at] = value
    (tmp_path / "a").write_bytes(damaged)
    try:
        with warnings.catch_warnings(action="ignore"):
            assert read_all(tmp_path / "a", rate_hz=1000)
    except SourceError as error:
        assert "\n" not in str(error)


@pytest.mark.parametrize("name", ["edf", "c3d", "wav", "npy"])
def test_a_cut_off_file_gives_what_is_whole(tmp_path, name):
    WRITERS[name](path := tmp_path / f"a.{name}")
    whole = read(path, rate_hz=1000)
    path.write_bytes(path.read_bytes()[:-700])
    cut = read(path, rate_hz=1000)
    assert "cut short" in cut.notes and len(whole.values) > len(cut.values) >= len(whole.values) / 2
    assert np.array_equal(cut.values, whole.values[: len(cut.values)])


@pytest.mark.parametrize(("name", "at", "count"), [("edf", 236, b"1       "), ("wav", 40, struct.pack("<I", 600))])
def test_a_header_that_counts_too_few(tmp_path, name, at, count):
    WRITERS[name](path := tmp_path / f"a.{name}")
    data = path.read_bytes()
    path.write_bytes(data[:at] + count + data[at + len(count) :])
    found = read(path)
    assert len(found.values) == len(COUNTS) and "All of them were read" in found.notes


@pytest.mark.parametrize(
    ("device", "adapter", "count_uv"),
    [("QUATTRO", "Bipolar", 0.50863), ("DUE", "Bipolar", 0.38147), ("SYNCSTATION", "Due+", 0.24928)],
)
@pytest.mark.parametrize("kept_bytes", [None, 4001])
def test_otb_scale_goes_by_device_and_adapter(tmp_path, device, adapter, count_uv, kept_bytes):
    described = (
        f'<Device Name="{device}" SampleFrequency="2048" DeviceTotalChannels="1"><Channels>'
        f'<Adapter ID="{adapter}" ChannelStartIndex="0"><Channel Index="0" ID="Bipolar"/></Adapter></Channels></Device>'
    )
    with tarfile.open(tmp_path / "a", "w", format=tarfile.USTAR_FORMAT) as archive:
        for name, data in (("r.xml", described.encode()), ("r.sig", COUNTS[:, 0].astype("<i2").tobytes())):
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    (tmp_path / "a").write_bytes((tmp_path / "a").read_bytes()[:kept_bytes])
    count = (kept_bytes - 3 * 512) // 2 if kept_bytes else len(COUNTS)
    assert np.allclose(read(tmp_path / "a").values, count_uv * COUNTS[:count, :1], rtol=1e-4)


def test_c3d_with_a_repeated_parameter_and_unlabelled_inputs(tmp_path):
    writer = c3d.Writer(point_rate=100, analog_rate=1000)
    writer.set_point_labels(["a"])
    writer.set_analog_labels(["RTIB", "    ", "    "])
    for name in ("TWIN1", "TWIN2"):
        writer.point_group.add(name, "", 2, "<H", 1)
    writer.add_frames([(np.zeros((1, 5), "f4"), frame.T.astype("f4")) for frame in COUNTS.reshape(-1, 10, 3)])
    with io.BytesIO() as file, warnings.catch_warnings(action="ignore"):
        writer.write(file)
        (tmp_path / "a").write_bytes(file.getvalue().replace(b"TWIN2", b"TWIN1"))
    found = read(tmp_path / "a")
    assert found.labels == ["RTIB"] and np.array_equal(found.values, COUNTS[:, :1])
