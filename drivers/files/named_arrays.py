"""Any other HDF5 file, and NumPy's .npz: arrays with names, among which the signal is found as in a MATLAB file."""

import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from drivers.files.limits import check_expansion, check_fits_in_memory
from drivers.files.recording import FileOptions, Recording, opening

_ZIP_NAME_AT = 30


def recognises(path: Path, head: bytes) -> bool:
    first_member = head[_ZIP_NAME_AT : _ZIP_NAME_AT + int.from_bytes(head[26:28], "little")]
    return head.startswith(b"\x89HDF") or (head.startswith(b"PK\x03\x04") and first_member.endswith(b".npy"))


def read(path: Path, options: FileOptions) -> Recording:
    from drivers.files.hdf5_variables import read_hdf5_variables
    from drivers.files.matlab_arrays import read_arrays

    with path.open("rb") as file:
        is_numpy = file.read(2) == b"PK"
    with opening(path, "NumPy" if is_numpy else "HDF5") as recording:
        variables, is_cut = (dict(_from_npz(path)), False) if is_numpy else read_hdf5_variables(recording, False)
        read_arrays(recording, variables, options, is_cut)
        return recording


def _from_npz(path: Path) -> Iterator[tuple[str, Any]]:
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    check_expansion(path, size)
    check_fits_in_memory(path, size, "Save the signal as .npy, which has none.")
    with np.load(path, allow_pickle=False) as arrays:
        for name in arrays:
            # Python objects are passed over, since loading them would run code from the file.
            with suppress(ValueError):
                array = np.asarray(arrays[name])
                if array.dtype.kind in "iuf":
                    yield name, np.squeeze(array)
                elif array.dtype.kind in "US":
                    yield name, array.astype(str).ravel().tolist()
