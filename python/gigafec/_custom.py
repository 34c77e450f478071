"""A user's parity-check matrix and constellation, in the library's terms."""

import ctypes
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from . import _c
from ._arrays import COMPLEX, Array, cast, numbers, only_bits
from ._c import lib
from ._calls import Handle, integer

_QAM_ORDERS = (2, 4, 16, 64, 256, 1024, 4096)


@runtime_checkable
class Sparse(Protocol):
    """A matrix or array of scipy.sparse."""

    def tocoo(self, copy: bool = ...) -> Any: ...


def _ones(matrix: ArrayLike | Sparse) -> tuple[tuple[int, ...], tuple[Array, ...]]:
    """The shape, and the coordinates of the ones."""
    if isinstance(matrix, Sparse):
        sparse = matrix.tocoo(copy=True)
        sparse.sum_duplicates()
        shape, values = sparse.shape, numbers("H", sparse.data)
        where = sparse.row[values != 0], sparse.col[values != 0]
    else:
        values = numbers("H", matrix)
        shape, where = values.shape, np.atleast_1d(values).nonzero()  # type: ignore[assignment]
    if len(shape) != 2:
        raise ValueError(f"H must have shape (checks, bits), not {shape}")
    if not only_bits(values):
        raise ValueError("H must hold only 0 and 1")
    if not len(where[0]):
        raise ValueError("H has no ones")
    return shape, where


def _gray_qam(order: int) -> Array:
    """BPSK, or square QAM whose even label bits choose I and odd ones Q, as in TS 38.211."""
    if order not in _QAM_ORDERS:
        raise ValueError(f"constellation must be an array of points, or one of {_QAM_ORDERS}")
    bits = order.bit_length() - 1
    axes = np.zeros((2, order))
    for bit in reversed(range(bits)):
        sign = 1 - 2 * (np.arange(order) >> (bits - 1 - bit) & 1)
        axes[bit % 2] = sign * (2 ** ((bits - 1 - bit) // 2) - axes[bit % 2])
    points: Array = axes[0] + 1j * axes[1]
    return points


def _vector(name: str, array: Array) -> Array:
    if array.ndim != 1 or not array.size:
        raise ValueError(f"{name} must have one axis and not be empty, but has shape {array.shape}")
    return array


class Recipe:
    """Checked copies of the arguments of Mode.from_matrix, which can be pickled."""

    def __init__(
        self,
        matrix: ArrayLike | Sparse,
        constellation: ArrayLike | None,
        permutation: ArrayLike | None,
    ) -> None:
        shape, (rows, columns) = _ones(matrix)
        self.rows, self.columns = (integer("a side of H", side) for side in shape)
        self.circulants = cast(np.stack([rows, columns, np.zeros_like(rows)], axis=1), np.uint32)
        self.points = self.permutation = None
        if isinstance(constellation, (int, np.integer)):
            constellation = _gray_qam(int(constellation))
        if constellation is not None:
            points = _vector("constellation", numbers("constellation", constellation, COMPLEX))
            self.points = cast(points, np.complex64).copy()
        if permutation is not None:
            indices = _vector("permutation", numbers("permutation", permutation, "iu"))
            for extreme in indices.min(), indices.max():
                integer("an index of the permutation", extreme, -1, self.columns - 1)
            self.permutation = indices.astype(np.int32)

    def create(self) -> Handle:
        code = _c.Code(lifting_size=1, rows=self.rows, columns=self.columns)
        code.circulants, code.circulant_count = self.circulants.ctypes.data, len(self.circulants)
        modulation = _c.Modulation()
        if self.points is not None:
            modulation.points, modulation.point_count = self.points.ctypes.data, self.points.size
        if self.permutation is not None:
            modulation.permutation = self.permutation.ctypes.data
            modulation.sent_bits = self.permutation.size
        structs = ctypes.byref(code), ctypes.byref(modulation)
        return Handle(lib.gfec_mode_create_custom, lib.gfec_mode_destroy, *structs)
