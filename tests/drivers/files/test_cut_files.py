"""Files that end too soon, in the formats whose own libraries refuse them."""

import re
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from drivers.files import ImportChoices
from drivers.source import SourceError
from tests.drivers.files.reading import read, refusal

COUNTS = np.random.default_rng(2).integers(-3000, 3000, (6000, 3)).astype("i2")
NAMES = np.array(["Biceps", "Triceps", "Deltoid"], object)


def cut(path, share):
    path.with_name("cut").write_bytes(path.read_bytes()[: round(share * path.stat().st_size)])
    return path.with_name("cut")


def left_of(found, whole=COUNTS):
    """Each channel's count of values, every one of which must be right."""
    present = np.isfinite(found.values)
    assert "cut short" in found.notes
    assert np.array_equal(found.values[present], whole[: len(present), : present.shape[1]][present])
    return present.sum(axis=0).tolist()


def write_hdf5(path, array, as_matlab, **storage):
    with h5py.File(path, "w", userblock_size=512 if as_matlab else 0) as file:
        file["fs"] = [[1000.0]]
        file.create_dataset("emg", data=array.T if as_matlab else array, **storage)
    if as_matlab:
        with path.open("r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("in_struct", [False, True])
def test_matlab_keeps_one_channel_after_another(tmp_path, compressed, in_struct):
    content = {"fs": 1000, "labels": NAMES, "emg": COUNTS, "after": "lost"}
    savemat(tmp_path / "a.mat", {"trial": content} if in_struct else content, do_compression=compressed)
    found = read(cut(tmp_path / "a.mat", 0.5))
    assert left_of(found) == [6000, pytest.approx(3000, abs=200)]
    assert (found.rate_hz, found.labels) == (1000, list(NAMES[:2]))
    assert "Nothing is left of Deltoid" in found.notes and "the others' 6,000: Triceps (" in found.notes


def test_matlab_with_a_channel_in_each_row_loses_only_the_end(tmp_path):
    savemat(tmp_path / "a.mat", {"emg": COUNTS.T.astype(float), "fs": 1000})
    assert "cut short, so its rate may have been lost" in refusal(cut(tmp_path / "a.mat", 0.5))
    found = read(tmp_path / "cut", rate_hz=1000)
    assert left_of(found) == [pytest.approx(3000, abs=6)] * 3 and "Of 6,000 samples" in found.notes


def test_matlab_cut_within_a_cell(tmp_path):
    savemat(tmp_path / "a.mat", {"fs": 1000, "emg": np.array([*COUNTS.T, None], object)[:3]})
    assert left_of(read(cut(tmp_path / "a.mat", 0.5))) == [6000, pytest.approx(3000, abs=100)]


@pytest.mark.parametrize("storage", [{}, {"chunks": True}, {"chunks": True, "compression": "gzip"}], ids=str)
@pytest.mark.parametrize("as_matlab", [False, True])
def test_hdf5(tmp_path, as_matlab, storage):
    chunks = {"chunks": (3, 250) if as_matlab else (250, 3)} if storage else {}
    write_hdf5(tmp_path / "a", COUNTS, as_matlab, **storage | chunks)
    assert np.array_equal(read(tmp_path / "a").values, COUNTS)
    found = read(cut(tmp_path / "a", 0.7))
    assert sum(left_of(found)) == pytest.approx(0.65 * COUNTS.size, rel=0.08) and found.rate_hz == 1000


def write_workbook(path):
    book = openpyxl.Workbook()
    book.active.title = "Trial"
    book.active.append(["Time (s)", *NAMES])
    for n, row in enumerate(COUNTS[:1500].tolist()):
        book.active.append([n / 1000, *row])
    book.save(path)


def as_excel_saves(path):
    """With the names of the sheets first, and the texts of the cells in a last part of their own."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet] = re.sub(r't="inlineStr"><is>.*?</is>', 't="s"><v>0</v>', parts[sheet])
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("[Content_Types].xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels", sheet):
            archive.writestr(name, parts[name])
        archive.writestr("xl/sharedStrings.xml", "<sst><si><t>Name</t></si></sst>")


def test_a_workbook_that_lacks_only_its_index(tmp_path):
    write_workbook(tmp_path / "a.xlsx")
    found = read(cut(tmp_path / "a.xlsx", 0.998))
    assert (left_of(found), found.labels, found.rate_hz) == ([1500] * 3, list(NAMES), 1000)


def test_a_workbook_cut_within_its_rows(tmp_path):
    write_workbook(tmp_path / "a.xlsx")
    as_excel_saves(tmp_path / "a.xlsx")
    found = read(cut(tmp_path / "a.xlsx", 0.5), choices=ImportChoices(sheet="Trial"))
    assert left_of(found) == [pytest.approx(740, abs=40)] * 3
    assert found.rate_hz == 1000 and "names and units" in found.notes


WRITERS = {
    "mat": lambda path: savemat(path, {"s": {"labels": NAMES, "emg": COUNTS, "more": {"x": 1}}}, appendmat=False),
    "packed mat": lambda path: savemat(path, {"emg": COUNTS}, appendmat=False, do_compression=True),
    "mat 7.3": lambda path: write_hdf5(path, COUNTS, True, chunks=(1, 40), compression="gzip"),
    "hdf5": lambda path: write_hdf5(path, COUNTS, False),
    "xlsx": write_workbook,
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_cut_anywhere_gives_only_true_values_or_says_why_not(tmp_path, name):
    WRITERS[name](tmp_path / "a")
    for share in (*np.geomspace(0.005, 0.2, 14), 0.41, 0.87, 0.999):
        try:
            assert sum(left_of(read(cut(tmp_path / "a", share), rate_hz=1000)))
        except SourceError as error:
            assert "cut short" in str(error) and share < 0.3


def test_real_files_cut_within_their_samples(recordings, tmp_path):
    for name, share in (("steady/emg_bursts.h5", 0.75), ("hd/flexemg_001-001.mat", 0.5)):
        (tmp_path / "a").write_bytes((recordings / name).read_bytes())
        whole, found = (read(path, rate_hz=1000) for path in (tmp_path / "a", cut(tmp_path / "a", share)))
        assert sum(left_of(found, whole.values)) > 0.4 * whole.values.size


def test_any_hdf5_file_is_read_with_its_attributes(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["run/force"] = COUNTS[:500, 0]
        file["run/force"].attrs.update({"sampling rate": 50, "unit": "N"})
        file["run/data"] = COUNTS
        file["run/data"].attrs.update({"sampling rate": 2000, "unit": "mV", "channel_names": list(NAMES)})
    found = read(tmp_path / "a.h5")
    assert (found.rate_hz, found.labels) == (2000, list(NAMES)) and np.array_equal(found.values, 1e3 * COUNTS)


def test_npz_and_matlab_4(tmp_path):
    np.savez(tmp_path / "a.npz", emg=COUNTS, fs=2000, labels=list(NAMES), pickled=np.array([{}]))
    savemat(tmp_path / "a.mat", {"val": COUNTS.T, "fs": 2000}, format="4")
    for found in (read(tmp_path / "a.npz"), read(tmp_path / "a.mat")):
        assert found.rate_hz == 2000 and np.array_equal(found.values, COUNTS)
    assert read(tmp_path / "a.npz").labels == list(NAMES)
