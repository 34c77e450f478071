"""Encoding, decoding and demapping with the built-in modes."""

import copy
import doctest
import pickle
import zlib

import gigafec
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import ROOT, known_payload, random_bits, table

WIFI = gigafec.Mode("wifi-648-1/2")
BITS = random_bits(12, WIFI.payload_bits)
CODEWORDS = WIFI.encode(BITS, output="bits")
SYMBOLS = gigafec.awgn(WIFI.encode(BITS), 4, seed=1)
LLRS = WIFI.demap(SYMBOLS, snr_db=4, gain=1)


def assert_decodes(result, bits=BITS):
    assert_array_equal(result.payload, bits, strict=True)
    assert result.ok.shape == result.iterations.shape == bits.shape[:-1]
    assert result.ok.all()


def test_the_packages_docstring():
    assert doctest.testmod(gigafec) == (0, 5)


def test_descriptions():
    mode = gigafec.Mode("S2-short-8psk-3/5")
    assert (mode.name, mode.info["standard"]) == ("s2-short-8psk-3_5", "DVB-S2")
    assert (mode.payload_bits, mode.coded_bits, mode.symbols) == (9552, 16200, 5400)
    assert mode.info["pls_code"] == 50 and 5 < mode.threshold_db < 6.5
    assert mode.name in gigafec.modes() and "s2-pl" in gigafec.stream_modes()
    bits = random_bits(mode.payload_bits)
    assert_array_equal(mode.encode(bits, "sent_bits"), mode.encode(bits, "bits")[mode.permutation])


def test_outside_known_answers():
    for row in table(ROOT / "tests/data/wifi/codes.tsv"):
        mode = gigafec.Mode(row["mode"])
        codeword = mode.encode(known_payload(mode.payload_bits), output="bits")
        assert f"{zlib.crc32(np.packbits(codeword)):08x}" == row["crc"]
    for row in table(ROOT / "tests/data/dvb-modes.tsv")[:30:5]:
        mode, first = gigafec.Mode(row["mode"]), np.array(row["first_symbols"].split(), float)
        symbols = mode.encode(known_payload(mode.payload_bits))
        assert symbols.dtype == np.complex64
        assert_allclose(symbols.view(np.float32)[: len(first)], first, atol=1e-5)


@pytest.mark.parametrize(
    "name",
    ["s2-short-16apsk-2/3", "nr-bg2,z=7", "turbo-lte,k=40", "rs-kp4", "mlc-16qam", "pon-50g"]
    + ["vht,bw=20,mcs=3,nss=1,fec=bcc,length=100", "nr,a=552,r1024=500,g=1200,qm=2"],
)
def test_each_family(name):
    mode = gigafec.Mode(name)
    bits = random_bits(3, mode.payload_bits)
    assert_decodes(
        mode.decode(gigafec.awgn(mode.encode(bits), mode.threshold_db + 4, seed=1)), bits
    )
    assert_decodes(mode.decode(1 - 2.0 * mode.encode(bits, "bits")), bits)


@pytest.mark.parametrize("dtype", ["?", "i1", "u1", ">u2", "i8", "f2", "f8"])
def test_payloads_of_any_dtype(dtype):
    assert_array_equal(WIFI.encode(BITS.astype(dtype), "bits"), CODEWORDS)


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


LAYOUTS = {
    "list": lambda x: x.tolist(),
    "fortran": np.asfortranarray,
    "every other value": lambda x: np.repeat(x, 2, axis=1)[:, ::2],
    "every other row": lambda x: np.repeat(x, 2, axis=0)[::2],
    "backwards rows": lambda x: x[::-1].copy()[::-1],
    "backwards values": lambda x: x[:, ::-1].copy()[:, ::-1],
    "swapped bytes": lambda x: x.astype(x.dtype.newbyteorder()),
    "wide": lambda x: x.astype(np.result_type(x, np.longdouble)),
    "unaligned": unaligned,
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_any_layout(layout):
    assert_array_equal(WIFI.encode(layout(BITS), "bits"), CODEWORDS)
    assert_decodes(WIFI.decode(layout(SYMBOLS)))
    assert_decodes(WIFI.decode(layout(LLRS)))
    with_priors = WIFI.demap(layout(SYMBOLS), layout(LLRS), snr_db=4, gain=1)
    assert_allclose(with_priors, LLRS, atol=0.02)  # QPSK's two bits are independent


@pytest.mark.parametrize("batch", [(), (1,), (3, 4), (2, 1, 3), (0,), (2, 0)])
def test_any_batch_shape(batch):
    bits = random_bits(*batch, WIFI.payload_bits)
    symbols = WIFI.encode(bits)
    assert symbols.shape == (*batch, WIFI.symbols)
    result = WIFI.decode(symbols, snr_db=np.full(batch, 9), soft="posterior")
    assert_decodes(result, bits)
    assert_array_equal(result.soft < 0, WIFI.encode(bits, "bits"))
    assert_array_equal(WIFI.demap(symbols) < 0, result.soft < 0)


def test_an_array_that_fits_is_read_in_place():
    for array in SYMBOLS, SYMBOLS[::-2], LLRS, LLRS.astype(np.int8):
        pointers = WIFI.decode(array)._table["input"]
        assert pointers.tolist() == [row.ctypes.data for row in array]


def test_other_forms_of_input():
    for dtype in np.int8, np.int16, np.int64, np.float16:
        assert_decodes(WIFI.decode((4 * LLRS).astype(dtype)))
    assert_decodes(WIFI.decode((4 * LLRS).astype(np.int8), llr_scale=0.25))
    pairs = np.stack([SYMBOLS.real, SYMBOLS.imag], axis=-1)
    for dtype, scale, zero in ("i2", 3000, 0), (">i2", 3000, 0), ("i1", 30, 0), ("u1", 30, 128):
        assert_decodes(WIFI.decode((scale * pairs + zero).astype(dtype), input="symbols"))
    assert_decodes(WIFI.decode(pairs.astype(float), input="symbols"))
    packed = WIFI.encode(np.packbits(BITS, axis=1), "packed", packed=True)
    assert_array_equal(WIFI.decode(packed, input="packed").packed, np.packbits(BITS, axis=1))

    mode = gigafec.Mode("s2-short-8psk-3/5")
    bits = random_bits(mode.payload_bits)
    sent = mode.encode(bits, "sent_bits")
    assert_decodes(mode.decode(sent, input="sent_bits"), bits)
    assert_decodes(mode.decode(1 - 2.0 * sent, input="sent_llrs"), bits)


@pytest.mark.parametrize("dtype", ["?", "u1", "i1", "i8", "f8"])
def test_zeros_and_ones_are_hard_decisions(dtype):
    flips = np.random.default_rng(1).random(CODEWORDS.shape) < 0.02
    result = WIFI.decode((CODEWORDS ^ flips).astype(dtype))
    assert_decodes(result)
    assert result.corrected.sum() > 0


def test_bad_frames_fail_alone():
    symbols = SYMBOLS.astype(complex)
    symbols[1], symbols[2], symbols[3, :5], symbols[4, 0] = 0, np.nan, np.nan, 1e300
    result = WIFI.decode(symbols)
    assert np.flatnonzero(~result.ok).tolist() == [1, 2]
    assert_array_equal(result.payload[result.ok], BITS[result.ok])
    assert result.erased[3] > 0 == result.erased[0]
    assert not WIFI.decode(np.zeros(WIFI.coded_bits, int)).ok


def test_what_is_known_of_the_channel():
    blind = WIFI.decode(7 * SYMBOLS)
    assert_allclose([blind.gain.mean(), blind.snr_db.mean()], [7, 4], atol=0.5)
    told = WIFI.decode(SYMBOLS, snr_db=np.arange(12) / 4, gain=0.9)
    assert_allclose(told.snr_db, np.arange(12) / 4, atol=1e-4)
    assert_allclose(told.gain, 0.9)

    jammed, ratios = SYMBOLS.copy(), np.full(WIFI.symbols, 2.5)
    jammed[:, ::9], ratios[::9] = -jammed[:, ::9], 0
    assert not WIFI.decode(jammed, snr_db=4, gain=1).ok.any()
    assert_decodes(WIFI.decode(jammed, symbol_snr=ratios))
    gains = np.random.default_rng(1).uniform(0.1, 10, SYMBOLS.shape)
    assert_allclose(WIFI.demap(gains * SYMBOLS, symbol_gain=gains, snr_db=4), LLRS, atol=0.02)


def test_mimo():
    mode, rng = gigafec.Mode("mimo-short-1/2,qam=4+4,rx=3"), np.random.default_rng(1)
    bits = random_bits(2, mode.payload_bits)
    sent = mode.encode(bits).reshape(2, -1, 2, 1)
    matrices = rng.standard_normal((2, sent.shape[1], 3, 4)).view(complex) / 2**0.5
    received = gigafec.awgn(matrices @ sent, 10, seed=1).reshape(2, -1)
    assert_decodes(mode.decode(received, matrices=matrices, snr_db=10), bits)
    with pytest.raises(ValueError, match=r"\(2, 4050, 3, 2\)"):
        mode.decode(received, matrices=matrices.swapaxes(2, 3))


def test_options():
    assert (WIFI.decode(SYMBOLS, iterations=7, early_stop=False).iterations == 7).all()
    assert WIFI.decode(SYMBOLS).iterations.max() < 7
    best = WIFI.decode(LLRS, soft="posterior", iterations=2).soft
    assert (WIFI.decode(LLRS, soft="posterior", iterations=2, rule="fast").soft != best).any()
    on_cpu = [name for name in gigafec.backends() if name not in ("cuda", "opencl")]
    assert "generic" in on_cpu
    for threads, name in enumerate(on_cpu, 1):
        result = WIFI.decode(LLRS, soft="posterior", iterations=2, backend=name, threads=threads)
        assert_array_equal(result.soft, best)


def test_the_demapper_and_soft_output_give_true_llrs():
    expected = 8**0.5 * 10**0.4 * SYMBOLS.view(np.float32)  # QPSK in AWGN
    assert_allclose(abs(LLRS), abs(expected), atol=0.02)
    assert_array_equal((LLRS < 0).mean(axis=1) > 0.3, True)
    assert ((LLRS < 0) != CODEWORDS).mean() < 0.07
    alone = WIFI.decode(SYMBOLS, snr_db=4, gain=1, soft="posterior", last_stage="demap").soft
    assert_allclose(alone.clip(-5, 5), LLRS.clip(-5, 5), atol=0.15)
    posterior, extrinsic = (
        WIFI.decode(LLRS, llr_scale=1, iterations=1, early_stop=False, soft=kind).soft
        for kind in ("posterior", "extrinsic")
    )
    small = (abs(posterior) < 7) & (abs(LLRS) < 5)
    assert_allclose((posterior - extrinsic)[small], LLRS[small], atol=0.15)


def test_the_demappers_threads_keep_the_order():
    many = np.tile(SYMBOLS, (60, 1))
    assert_array_equal(WIFI.demap(many, snr_db=4, gain=1, threads=3), np.tile(LLRS, (60, 1)))


def test_retransmissions_add_up_in_a_soft_buffer():
    modes = [gigafec.Mode(f"nr,a=2024,r1024=700,g=3000,qm=2,rv={rv}") for rv in (0, 2)]
    bits, buffer = random_bits(4, 2024), modes[0].soft_buffer(4)
    first, second = (
        mode.decode(gigafec.awgn(mode.encode(bits), 1, seed=seed), soft_buffer=buffer)
        for seed, mode in enumerate(modes)
    )
    assert not first.ok.any()
    assert_decodes(second, bits)
    for wrong in buffer[:3], buffer.tolist(), np.broadcast_to(buffer[0], buffer.shape):
        with pytest.raises(ValueError, match="soft_buffer must be"):
            modes[0].decode(modes[0].encode(bits), soft_buffer=wrong)


def test_pickling():
    assert_decodes(pickle.loads(pickle.dumps(copy.deepcopy(WIFI).decode(SYMBOLS))))


def test_awgn():
    noise = gigafec.awgn(np.zeros(100_000), 10, seed=2)
    assert_allclose([noise.real.var(), noise.imag.var()], 0.05, rtol=0.03)
    assert_array_equal(noise, gigafec.awgn(np.zeros(100_000), 10, seed=2))
    assert gigafec.awgn([0], 10) != gigafec.awgn([0], 10)


@pytest.mark.parametrize(
    ("call", "exception", "message"),
    [
        (lambda: gigafec.Mode("wifi-1944-1/7"), ValueError, "wifi-1944-1_2"),
        (lambda: gigafec.Mode("s2-pl"), ValueError, "Receiver"),
        (lambda: gigafec.Mode("rs-kp4\0,n=3"), ValueError, "null"),
        (lambda: WIFI.encode(BITS[:, 1:]), ValueError, r"\(\.\.\., 324\).*\(12, 323\)"),
        (lambda: WIFI.encode(BITS.ravel()), ValueError, "324"),
        (lambda: WIFI.encode(2 * BITS), ValueError, "only 0 and 1"),
        (lambda: WIFI.encode(BITS / 2), ValueError, "only 0 and 1"),
        (lambda: WIFI.encode(-BITS.astype(int)), ValueError, "only 0 and 1"),
        (lambda: WIFI.encode(BITS, "llrs"), ValueError, "output must be one of"),
        (lambda: WIFI.decode(SYMBOLS.T), ValueError, "324 symbols"),
        (lambda: WIFI.decode(SYMBOLS.real), ValueError, "648 LLRs"),
        (lambda: WIFI.decode(1 - 2 * CODEWORDS), ValueError, "signed type"),
        (lambda: WIFI.decode("0101"), TypeError, "must hold numbers"),
        (lambda: WIFI.decode(SYMBOLS, snr_db=[1, 2]), ValueError, r"shape \(12,\)"),
        (lambda: WIFI.decode(SYMBOLS, snr_db=np.nan), ValueError, "snr_db"),
        (lambda: WIFI.decode(SYMBOLS, gain=1j), TypeError, "real"),
        (lambda: WIFI.decode(LLRS, snr_db=3), ValueError, "describe symbols"),
        (lambda: WIFI.decode(SYMBOLS, iterations=2**32 + 5), ValueError, "iterations"),
        (lambda: WIFI.decode(SYMBOLS, iteration=5), TypeError, "iteration"),
        (lambda: WIFI.decode(SYMBOLS, backend="abacus"), ValueError, "abacus"),
        (lambda: WIFI.decode(SYMBOLS).soft, AttributeError, "soft="),
        (lambda: WIFI.demap(SYMBOLS, LLRS[:, 1:]), ValueError, "648 LLRs"),
    ],
)
def test_refusals(call, exception, message):
    with pytest.raises(exception, match=message):
        call()
