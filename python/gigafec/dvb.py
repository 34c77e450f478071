"""The DVB baseband layer: between packets and the payloads of DVB modes."""

import ctypes
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from . import _c
from ._arrays import Bits, Data, byte_count, cast, numbers
from ._c import lib
from ._calls import Handle, T, call, integer
from ._mode import Mode
from ._result import Result
from ._stream import Frame

__all__ = ["GseUnpacker", "Pdu", "Unpacker", "pack", "scramble"]

_MAX_FRAME_BYTES = 64800 // 8


def _bytes(name: str, data: Data) -> Bits:
    array = numbers(name, data)
    if array.dtype != np.uint8:
        raise TypeError(f"{name} must be bytes or uint8, not {array.dtype}")
    return cast(array, np.uint8).reshape(-1)


def scramble(bbframe: Data) -> bytes:
    """Scrambles or descrambles one BBFRAME."""
    frame = _bytes("bbframe", bbframe).copy()
    integer("the number of bytes in a BBFRAME", frame.size, 0, _MAX_FRAME_BYTES)
    lib.gfec_bb_scramble(frame.ctypes.data, 8 * frame.size)
    return frame.tobytes()


def pack(packets: Data, mode: Mode | str) -> Bits:
    """Packs a transport stream into scrambled BBFRAMEs of a DVB mode, and pads the last.

    Returns a row of bytes for each frame, for Mode.encode with packed=True, or for transmit.
    """
    mode = mode if isinstance(mode, Mode) else Mode(mode)
    if not (bits := mode._size(_c.BBFRAME_BITS)):
        raise ValueError(f"{mode.name} is not a DVB mode")
    rest = _bytes("packets", packets)
    if rest.size % _c.TS_PACKET_BYTES:
        raise ValueError(f"{rest.size} bytes are no whole number of packets of 188")
    packer = Handle(lib.gfec_ts_packer_create, lib.gfec_ts_packer_destroy, _c.TS_NORMAL)
    frames, frame, taken = bytearray(), np.zeros(byte_count(bits), np.uint8), ctypes.c_size_t()
    output = ctypes.byref(taken), _c.TS_MATYPE, frame.ctypes.data, bits
    while call(lib.gfec_ts_pack, packer, rest.ctypes.data, rest.size, *output):
        lib.gfec_bb_scramble(frame.ctypes.data, bits)
        frames += frame.tobytes()
        rest = rest[taken.value :]
    return np.frombuffer(frames, np.uint8).reshape(-1, frame.size)


def _stream_number(stream: int | None) -> int:
    return _c.TS_FIRST_STREAM if stream is None else integer("stream", stream, 0, 255)


def _payloads(frames: Iterable[Frame] | Result) -> Iterator[tuple[Data, int, bool, bool]]:
    """Each frame's data and length in bits, whether it is ok, and whether a gap comes before it."""
    if isinstance(frames, Result):
        payloads = frames.packed.reshape(-1, frames.packed.shape[-1])
        for data, ok in zip(payloads, np.ravel(frames.ok).tolist()):
            yield data, frames._payload_bits, ok, False
        return
    for frame in frames:
        if not isinstance(frame, Frame):
            raise TypeError(f"expected a Receiver's frames, not {type(frame).__name__}")
        data = _bytes("a frame's data", frame.data)
        yield data, 8 * data.size, frame.ok, frame.gap


class _Unpacker:
    """Gives frames to one of the library's unpackers, and tells it of those that are lost."""

    def __init__(self, handle: Handle) -> None:
        self._handle = handle
        self._lock = threading.Lock()
        self.lost_frames = 0
        """Frames that failed or were refused."""
        self.refusal = ""
        """Why the last refused frame was refused, such as for holding another kind of stream."""

    def _feed(
        self, frames: Iterable[Frame] | Result, take: Callable[[bytes | None, int], list[T]]
    ) -> list[T]:
        packets = []
        for data, bits, ok, gap in _payloads(frames):
            bbframe = scramble(data)
            with self._lock:
                if gap or not ok:
                    take(None, 0)
                    self.lost_frames += not ok
                try:
                    packets += take(bbframe, bits) if ok else []
                except ValueError as refusal:
                    self.lost_frames += 1
                    self.refusal = str(refusal)
        return packets


class Unpacker(_Unpacker):
    """Turns decoded frames into a transport stream. Packets that touch a lost frame are left out."""

    def __init__(self, stream: int | None = None) -> None:
        """stream: the one to keep where the signal has several. Default: the first."""
        functions = lib.gfec_ts_unpacker_create, lib.gfec_ts_unpacker_destroy
        super().__init__(Handle(*functions, _stream_number(stream)))
        self._packets = np.empty(_c.TS_MAX_RESTORED_BYTES, np.uint8)

    @property
    def crc_errors(self) -> int:
        """Packets whose CRC-8 was wrong."""
        return int(lib.gfec_ts_count(self._handle, _c.TS_CRC_ERRORS))

    def _take(self, bbframe: bytes | None, bits: int) -> list[bytes]:
        written = ctypes.c_size_t()
        output = self._packets.ctypes.data, self._packets.size, ctypes.byref(written)
        call(lib.gfec_ts_unpack, self._handle, bbframe, bits, *output)
        return [self._packets[: written.value].tobytes()]

    def unpack(self, frames: Iterable[Frame] | Result) -> bytes:
        """Takes the next frames of a Receiver or of Mode.decode, and returns their packets."""
        return b"".join(self._feed(frames, self._take))


class Pdu(NamedTuple):
    """A protocol data unit from GSE, such as an IP packet."""

    data: bytes
    type: int
    """An EtherType: 0x0800 for IPv4."""
    label: bytes
    """The receiver's address; empty for a broadcast."""


class GseUnpacker(_Unpacker):
    """Turns decoded frames of Generic Stream Encapsulation into IP packets and other PDUs."""

    def __init__(self, stream: int | None = None) -> None:
        """stream: the one to keep where the signal has several. Default: the first."""
        functions = lib.gfec_gse_unpacker_create, lib.gfec_gse_unpacker_destroy
        super().__init__(Handle(*functions, _stream_number(stream)))

    @property
    def crc_errors(self) -> int:
        """Fragmented PDUs that were dropped for a wrong CRC-32."""
        return int(lib.gfec_gse_count(self._handle, _c.GSE_CRC_ERRORS))

    def _take(self, bbframe: bytes | None, bits: int) -> list[Pdu]:
        call(lib.gfec_gse_unpack, self._handle, bbframe, bits)
        pdu, found = _c.GsePdu(), []
        while call(lib.gfec_gse_next, self._handle, ctypes.byref(pdu)):
            label = bytes(pdu.label)[: pdu.label_bytes]
            found.append(Pdu(ctypes.string_at(pdu.data, pdu.bytes), pdu.type, label))
        return found

    def unpack(self, frames: Iterable[Frame] | Result) -> list[Pdu]:
        """Takes the next frames of a Receiver or of Mode.decode, and returns the PDUs they end."""
        return self._feed(frames, self._take)
