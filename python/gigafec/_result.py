"""What a decoder returns."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array, Bits, Records, unbatch, unpack


class Decoded:
    """Payloads and their verdicts. Arrays have the batch's shape; one frame's numbers are scalars."""

    def __init__(self, records: Records, packed: Bits, payload_bits: int, ok: Array) -> None:
        self._table, self._batch, self._payload_bits = records.table, records.batch, payload_bits
        self.packed: Bits = unbatch(packed, self._batch)
        """The payload with eight bits in a byte, most significant first."""
        self.ok: NDArray[np.bool_] = unbatch(ok, self._batch)
        """Whether the outer check passed or, in a mode without one, the decoder converged."""

    def _column(self, member: str, dtype: type) -> Array:
        return unbatch(self._table[member].astype(dtype), self._batch)

    @cached_property
    def payload(self) -> Bits:
        """Shape (..., payload_bits), of 0 and 1. A failed frame has the decoder's best estimate."""
        return unpack(self.packed, self._payload_bits)

    @cached_property
    def iterations(self) -> NDArray[np.int64]:
        """Of the inner decoder."""
        return self._column("iterations", np.int64)

    def __repr__(self) -> str:
        return f"<gigafec result: {np.count_nonzero(self.ok)} of {self.ok.size} frames ok>"


class Result(Decoded):
    """The outcome of Mode.decode."""

    def __init__(
        self, records: Records, packed: Bits, payload_bits: int, soft: Array | None
    ) -> None:
        super().__init__(records, packed, payload_bits, records.table["ok"] != 0)
        self._soft = soft

    @cached_property
    def soft(self) -> NDArray[np.float32]:
        """Shape (..., coded_bits): the LLRs that `soft=` asked for, in steps of 1/4."""
        if self._soft is None:
            raise AttributeError('decode gives LLRs only with soft="posterior" or "extrinsic"')
        return unbatch(np.multiply(self._soft, 0.25, dtype=np.float32), self._batch)

    @cached_property
    def converged(self) -> NDArray[np.bool_]:
        """Whether the inner decoder reached a codeword or a passed check."""
        return self._column("converged", np.bool_)

    @cached_property
    def corrected(self) -> NDArray[np.int64]:
        """Bits that the inner decoder changed."""
        return self._column("corrected", np.int64)

    @cached_property
    def outer_corrected(self) -> NDArray[np.int64]:
        """Bits that the BCH or Reed-Solomon code changed."""
        return self._column("outer_corrected", np.int64)

    @cached_property
    def erased(self) -> NDArray[np.int64]:
        """Input values that were NaN."""
        return self._column("erased", np.int64)

    @cached_property
    def clipped(self) -> NDArray[np.int64]:
        """LLRs that were limited to the decoder's range."""
        return self._column("clipped", np.int64)

    @cached_property
    def gain(self) -> NDArray[np.float64]:
        """The symbols' amplitude, as given or estimated; 0 for other input."""
        return self._column("used_gain", np.float64)

    @cached_property
    def snr_db(self) -> NDArray[np.float64]:
        """The symbols' Es/N0, as given or estimated; minus infinity for other input."""
        with np.errstate(divide="ignore"):
            return 10 * np.log10(self._column("used_snr", np.float64))
