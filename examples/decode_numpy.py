"""Calls gigafec through ctypes: encodes a frame, adds noise with numpy, and decodes it.

usage: decode_numpy.py [PATH_OF_LIBGIGAFEC]
"""

import ctypes as c
import sys

import numpy as np

PAYLOAD_BITS, SYMBOLS = 0, 3  # gfec_size
CF32 = 0  # gfec_format


class Error(c.Structure):
    _fields_ = (("status", c.c_int), ("message", c.c_char * 508))


class Frame(c.Structure):
    _fields_ = (
        ("size", c.c_size_t),
        ("input", c.c_void_p),
        ("input_bytes", c.c_size_t),
        ("payload", c.c_void_p),
        ("payload_bytes", c.c_size_t),
        ("format", c.c_int),
        *((name, c.c_float) for name in ("llr_scale", "gain", "snr")),
        ("optional_buffers", c.c_size_t * 9),  # symbol_gain to soft_output_bytes
        *((name, c.c_uint32) for name in ("ok", "converged", "iterations", "corrected")),
        *((name, c.c_uint32) for name in ("outer", "outer_corrected", "erased", "clipped")),
        *((name, c.c_float) for name in ("used_gain", "used_snr")),
        ("levels", c.c_uint32 * 8),
    )


def call(library: c.CDLL, name: str, *arguments: object) -> None:
    """Calls a function whose last argument is a gfec_error."""
    error = Error()
    if library[name](*arguments, c.byref(error)):
        raise RuntimeError(error.message.decode())


def main() -> int:
    library = c.CDLL(sys.argv[1] if len(sys.argv) > 1 else "libgigafec.so.0")
    library.gfec_mode_size.restype = c.c_size_t
    mode, encoder, decoder = c.c_void_p(), c.c_void_p(), c.c_void_p()
    call(library, "gfec_mode_create", c.byref(mode), b"s2-short-8psk-2/3")
    call(library, "gfec_encoder_create", c.byref(encoder), mode, None)
    call(library, "gfec_decoder_create", c.byref(decoder), mode, None)

    random = np.random.default_rng(1)
    sent = np.packbits(random.integers(0, 2, library.gfec_mode_size(mode, PAYLOAD_BITS)))
    symbols = np.empty(library.gfec_mode_size(mode, SYMBOLS), np.complex64)
    source = (sent.ctypes, c.c_size_t(sent.nbytes))
    target = (symbols.ctypes, c.c_size_t(symbols.nbytes))
    call(library, "gfec_encode", encoder, *source, CF32, *target)

    esn0_db = 8
    noise = random.standard_normal(2 * symbols.size, np.float32).view(np.complex64)
    symbols += noise * (0.5 * 10 ** (-esn0_db / 10)) ** 0.5

    decoded = np.empty_like(sent)
    frame = Frame(c.sizeof(Frame), symbols.ctypes.data, symbols.nbytes, format=CF32)
    frame.payload, frame.payload_bytes = decoded.ctypes.data, decoded.nbytes
    call(library, "gfec_decode", decoder, c.byref(frame), c.c_size_t(1))
    print(f"{frame.iterations} iterations, estimated Es/N0 {10 * np.log10(frame.used_snr):.1f} dB")

    library.gfec_decoder_destroy(decoder)
    library.gfec_encoder_destroy(encoder)
    library.gfec_mode_destroy(mode)
    return 0 if frame.ok and np.array_equal(decoded, sent) else 1


if __name__ == "__main__":
    sys.exit(main())
