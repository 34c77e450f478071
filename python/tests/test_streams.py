"""The stream receivers, and the DVB baseband layer."""

import json
import sys

import gigafec
import numpy as np
import pytest
from gigafec import dvb
from support import python, random_bits, shared_path, transport_stream

PACKETS = transport_stream(60)
S2_MODE = "s2-short-8psk-2/3"
S2 = gigafec.transmit(f"s2-pl,modcod={S2_MODE},sps=2", dvb.pack(PACKETS, S2_MODE))
MAC_FRAMES = [bytes((7 * i + j) & 255 for j in range(60 + i)) for i in range(200)]


@pytest.mark.parametrize(
    ("name", "dtype"), [("s2-rtlsdr.cu8", np.uint8), ("s2-pl-pilots.cf32", np.complex64)]
)
def test_an_outside_recording(name, dtype):
    path = shared_path("vectors/dvb/captures") / name
    receiver = gigafec.Receiver("s2-pl")
    packets = dvb.Unpacker().unpack(receiver.receive(np.memmap(path, dtype, "r")))
    assert packets == path.with_suffix(".ts").read_bytes()
    assert receiver.summary["frames"] > 5 and receiver.summary["failed"] == 0


def test_an_outside_capture_of_aligned_frames():
    path, mode = shared_path("vectors/dvb/captures/s2-qpsk-1_2.cf32"), "s2-normal-qpsk-1/2"
    result = gigafec.Mode(mode).decode(np.fromfile(path, np.complex64).reshape(3, -1))
    assert dvb.Unpacker().unpack(result) == path.with_suffix(".ts").read_bytes()


def test_gse_and_deleted_null_packets():
    folder = shared_path("vectors/dvb/field")
    gse, npd = (
        list(gigafec.Receiver("s2-pl").receive((folder / name).read_bytes()))
        for name in ("gse-a.cu8", "npd-a.cu8")
    )
    assert dvb.Unpacker().unpack(npd) == (folder / "npd-a.expected.ts").read_bytes()
    pcap, expected = (folder / "gse-a.expected.pcap").read_bytes()[24:], []
    while pcap:
        end = 16 + int.from_bytes(pcap[8:12], "little")
        expected.append(pcap[16:end])
        pcap = pcap[end:]
    assert [pdu.data for pdu in dvb.GseUnpacker().unpack(gse)] == expected
    wrong = dvb.Unpacker()
    assert wrong.unpack(gse) == b"" and wrong.lost_frames == len(gse) and "GSE" in wrong.refusal


def test_any_sample_type():
    pairs = S2.view(np.float32)
    for signal in (
        S2.astype(complex),
        pairs.reshape(-1, 2),
        (pairs * 4000).astype(">i2"),
        (pairs * 4000).astype(int),
        (pairs * 30).astype(np.int8),
        (pairs * 30 + 128).astype(np.uint8).tobytes(),
    ):
        assert dvb.Unpacker().unpack(gigafec.Receiver("s2-pl,sps=2").receive(signal)) == PACKETS


def test_pieces_in_a_reused_buffer():
    receiver, frames = gigafec.Receiver("s2-pl,sps=2", format="cf32"), []
    data, buffer = gigafec.awgn(S2, 9, seed=1).tobytes(), bytearray()
    for first in range(0, len(data), 9999):
        buffer[:] = data[first : first + 9999]
        frames += receiver.push(buffer)
    frames += receiver.flush() + receiver.finish()
    assert dvb.Unpacker().unpack(frames) == PACKETS
    assert frames[0].info["mode"] == "s2-short-8psk-2_3"
    assert frames[0].info["snr_db"] == pytest.approx(12, abs=0.5)
    assert receiver.finish() == []
    with pytest.raises(ValueError, match="has ended"):
        receiver.push(S2)
    assert receiver.finish() == []


def test_a_lost_frame_costs_only_its_packets():
    mode = gigafec.Mode(S2_MODE)
    symbols = mode.encode(dvb.pack(PACKETS, mode), packed=True)
    symbols[3] = 0
    unpacker = dvb.Unpacker()
    per_frame = (mode.payload_bits - 80) / 8 / 188
    kept = PACKETS[: 188 * int(3 * per_frame)] + PACKETS[188 * (int(4 * per_frame) + 1) :]
    assert unpacker.unpack(mode.decode(symbols)) == kept
    assert (unpacker.lost_frames, unpacker.crc_errors, unpacker.refusal) == (1, 0, "")
    assert unpacker.unpack(mode.decode(mode.encode(random_bits(mode.payload_bits)))) == b""
    assert unpacker.lost_frames == 2 and unpacker.refusal


def test_ofec_from_an_independent_transmitter():
    sys.path.append(str(shared_path("tools/coherent")))
    import coherent

    bits = random_bits(3 * 8 * 74530)
    amplitudes = coherent.wport(bits, 4)[3].astype(np.float32)
    symbols = gigafec.awgn(amplitudes.view(np.complex64) / 2**0.5, 7, seed=1)
    frames = list(gigafec.Receiver("ofec-qpsk").receive(symbols))
    assert [frame.ok for frame in frames[:2]] == [True, True]
    assert frames[0].data + frames[1].data == np.packbits(bits)[: 2 * 74530].tobytes()
    assert frames[1].info["snr_db"] == pytest.approx([7, 7], abs=0.2)
    assert frames[1].info["pre_fec_ber"] == pytest.approx(0.0126, rel=0.1)


def test_staircase_from_bits_and_llrs():
    receiver = gigafec.Receiver("staircase")
    payload = np.packbits(random_bits(3 * receiver.info["payload_bits"])).tobytes()
    line = gigafec.transmit("staircase", payload)
    assert b"".join(frame.data for frame in receiver.receive(line)) == payload
    frames = gigafec.Receiver("staircase").receive(1 - 2.0 * np.unpackbits(line))
    assert b"".join(frame.data for frame in frames) == payload


def test_ethernet_from_an_independent_transmitter(tmp_path):
    words = "random --rate 100g --lanes 4 --period 64 --shuffle --invert random --ber 1e-4"
    python(shared_path("tools/ethernet/make_lanes.py"), *words.split(), "-o", tmp_path)
    truth, sent = json.loads((tmp_path / "truth.json").read_text()), tmp_path / "sent.pcap"
    receiver = gigafec.Receiver("eth")
    frames = list(receiver.receive(*(path.read_bytes() for path in tmp_path.glob("lane*"))))
    capture = sent.read_bytes()
    assert frames and all(frame.ok and frame.data in capture for frame in frames)
    summary = receiver.summary
    assert summary["mode"] == "eth-100g" and len(summary["lanes"]) == 4
    assert (summary["codewords"], summary["histogram"]) == (truth["codewords"], truth["histogram"])


@pytest.mark.parametrize("keys", ["lanes=4", "lanes=2,format=f32,snr=20", "lanes=4,format=sym"])
def test_ethernet_lanes_in_pieces_of_unequal_length(keys):
    mode = f"eth-100g,period=64,periods=3,{keys}"
    lanes = gigafec.transmit(mode, MAC_FRAMES)
    receiver, nothing = gigafec.Receiver(mode), lanes[0, :0]
    frames = receiver.push(lanes[0], *[nothing] * (len(lanes) - 1))
    lanes[0] = 0
    frames += receiver.push(nothing, *lanes[1:]) + receiver.finish()
    assert [frame.data for frame in frames] == MAC_FRAMES


def test_refusals():
    with pytest.raises(ValueError, match="stream_modes"):
        gigafec.Receiver("wifi-648-1/2")
    with pytest.raises(ValueError, match="spss"):
        gigafec.Receiver("s2-pl,spss=2")
    with pytest.raises(ValueError, match="188"):
        dvb.pack(PACKETS[1:], S2_MODE)
    receiver = gigafec.Receiver("s2-pl")
    receiver.push(np.zeros(10, np.uint8))
    with pytest.raises(TypeError, match="cu8 cannot be complex64"):
        receiver.push(S2)
    with pytest.raises(ValueError, match="1 lanes"):
        receiver.push(b"", b"")
    with pytest.raises(ValueError, match="marker"):
        list(gigafec.Receiver("eth-25g").receive(np.packbits(random_bits(800_000))))
