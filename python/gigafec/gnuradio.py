"""GNU Radio blocks: an encoder, a decoder, and a DVB-S2 receiver.

Bits travel one in a byte, as in gr-fec. The decoder and the receiver report each frame twice, with
the same dictionary: in a tag "frame" on its first output item, and on the message port "frames".
"""

from __future__ import annotations

from collections import deque
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pmt
from gnuradio import blocks, gr

from . import dvb
from ._arrays import Array
from ._c import TS_PACKET_BYTES
from ._calls import choice
from ._mode import Mode
from ._options import Options
from ._stream import Frame, Receiver

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["Decoder", "Dvbs2Receiver", "Encoder"]

_PORT = "frames"
_BUFFER_ITEMS = 1 << 17  # large buffers make for few calls into Python

# Output items, and the report of the frame that they come from.
_Piece = tuple[Array, dict[str, Any] | None]

# GNU Radio holds no reference to a Python block, and crashes if one in a flowgraph is collected.
_blocks: list[object] = []


class _Queued(gr.basic_block):  # type: ignore[misc]
    """A block that queues its output, since a frame may be larger than GNU Radio's buffers."""

    def __init__(self, name: str, takes: type, gives: type) -> None:
        super().__init__(name=name, in_sig=[takes], out_sig=[gives])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_min_output_buffer(0, _BUFFER_ITEMS)
        self.message_port_register_out(pmt.intern(_PORT))
        self._queue: deque[_Piece] = deque()
        _blocks.append(self)

    def _process(self, items: Array) -> list[_Piece]:
        raise NotImplementedError

    def _needs_input(self) -> bool:
        return not self._queue

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [int(self._needs_input())]

    def general_work(self, input_items: list[Array], output_items: list[Array]) -> int:
        if not self._queue:
            self._queue.extend(self._process(input_items[0]))
            self.consume(0, len(input_items[0]))
        output, written = output_items[0], 0
        while self._queue and written < len(output):
            items, report = self._queue.popleft()
            if report is not None:
                value = pmt.to_pmt(report)
                self.message_port_pub(pmt.intern(_PORT), value)
                self.add_item_tag(0, self.nitems_written(0) + written, pmt.intern("frame"), value)
            count = min(len(items), len(output) - written)
            output[written : written + count] = items[:count]
            written += count
            if count < len(items):
                self._queue.appendleft((items[count:], None))
        return written


class _Framed(_Queued):
    """Cuts its input into frames, counted from the first item."""

    def __init__(self, name: str, takes: type, gives: type, frame_items: int) -> None:
        super().__init__(name, takes, gives)
        self._frame_items = frame_items
        self._partial: Array = np.empty(0, takes)

    def _process_frames(self, frames: Array) -> list[_Piece]:
        raise NotImplementedError

    def _process(self, items: Array) -> list[_Piece]:
        items = np.concatenate([self._partial, items])
        whole = len(items) - len(items) % self._frame_items
        self._partial = items[whole:]
        return self._process_frames(items[:whole].reshape(-1, self._frame_items)) if whole else []


class Encoder(_Framed):
    """Payload bits to complex symbols or, with output="bits", to the codeword's bits."""

    def __init__(self, mode: Mode | str, output: Literal["symbols", "bits"] = "symbols") -> None:
        mode = mode if isinstance(mode, Mode) else Mode(mode)
        gives = choice("output", output, {"symbols": np.complex64, "bits": np.uint8})
        super().__init__("gigafec_encoder", np.uint8, gives, mode.payload_bits)
        self._mode, self._output = mode, output

    def _process_frames(self, frames: Array) -> list[_Piece]:
        return [(self._mode.encode(frames & 1, self._output).ravel(), None)]


class Decoder(_Framed):
    """Complex symbols or floats to payload bits. A frame that failed keeps its place.

    input: "llrs" are positive for 0, and "soft_bits" positive for 1, as GNU Radio's demappers give.
    snr_db: the symbols' Es/N0. Default: estimated for each frame.
    """

    def __init__(
        self,
        mode: Mode | str,
        input: Literal["symbols", "llrs", "soft_bits"] = "symbols",
        snr_db: float | None = None,
        **options: Unpack[Options],
    ) -> None:
        mode = mode if isinstance(mode, Mode) else Mode(mode)
        types = {"symbols": np.complex64, "llrs": np.float32, "soft_bits": np.float32}
        takes = choice("input", input, types)
        length = mode.received_symbols if input == "symbols" else mode.coded_bits
        # An exception in the scheduler's thread would not reach the caller, so provoke it here.
        mode.decode(np.zeros(length, takes), snr_db=snr_db, **options)
        super().__init__("gigafec_decoder", takes, np.uint8, length)
        self._mode, self._input, self._snr_db, self._options = mode, input, snr_db, options

    def _process_frames(self, frames: Array) -> list[_Piece]:
        frames = -frames if self._input == "soft_bits" else frames
        result = self._mode.decode(frames, snr_db=self._snr_db, **self._options)
        keys = ["ok", "iterations", "corrected"] + ["snr_db"] * (self._input == "symbols")
        reports = zip(*(getattr(result, key).tolist() for key in keys))
        return [(bits, dict(zip(keys, report))) for bits, report in zip(result.payload, reports)]


class _Dvbs2(_Queued):
    def __init__(self, front: Any, mode: str, stream: int | None, options: Options) -> None:
        """The receiver looks ahead, so it must be told of the end to give a file's last frames.

        A Python block cannot see that its input has ended. It can see that `front`, the block
        before it, is done.
        """
        super().__init__("gigafec_dvbs2", np.complex64, np.uint8)
        self._front, self._mode, self._stream, self._options = front, mode, stream, options
        self._begin()

    def _begin(self) -> None:
        self._receiver = Receiver(self._mode, **self._options)
        self._unpacker = dvb.Unpacker(self._stream)
        self._fed = False

    def _ending(self) -> bool:
        done = self._fed and self._front.detail().done()
        return bool(done and self.nitems_read(0) == self._front.nitems_written(0))

    def _needs_input(self) -> bool:
        return super()._needs_input() and not self._ending()

    def _process(self, items: Array) -> list[_Piece]:
        if self._ending():
            pieces = [self._piece(frame) for frame in self._receiver.finish()]
            self._begin()  # a flowgraph may run again
            return pieces
        self._fed = True
        return [self._piece(frame) for frame in self._receiver.push(items)]

    def _piece(self, frame: Frame) -> _Piece:
        self._unpacker.refusal = ""
        packets = np.frombuffer(self._unpacker.unpack([frame]), np.uint8)
        report = {"ok": frame.ok, "gap": frame.gap, "iterations": frame.iterations, **frame.info}
        if self._unpacker.refusal:
            report["refusal"] = self._unpacker.refusal
        return packets, {**report, "packets": len(packets) // TS_PACKET_BYTES}


class Dvbs2Receiver(gr.hier_block2):  # type: ignore[misc]
    """Complex samples of a DVB-S2 or S2X carrier to a transport stream, as bytes.

    sps, rolloff: samples a symbol, and the roll-off. Default: estimated.
    stream: the one to keep where the carrier has several. Default: the first.
    keys: further keys of the mode s2-pl, such as "gold=7".
    """

    def __init__(
        self,
        sps: float | None = None,
        rolloff: float | None = None,
        stream: int | None = None,
        keys: str = "",
        **options: Unpack[Options],
    ) -> None:
        items = ["s2-pl", sps and f"sps={sps}", rolloff and f"rolloff={rolloff}", keys]
        super().__init__(
            "gigafec_dvbs2_receiver",
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            gr.io_signature(1, 1, gr.sizeof_char),
        )
        self.message_port_register_hier_out(_PORT)
        front = blocks.copy(gr.sizeof_gr_complex)
        front.set_min_output_buffer(0, _BUFFER_ITEMS)
        block = _Dvbs2(front, ",".join(str(item) for item in items if item), stream, options)
        self.connect(self, front, block, self)
        self.msg_connect(block, _PORT, self, _PORT)
