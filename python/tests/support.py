"""What the tests of the Python package share."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("GIGAFEC_TEST_SHARED", ROOT.parent / "shared")).resolve()


def shared_path(relative):
    if not SHARED.is_dir():
        pytest.skip("../shared is absent")
    return SHARED / relative


def table(path):
    """The rows of a TSV file, as dictionaries."""
    head, *rows = (line.split("\t") for line in path.read_text().splitlines())
    return [dict(zip(head, row)) for row in rows]


def random_bits(*shape, seed=1):
    return np.random.default_rng(seed).integers(0, 2, shape, np.uint8)


def known_payload(bits):
    """The payload behind the known answers in tests/data: the top bytes of a xorshift32."""
    x, data = 0x9E3779B9, []
    for _ in range((bits + 7) // 8):
        x ^= x << 13 & 0xFFFFFFFF
        x ^= x >> 17
        x ^= x << 5 & 0xFFFFFFFF
        data.append(x >> 24)
    return np.unpackbits(np.array(data, np.uint8), count=bits)


def transport_stream(packets):
    rows = np.random.default_rng(1).integers(0, 256, (packets, 188), np.uint8)
    rows[:, 0] = 0x47
    rows[:, 1] &= 0x7F  # transport_error_indicator
    return rows.tobytes()


def gallager(bits, seed=1):
    """A regular (3,6) matrix, which has at least two dependent rows."""
    rng = np.random.default_rng(seed)
    band = np.repeat(np.eye(bits // 6, dtype=np.uint8), 6, axis=1)
    return np.vstack([rng.permutation(band, axis=1) for _ in range(3)])


def python(*words, script=None):
    """Runs another interpreter, and returns its output."""
    words = ("-c", textwrap.dedent(script)) if script else words
    command = [sys.executable, "-B", *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
