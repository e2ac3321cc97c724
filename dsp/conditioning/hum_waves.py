"""Fitting the waves of mains hum to the pieces of an epoch, and taking them off.

About the middle of a piece a cosine is even and a sine is odd. So each row is paired with its mirror image, and only
their sum meets the cosines and only their difference the sines, which halves the multiplications.

One piece's amplitudes are worked on in `by_tile`, as tile × wave × lane, because a walk down the columns of
wave × electrode would not stay in the first-level cache.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from dsp.kernels.compiler import kernel, step
from dsp.kernels.products import multiply_add
from dsp.kernels.vectors import TILE, WIDTH, larger, load, load_tile, prefetch, repeat, store

# A tile of the sums or differences of so many pairs fills half of AVX2's registers.
_PAIRS = 4
# A mirror image is added for the cosines, and taken away for the sines.
_SIGNS = np.array([1, -1], np.float32)


def waves(count: int, cycles_per_sample: float, lines: int) -> np.ndarray:
    """Each line's cosine and −sine about the middle of `count` samples, as wave × sample."""
    angles = 2 * np.pi * cycles_per_sample * np.outer(np.arange(1, lines + 1), np.arange(count) - (count - 1) / 2)
    return np.stack([np.cos(angles), -np.sin(angles)], axis=1).reshape(-1, count)


class WaveTables(NamedTuple):
    """Each has the table for the shortest piece of an epoch, and then that for a piece of one sample more."""

    fitting: np.ndarray  # wave × pair, for least squares; a last row says how much each pair's squares count
    products: np.ndarray  # of the waves with each other
    removing: np.ndarray  # wave × pair


@lru_cache(maxsize=64)
def wave_tables(shortest: int, cycles_per_sample: float, lines: int) -> WaveTables:
    pairs = -(-(shortest // 2 + 1) // _PAIRS) * _PAIRS
    shapes = (2, 2 * lines + 1, pairs), (2, 2 * lines, 2 * lines), (2, 2 * lines, pairs)
    tables = WaveTables(*(np.zeros(shape, np.float32) for shape in shapes))
    for n, count in enumerate((shortest, shortest + 1)):
        own, half = waves(count, cycles_per_sample, lines), (count + 1) // 2
        products = own @ own.T
        # The middle row of an odd count is its own mirror image.
        shares = np.where(2 * np.arange(half) == count - 1, 0.5, 1)
        tables.fitting[n, :-1, :half] = np.linalg.solve(products + 1e-9 * np.eye(2 * lines), own[:, :half] * shares)
        tables.fitting[n, -1, :half] = shares / 2
        tables.products[n], tables.removing[n, :, :half] = products, -own[:, :half] * shares
    return tables


@step
def _rows_of_pairs(first: int, count: int, width: int) -> tuple[int, int, int, int]:
    """Where four rows begin. Those past the middle have no weight, and need only lie inside the piece."""
    last = count - 1
    return first * width, min(first + 1, last) * width, min(first + 2, last) * width, min(first + 3, last) * width


@step
def _weights(table: np.ndarray, wave: int, first: int) -> tuple[float, float, float, float]:
    # Unsigned indices need no check for negative ones.
    row, column = np.uint64(wave), np.uint64(first)
    one, two, three = np.uint64(1), np.uint64(2), np.uint64(3)
    return table[row, column], table[row, column + one], table[row, column + two], table[row, column + three]


@step
def _folded(piece: np.ndarray, row: int, left: int, sign: float) -> Any:
    mirror = (len(piece) - 1) * piece.shape[1] - row
    return load_tile(piece, row + left) + load_tile(piece, mirror + left) * sign


@step
def _fit_piece(piece: np.ndarray, fitting: np.ndarray, by_tile: np.ndarray, squares: np.ndarray) -> None:
    (count, width), waves = piece.shape, by_tile.shape[1]
    for first in range(0, (count + 1) // 2, _PAIRS):
        rows = _rows_of_pairs(first, count, width)
        for left in range(0, width, TILE):
            for row in rows:
                prefetch(piece, row + 2 * _PAIRS * width + left)
                prefetch(piece, (count - 1 - 2 * _PAIRS) * width - row + left)
            for kind in range(2):
                a, b = _folded(piece, rows[0], left, _SIGNS[kind]), _folded(piece, rows[1], left, _SIGNS[kind])
                c, d = _folded(piece, rows[2], left, _SIGNS[kind]), _folded(piece, rows[3], left, _SIGNS[kind])
                for wave in range(kind, waves, 2):
                    at, (u, v, w, x) = left * waves + wave * TILE, _weights(fitting, wave, first)
                    store(by_tile, at, load_tile(by_tile, at) + a * u + b * v + c * w + d * x)
                u, v, w, x = _weights(fitting, waves, first)
                store(squares, left, load_tile(squares, left) + (a * a * u + b * b * v + c * c * w + d * d * x))


@kernel
def fit_pieces(
    samples: np.ndarray, cuts: np.ndarray, tables: WaveTables, fits: np.ndarray, by_tile: np.ndarray
) -> np.ndarray:
    """Fill `fits` with the amplitudes, as piece × wave × electrode. Give the sums of squares that are left over.

    `samples` is C-ordered float32 of `padded` width, and the first of its pieces is the shortest.
    """
    width = samples.shape[1]
    left_over = np.zeros((len(fits), width), np.float32)
    for n in range(len(fits)):
        longer, squares, own = cuts[n + 1] - cuts[n] - cuts[1], left_over[n], fits[n]
        for at in range(0, by_tile.size, WIDTH):
            store(by_tile, at, repeat(np.float32(0)))
        _fit_piece(samples[cuts[n] : cuts[n + 1]], tables.fitting[longer], by_tile, squares)
        for left in range(0, width, TILE):
            for wave in range(len(own)):
                store(own, wave * width + left, load_tile(by_tile, left * len(own) + wave * TILE))
        projected = np.zeros((len(own), width), np.float32)
        multiply_add(tables.products[longer], own, projected)
        for left in range(0, width, WIDTH):
            explained, total = repeat(np.float32(0)), load(squares, left)
            for at in range(left, own.size, width):
                explained = explained + load(own, at) * load(projected, at)
            # Under a millionth, what is left over is rounding error.
            store(squares, left, larger(total - explained, total * np.float32(1e-6) + repeat(np.float32(1e-24))))
    return left_over


@step
def _add_to_pair(piece: np.ndarray, row: int, left: int, even: Any, odd: Any) -> None:
    mirror = (len(piece) - 1) * piece.shape[1] - row
    store(piece, row + left, load_tile(piece, row + left) + (even + odd))
    # The middle row of an odd count is its own mirror image, and has just changed.
    store(piece, mirror + left, load_tile(piece, mirror + left) + (even - odd))


@step
def _summed_waves(
    by_tile: np.ndarray, left: int, table: np.ndarray, first: int, kind: int
) -> tuple[Any, Any, Any, Any]:
    """All the cosines, or for `kind` 1 all the sines, in four rows from the `first`."""
    start = left * len(table)
    size, (u, v, w, x) = load_tile(by_tile, start + kind * TILE), _weights(table, kind, first)
    a, b, c, d = size * u, size * v, size * w, size * x
    for wave in range(kind + 2, len(table), 2):
        size, (u, v, w, x) = load_tile(by_tile, start + wave * TILE), _weights(table, wave, first)
        a, b, c, d = a + size * u, b + size * v, c + size * w, d + size * x
    return a, b, c, d


@kernel
def take_off_pieces(
    samples: np.ndarray, cuts: np.ndarray, tables: WaveTables, fits: np.ndarray, by_tile: np.ndarray
) -> None:
    """Subtract waves of the amplitudes in `fits`, in place. The arguments are those of `fit_pieces`."""
    width = samples.shape[1]
    for n in range(len(fits)):
        piece, own = samples[cuts[n] : cuts[n + 1]], fits[n]
        removing = tables.removing[len(piece) - cuts[1]]
        for left in range(0, width, TILE):
            for wave in range(len(own)):
                store(by_tile, left * len(own) + wave * TILE, load_tile(own, wave * width + left))
        for first in range(0, (len(piece) + 1) // 2, _PAIRS):
            rows = _rows_of_pairs(first, len(piece), width)
            for left in range(0, width, TILE):
                even = _summed_waves(by_tile, left, removing, first, 0)
                odd = _summed_waves(by_tile, left, removing, first, 1)
                _add_to_pair(piece, rows[0], left, even[0], odd[0])
                _add_to_pair(piece, rows[1], left, even[1], odd[1])
                _add_to_pair(piece, rows[2], left, even[2], odd[2])
                _add_to_pair(piece, rows[3], left, even[3], odd[3])
