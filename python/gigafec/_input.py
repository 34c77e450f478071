"""Describes received arrays to the library, as gfec_frame structs."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _c
from ._arrays import (
    COMPLEX,
    Array,
    Data,
    Records,
    Shape,
    batch_shape,
    bit_rows,
    numbers,
    only_bits,
    rows,
    shared_rows,
)
from ._c import lib
from ._calls import Handle, choice

Input = Literal["symbols", "llrs", "bits", "packed", "sent_llrs", "sent_bits"]

LLRS_OF_BITS = "1 - 2.0 * bits makes LLRs of bits"
FRAME = np.dtype(_c.Frame)
_IQ_FORMATS: dict[np.dtype[Any], int] = {
    np.dtype(np.int16): _c.CI16,
    np.dtype(np.int8): _c.CI8,
    np.dtype(np.uint8): _c.CU8,
}
_LENGTHS = {
    "symbols": _c.RECEIVED_SYMBOLS,
    "llrs": _c.CODED_BITS,
    "bits": _c.CODED_BITS,
    "packed": _c.CODED_BITS,
    "sent_llrs": _c.SENT_BITS,
    "sent_bits": _c.SENT_BITS,
}


def holds_hard_bits(array: Array) -> bool:
    """Whether an array is 0 and 1. Taken as LLRs, those would decode to zeros, and be ok."""
    if array.dtype.kind not in "if":
        return array.dtype.kind in "bu" and only_bits(array)
    return only_bits(array.flat[:64]) and only_bits(array) and bool(array.any() and not array.all())


def _guess(array: Array) -> Input:
    if array.dtype.kind == "c":
        return "symbols"
    return "bits" if holds_hard_bits(array) else "llrs"


def symbol_rows(array: Array, count: int) -> tuple[Shape, Array, int]:
    """The batch shape, rows and format of complex symbols, or of pairs (I, Q) on a last axis."""
    if array.dtype.kind == "c":
        return batch_shape("symbols", array, count, "symbols"), rows(array, np.complex64), _c.CF32
    if array.shape[-2:] != (count, 2):
        raise ValueError(
            f"symbols must be complex with shape (..., {count}), or pairs (I, Q) with shape "
            f"(..., {count}, 2), not {array.dtype} with shape {array.shape}"
        )
    native = array.dtype.newbyteorder("=")
    table = rows(array.reshape(-1, 2 * count), native if native in _IQ_FORMATS else np.float32)
    return array.shape[:-2], table, _IQ_FORMATS.get(native, _c.CF32)


def _rows(array: Array, kind: Input, length: int, scaled: bool) -> tuple[Shape, Array, int]:
    if kind == "symbols":
        return symbol_rows(array, length)
    array, sent = numbers(kind, array), kind.startswith("sent")
    if not kind.endswith("llrs"):
        batch, table = bit_rows("bits", array, length, kind == "packed")
        return batch, table, _c.SENT_PACKED if sent else _c.BITS
    batch = batch_shape("a real array", array, length, "LLRs")
    if array.dtype.kind in "bu":
        raise ValueError(f"LLRs need a signed type, not {array.dtype}; {LLRS_OF_BITS}")
    if array.dtype == np.int8 and not scaled:
        return batch, rows(array, np.int8), _c.SENT_LLR8 if sent else _c.LLR8
    return batch, rows(array, np.float32), _c.SENT_LLR32 if sent else _c.LLR32


def frames(
    mode: Handle,
    received: Data,
    kind: Input | None,
    *,
    snr_db: ArrayLike | None,
    gain: ArrayLike | None,
    symbol_snr: ArrayLike | None,
    symbol_gain: ArrayLike | None,
    matrices: ArrayLike | None = None,
    llr_scale: ArrayLike | None = None,
) -> Records:
    """A struct for each received frame, with what is known of its channel."""
    array = numbers("the received frames", received, COMPLEX)
    kind = _guess(array) if kind is None else kind
    length = lib.gfec_mode_size(mode, choice("input", kind, _LENGTHS))
    batch, table, form = _rows(array, kind, length, llr_scale is not None)
    channel = (snr_db, gain, symbol_snr, symbol_gain, matrices)
    if kind != "symbols" and any(known is not None for known in channel):
        raise ValueError(f"SNRs, gains and matrices describe symbols, but the input is {kind}")
    if llr_scale is not None and not kind.endswith("llrs"):
        raise ValueError(f"llr_scale describes LLRs, but the input is {kind}")

    records = Records(batch, _c.Frame(format=form), FRAME)
    records.point("input", table, "input_bytes")
    records.set_factor("snr", "snr_db", snr_db, db=True)
    records.set_factor("gain", "gain", gain)
    records.set_factor("llr_scale", "llr_scale", llr_scale)
    for name, values in ("symbol_snr", symbol_snr), ("symbol_gain", symbol_gain):
        if values is not None:
            table = shared_rows(name, numbers(name, values), batch, (length,), np.float32)
            records.point(name, table, "symbol_count", 4)
    if matrices is not None:
        records.point("matrices", _matrix_rows(mode, matrices, batch), "matrix_floats", 4)
    return records


def _matrix_rows(mode: Handle, matrices: ArrayLike, batch: Shape) -> Array:
    sizes = _c.MATRIX_FLOATS, _c.RECEIVE_ANTENNAS, _c.TRANSMIT_ANTENNAS
    floats, receive, transmit = (lib.gfec_mode_size(mode, size) for size in sizes)
    if not floats:
        raise ValueError("this mode has no use for matrices")
    array = numbers("matrices", matrices, COMPLEX)
    frame = (floats // (2 * receive * transmit), receive, transmit)
    if array.shape[-2:] != frame[1:]:
        raise ValueError(f"matrices must have shape {batch + frame}, not {array.shape}")
    return shared_rows("matrices", array, batch, frame, np.complex64)
