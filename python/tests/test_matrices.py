"""Modes from a parity-check matrix, and simulation."""

import json
import os
import pickle
import subprocess

import gigafec
import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from support import ROOT, gallager, random_bits, shared_path, table

H = gallager(240)


def assert_is_the_code_of(matrix, mode):
    bits = random_bits(5, mode.payload_bits)
    codewords = mode.encode(bits, "bits")
    assert not (matrix @ codewords.T.astype(int) % 2).any()
    assert_array_equal(codewords[:, mode.payload_columns], bits)
    assert_array_equal(mode.decode(gigafec.awgn(mode.encode(bits), 30, seed=1)).payload, bits)


def read_alist(path):
    lines = [line.split() for line in path.read_text().splitlines() if line[:1] not in "#"]
    columns, rows = map(int, lines[0])
    matrix = np.zeros((rows + 1, columns), np.uint8)  # row 0 takes the padding
    for column, line in enumerate(lines[4 : 4 + columns]):
        matrix[list(map(int, line)), column] = 1
    return matrix[1:]


@pytest.mark.parametrize("seed", range(20))
def test_random_regular_matrices(seed):
    matrix = gallager(120, seed)
    mode = gigafec.Mode.from_matrix(matrix)
    assert mode.payload_bits >= 62
    assert_is_the_code_of(matrix, mode)


def test_published_matrices():
    folder = shared_path("vectors/matrices")
    sizes = {row["file"]: int(row["k"]) for row in table(folder / "expected.tsv")}
    for name in "10GBPS-ETHERNET_1723_2048", "Mackay_96.3.963", "WIMAX_288_576", "DEBUG_6_3":
        matrix = scipy.sparse.csr_matrix(read_alist(folder / f"{name}.alist"))
        mode = gigafec.Mode.from_matrix(matrix)
        assert mode.payload_bits == sizes[f"{name}.alist"]
        assert_is_the_code_of(matrix, mode)


def with_stored_zero(matrix):
    rows, columns = matrix.nonzero()
    values = np.append(np.ones(len(rows)), 0)
    return scipy.sparse.coo_matrix(
        (values, (np.append(rows, 0), np.append(columns, matrix[0].argmin())))
    )


@pytest.mark.parametrize(
    "form",
    [np.ndarray.tolist, np.asfortranarray, np.float32, np.bool_, with_stored_zero]
    + [scipy.sparse.csc_matrix, scipy.sparse.csr_array, scipy.sparse.lil_matrix],
)
def test_any_form_of_matrix(form):
    mode = pickle.loads(pickle.dumps(gigafec.Mode.from_matrix(form(H))))
    assert mode.payload_bits == gigafec.Mode.from_matrix(H).payload_bits
    assert_is_the_code_of(H, mode)


def test_constellation_and_permutation():
    points = 3 * np.exp(2j * np.pi * np.arange(8) / 8)
    order = np.random.default_rng(1).permutation(240)[:231]
    mode = gigafec.Mode.from_matrix(H, points, order)
    assert_is_the_code_of(H, mode)
    bits = random_bits(mode.payload_bits)
    labels = mode.encode(bits, "bits")[order].reshape(-1, 3) @ [4, 2, 1]
    assert_allclose(mode.encode(bits), points[labels] / 3, atol=1e-6)


@pytest.mark.parametrize("qm", [2, 4, 6, 8])
def test_qam_is_labelled_as_in_nr(qm):
    nr = gigafec.Mode(f"nr,a=552,r1024=500,g=1200,qm={qm}")
    bits = random_bits(552)
    labels = nr.encode(bits, "sent_bits")
    # In this code the last two bits repeat one payload bit; the others are free.
    matrix = np.zeros((1, 1202), int)
    matrix[0, -2:] = 1
    own = gigafec.Mode.from_matrix(matrix, 2**qm, np.arange(1200))
    assert_allclose(own.encode(np.append(labels, 0)), nr.encode(bits), atol=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((H[0],), "shape"),
        ((2 * H,), "only 0 and 1"),
        ((0 * H,), "no ones"),
        ((np.eye(4),), "."),
        ((H, 12), "4096"),
        ((H, [1, -1, 1j]), "3"),
        ((H, [0, np.nan]), "."),
        ((H, None, [0, 240]), "239"),
        ((H, None, [2**32]), "239"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        gigafec.Mode.from_matrix(*arguments)


def test_a_simulation_equals_the_commands():
    command = os.environ.get("GIGAFEC", ROOT / "build" / "gigafec")
    words = "sim wifi-648-1/2 --snr 0.5:0.5:1 --frames 700 --errors 9999 --seed 5 --json"
    output = subprocess.run([command, *words.split()], capture_output=True, check=True).stdout
    expected = json.loads(output)
    points = gigafec.simulate("wifi-648-1/2", snr_db=[0.5, 1], frames=700, seed=5)
    assert len(points) == len(expected) == 2
    for point, line in zip(points, expected):
        for key in "frames", "frame_errors", "bit_errors", "fer", "ber", "ebn0_db":
            assert getattr(point, key) == pytest.approx(line[key], rel=1e-3), key


def test_a_point_ends_at_its_last_error_with_any_threads():
    one, three = (
        gigafec.simulate("wifi-648-1/2", 1.25, frames=10**12, errors=150, threads=threads)[0]
        for threads in (1, 3)
    )
    assert one.frame_errors == 150 and repr(one) == repr(three)
    assert gigafec.simulate("wifi-648-1/2", 1.25, frames=one.frames - 1)[0].frame_errors == 149


def test_other_channels():
    bpsk = gigafec.Mode.from_matrix(H, constellation=2)
    low, high = gigafec.simulate(bpsk, ebn0_db=[-2, 6], frames=100)
    assert low.snr_db == pytest.approx(-2 + 10 * np.log10(bpsk.rate))
    assert low.fer > 0.9 and high.fer == 0
    low, high = gigafec.simulate("wifi-648-1/2", crossover=[0.02, 0.2], frames=100)
    assert (low.fer, high.fer, low.crossover) == (0, 1, 0.02)
    assert gigafec.simulate("wifi-648-1/2", 3, frames=100)[0].fer == 0
    assert gigafec.simulate("wifi-648-1/2", 3, frames=100, fading="rayleigh")[0].fer > 0.1
    for wrong in {}, {"snr_db": 1, "ebn0_db": 1}, {"snr_db": np.nan}, {"crossover": 0}:
        with pytest.raises(ValueError):
            gigafec.simulate("wifi-648-1/2", **wrong)
