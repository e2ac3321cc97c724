"""Fitting the waves of mains hum to the pieces of an epoch, and taking them off.

About the middle of a piece a cosine is even and a sine is odd. So each row is paired with its mirror image, and only
their sum meets the cosines and only their difference the sines, which halves the multiplications.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from dsp.kernels.compiler import kernel, step
from dsp.kernels.products import multiply_add
from dsp.kernels.vectors import WIDTH, larger, load, prefetch, repeat, store

# The sums and differences of so many pairs fill half of AVX2's registers.
_PAIRS = 4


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
def _load_pair(piece: np.ndarray, at: int, mirrored_at: int) -> tuple[Any, Any]:
    """A row and its mirror image. The processor does not foresee a walk from both ends, so it is told."""
    prefetch(piece, at + _PAIRS * piece.shape[1])
    prefetch(piece, mirrored_at - _PAIRS * piece.shape[1])
    return load(piece, at), load(piece, mirrored_at)


@step
def _fit_piece(piece: np.ndarray, fitting: np.ndarray, fits: np.ndarray, squares: np.ndarray) -> None:
    count, width = piece.shape
    end = (count - 1) * width
    for first in range(0, (count + 1) // 2, _PAIRS):
        a, b, c, d = _rows_of_pairs(first, count, width)
        for left in range(0, width, WIDTH):
            row, mirror = _load_pair(piece, a + left, end - a + left)
            even_a, odd_a = row + mirror, row - mirror
            row, mirror = _load_pair(piece, b + left, end - b + left)
            even_b, odd_b = row + mirror, row - mirror
            row, mirror = _load_pair(piece, c + left, end - c + left)
            even_c, odd_c = row + mirror, row - mirror
            row, mirror = _load_pair(piece, d + left, end - d + left)
            even_d, odd_d = row + mirror, row - mirror
            for wave in range(0, len(fits), 2):
                at, (u, v, w, x) = wave * width + left, _weights(fitting, wave, first)
                store(fits, at, load(fits, at) + even_a * u + even_b * v + even_c * w + even_d * x)
                at, (u, v, w, x) = at + width, _weights(fitting, wave + 1, first)
                store(fits, at, load(fits, at) + odd_a * u + odd_b * v + odd_c * w + odd_d * x)
            u, v, w, x = _weights(fitting, len(fits), first)
            total = (even_a * even_a + odd_a * odd_a) * u + (even_b * even_b + odd_b * odd_b) * v
            total = total + (even_c * even_c + odd_c * odd_c) * w + (even_d * even_d + odd_d * odd_d) * x
            store(squares, left, load(squares, left) + total)


@kernel
def fit_pieces(samples: np.ndarray, cuts: np.ndarray, tables: WaveTables, fits: np.ndarray) -> np.ndarray:
    """Add each piece's amplitudes to `fits`, piece × wave × electrode. Give the sums of squares that are left over.

    `samples` is C-ordered float32 of `padded` width, and the first of its pieces is the shortest.
    """
    width = samples.shape[1]
    left_over = np.zeros((len(fits), width), np.float32)
    for n in range(len(fits)):
        longer, squares, own = cuts[n + 1] - cuts[n] - cuts[1], left_over[n], fits[n]
        _fit_piece(samples[cuts[n] : cuts[n + 1]], tables.fitting[longer], own, squares)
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
def _add_to_pair(piece: np.ndarray, at: int, mirrored_at: int, even: Any, odd: Any) -> None:
    row, _ = _load_pair(piece, at, mirrored_at)
    store(piece, at, row + (even + odd))
    # The middle row of an odd count is its own mirror image, and has just changed.
    store(piece, mirrored_at, load(piece, mirrored_at) + (even - odd))


@kernel
def take_off_pieces(samples: np.ndarray, cuts: np.ndarray, tables: WaveTables, fits: np.ndarray) -> None:
    """Subtract waves of the amplitudes in `fits`, in place. The arguments are those of `fit_pieces`."""
    width = samples.shape[1]
    for n in range(len(fits)):
        piece, own = samples[cuts[n] : cuts[n + 1]], fits[n]
        removing, end = tables.removing[len(piece) - cuts[1]], (len(piece) - 1) * width
        for first in range(0, (len(piece) + 1) // 2, _PAIRS):
            a, b, c, d = _rows_of_pairs(first, len(piece), width)
            for left in range(0, width, WIDTH):
                even_a = even_b = even_c = even_d = odd_a = odd_b = odd_c = odd_d = repeat(np.float32(0))
                for wave in range(0, len(own), 2):
                    size, (u, v, w, x) = load(own, wave * width + left), _weights(removing, wave, first)
                    even_a, even_b = even_a + size * u, even_b + size * v
                    even_c, even_d = even_c + size * w, even_d + size * x
                    size, (u, v, w, x) = load(own, (wave + 1) * width + left), _weights(removing, wave + 1, first)
                    odd_a, odd_b, odd_c, odd_d = odd_a + size * u, odd_b + size * v, odd_c + size * w, odd_d + size * x
                _add_to_pair(piece, a + left, end - a + left, even_a, odd_a)
                _add_to_pair(piece, b + left, end - b + left, even_b, odd_b)
                _add_to_pair(piece, c + left, end - c + left, even_c, odd_c)
                _add_to_pair(piece, d + left, end - d + left, even_d, odd_d)
