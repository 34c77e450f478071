"""The public C API as ctypes sees it. Names are the headers', without their gfec_ prefix.

tests/test_bindings.py compares every struct, constant and prototype here with the headers.
"""

import ctypes
import os
import sys
from ctypes import (
    c_char,
    c_char_p,
    c_double,
    c_float,
    c_int,
    c_int32,
    c_int64,
    c_size_t,
    c_uint8,
    c_uint16,
    c_uint32,
    c_uint64,
    c_void_p,
)
from pathlib import Path
from typing import Any

OK, ERROR_MEMORY, ERROR_DEVICE, AGAIN = 0, 3, 7, 8
PAYLOAD_BITS, CODED_BITS, SENT_BITS, SYMBOLS, RECEIVED_SYMBOLS, MATRIX_FLOATS = range(6)
SOFT_BUFFER_BYTES, TRANSMIT_ANTENNAS, RECEIVE_ANTENNAS, BBFRAME_BITS = 6, 8, 9, 12
RULE_BEST, RULE_FAST = range(2)
STAGE_ALL, STAGE_INNER, STAGE_DEMAP = range(3)
CF32, BITS, LLR8, LLR32, SENT_LLR8, SENT_LLR32, CI16, CI8, CU8, SENT_PACKED = range(10)
FADING_USUAL, FADING_NONE, FADING_RAYLEIGH = range(3)
NR_PASSED = 1
RECEIVER, TRANSMITTER, DESCRIPTION = range(3)
STREAM_DEFAULT, STREAM_CF32, STREAM_CI16, STREAM_CI8, STREAM_CU8, STREAM_F32 = range(6)
STREAM_I16, STREAM_I8, STREAM_LLR8, STREAM_LLR32, STREAM_BITS, STREAM_BITS_LSB = range(6, 12)
STREAM_U8 = 12
ALL_LANES = 0xFFFFFFFF
TS_NORMAL, TS_FIRST_STREAM, TS_MATYPE, TS_PACKET_BYTES = 0, -1, 0xF000, 188
TS_MAX_RESTORED_BYTES, TS_CRC_ERRORS, GSE_CRC_ERRORS = 256 * 45 * 188, 1, 1


def _members(*groups: tuple[Any, str]) -> list[tuple[str, Any]]:
    return [(name, kind) for kind, names in groups for name in names.split()]


class Growing(ctypes.Structure):
    """A struct that begins with its own size."""

    def __init__(self, **members: object) -> None:
        super().__init__(size=ctypes.sizeof(self), **members)

    def as_dict(self) -> dict[str, Any]:
        """The members as Python values, without `size` and pointers."""
        values = {}
        for name, kind, *_ in self._fields_[1:]:
            value = getattr(self, name)
            if isinstance(value, bytes):
                value = os.fsdecode(value)
            if kind is not c_void_p:
                values[name] = list(value) if isinstance(value, ctypes.Array) else value
        return values


class Error(ctypes.Structure):
    _fields_ = _members((c_int, "status"), (c_char * 508, "message"))


class Noise(ctypes.Structure):
    _fields_ = _members((c_uint32 * 64, "state"), (c_uint64, "counter"))


class Options(Growing):
    _fields_ = _members(
        (c_size_t, "size"),
        (c_char_p, "backend"),
        (c_uint32, "iterations rule no_early_stop last_stage extrinsic reserved"),
    )


class Frame(Growing):
    _fields_ = _members(
        (c_size_t, "size"),
        (c_void_p, "input"),
        (c_size_t, "input_bytes"),
        (c_void_p, "payload"),
        (c_size_t, "payload_bytes"),
        (c_uint32, "format"),
        (c_float, "llr_scale gain snr"),
        (c_void_p, "symbol_gain symbol_snr"),
        (c_size_t, "symbol_count"),
        (c_void_p, "matrices"),
        (c_size_t, "matrix_floats"),
        (c_void_p, "soft_buffer"),
        (c_size_t, "soft_buffer_bytes"),
        (c_void_p, "soft_output"),
        (c_size_t, "soft_output_bytes"),
        (c_uint32, "ok converged iterations corrected outer outer_corrected erased clipped"),
        (c_float, "used_gain used_snr"),
        (c_uint32 * 4, "level_check level_corrected"),
        (c_uint32 * 2, "more_level_check more_level_corrected"),
        (c_void_p, "word_errors"),
        (c_size_t, "word_count"),
    )


class EngineOptions(Growing):
    _fields_ = _members(
        (c_size_t, "size"),
        (ctypes.POINTER(Options), "decoding"),
        (c_uint32, "threads capacity unordered batch_delay_us pin_threads reserved"),
    )


class Code(Growing):
    _fields_ = _members(
        (c_size_t, "size"),
        (c_char_p, "mode"),
        (c_void_p, "circulants"),
        (c_size_t, "circulant_count"),
        (c_uint32, "lifting_size rows columns bch_errors bch_polynomial reserved"),
    )


class Modulation(Growing):
    _fields_ = _members(
        (c_size_t, "size"),
        (c_void_p, "permutation"),
        (c_size_t, "sent_bits"),
        (c_void_p, "points"),
        (c_size_t, "point_count"),
    )


class FadingOptions(Growing):
    _fields_ = _members((c_size_t, "size"), (c_uint32, "kind taps"))


class SimulatorOptions(Growing):
    _fields_ = _members(
        (c_size_t, "size"),
        (ctypes.POINTER(Options), "decoding"),
        (ctypes.POINTER(FadingOptions), "fading"),
        (c_uint64, "seed"),
    )


class Point(Growing):
    _fields_ = _members(
        (c_size_t, "size"),
        (c_double, "esn0_db crossover"),
        (c_uint64, "first_frame max_frames max_frame_errors"),
        (c_void_p, "outcomes"),
        (c_uint64, "frames frame_errors undetected_errors bit_errors iterations"),
    )


class NrGrant(Growing):
    _fields_ = _members(
        (c_size_t, "size"),
        (c_uint32, "payload_bits base_graph buffer_limit sent_bits qm layers rv scrambled c_init"),
        (c_uint32, "groups groups_sent groups_flushed"),
    )


class NrJob(Growing):
    _fields_ = _members(
        (c_size_t, "size"),
        (c_void_p, "grant llrs harq payload"),
        (c_size_t, "harq_capacity payload_capacity"),
        (c_float, "llr_scale"),
        (c_uint32, "new_data outcome groups_passed blocks_passed iterations"),
        (c_void_p, "llrs16 symbols symbol_snr"),
        (c_uint32, "symbol_format"),
        (c_float, "gain snr"),
        (c_uint32, "pi2_bpsk"),
    )


class StreamOptions(Growing):
    _fields_ = _members(
        (c_size_t, "size"),
        (ctypes.POINTER(Options), "decoding"),
        (c_double, "sample_rate"),
        (c_uint32, "format lanes threads reserved"),
    )


class StreamFrame(Growing):
    _fields_ = _members(
        (c_size_t, "size"),
        (c_void_p, "data"),
        (c_size_t, "bytes"),
        (c_uint64, "position"),
        (c_uint32, "ok gap lane iterations"),
    )


class S2plFrameInfo(Growing):
    _fields_ = _members(
        (c_size_t, "size"),
        (c_void_p, "mode decoded"),
        (c_double, "sample carrier_offset carrier_drift sps rolloff lost_symbols"),
        (c_uint32, "pls gold mirrored overlaps"),
    )


class S2plSummary(Growing):
    _fields_ = _members(
        (c_size_t, "size"),
        (c_uint64, "samples blanked_samples frames failed dummy_frames unsupported_frames gaps"),
        (c_double, "last_frame_end carrier_offset sps rolloff"),
        (c_uint32, "gold mirrored"),
        (c_uint64, "other_carriers"),
        (c_char * 256, "advice"),
    )


class GsePdu(Growing):
    _fields_ = _members(
        (c_size_t, "size"),
        (c_void_p, "data"),
        (c_size_t, "bytes label_bytes"),
        (c_uint8 * 6, "label"),
        (c_uint16, "type"),
    )


class OfecFacts(Growing):
    _fields_ = _members(
        (c_size_t, "size"),
        (c_double, "pre_fec_ber margin_db"),
        (c_float * 2, "snr"),
        (c_uint32 * 2, "conjugated"),
        (c_uint32, "swapped edge corrected erased"),
    )


class EthStats(Growing):
    _fields_ = _members(
        (c_size_t, "size"),
        (c_char_p, "mode"),
        (c_double, "lane_gbit_s"),
        (c_uint32, "locked pcs_lanes period period_measured n t interleaved longest_burst"),
        (c_uint64, "codewords uncorrectable"),
        (c_uint64 * 16, "histogram"),
        (c_uint64, "corrected_bits"),
        (c_uint64 * 32, "bursts"),
        (c_uint64, "frames bad_frames idle_blocks low_power_blocks local_faults remote_faults"),
        (c_uint64, "error_blocks events"),
    )


class EthLane(Growing):
    _fields_ = _members(
        (c_size_t, "size"),
        (c_uint32, "pcs_lane input multiplexed phase inverted precoded markers marker_errors"),
        (c_uint64, "skew_bits symbol_errors"),
    )


class EthInput(Growing):
    _fields_ = _members(
        (c_size_t, "size"),
        (c_char_p, "fault"),
        (c_uint64, "bits skipped"),
        (c_uint32, "levels"),
        (c_float * 3, "thresholds"),
    )


class EthEvent(Growing):
    _fields_ = _members(
        (c_size_t, "size"),
        (c_uint64, "position codeword lost"),
        (c_uint32, "recovered realigned"),
        (c_int32, "input slip_bits"),
    )


# Each function's result, then its arguments.
_P, _TEXT, _SIZE = c_void_p, c_char_p, c_size_t
PROTOTYPES: dict[str, tuple[Any, ...]] = {
    "version": (_TEXT,),
    "usable_cores": (_SIZE,),
    "backend_name": (_TEXT, _SIZE),
    "backend_select": (c_int, _TEXT, _P, _P),
    "mode_create": (c_int, _P, _TEXT, _P),
    "mode_create_custom": (c_int, _P, _P, _P, _P),
    "mode_destroy": (None, _P),
    "mode_list": (_TEXT, _SIZE),
    "mode_name": (_TEXT, _P),
    "mode_size": (_SIZE, _P, c_int),
    "mode_batch": (_SIZE, _P, _TEXT),
    "mode_threshold_db": (c_double, _P),
    "mode_key": (_TEXT, _P, _SIZE),
    "mode_value": (_TEXT, _P, _TEXT),
    "mode_permutation": (c_int, _P, _P, _SIZE, _P),
    "demapper_create": (c_int, _P, _P, _P, _P),
    "demapper_destroy": (None, _P),
    "demap": (c_int, _P, _P, _P, _P, _SIZE, _P),
    "engine_create": (c_int, _P, _P, _P),
    "engine_destroy": (None, _P),
    "engine_submit_frames": (c_int, _P, _P, _P, _SIZE, _P, _P),
    "engine_submit_encode": (c_int, _P, _P, _P, _SIZE, c_int, _P, _SIZE, _P, _P),
    "engine_submit_nr": (c_int, _P, _P, _P, _P, _P),
    "engine_submit_nr_encode": (c_int, _P, _P, _P, _SIZE, _P, _SIZE, _P, _P),
    "engine_receive": (c_int, _P, _P, _P, c_int64, _P),
    "engine_forget": (None, _P, _P),
    "noise_seed": (None, _P, c_uint64, c_uint64),
    "noise_add": (None, _P, _P, _SIZE, c_double),
    "simulator_create": (c_int, _P, _P, _P, _P),
    "simulator_destroy": (None, _P),
    "simulate": (c_int, _P, _P, _P),
    "nr_base_graph": (c_uint32, c_uint32, c_double),
    "nr_harq_bytes": (_SIZE, _P),
    "nr_segment": (c_int, _P, _SIZE, _P, _P, _P, _P),
    "stream_list": (_TEXT, _SIZE),
    "stream_family": (_TEXT, _TEXT),
    "stream_create": (c_int, _P, _TEXT, c_int, _P, _P),
    "stream_destroy": (None, _P),
    "stream_push": (c_int, _P, c_uint32, _P, _SIZE, _P, _P),
    "stream_end": (None, _P, c_uint32),
    "stream_flush": (None, _P),
    "stream_pull": (c_int, _P, _P, _P),
    "stream_key": (_TEXT, _P, _SIZE),
    "stream_value": (_TEXT, _P, _TEXT),
    "s2pl_last_frame": (c_int, _P, _P, _P),
    "s2pl_summarise": (c_int, _P, _P, _P),
    "ofec_frame_facts": (c_int, _P, _P, _P),
    "eth_get_stats": (c_int, _P, _P, _P),
    "eth_get_lane": (c_int, _P, _SIZE, _P, _P),
    "eth_get_input": (c_int, _P, _SIZE, _P, _P),
    "eth_get_event": (c_int, _P, _SIZE, _P, _P),
    "bb_scramble": (None, _P, _SIZE),
    "ts_packer_create": (c_int, _P, c_int, _P),
    "ts_packer_destroy": (None, _P),
    "ts_pack": (c_int, _P, _P, _SIZE, _P, c_uint16, _P, _SIZE, _P),
    "ts_unpacker_create": (c_int, _P, c_int, _P),
    "ts_unpacker_destroy": (None, _P),
    "ts_unpack": (c_int, _P, _P, _SIZE, _P, _SIZE, _P, _P),
    "ts_count": (c_uint64, _P, c_int),
    "gse_unpacker_create": (c_int, _P, c_int, _P),
    "gse_unpacker_destroy": (None, _P),
    "gse_unpack": (c_int, _P, _P, _SIZE, _P),
    "gse_next": (c_int, _P, _P, _P),
    "gse_count": (c_uint64, _P, c_int),
}


def _library_path() -> str:
    """GIGAFEC_LIBRARY, or the package's own copy. An editable install has two folders."""
    if path := os.environ.get("GIGAFEC_LIBRARY"):
        return path
    for folder in sys.modules["gigafec"].__path__:
        if (own := Path(folder, "libgigafec.so")).exists():
            return str(own)
    raise ImportError(
        "this copy of gigafec lacks its library: install it with pip, "
        "or set GIGAFEC_LIBRARY to the path of libgigafec.so"
    )


def _load() -> ctypes.CDLL:
    """ctypes releases the GIL during every call into a CDLL."""
    library = ctypes.CDLL(_library_path())
    for name, (result, *arguments) in PROTOTYPES.items():
        function = getattr(library, f"gfec_{name}")
        function.restype, function.argtypes = result, arguments
    return library


lib = _load()
