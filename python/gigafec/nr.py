"""5G NR transport blocks (TS 38.212), with a grant that may change at every transmission."""

from __future__ import annotations

import ctypes
import dataclasses
import threading
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _c, _engine, _input
from ._arrays import (
    COMPLEX,
    Array,
    Bits,
    Data,
    Records,
    addresses,
    batch_shape,
    bit_rows,
    byte_count,
    numbers,
    rows,
    shared_rows,
    unbatch,
    unpack,
)
from ._c import lib
from ._calls import call, integer
from ._options import Options, settings
from ._result import Decoded

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["Grant", "Harq", "Result", "base_graph"]

_JOB = np.dtype(_c.NrJob)
_STEPS = 64  # of an int16 for each unit of a float LLR


def base_graph(payload_bits: int, target_rate: float) -> int:
    """Chooses base graph 1 or 2 from the code rate of the first transmission's MCS."""
    return int(lib.gfec_nr_base_graph(integer("payload_bits", payload_bits), float(target_rate)))


class Harq:
    """What has been received of one transport block, or of one batch. Make a new one for new data."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._memory: Bits | None = None


class Result(Decoded):
    """The outcome of Grant.decode. `iterations` are those of the slowest code block."""

    @cached_property
    def blocks_passed(self) -> NDArray[np.int64]:
        """How many code blocks have passed, now or earlier."""
        return self._column("blocks_passed", np.int64)

    @cached_property
    def groups_passed(self) -> NDArray[np.int64]:
        """Bit m: all of code block group m has passed, now or earlier."""
        return self._column("groups_passed", np.int64)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Grant:
    """One transmission of a transport block. dataclasses.replace(grant, rv=2) makes the next.

    payload_bits, base_graph and buffer_limit are fixed for the life of the block.
    """

    payload_bits: int
    """A, the transport block size."""
    base_graph: int
    """1 or 2: see base_graph()."""
    sent_bits: int
    """G, a multiple of layers * qm."""
    qm: int
    """Bits a symbol: 1, 2, 4, 6, 8 or 10."""
    layers: int = 1
    rv: int = 0
    """The redundancy version."""
    buffer_limit: int = 0
    """N_ref; 0 for none."""
    c_init: int | None = None
    """Of the scrambler of TS 38.211; None for no scrambling."""
    groups: int = 0
    """The configured maximum of code block groups; 0 for none."""
    groups_sent: int = 0
    """Bit m: group m is in this transmission."""
    groups_flushed: int = 0
    """Bit m: forget what the HARQ buffer holds of group m."""

    def __post_init__(self) -> None:
        call(lib.gfec_nr_segment, ctypes.byref(self._struct()), 0, None, None, None)

    def _struct(self) -> _c.NrGrant:
        members = {**vars(self), "c_init": self.c_init or 0, "scrambled": self.c_init is not None}
        return _c.NrGrant(**{name: integer(name, value) for name, value in members.items()})

    def encode(self, bits: Data, *, packed: bool = False) -> Bits:
        """Encodes payloads of shape (..., payload_bits) to the sent bits, (..., sent_bits)."""
        grant = self._struct()
        batch, payload = bit_rows("bits", numbers("bits", bits), grant.payload_bits, packed)
        sent = np.empty((len(payload), byte_count(grant.sent_bits)), np.uint8)
        jobs = (
            (ctypes.byref(grant), source, payload.shape[1], target, sent.shape[1])
            for source, target in zip(addresses(payload).tolist(), addresses(sent).tolist())
        )
        _engine.run(settings({}), lib.gfec_engine_submit_nr_encode, jobs, (payload, sent))
        return unbatch(unpack(sent, grant.sent_bits), batch)

    def decode(
        self,
        received: ArrayLike,
        harq: Harq | None = None,
        *,
        llr_scale: float | None = None,
        snr_db: ArrayLike | None = None,
        symbol_snr: ArrayLike | None = None,
        gain: ArrayLike | None = None,
        pi2_bpsk: bool = False,
        **options: Unpack[Options],
    ) -> Result:
        """Decodes transport blocks. Nothing is estimated, so that transmissions add up rightly.

        received: LLRs of shape (..., sent_bits), still scrambled, or complex equalised symbols of
            shape (..., sent_bits / qm).
        harq: combines this transmission with the earlier ones that it was given to.
        llr_scale: the factor that makes true LLRs of the input. Default: 1, or 1/4 for int8.
        snr_db, symbol_snr: symbols need one of them: Es/N0 in dB, or as a ratio for each symbol.
        gain: the symbols' amplitude. Default: 1.
        pi2_bpsk: with a qm of 1, the symbols are pi/2-BPSK.
        """
        how, grant = settings(options), self._struct()
        array = numbers("received", received, COMPLEX)
        if array.dtype.kind == "c":
            if llr_scale is not None or (snr_db is None) == (symbol_snr is None):
                raise ValueError("symbols need either snr_db or symbol_snr, and no llr_scale")
            jobs = _symbol_jobs(array, grant.sent_bits // grant.qm, symbol_snr, bool(pi2_bpsk))
            jobs.set_factor("snr", "snr_db", snr_db, db=True)
            jobs.set_factor("gain", "gain", gain)
        elif pi2_bpsk or any(known is not None for known in (snr_db, symbol_snr, gain)):
            raise ValueError("SNRs, gain and pi2_bpsk describe symbols, but the input is LLRs")
        else:
            jobs = _llr_jobs(array, grant.sent_bits, llr_scale)
        jobs.buffers.append(grant)
        jobs.common.grant = ctypes.addressof(grant)
        payload_bytes = byte_count(grant.payload_bits)
        payload = jobs.output("payload", "payload_capacity", payload_bytes, np.uint8)

        def run() -> None:
            each = ((job, None) for job in addresses(jobs.table).tolist())
            _engine.run(how, lib.gfec_engine_submit_nr, each, jobs)

        if harq is None:
            run()
        elif not isinstance(harq, Harq):
            raise TypeError(f"harq must be a gigafec.nr.Harq, not {type(harq).__name__}")
        else:
            with harq._lock:
                memory = _attach(jobs, harq._memory, lib.gfec_nr_harq_bytes(ctypes.byref(grant)))
                run()
                harq._memory = memory
        return Result(jobs, payload, grant.payload_bits, jobs.table["outcome"] == _c.NR_PASSED)


def _attach(jobs: Records, memory: Bits | None, size: int) -> Bits:
    """Gives the jobs their HARQ buffers, which are new if `memory` is None."""
    jobs.common.new_data = memory is None
    if memory is None:
        memory = np.zeros((*jobs.batch, size), np.uint8)
    if memory.shape[:-1] != jobs.batch:
        raise ValueError(f"harq holds a batch of shape {memory.shape[:-1]}, not {jobs.batch}")
    jobs.point("harq", rows(memory, np.uint8), "harq_capacity")
    return memory


def _symbol_jobs(array: Array, count: int, symbol_snr: ArrayLike | None, pi2_bpsk: bool) -> Records:
    batch, table, form = _input.symbol_rows(array, count)
    jobs = Records(batch, _c.NrJob(symbol_format=form, pi2_bpsk=pi2_bpsk, new_data=1), _JOB)
    jobs.point("symbols", table)
    if symbol_snr is not None:
        ratios = numbers("symbol_snr", symbol_snr)
        jobs.point("symbol_snr", shared_rows("symbol_snr", ratios, batch, (count,), np.float32))
    return jobs


def _llr_jobs(array: Array, count: int, scale: float | None) -> Records:
    jobs = Records(batch_shape("a real array", array, count, "LLRs"), _c.NrJob(new_data=1), _JOB)
    if array.dtype.kind in "bu" or _input.holds_hard_bits(array):
        raise ValueError(f"a grant takes signed LLRs, not hard bits; {_input.LLRS_OF_BITS}")
    if array.dtype == np.int8:
        jobs.set_factor("llr_scale", "llr_scale", 0.25 if scale is None else float(scale))
        jobs.point("llrs", rows(array, np.int8))
        return jobs
    jobs.set_factor("llr_scale", "llr_scale", 1 if scale is None else float(scale))
    if array.dtype != np.int16:
        with np.errstate(over="ignore", invalid="ignore"):
            steps = rows(array, np.float32) * np.float32(jobs.common.llr_scale * _STEPS)
        array = np.rint(np.clip(np.nan_to_num(steps, copy=False), -32767, 32767))
        jobs.common.llr_scale = 1 / _STEPS
    jobs.point("llrs16", rows(array, np.int16))
    return jobs
