"""The library's noise generator."""

import ctypes
import secrets

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _c
from ._arrays import COMPLEX, numbers
from ._c import lib
from ._calls import integer


def awgn(symbols: ArrayLike, snr_db: float, *, seed: int | None = None) -> NDArray[np.complex64]:
    """Returns symbols of mean energy 1 with complex AWGN added, at an Es/N0 in dB.

    A seed gives the same noise on every machine. Without one, each call draws new noise.
    """
    if not snr_db >= -300:
        raise ValueError(f"snr_db must be a number from -300 up, not {snr_db}")
    seed = secrets.randbits(64) if seed is None else integer("seed", seed, 0, 2**64 - 1)
    noisy = np.array(numbers("symbols", symbols, COMPLEX), np.complex64, order="C")
    noise = ctypes.byref(_c.Noise())
    lib.gfec_noise_seed(noise, seed, 0)
    lib.gfec_noise_add(noise, noisy.ctypes.data, noisy.size, 10 ** (-float(snr_db) / 10))
    return noisy
