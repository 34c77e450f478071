"""Receivers and transmitters for signals that do not come cut into frames."""

from __future__ import annotations

import ctypes
import dataclasses
import itertools
import math
import os
import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from . import _c
from ._arrays import COMPLEX, Array, Bits, Data, cast, numbers
from ._c import lib
from ._calls import Function, Handle, call, choice, description, text
from ._options import Options, Settings, settings

if TYPE_CHECKING:
    from typing_extensions import Unpack

Format = Literal[
    "cf32", "ci16", "ci8", "cu8", "f32", "i16", "i8", "llr32", "llr8", "bits", "lsb", "sym"
]

# The library's format, and the type of one real value.
_FORMATS: dict[str, tuple[int, type]] = {
    "cf32": (_c.STREAM_CF32, np.float32),
    "ci16": (_c.STREAM_CI16, np.int16),
    "ci8": (_c.STREAM_CI8, np.int8),
    "cu8": (_c.STREAM_CU8, np.uint8),
    "f32": (_c.STREAM_F32, np.float32),
    "i16": (_c.STREAM_I16, np.int16),
    "i8": (_c.STREAM_I8, np.int8),
    "llr32": (_c.STREAM_LLR32, np.float32),
    "llr8": (_c.STREAM_LLR8, np.int8),
    "bits": (_c.STREAM_BITS, np.uint8),
    "lsb": (_c.STREAM_BITS_LSB, np.uint8),
    "sym": (_c.STREAM_U8, np.uint8),
}

# What a real dtype means to each family. "float" stands for all that are not listed.
_REAL_FORMATS = {
    "s2-pl": {"float": "cf32", "int16": "ci16", "int8": "ci8", "uint8": "cu8"},
    "ofec": {"float": "llr32", "int16": "ci16", "int8": "llr8", "uint8": "bits"},
    "eth": {"float": "f32", "int16": "i16", "int8": "i8", "uint8": "bits", "bool": "sym"},
}

_PIECE = 1 << 20  # values that receive() converts and pushes at a time


@dataclasses.dataclass(frozen=True)
class Frame:
    """A received frame. One that failed keeps its place."""

    data: bytes = dataclasses.field(repr=False)
    """A scrambled BBFRAME (see gigafec.dvb), an oFEC payload, or a MAC frame without its FCS."""
    ok: bool
    gap: bool
    """Whether frames are missing before this one."""
    position: int
    """Of the frame's start in the signal, in samples, bits or LLRs."""
    iterations: int
    info: dict[str, Any]
    """What the family measured, such as "mode" and "snr_db" for DVB-S2, or "pre_fec_ber"."""


def _family(mode: str) -> str:
    if family := lib.gfec_stream_family(text("mode", mode)):
        return os.fsdecode(family)
    raise ValueError(f"{mode} is not one of gigafec.stream_modes()")


class _Stream(Handle):
    def __init__(self, mode: str, role: int, how: Settings, **members: object) -> None:
        decoding = ctypes.pointer(how.struct())
        options = _c.StreamOptions(decoding=decoding, threads=how.threads, **members)
        arguments = text("mode", mode), role, ctypes.byref(options)
        super().__init__(lib.gfec_stream_create, lib.gfec_stream_destroy, *arguments)
        self.info = description(lib.gfec_stream_key, lib.gfec_stream_value, self)

    def push(self, lane: int, data: Array) -> Array:
        """Returns the bytes for which there was no room."""
        taken = ctypes.c_size_t()
        call(lib.gfec_stream_push, self, lane, data.ctypes.data, data.size, ctypes.byref(taken))
        return data[taken.value :]

    def pull(self) -> Iterator[tuple[_c.StreamFrame, bytes]]:
        frame = _c.StreamFrame()
        while call(lib.gfec_stream_pull, self, ctypes.byref(frame)):
            yield frame, ctypes.string_at(frame.data, frame.bytes)

    def facts(self, function: Function, struct: _c.Growing) -> dict[str, Any]:
        call(function, self, ctypes.byref(struct))
        return struct.as_dict()

    def listed(self, function: Function, struct: _c.Growing) -> Iterator[dict[str, Any]]:
        for index in itertools.count():
            if not call(function, self, index, ctypes.byref(struct)):
                return
            yield struct.as_dict()


def _db(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf


def _frame_info(stream: _Stream, family: str) -> dict[str, Any]:
    if family == "s2-pl":
        found = _c.S2plFrameInfo()
        info = stream.facts(lib.gfec_s2pl_last_frame, found)
        snr = _c.Frame.from_address(found.decoded).used_snr
        return {"mode": os.fsdecode(lib.gfec_mode_name(found.mode)), "snr_db": _db(snr), **info}
    if family == "ofec":
        info = stream.facts(lib.gfec_ofec_frame_facts, _c.OfecFacts())
        return {"snr_db": [_db(snr) for snr in info.pop("snr")], **info}
    return {}


def _summary(stream: _Stream, family: str) -> dict[str, Any]:
    if family == "s2-pl":
        return stream.facts(lib.gfec_s2pl_summarise, _c.S2plSummary())
    if family == "eth":
        return stream.facts(lib.gfec_eth_get_stats, _c.EthStats()) | {
            "lanes": list(stream.listed(lib.gfec_eth_get_lane, _c.EthLane())),
            "inputs": list(stream.listed(lib.gfec_eth_get_input, _c.EthInput())),
            "events": list(stream.listed(lib.gfec_eth_get_event, _c.EthEvent())),
        }
    return {}


def _as_bytes(signal: Data, form: str) -> Array:
    """The signal in a format, as flat bytes. A bytes object is taken to be in it already."""
    array, dtype = numbers("the signal", signal, COMPLEX), _FORMATS[form][1]
    if isinstance(signal, (bytes, bytearray)):
        return array
    if array.dtype.kind == "c" and form == "cf32":
        dtype = np.complex64
    elif array.dtype.kind == "b" and form == "sym":
        dtype = np.bool_
    if not np.can_cast(
        array.dtype, dtype, "equiv" if np.dtype(dtype).kind in "iu" else "same_kind"
    ):
        raise TypeError(f"a signal in the format {form} cannot be {array.dtype}")
    return cast(array, dtype).reshape(-1).view(np.uint8)


class Receiver:
    """Turns a signal into frames: DVB-S2 from raw I/Q, coherent optics, or Ethernet lanes.

    Memory is constant, and results do not depend on how the signal is cut into pushes.
    """

    def __init__(
        self,
        mode: str,
        *,
        format: Format | None = None,
        sample_rate: float | None = None,
        **options: Unpack[Options],
    ) -> None:
        """mode: one of stream_modes(), with optional ",key=value" items, such as "s2-pl,sps=2".

        format: of the signal. Default: from the dtype of the first push.
        sample_rate: in Hz, for keys that are given in Hz.
        """
        self._mode, self._family, self._how = mode, _family(mode), settings(options)
        self._sample_rate = float(sample_rate or 0)
        self._format = "" if format is None else format
        if format is not None:
            choice("format", format, _FORMATS)
        self.info = _Stream(mode, _c.DESCRIPTION, self._how, sample_rate=self._sample_rate).info
        """How the mode describes itself in `gigafec info`."""
        self._lock = threading.Lock()
        self._stream: _Stream | None = None
        self._waiting: list[Array] = []  # for each lane, bytes that the library has not taken
        self._ended: set[int] = set()  # lanes that get no more
        self._ready: list[Frame] = []  # kept here so that an exception loses none
        self._frames = self._failed = 0

    def _open(self, lanes: Sequence[Data]) -> _Stream:
        dtype = numbers("the signal", lanes[0], COMPLEX).dtype
        real = _REAL_FORMATS[self._family]
        form = self._format or (
            "cf32" if dtype.kind == "c" else real.get(dtype.name, real["float"])
        )
        members = {"format": _FORMATS[form][0], "lanes": len(lanes)}
        stream = _Stream(
            self._mode, _c.RECEIVER, self._how, sample_rate=self._sample_rate, **members
        )
        self._format = stream.info.get("format", form)  # a key of the mode takes precedence
        self._waiting = [np.empty(0, np.uint8) for _ in lanes]
        return stream

    def _running(self) -> _Stream | None:
        if self._stream and self._stream.pid != os.getpid():
            raise RuntimeError("a receiver cannot continue in a forked process")
        return self._stream

    def _pump(self, stream: _Stream) -> list[Frame]:
        """Feeds the lanes in turn and pulls frames, until neither makes progress."""
        while True:
            before = sum(map(len, self._waiting)), self._frames
            for lane, data in enumerate(self._waiting):
                if data.size:
                    self._waiting[lane] = stream.push(lane, data)
                if lane in self._ended and not self._waiting[lane].size:
                    lib.gfec_stream_end(stream, lane)
            for frame, payload in stream.pull():
                facts = bool(frame.ok), bool(frame.gap), frame.position, frame.iterations
                self._ready.append(Frame(payload, *facts, _frame_info(stream, self._family)))
                self._frames += 1
                self._failed += not frame.ok
            left = sum(map(len, self._waiting))
            if not left or (left, self._frames) == before:
                ready, self._ready = self._ready, []
                return ready

    def push(self, *lanes: Data) -> list[Frame]:
        """Takes the next piece of the signal, and returns the frames that are ready.

        Give one array or, for Ethernet, one for each physical lane. Arrays are read in C order.
        """
        if not lanes:
            raise TypeError("push needs a piece of the signal")
        with self._lock:
            self._stream = stream = self._running() or self._open(lanes)
            if len(lanes) != len(self._waiting):
                raise ValueError(f"expected {len(self._waiting)} lanes, not {len(lanes)}")
            pieces = [_as_bytes(lane, self._format) for lane in lanes]
            if any(pieces[lane].size for lane in self._ended):
                raise ValueError("the signal has ended: make a new Receiver for the next")
            try:
                self._waiting = [
                    np.concatenate([old, new]) if old.size else new
                    for old, new in zip(self._waiting, pieces)
                ]
                return self._pump(stream)
            finally:
                self._waiting = [rest.copy() for rest in self._waiting]  # callers reuse buffers

    def flush(self) -> list[Frame]:
        """For live input that has paused: waits for the frames that are being decoded."""
        with self._lock:
            if not (stream := self._running()):
                return []
            lib.gfec_stream_flush(stream)
            return self._pump(stream)

    def finish(self) -> list[Frame]:
        """Ends the signal, and returns the last frames."""
        with self._lock:
            self._ended.update(range(len(self._waiting)))
            return self._pump(stream) if (stream := self._running()) else []

    def receive(self, *lanes: Data) -> Iterator[Frame]:
        """Yields all frames of a whole signal, which may be a numpy.memmap of any size."""
        whole = [x if isinstance(x, (bytes, bytearray)) else np.atleast_1d(x) for x in lanes]
        steps = [max(1, _PIECE // max(1, math.prod(getattr(x, "shape", ())[1:]))) for x in whole]
        for index in itertools.count():
            pieces = [x[index * step : (index + 1) * step] for x, step in zip(whole, steps)]
            yield from self.push(*pieces)
            with self._lock:
                self._ended.update(lane for lane, piece in enumerate(pieces) if not len(piece))
            if len(self._ended) == len(pieces):
                break
        yield from self.finish()

    @property
    def summary(self) -> dict[str, Any]:
        """What has been seen so far: "frames" and "failed", and the family's own statistics."""
        with self._lock:
            own = _summary(stream, self._family) if (stream := self._running()) else {}
            return own | {"frames": self._frames, "failed": self._failed}


def transmit(
    mode: str,
    payload: bytes | Bits | Iterable[bytes],
    *,
    format: Format | None = None,
    sample_rate: float | None = None,
) -> Array:
    """Makes the signal of a stream mode. Ethernet's has a row for each physical lane.

    payload: bytes, cut anywhere; for Ethernet, MAC frames without their FCS.
    format: default: complex64 samples, or packed bits for Ethernet and the staircase code.
    """
    usual = "bits" if _family(mode) == "eth" or mode.lower().strip()[:9] == "staircase" else "cf32"
    form = usual if format is None else format
    members = {
        "format": choice("format", form, _FORMATS)[0],
        "sample_rate": float(sample_rate or 0),
    }
    stream = _Stream(mode, _c.TRANSMITTER, settings({}), **members)
    lanes: dict[int, bytearray] = defaultdict(bytearray)

    def collect() -> None:
        for piece, data in stream.pull():
            lanes[piece.lane] += data

    single = isinstance(payload, (bytes, bytearray)) or getattr(payload, "ndim", 0) == 1
    items: Iterable[Any] = [payload] if single else payload
    for item in items:
        rest = _as_bytes(item, "bits")
        while rest.size:
            rest = stream.push(0, rest)
            collect()
    lib.gfec_stream_end(stream, _c.ALL_LANES)
    collect()
    form = stream.info.get("format", form)
    dtype = np.complex64 if form == "cf32" else _FORMATS[form][1]
    if "lanes" not in stream.info:
        return np.frombuffer(lanes[0], dtype)
    return np.stack([np.frombuffer(lanes[lane], dtype) for lane in range(stream.info["lanes"])])
