"""NR grants and HARQ."""

import zlib
from dataclasses import replace

import gigafec
import numpy as np
import pytest
from gigafec import nr
from numpy.testing import assert_array_equal
from support import ROOT, known_payload, random_bits, table

GRANT = nr.Grant(payload_bits=25104, base_graph=1, sent_bits=36000, qm=2, c_init=77)


def send(grant, bits, snr_db, seed=1):
    """QPSK symbols, and their true LLRs."""
    symbols = ((1 - 2.0 * grant.encode(bits)) / 2**0.5).view(complex)
    symbols = gigafec.awgn(symbols, snr_db, seed=seed)
    return symbols, 8**0.5 * 10 ** (snr_db / 10) * symbols.view(np.float32)


def test_outside_known_answers():
    rows = table(ROOT / "tests/data/nr/transport_blocks.tsv")
    for row in rows[:: len(rows) // 10]:
        keys = {k: int(v) for k, v in (item.split("=") for item in row["mode"].split(",")[1:])}
        grant = nr.Grant(
            payload_bits=keys["a"],
            base_graph=nr.base_graph(keys["a"], keys["r1024"] / 1024),
            sent_bits=keys["g"],
            buffer_limit=keys["nref"],
            **{key: keys[key] for key in ("qm", "layers", "rv")},
        )
        sent = grant.encode(known_payload(grant.payload_bits))
        assert f"{zlib.crc32(np.packbits(sent)):08x}" == row["crc"], row["mode"]


def test_every_form_of_input():
    bits = random_bits(2, GRANT.payload_bits)
    symbols, llrs = send(GRANT, bits, 5)
    llrs[:, :3] = np.nan, 0, np.nan
    clean = np.nan_to_num(llrs)
    for received, known in [
        (llrs, {}),
        (llrs.astype(float) * 1e4, {"llr_scale": 1e-4}),
        (np.clip(4 * clean, -127, 127).astype(np.int8), {}),
        ((100 * clean).astype(np.int16), {"llr_scale": 0.01}),
        (3 * symbols, {"snr_db": 5, "gain": 3}),
        (symbols, {"symbol_snr": np.full(18000, 3.2)}),
    ]:
        result = GRANT.decode(received, **known)
        assert result.ok.all() and result.blocks_passed.tolist() == [3, 3]
        assert_array_equal(result.payload, bits)
    assert not replace(GRANT, c_init=78).decode(llrs[0]).ok


def test_harq_combines_transmissions():
    bits, harq, again = random_bits(2, GRANT.payload_bits), nr.Harq(), replace(GRANT, rv=2)
    first, second = send(GRANT, bits, 1)[1], send(again, bits, 1, seed=2)[1]
    assert not GRANT.decode(first, harq).ok.any() and not again.decode(second).ok.any()
    with pytest.raises(ValueError, match=r"shape \(2,\)"):
        again.decode(second[0], harq)
    with pytest.raises(ValueError, match="HARQ|harq"):
        replace(again, payload_bits=8424).decode(second, harq)
    result = again.decode(second, harq)
    assert result.ok.all()
    assert_array_equal(result.payload, bits)


def test_only_the_failed_group_is_sent_again():
    grant, harq = replace(GRANT, groups=4, groups_sent=0b111), nr.Harq()
    bits = random_bits(grant.payload_bits)
    llrs = send(grant, bits, 6)[1]
    llrs[12000:24000] = 0
    assert grant.decode(llrs, harq).groups_passed == 0b101
    again = replace(grant, groups_sent=0b010, sent_bits=12000)
    assert_array_equal(again.decode(send(again, bits, 6)[1], harq).payload, bits)


def test_more_blocks_than_the_engine_holds():
    grant = nr.Grant(payload_bits=24, base_graph=2, sent_bits=120, qm=2)
    bits = random_bits(300, 24)
    assert_array_equal(grant.decode(send(grant, bits, 6)[1], threads=1).payload, bits)


def test_refusals():
    for wrong in {"qm": 0}, {"rv": 4}, {"sent_bits": 36001}, {"payload_bits": 2**32 + 24}:
        with pytest.raises(ValueError):
            replace(GRANT, **wrong)
    with pytest.raises(ValueError, match="36000 LLRs"):
        GRANT.decode(np.zeros(100))
    with pytest.raises(ValueError, match="snr_db"):
        GRANT.decode(np.zeros(18000, complex))
    with pytest.raises(ValueError, match="signed"):
        GRANT.decode(np.arange(36000) % 2)
