"""The content of an HDF5 file as variables with dotted names, whether MATLAB or any other program wrote it."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from drivers.files.hdf5 import UNREACHABLE, CutDataset, members, open_even_if_cut
from drivers.files.limits import check_expansion, check_fits_in_memory
from drivers.files.matlab_facts import Variables
from drivers.files.recording import Recording

_DEEPEST = 6
_MOST_NODES = 20_000
_SMALL_VALUES = 1 << 13
Found = Iterator[tuple[str, Any]]


def read_hdf5_variables(recording: Recording, is_matlab: bool) -> tuple[Variables, bool]:
    """The variables, and whether the file is cut short."""
    file, is_cut = recording.resources.enter_context(open_even_if_cut(recording.path))
    return dict(_Walk(recording.path, is_matlab, is_cut).variables("", file, 0)), is_cut


class StoredArray:
    """A large matrix that stays on disk. HDF5 sees those of MATLAB `turned`."""

    def __init__(self, dataset: Any, turned: bool = True) -> None:
        self._dataset, self._turned, self.dtype, self.size = dataset, turned, dataset.dtype, dataset.size
        self.shape = tuple(length for length in dataset.shape[:: -1 if turned else 1] if length != 1)
        self.ndim = len(self.shape)

    def __getitem__(self, index: Any) -> np.ndarray:
        if self.ndim == 1:
            return np.asarray(self._dataset[tuple(0 if length == 1 else index for length in self._dataset.shape)])
        rows, columns = index if isinstance(index, tuple) else (index, slice(None))
        return np.asarray(self._dataset[columns, rows]).T if self._turned else np.asarray(self._dataset[rows, columns])


class _Walk:
    def __init__(self, path: Path, is_matlab: bool, is_cut: bool) -> None:
        self._path, self._is_matlab, self._is_cut = path, is_matlab, is_cut
        self._nodes = 0  # groups may hold each other

    def variables(self, name: str, node: Any, depth: int) -> Found:
        self._nodes += 1
        if depth <= _DEEPEST and self._nodes <= _MOST_NODES:
            with suppress(*(UNREACHABLE if self._is_cut else ())):
                yield from self._content(name, node, depth)
                yield from () if self._is_matlab else _attributes(name, node)

    def _content(self, name: str, node: Any, depth: int) -> Found:
        if isinstance(node, h5py.Group):
            for key, item in members(node):
                if not key.startswith("#"):
                    yield from self.variables(f"{name}.{key}".lstrip("."), item, depth + 1)
        elif not isinstance(node, h5py.Dataset) or not node.size or node.attrs.get("MATLAB_empty"):
            return
        elif node.external or node.is_virtual:
            return  # its values lie in other files, which the user did not open
        elif h5py.check_string_dtype(node.dtype):
            yield from _described(name, node[()]) if node.size <= _SMALL_VALUES else ()
        elif h5py.check_ref_dtype(node.dtype):
            yield from self._cells(name, node, depth) if node.size <= _SMALL_VALUES else ()
        elif node.attrs.get("MATLAB_class") in (b"char", "char"):
            if node.size <= 64 * _SMALL_VALUES:
                yield name, ["".join(map(chr, row)).strip() for row in np.atleast_2d(node[()].T)]
        elif node.dtype.kind in "iuf":
            yield name, self._numbers(node)

    def _cells(self, name: str, node: h5py.Dataset, depth: int) -> Found:
        cells: list[list[tuple[str, Any]]] = []
        for n, cell in enumerate(node[()].flat, 1):
            cells.append([])
            with suppress(*(UNREACHABLE if self._is_cut else ())):
                cells[-1] += self.variables(f"{name}.{n}", node.file[cell], depth + 1)
        found = [pair for cell in cells for pair in cell]
        if all(isinstance(value, list) for _, value in found):
            yield name, [cell[0][1][0] if cell else "" for cell in cells]
        else:
            yield from [(name, found[0][1])] if len(found) == 1 else found

    def _numbers(self, node: h5py.Dataset) -> Any:
        check_expansion(self._path, node.nbytes)
        dataset = CutDataset(node, self._path) if self._is_cut else node
        if node.size > _SMALL_VALUES and node.ndim <= 2:
            return StoredArray(dataset, self._is_matlab)
        check_fits_in_memory(self._path, node.nbytes, "Save the signal as time × channel.")
        values = np.asarray(dataset[()])
        return np.squeeze(values.T if self._is_matlab else values)


def _attributes(owner: str, node: Any) -> Found:
    for key in node.attrs:
        with suppress(TypeError, *UNREACHABLE):
            yield from _described(f"{owner}.{key}".lstrip("."), node.attrs[key])


def _described(name: str, value: Any) -> Found:
    array = np.asarray(value)
    items = array.ravel().tolist()
    if array.dtype.kind in "iuf":
        yield name, np.squeeze(array)
    elif all(isinstance(item, str | bytes) for item in items):
        yield name, [(item.decode(errors="replace") if isinstance(item, bytes) else item).strip() for item in items]
