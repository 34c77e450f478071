"""Demaps a batch. The engine has no such task, so Python threads share the frames out."""

import ctypes
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ._arrays import Array, Records, addresses
from ._c import lib
from ._calls import Handle, call
from ._options import Settings

MIN_BITS_A_THREAD = 1 << 17  # about a millisecond, which pays for starting one


def demap(mode: Handle, frames: Records, priors: Array | None, bits: int, how: Settings) -> Array:
    """Returns a row of extrinsic LLRs for each frame."""
    extrinsic = np.empty((frames.count, bits), np.float32)
    table, stop = frames.table, threading.Event()

    def work(share: slice) -> None:
        options = ctypes.byref(how.struct())
        demapper = Handle(lib.gfec_demapper_create, lib.gfec_demapper_destroy, mode, options)
        demapper.needs.append(mode)
        structs, outputs = addresses(table[share]), addresses(extrinsic[share])
        inputs = np.zeros_like(structs) if priors is None else addresses(priors[share])
        for pointers in np.stack([structs, inputs, outputs], axis=1).tolist():
            if stop.is_set():
                break
            call(lib.gfec_demap, demapper, *pointers, bits)

    threads = min(how.threads or lib.gfec_usable_cores(), extrinsic.size // MIN_BITS_A_THREAD)
    if threads < 2:
        work(slice(None))
        return extrinsic
    with ThreadPoolExecutor(threads) as pool:
        try:
            list(pool.map(work, (slice(first, None, threads) for first in range(threads))))
        finally:
            stop.set()
    return extrinsic
