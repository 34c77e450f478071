"""Modes: a code with its interleaver and constellation."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _c, _custom, _demapper, _engine, _input
from ._arrays import (
    Array,
    Bits,
    Data,
    Shape,
    batch_shape,
    bit_rows,
    byte_count,
    cast,
    numbers,
    shared_rows,
    unbatch,
    unpack,
)
from ._c import lib
from ._calls import Handle, call, choice, description, text
from ._options import Options, settings
from ._result import Result

if TYPE_CHECKING:
    from typing_extensions import Unpack

_OUTPUTS = {"symbols": _c.CF32, "bits": _c.BITS, "packed": _c.BITS, "sent_bits": _c.SENT_PACKED}
_STAGES = {"all": _c.STAGE_ALL, "inner": _c.STAGE_INNER, "demap": _c.STAGE_DEMAP}


class Mode:
    """A code with its interleaver and constellation, such as Mode("wifi-1944-1/2").

    The last axis of an array is one frame, and any axes before it are the batch. A mode is
    immutable, and may be shared between threads and pickled.
    """

    def __init__(self, name: str) -> None:
        """`name` is one of modes(), with optional ",key=value" items."""
        if lib.gfec_stream_family(text("name", name)):
            raise ValueError(f"{name} is a stream mode: use gigafec.Receiver or gigafec.transmit")
        self._handle = Handle(lib.gfec_mode_create, lib.gfec_mode_destroy, text("name", name))
        self._source: str | _custom.Recipe = name

    @classmethod
    def from_matrix(
        cls,
        H: ArrayLike | _custom.Sparse,
        constellation: ArrayLike | None = None,
        permutation: ArrayLike | None = None,
    ) -> Mode:
        """Makes an LDPC mode of any parity-check matrix, dense or from scipy.sparse.

        The codeword is in the order of H's columns, with the payload in `payload_columns`.

        constellation: 2 for BPSK, the order of a square Gray QAM, or 2 to 4096 complex points in
            the order of their labels, which are scaled to mean energy 1. Default: QPSK.
        permutation: the column of each sent bit, or -1 for a zero. Columns may be left out or
            repeated. Default: all in order.
        """
        return cls._from_recipe(_custom.Recipe(H, constellation, permutation))

    @classmethod
    def _from_recipe(cls, recipe: _custom.Recipe) -> Mode:
        mode = cls.__new__(cls)
        mode._handle, mode._source = recipe.create(), recipe
        return mode

    def __reduce__(self) -> tuple[Any, ...]:
        return Mode if isinstance(self._source, str) else Mode._from_recipe, (self._source,)

    def __repr__(self) -> str:
        return f"<gigafec.Mode {self.name}: {self.payload_bits} bits in {self.symbols} symbols>"

    def _size(self, which: int) -> int:
        return int(lib.gfec_mode_size(self._handle, which))

    @property
    def name(self) -> str:
        """In its usual spelling."""
        return os.fsdecode(lib.gfec_mode_name(self._handle))

    @property
    def payload_bits(self) -> int:
        """Bits that enter the first encoder."""
        return self._size(_c.PAYLOAD_BITS)

    @property
    def coded_bits(self) -> int:
        """The codeword, without shortened, punctured or repeated bits."""
        return self._size(_c.CODED_BITS)

    @property
    def sent_bits(self) -> int:
        """Label bits of all sent symbols."""
        return self._size(_c.SENT_BITS)

    @property
    def symbols(self) -> int:
        """Symbols sent, over all antennas."""
        return self._size(_c.SYMBOLS)

    @property
    def received_symbols(self) -> int:
        """Symbols received, over all antennas."""
        return self._size(_c.RECEIVED_SYMBOLS)

    @property
    def rate(self) -> float:
        """Payload bits for each sent bit."""
        return self.payload_bits / self.sent_bits

    @property
    def threshold_db(self) -> float:
        """Roughly the Es/N0 from which frames decode in AWGN."""
        return float(lib.gfec_mode_threshold_db(self._handle))

    @property
    def info(self) -> dict[str, Any]:
        """How the mode describes itself in `gigafec info`."""
        return description(lib.gfec_mode_key, lib.gfec_mode_value, self._handle)

    @property
    def permutation(self) -> NDArray[np.int32]:
        """Each sent bit's index in the codeword, or -1 for padding."""
        indices = np.empty(self.sent_bits, np.int32)
        call(lib.gfec_mode_permutation, self._handle, indices.ctypes.data, indices.size)
        return indices

    @property
    def payload_columns(self) -> NDArray[np.intp]:
        """For a mode of your own matrix, the column that holds each payload bit."""
        if (listed := self.info.get("information_columns")) is None:
            raise AttributeError(f"{self.name} was not made from a matrix, so it has no columns")
        runs = [run.split("-") for run in str(listed).split(",")]
        return np.concatenate([np.arange(int(run[0]), int(run[-1]) + 1) for run in runs])

    @overload
    def encode(
        self,
        bits: Data,
        output: Literal["symbols"] = ...,
        *,
        packed: bool = ...,
        backend: str | None = ...,
        threads: int | None = ...,
    ) -> NDArray[np.complex64]: ...

    @overload
    def encode(
        self,
        bits: Data,
        output: Literal["bits", "packed", "sent_bits"],
        *,
        packed: bool = ...,
        backend: str | None = ...,
        threads: int | None = ...,
    ) -> Bits: ...

    def encode(
        self,
        bits: Data,
        output: str = "symbols",
        *,
        packed: bool = False,
        backend: str | None = None,
        threads: int | None = None,
    ) -> Array:
        """Encodes payloads of shape (..., payload_bits), which hold 0 and 1.

        output: "symbols" gives complex64 of mean energy 1. "bits" gives the codeword, "packed" the
            same with eight bits in a byte, and "sent_bits" the symbols' labels.
        packed: the payloads are uint8 with eight bits in a byte, most significant first.
        """
        form = choice("output", output, _OUTPUTS)
        batch, payload = bit_rows("bits", numbers("bits", bits), self.payload_bits, packed)
        payload = cast(payload, np.uint8)
        length = self.sent_bits if form == _c.SENT_PACKED else self.coded_bits
        table: Array
        if form == _c.CF32:
            table = np.empty((len(payload), self.symbols), np.complex64)
        else:
            table = np.empty((len(payload), byte_count(length)), np.uint8)
        source, target = (payload.ctypes.data, payload.nbytes), (table.ctypes.data, table.nbytes)
        _engine.run(
            settings({"backend": backend, "threads": threads}),
            lib.gfec_engine_submit_encode,
            [(self._handle, *source, form, *target)] if len(payload) else [],
            (payload, table),
            self._handle,
        )
        return unbatch(unpack(table, length) if output.endswith("bits") else table, batch)

    def decode(
        self,
        received: Data,
        *,
        input: _input.Input | None = None,
        snr_db: ArrayLike | None = None,
        gain: ArrayLike | None = None,
        symbol_snr: ArrayLike | None = None,
        symbol_gain: ArrayLike | None = None,
        matrices: ArrayLike | None = None,
        llr_scale: ArrayLike | None = None,
        soft: Literal["posterior", "extrinsic"] | None = None,
        soft_buffer: Bits | None = None,
        last_stage: Literal["all", "inner", "demap"] = "all",
        **options: Unpack[Options],
    ) -> Result:
        """Decodes frames. A frame that cannot be corrected is no error: see the result's `ok`.

        received: complex symbols of shape (..., received_symbols), or real LLRs, ln(P0 / P1), of
            shape (..., coded_bits). An int8 LLR is 4 times that. Booleans, and integers that are
            all 0 and 1, are hard decisions.
        input: states what `received` is. "symbols" also takes real pairs (I, Q) on a last axis,
            "packed" has eight bits in a byte, and "sent_*" are in the demapper's order.
        snr_db, gain: Es/N0 and amplitude, for all frames or for each. Default: estimated.
        symbol_snr, symbol_gain: the same for each symbol, with the SNR as a ratio.
        matrices: for MIMO, of shape (..., channel uses, receive antennas, transmit antennas).
        llr_scale: the factor that makes true LLRs of the input. Default: chosen for each frame.
        soft: which LLRs the result's `soft` gets.
        soft_buffer: from soft_buffer(); retransmissions add up in it.
        last_stage: "inner" leaves out the outer code, and "demap" the iterations too.
        """
        how = settings(options)._replace(
            last_stage=choice("last_stage", last_stage, _STAGES),
            extrinsic=choice("soft", soft, {None: False, "posterior": False, "extrinsic": True}),
        )
        frames = _input.frames(
            self._handle,
            received,
            input,
            snr_db=snr_db,
            gain=gain,
            symbol_snr=symbol_snr,
            symbol_gain=symbol_gain,
            matrices=matrices,
            llr_scale=llr_scale,
        )
        bits = self.payload_bits
        payload = frames.output("payload", "payload_bytes", byte_count(bits), np.uint8)
        llrs = None
        if soft:
            llrs = frames.output("soft_output", "soft_output_bytes", self.coded_bits, np.int8)
        if soft_buffer is not None:
            buffers = self._soft_buffer_rows(soft_buffer, frames.batch)
            frames.point("soft_buffer", buffers, "soft_buffer_bytes")
        batches = [(self._handle, frames.table.ctypes.data, frames.count)] if frames.count else []
        _engine.run(how, lib.gfec_engine_submit_frames, batches, frames, self._handle)
        return Result(frames, payload, bits, llrs)

    def soft_buffer(self, *batch: int) -> Bits:
        """An empty HARQ buffer for each frame of a batch, for the `nr` and `turbo-lte` modes."""
        return np.zeros((*batch, self._soft_buffer_bytes()), np.uint8)

    def _soft_buffer_bytes(self) -> int:
        if size := self._size(_c.SOFT_BUFFER_BYTES):
            return size
        raise ValueError(f"{self.name} has no use for a soft buffer")

    def _soft_buffer_rows(self, buffer: Bits, batch: Shape) -> Bits:
        """The library writes to these, so they must be the caller's own memory."""
        shape = (*batch, self._soft_buffer_bytes())
        if not (
            isinstance(buffer, np.ndarray)
            and buffer.dtype == np.uint8
            and buffer.shape == shape
            and buffer.flags.c_contiguous
            and buffer.flags.writeable
        ):
            raise ValueError(f"soft_buffer must be writable, contiguous uint8 of shape {shape}")
        return np.asarray(buffer).reshape(-1, shape[-1])

    def demap(
        self,
        symbols: ArrayLike,
        priors: ArrayLike | None = None,
        *,
        snr_db: ArrayLike | None = None,
        gain: ArrayLike | None = None,
        symbol_snr: ArrayLike | None = None,
        symbol_gain: ArrayLike | None = None,
        backend: str | None = None,
        threads: int | None = None,
    ) -> NDArray[np.float32]:
        """Runs the log-MAP demapper alone, and returns extrinsic LLRs of shape (..., coded_bits).

        priors: true a-priori LLRs of that shape, such as the `soft` of a decode with
            soft="extrinsic". The other arguments are those of decode.
        """
        frames = _input.frames(
            self._handle,
            symbols,
            "symbols",
            snr_db=snr_db,
            gain=gain,
            symbol_snr=symbol_snr,
            symbol_gain=symbol_gain,
        )
        bits, table = self.coded_bits, None
        if priors is not None:
            array = numbers("priors", priors)
            batch_shape("priors", array, bits, "LLRs")
            table = shared_rows("priors", array, frames.batch, (bits,), np.float32)
        how = settings({"backend": backend, "threads": threads})
        return unbatch(_demapper.demap(self._handle, frames, table, bits, how), frames.batch)
