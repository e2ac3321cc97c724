"""The variables of a MATLAB file of either kind, with those inside structs and cells under dotted names."""

import io
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from drivers.files.limits import check_expansion, check_fits_in_memory
from drivers.files.recording import CutShort, Recording

_COMPRESSED = 15
_DEEPEST = 6
_FEW_VALUES = 300
# No variable can bear this name. It holds what there is to say of the file itself.
NOTES = " notes"
_CUT_SHORT = "The file is cut short: its last variable is incomplete, and only those before it were read."
_SMALL_VALUES = 1 << 13


def read_variables(recording: Recording) -> dict[str, Any]:
    """Numbers are arrays without their axes of length 1, or StoredArrays. Texts are lists of str."""
    path = recording.path
    with path.open("rb") as file:
        head = file.read(516)
    if head[512:] == b"\x89HDF":
        from drivers.files.hdf5 import open_hdf5

        file = recording.resources.enter_context(open_hdf5(path))
        return dict(_from_hdf5("", file, 0))
    from scipy.io import loadmat

    whole_bytes = _whole_bytes(path, "<" if head[126:128] == b"IM" else ">")
    is_cut = whole_bytes < path.stat().st_size - 7
    with path.open("rb") as file:
        content = loadmat(io.BytesIO(file.read(whole_bytes)) if is_cut else file, simplify_cells=True)
    variables = dict(_flattened("", {name: value for name, value in content.items() if not name.startswith("__")}, 0))
    if is_cut and not any(np.size(value) > _FEW_VALUES for value in variables.values()):
        raise CutShort(path, "it ends within its samples, which MATLAB stores as one piece")
    return variables | ({NOTES: [_CUT_SHORT]} if is_cut else {})


class StoredArray:
    """A large matrix of a version 7.3 file, which HDF5 sees transposed."""

    def __init__(self, dataset: Any) -> None:
        self._dataset, self.dtype, self.size = dataset, dataset.dtype, dataset.size
        self.shape = tuple(length for length in reversed(dataset.shape) if length != 1)
        self.ndim = len(self.shape)

    def __getitem__(self, index: Any) -> np.ndarray:
        if self.ndim == 1:
            return np.asarray(self._dataset[0, index] if len(self._dataset) == 1 else self._dataset[index, 0])
        rows, columns = index if isinstance(index, tuple) else (index, slice(None))
        return np.asarray(self._dataset[columns, rows]).T


def _whole_bytes(path: Path, order: str) -> int:
    """Up to the end of the last whole variable."""
    size, unpacked, at = path.stat().st_size, 0, 128
    with path.open("rb") as file:
        while at + 8 <= size:
            file.seek(at)
            sort, length = struct.unpack(f"{order}II", file.read(8))
            if at + 8 + length > size:
                break
            at += 8 + length
            if sort == _COMPRESSED:
                length = struct.unpack(f"{order}II", zlib.decompressobj().decompress(file.read(1024), 8))[1]
            unpacked += length
    if at == 128:
        raise CutShort(path, "it holds no whole variable")
    check_expansion(path, unpacked)
    check_fits_in_memory(path, unpacked, "Save it with -v7.3, which has none.")
    return at


def _flattened(name: str, value: Any, depth: int) -> Iterator[tuple[str, Any]]:
    if depth > _DEEPEST:
        return
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _flattened(f"{name}.{key.strip()}".lstrip("."), item, depth + 1)
    elif isinstance(value, list) or (array := np.asarray(value)).dtype.kind in "OU":
        items = value if isinstance(value, list) else array.ravel().tolist()
        if all(isinstance(item, str) or np.size(item) == 0 for item in items):
            yield name, [item.strip() if isinstance(item, str) else "" for item in items]
        elif isinstance(value, list | np.ndarray):
            for n, item in enumerate(items[:1000], 1):
                yield from _flattened(f"{name}.{n}", item, depth + 1)
    elif array.dtype.kind in "iuf":
        yield name, array


def _from_hdf5(name: str, node: Any, depth: int) -> Iterator[tuple[str, Any]]:
    if depth > _DEEPEST or node is None or node.attrs.get("MATLAB_empty"):
        return
    if hasattr(node, "items"):
        for key, item in node.items():
            if not key.startswith("#"):
                yield from _from_hdf5(f"{name}.{key}".lstrip("."), item, depth + 1)
    elif node.dtype.kind == "O" and node.size <= _SMALL_VALUES:
        cells = [list(_from_hdf5(f"{name}.{n}", node.file[cell], depth + 1)) for n, cell in enumerate(node[()].flat, 1)]
        found = [pair for cell in cells for pair in cell]
        if all(isinstance(value, list) for _, value in found):
            yield name, [cell[0][1][0] if cell else "" for cell in cells]
        else:
            yield from [(name, found[0][1])] if len(found) == 1 else found
    elif node.attrs.get("MATLAB_class") in (b"char", "char"):
        if node.size <= 64 * _SMALL_VALUES:
            yield name, ["".join(map(chr, row)).strip() for row in np.atleast_2d(node[()].T)]
    elif node.dtype.kind in "iuf":
        if node.ndim > 2:
            check_fits_in_memory(Path(name), node.nbytes, "Save the signal as time × channel.")
        yield name, np.squeeze(node[()].T) if node.size <= _SMALL_VALUES or node.ndim > 2 else StoredArray(node)
