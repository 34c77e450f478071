"""Monte Carlo error rates, with the counts that `gigafec sim` gives."""

from __future__ import annotations

import ctypes
import dataclasses
import math
import threading
from collections import Counter, deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from typing import TYPE_CHECKING, Literal

from numpy.typing import ArrayLike

from . import _c
from ._arrays import numbers
from ._c import lib
from ._calls import Handle, call, choice, integer
from ._mode import Mode
from ._options import Options, Settings, settings

if TYPE_CHECKING:
    from typing_extensions import Unpack

_FADINGS = {None: _c.FADING_USUAL, "none": _c.FADING_NONE, "rayleigh": _c.FADING_RAYLEIGH}
_COUNTS = "frames", "frame_errors", "undetected_errors", "bit_errors", "iterations"
_RANGE_BITS = 1 << 20  # coded bits in one call: some milliseconds, so that Ctrl-C is prompt


@dataclasses.dataclass(frozen=True)
class Point:
    """One point of an error-rate curve."""

    snr_db: float
    """Es/N0; NaN for a binary symmetric channel."""
    ebn0_db: float
    """Es/N0 for each payload bit; NaN for a binary symmetric channel."""
    crossover: float
    """The binary symmetric channel's bit error rate; NaN for other channels."""
    fer: float
    ber: float
    frames: int
    frame_errors: int
    """Frames with a wrong payload."""
    undetected_errors: int
    """Those of them that the decoder reported as ok."""
    bit_errors: int
    iterations: float
    """The mean for a frame."""


class _Simulation:
    """Shares the frames of a point among threads, each of which has a simulator of its own."""

    def __init__(self, mode: Mode, how: Settings, fading: int, seed: int) -> None:
        self._mode = mode._handle
        self._options = _c.SimulatorOptions(
            decoding=ctypes.pointer(how.struct()),
            fading=ctypes.pointer(_c.FadingOptions(kind=fading)),
            seed=seed,
        )
        self._local = threading.local()
        self._threads = how.threads or lib.gfec_usable_cores()
        self._batch = max(1, lib.gfec_mode_batch(self._mode, how.backend))
        self._max_batches = max(1, _RANGE_BITS // (mode.coded_bits * self._batch))
        self.pool = ThreadPoolExecutor(self._threads)

    def _run(self, point: _c.Point) -> _c.Point:
        if not hasattr(self._local, "simulator"):
            functions = lib.gfec_simulator_create, lib.gfec_simulator_destroy
            self._local.simulator = Handle(*functions, self._mode, ctypes.byref(self._options))
            self._local.simulator.needs.append(self._mode)
        call(lib.gfec_simulate, self._local.simulator, ctypes.byref(point))
        return point

    def _submit(self, frames: int, channel: dict[str, float]) -> Iterator[Future[_c.Point]]:
        step = self._batch * min(self._max_batches, -(-frames // (self._batch * self._threads)))
        for first in range(0, frames, step):
            point = _c.Point(first_frame=first, max_frames=min(step, frames - first), **channel)
            yield self.pool.submit(self._run, point)

    def count(self, frames: int, errors: int | None, **channel: float) -> Counter[str]:
        """Adds the ranges up in order, so that the counts do not depend on the threads."""
        total: Counter[str] = Counter()
        ranges = self._submit(frames, channel)
        running = deque(islice(ranges, 2 * self._threads))
        while running and total["frame_errors"] != errors:
            point = running.popleft().result()
            if errors and total["frame_errors"] + point.frame_errors >= errors:
                for future in running:
                    future.cancel()
                point.max_frame_errors = errors - total["frame_errors"]
                self.pool.submit(self._run, point).result()  # again, as far as the last error
            else:
                running.extend(islice(ranges, 1))
            total.update({name: getattr(point, name) for name in _COUNTS})
        return total


def _values(name: str, given: ArrayLike) -> list[float]:
    return [float(value) for value in numbers(name, given).flat]


def simulate(
    mode: Mode | str,
    snr_db: ArrayLike | None = None,
    *,
    ebn0_db: ArrayLike | None = None,
    crossover: ArrayLike | None = None,
    frames: int = 1000,
    errors: int | None = None,
    fading: Literal["none", "rayleigh"] | None = None,
    seed: int = 1,
    **options: Unpack[Options],
) -> list[Point]:
    """Measures error rates with random payloads, and returns a Point for each value of the channel.

    snr_db, ebn0_db, crossover: give one of them: Es/N0, Eb/N0, or the bit error rates of a binary
        symmetric channel. The decoder is told the SNR and any fading.
    frames: the maximum for each point.
    errors: ends a point at this many frame errors.
    fading: default: Rayleigh for a MIMO mode, and otherwise none.
    seed: the same seed gives the same counts, with any back end and any number of threads.
    """
    mode = mode if isinstance(mode, Mode) else Mode(mode)
    frames = integer("frames", frames, 1, 2**63)
    errors = None if errors is None else integer("errors", errors, 1, 2**63)
    offset_db = 10 * math.log10(mode.payload_bits / mode.symbols)
    if snr_db is not None and ebn0_db is None and crossover is None:
        channels = [(db, math.nan) for db in _values("snr_db", snr_db)]
    elif ebn0_db is not None and snr_db is None and crossover is None:
        channels = [(db + offset_db, math.nan) for db in _values("ebn0_db", ebn0_db)]
    elif crossover is not None and snr_db is None and ebn0_db is None:
        channels = [(math.nan, rate) for rate in _values("crossover", crossover)]
        if fading == "rayleigh" or not all(0 < rate <= 0.5 for _, rate in channels):
            raise ValueError("crossover must be above 0 and at most 0.5, and excludes fading")
    else:
        raise ValueError("give one of snr_db, ebn0_db and crossover")

    kind, seed = choice("fading", fading, _FADINGS), integer("seed", seed, 0, 2**64 - 1)
    simulation, points = _Simulation(mode, settings(options), kind, seed), []
    try:
        for db, rate in channels:
            channel = {"esn0_db": db} if crossover is None else {"crossover": rate}
            total = simulation.count(frames, errors, **channel)
            counted, wrong, undetected, bits, iterations = (total[name] for name in _COUNTS)
            rates = wrong / counted, bits / (counted * mode.payload_bits)
            counts = counted, wrong, undetected, bits
            points.append(Point(db, db - offset_db, rate, *rates, *counts, iterations / counted))
    finally:
        simulation.pool.shutdown(cancel_futures=True)
    return points
