"""Threads, Ctrl-C, fork, garbage collection and wild arguments: what must not end the interpreter."""

import contextlib
import gc
import itertools
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import gigafec
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import gallager, python, random_bits


@pytest.mark.parametrize("task", ["decode", "simulate"])
def test_ctrl_c_from_a_thread_that_needs_the_gil(task):
    """Either task would run for many minutes."""
    mode = gigafec.Mode("wifi-648-1/2")
    noise = np.broadcast_to(
        gigafec.awgn(np.zeros(mode.symbols), 0, seed=1), (200_000, mode.symbols)
    )
    timer = threading.Timer(0.2, signal.pthread_kill, (threading.get_ident(), signal.SIGINT))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        if task == "decode":
            mode.decode(noise, iterations=300, early_stop=False, threads=1, backend="generic")
        else:
            gigafec.simulate(mode, 3, frames=10**12, threads=2)
    signal.signal(signal.SIGINT, before)
    assert mode.decode(mode.encode(random_bits(mode.payload_bits))).ok


def test_threads_share_modes_while_others_come_and_go():
    shared = gigafec.Mode("wifi-648-2/3")

    def work(seed):
        for mode in shared, gigafec.Mode.from_matrix(gallager(60 + 6 * seed)):
            bits = random_bits(1 + seed, mode.payload_bits, seed=seed)
            result = mode.decode(mode.encode(bits), iterations=10 + seed % 6)
            assert_array_equal(result.payload, bits)
        if seed % 16 == 0:
            gc.collect()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(48)))


def test_fork_and_exit_with_work_running():
    script = """
        import multiprocessing, threading, gigafec, numpy as np
        mode = gigafec.Mode("wifi-648-1/2")
        symbols = mode.encode(np.eye(mode.payload_bits))
        receiver = gigafec.Receiver("s2-pl", threads=2)
        receiver.push(symbols)

        def count(mode):
            try:
                receiver.push(symbols)
            except RuntimeError:
                return mode.decode(symbols, snr_db=9).ok.sum()

        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(*pool.map(count, [mode, mode]))
        threading.Thread(target=lambda: [mode.decode(symbols) for _ in iter(int, 1)], daemon=True).start()
        mode.decode(symbols)
    """
    assert python(script=script) == "324 324\n"


def test_wild_arguments_raise_or_work():
    mode, grant = gigafec.Mode("wifi-648-1/2"), {"payload_bits": 24, "base_graph": 2}
    grant |= {"sent_bits": 648, "qm": 2}
    symbols = mode.encode(random_bits(2, 324))
    wild = [None, -1, 0, 1, 3, 2**64, 0.5, 1e-45, 1e38, np.nan, -np.inf, 1j, "", "\udcff", "%s%n"]
    wild += [b"", b"G" * 188, [], [[]], [1, [2]], object(), symbols, symbols.T, np.ones((2, 648))]
    wild += [np.full(324, value) for value in (np.nan, np.inf, -1, 1e38, 1e-45, 1e38j)]
    channel = dict.fromkeys(["snr_db", "gain", "symbol_snr"])
    options = dict.fromkeys(["backend", "iterations", "threads"])
    calls = [
        (gigafec.Mode, {"name": "rs-kp4"}),
        (gigafec.Mode.from_matrix, {"H": gallager(12), "constellation": 4, "permutation": None}),
        (mode.encode, {"bits": random_bits(324), "output": "bits", "packed": False}),
        (mode.decode, {"received": symbols, "input": None, "soft": None, **channel, **options}),
        (mode.decode, {"received": symbols, "symbol_gain": None, "matrices": None}),
        (mode.decode, {"received": np.ones(648), "llr_scale": None, "soft_buffer": None}),
        (mode.demap, {"symbols": symbols, "priors": None, "symbol_gain": None, **channel}),
        (gigafec.nr.Grant, {**grant, "layers": 1, "buffer_limit": 0, "c_init": 0, "groups": 0}),
        (gigafec.nr.Grant(**grant).decode, {"received": symbols, **channel, "snr_db": 3}),
        (
            gigafec.nr.Grant(**grant).decode,
            {"received": np.ones(648), "harq": None, "llr_scale": 1},
        ),
        (gigafec.simulate, {"mode": mode, "snr_db": 9, "frames": 1, "errors": 1, "seed": 1}),
        (gigafec.awgn, {"symbols": symbols, "snr_db": 3, "seed": 1}),
        (gigafec.Receiver, {"mode": "s2-pl,symbol-rate=1e6", "format": None, "sample_rate": 2e6}),
        (lambda x: list(gigafec.Receiver("s2-pl", threads=1).receive(x)), {"x": b""}),
        (gigafec.transmit, {"mode": "eth-25g,period=2", "payload": b"", "format": None}),
        (gigafec.dvb.pack, {"packets": b"", "mode": gigafec.Mode("s2-short-qpsk-1/2")}),
        (gigafec.dvb.scramble, {"bbframe": b""}),
        (gigafec.dvb.Unpacker().unpack, {"frames": []}),
    ]
    for function, good in calls:
        function(**good)
        for name, value in itertools.product(good, wild):
            with contextlib.suppress(ValueError, TypeError, AttributeError):
                function(**{**good, name: value})
