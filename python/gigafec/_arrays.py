"""From users' arrays to rows that the library can read in place, and back."""

import ctypes
import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _c

Array = NDArray[Any]
Bits = NDArray[np.uint8]
Shape = tuple[int, ...]
Data = ArrayLike | bytes | bytearray | memoryview

MAX_DB = 200  # a higher SNR, even an infinite one, counts as this
REAL, COMPLEX = "biuf", "biufc"  # kinds of dtype


def numbers(name: str, value: Data, kinds: str = REAL) -> Array:
    """An array of one of the kinds of dtype. Bytes become uint8."""
    array = np.frombuffer(value, np.uint8) if isinstance(value, bytes) else np.asarray(value)
    if array.dtype.kind not in kinds:
        wanted = "numbers" if "c" in kinds else "real numbers" if "f" in kinds else "integers"
        raise TypeError(f"{name} must hold {wanted}, not {array.dtype}")
    return array


def cast(array: Array, dtype: DTypeLike) -> Array:
    """An aligned array in C order, copied only if necessary. Huge floats become infinite."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.require(array, dtype, ["C", "A"])


def batch_shape(name: str, array: Array, length: int, unit: str) -> Shape:
    """The shape without its last axis, which must hold one frame."""
    if array.shape[-1:] != (length,):
        raise ValueError(
            f"{name} must have shape (..., {length}), for frames of {length} {unit}, "
            f"not {array.shape}"
        )
    return array.shape[:-1]


def rows(array: Array, dtype: DTypeLike) -> Array:
    """One contiguous row for each frame. The rows themselves may be any distance apart."""
    flat = array.reshape(-1, array.shape[-1])
    if flat.dtype == dtype and flat.strides[1] == flat.itemsize and flat.flags.aligned:
        return flat
    return cast(flat, dtype)


def shared_rows(name: str, array: Array, batch: Shape, frame: Shape, dtype: DTypeLike) -> Array:
    """Rows of an input that is broadcast to batch + frame."""
    try:
        whole = np.broadcast_to(cast(array, dtype), batch + frame)
    except ValueError:
        raise ValueError(
            f"{name} must have shape {batch + frame}, or broadcast to it, not {array.shape}"
        ) from None
    return rows(whole.reshape(math.prod(batch), math.prod(frame)), dtype)


def addresses(table: Array) -> Array:
    first, step = table.ctypes.data, table.strides[0]
    return np.arange(first, first + step * len(table), step) if step else np.full(len(table), first)


def only_bits(array: Array) -> bool:
    if array.dtype.kind == "f":
        return bool(((array == 0) | (array == 1)).all())
    return not array.size or bool(
        array.max() <= 1 and (array.dtype.kind != "i" or array.min() >= 0)
    )


def bit_rows(name: str, array: Array, bits: int, packed: bool) -> tuple[Shape, Bits]:
    """The batch shape, and each frame's bits packed."""
    if packed:
        if array.dtype != np.uint8:
            raise TypeError(f"packed {name} must be uint8, not {array.dtype}")
        return batch_shape(name, array, byte_count(bits), "bytes"), rows(array, np.uint8)
    batch = batch_shape(name, array, bits, "bits")
    if not only_bits(array):
        raise ValueError(f"{name} must hold only 0 and 1")
    flat = array.reshape(-1, bits)
    return batch, cast(np.packbits(flat if flat.itemsize == 1 else flat != 0, axis=1), np.uint8)


def byte_count(bits: int) -> int:
    return (bits + 7) // 8


def unbatch(table: Array, batch: Shape) -> Array:
    """Gives a table of rows, or a column, the batch's shape. One frame's number is a scalar."""
    result: Array = table.reshape(batch + table.shape[1:])[()]
    return result


def unpack(packed: Bits, bits: int) -> Bits:
    return np.unpackbits(packed, axis=-1, count=bits)


class Records:
    """An array of C structs, one for each frame, and the buffers that they point to.

    What all frames share is set once, in `common`. Reading `table` makes the array.
    """

    def __init__(self, batch: Shape, common: _c.Growing, dtype: np.dtype[Any]) -> None:
        self.batch, self.count, self.common = batch, math.prod(batch), common
        self.buffers: list[Array | ctypes.Structure] = []
        self._dtype = dtype
        self._columns: dict[str, Array] = {}

    @cached_property
    def table(self) -> Array:
        table = np.frombuffer(bytearray(self.common) * self.count, self._dtype)
        for member, column in self._columns.items():
            table[member] = column
        return table

    def point(self, member: str, table: Array, length: str = "", unit_bytes: int = 1) -> None:
        """Points a member of each struct at a row, and sets the member that holds its length."""
        self.buffers.append(table)
        self._columns[member] = addresses(table)
        if length:
            setattr(self.common, length, table.shape[1] * table.itemsize // unit_bytes)

    def output(self, member: str, length: str, row_bytes: int, dtype: DTypeLike) -> Array:
        table = np.empty((self.count, row_bytes), dtype)
        self.point(member, table, length)
        return table

    def set_factor(self, member: str, name: str, value: ArrayLike | None, db: bool = False) -> None:
        """Sets a positive float, which may differ from frame to frame. None leaves it 0."""
        if value is None:
            return
        if isinstance(value, (int, float)):
            setattr(self.common, member, _factor(name, value, db))
        else:
            column = shared_rows(name, numbers(name, value), self.batch, (), np.float64)[:, 0]
            if column.size:
                _factor(name, column.min(), db)
                _factor(name, column.max(), db)
            self._columns[member] = 10 ** (column.clip(max=MAX_DB) / 10) if db else column


def _factor(name: str, value: float, db: bool) -> float:
    if db and value >= -MAX_DB:
        return float(10 ** (min(value, MAX_DB) / 10))
    if not db and 1e-37 <= value <= 1e38:
        return value
    wanted = f"a number from {-MAX_DB} up" if db else "positive and within a float32's range"
    raise ValueError(f"{name} must be {wanted}, not {value}")
