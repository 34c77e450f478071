"""Times the Python package beside `gigafec bench`, and beside the `ldpc` package.

usage: speed.py GIGAFEC_COMMAND [THREADS]

Runs of the two sides alternate, and each figure is a median. Needs `pip install ldpc`.
"""

import json
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import gigafec
import numpy as np

FRAMES, ROUNDS, SECONDS = 1000, 5, 0.1
MODES = "wifi-648-1/2", "wifi-1944-1/2", "nr-bg1", "s2-normal-8psk-3/5"


def calls_a_second(function: Callable[[], object]) -> float:
    function()
    start, calls = time.perf_counter(), 0
    while (elapsed := time.perf_counter() - start) < SECONDS:
        function()
        calls += 1
    return calls / elapsed


def beside_bench(command: str, name: str, threads: int) -> None:
    mode = gigafec.Mode(name)
    snr_db = round(mode.threshold_db + 1, 2)
    bits = np.random.default_rng(1).integers(0, 2, (FRAMES, mode.payload_bits), np.uint8)
    symbols = gigafec.awgn(mode.encode(bits), snr_db, seed=1)
    told = partial(mode.decode, symbols, snr_db=snr_db, gain=1, threads=threads)  # as bench is
    ways = {
        "packed": lambda: told().packed,
        "payload": lambda: told().payload,
        "blind": lambda: mode.decode(symbols, threads=threads).payload,
    }
    words = f"bench {name} --snr {snr_db} --threads {threads} --seconds {SECONDS} --json".split()
    rates, shares = [], []
    for _ in range(ROUNDS):
        rates.append(json.loads(subprocess.check_output([command, *words]))["info_mbps"])
        shares.append([calls_a_second(way) * bits.size / 1e6 / rates[-1] for way in ways.values()])
    medians = (f"{way} {share:.2f}" for way, share in zip(ways, np.median(shares, axis=0)))
    print(f"{name}: bench {statistics.median(rates):.0f} Mbit/s; shares: {', '.join(medians)}")


def beside_ldpc(snr_db: float = 2.2, frames: int = 200) -> None:
    """One thread each, on a regular (3,6) matrix, from the same LLRs, with up to 25 iterations."""
    import ldpc

    rng = np.random.default_rng(1)
    band = np.repeat(np.eye(168, dtype=np.uint8), 6, axis=1)
    matrix = np.vstack([rng.permutation(band, axis=1) for _ in range(3)])
    mode = gigafec.Mode.from_matrix(matrix)
    bits = rng.integers(0, 2, (FRAMES, mode.payload_bits), np.uint8)
    llrs = mode.demap(gigafec.awgn(mode.encode(bits), snr_db, seed=1), snr_db=snr_db, gain=1)
    hard, flip_probabilities = (llrs < 0).astype(np.uint8), 1 / (1 + np.exp(abs(llrs), dtype=float))

    def ours() -> Any:
        return mode.decode(llrs, llr_scale=1, threads=1).payload

    def theirs(decoder: Any, count: int) -> Any:
        words = []
        for word, probabilities in zip(hard[:count], flip_probabilities):
            decoder.update_channel_probs(probabilities)
            words.append(decoder.decode(word))
        return np.array(words)[:, mode.payload_columns]

    for method, schedule, factor in (
        ("product_sum", "parallel", 1.0),
        ("minimum_sum", "parallel", 0.8),
    ):
        decoder = ldpc.BpDecoder(
            matrix,
            error_rate=0.1,
            max_iter=25,
            bp_method=method,
            schedule=schedule,
            ms_scaling_factor=factor,
            input_vector_type="received_vector",
        )
        peer = partial(theirs, decoder, frames)
        runs = [(calls_a_second(ours) * FRAMES, calls_a_second(peer) * frames) for _ in range(3)]
        own_rate, peer_rate = np.median(runs, axis=0) * mode.payload_bits / 1e6
        wrong = [(got != bits).any(axis=1).sum() for got in (ours(), theirs(decoder, FRAMES))]
        print(
            f"gigafec {own_rate:.1f} Mbit/s, {wrong[0]} of {FRAMES} frames wrong; "
            f"ldpc {ldpc.__version__} {method} {peer_rate:.2f} Mbit/s, {wrong[1]} wrong"
        )


if __name__ == "__main__":
    for each in MODES:
        beside_bench(sys.argv[1], each, int(sys.argv[2]) if len(sys.argv) > 2 else 1)
    beside_ldpc()
