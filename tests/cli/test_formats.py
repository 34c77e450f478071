"""The formats of the channel side, the payloads of the user side, and the report."""

import array
import unittest

from support import (
    SHORT_CODED_BITS,
    SHORT_MODE,
    SHORT_PAYLOAD_BYTES,
    RecordingTest,
    add_noise,
    floats,
    random_bytes,
    transport_stream,
)

FORMATS = [
    "cf32",
    "ci16",
    "ci8",
    "cu8",
    "sigmf",
    "sigmf-meta",
    "sigmf-data",
    "wav",
    "llr8",
    "llr32",
    "f32",
    "bits",
    "u8",
]
ODD_MODE = "nr-bg2,z=3"  # frames of 30 bits and codewords of 150: neither fills its bytes


def unpacked(data):
    return bytes(byte >> shift & 1 for byte in data for shift in range(7, -1, -1))


class ChannelSide(RecordingTest):
    def test_every_extension_in_either_case(self):
        self.write("in.bin", self.payload)
        for extension in FORMATS + [name.upper() for name in FORMATS]:
            with self.subTest(extension):
                self.gigafec("encode", SHORT_MODE, "in.bin", "-o", f"x.{extension}")
                self.assert_decodes(f"x.{extension}")

    def test_a_name_that_says_nothing_is_refused(self):
        self.assert_refused(self.write("x.iq", self.symbols), "--format")
        self.assert_decodes("x.iq", "--format", "cf32")
        self.gigafec("encode", SHORT_MODE, "x.iq", "-o", "y.dat", status=2)
        self.assertFalse((self.folder / "y.dat").exists())

    def test_integer_formats_hold_the_symbols(self):
        for name, code, zero, scale in (
            ("ci16", "h", 0, 4096),
            ("ci8", "b", 0, 32),
            ("cu8", "B", 127.5, 32),
        ):
            pairs = zip(array.array(code, self.encode(name)), floats(self.symbols), strict=True)
            self.assertLessEqual(max(abs(a - zero - scale * b) for a, b in pairs), 0.501, name)

    def test_bit_and_llr_formats_hold_one_systematic_codeword(self):
        bits = self.encode("u8")
        self.assert_same(
            bits[: 8 * SHORT_PAYLOAD_BYTES], unpacked(self.payload[:SHORT_PAYLOAD_BYTES])
        )
        self.assert_same(unpacked(self.encode("bits")), bits)
        self.assert_same(bytes(llr < 0 for llr in array.array("b", self.encode("llr8"))), bits)
        self.assert_same(bytes(llr < 0 for llr in floats(self.encode("llr32"))), bits)
        inverted = floats(self.encode("llr32", "--llr-invert"))
        self.assert_same(bytes(llr > 0 for llr in inverted), bits)

    def test_llrs_in_the_order_of_the_channel(self):
        mode = "s2-short-8psk-3_5"
        self.payload = random_bytes(self.json("info", mode)["payload_bits"] // 8)
        order = map(int, self.gigafec("info", mode, "--permutation").stdout.split())
        codeword = self.encode("llr8", mode=mode)
        sent = bytes(codeword[index] for index in order)
        self.assert_same(self.encode("llr8", "--llr-order", "channel", mode=mode), sent)
        self.write("x.llr8", sent)
        self.write("x.llr32", floats(iter(array.array("b", sent))).tobytes())
        for name in "x.llr8", "x.llr32":
            self.assert_decodes(name, "--llr-order", "channel", mode=mode)
            self.decode(name, mode=mode, status=1)

    def test_llr8_takes_a_scale(self):
        weak = array.array("b", (1 - 2 * bit for bit in self.encode("u8")))
        for i in range(0, len(weak), 29):
            weak[i] = -weak[i]
        self.write("x.llr8", weak.tobytes())
        self.decode("x.llr8", status=1)
        self.assert_decodes("x.llr8", "--llr-scale", 12)
        self.assert_decodes("x.llr8", "--llr-scale", "auto")

    def test_symbols_at_any_scale(self):
        noisy = floats(add_noise(self.symbols, 3))
        for gain in 1e-4, 3e4:
            self.write("x.cf32", floats(gain * value for value in noisy).tobytes())
            self.assert_decodes("x.cf32")
            self.assert_decodes("x.cf32", "--gain", gain, "--snr", 3)

    def test_input_that_ends_inside_a_frame(self):
        for name in "cf32", "ci16", "llr8", "llr32", "bits", "u8":
            whole = self.encode(name)
            for data, frames in (whole[:-1], 2), (whole + whole[:1], 3), (whole[:40], 0):
                with self.subTest(name, frames=frames):
                    done = self.decode(self.write(f"x.{name}", data), status=1)
                    self.assertIn("ends inside", done.stderr)
                    self.assert_same(done.stdout, self.payload[: frames * SHORT_PAYLOAD_BYTES])

    def test_unreadable_input(self):
        self.assert_refused("absent.cf32", "No such file")
        self.assert_refused(self.write("x.cf32", b""), "empty")
        self.assert_refused(self.write("x.u8", b"0101" * SHORT_CODED_BITS), "byte 0 is 48")


class UserSide(RecordingTest):
    def test_frames_that_do_not_fill_their_bytes(self):
        for size in range(1, 17):
            data = random_bytes(size - 1, size) + b"\x81"
            frames = -(-8 * size // 30)
            coded = self.encode("bits", mode=ODD_MODE, payload=data)
            self.assertEqual(len(coded), -(-150 * frames // 8))
            spread = self.encode("u8", "--payload", "u8", mode=ODD_MODE, payload=unpacked(data))
            self.assertEqual(unpacked(coded)[: 150 * frames], spread)
            decoded = self.decode(self.write("x.bits", coded), mode=ODD_MODE).stdout
            self.assertEqual(decoded, data.ljust(-(-30 * frames // 8), b"\0"))
            # The zeros that fill the last byte make no frame of their own.
            self.assertEqual(self.encode("bits", mode=ODD_MODE, payload=decoded), coded)

    def test_u8_payload(self):
        done = self.decode(self.write("x.cf32", self.symbols), "--payload", "u8")
        self.assert_same(done.stdout, unpacked(self.payload))

    def test_bbframes_are_descrambled(self):
        stream = transport_stream(9)
        symbols = self.encode("cf32", "--payload", "ts", payload=stream)
        frames = self.decode(self.write("x.cf32", symbols), "--payload", "bbframes").stdout
        self.assertEqual(frames[:9], bytes.fromhex("f00005e01b28470000"))
        self.assertEqual(frames[11:198], stream[1:188])
        self.assert_same(self.encode("cf32", "--payload", "bbframes", payload=frames), symbols)

    def test_headers_tell_the_roll_off_and_whether_the_mode_varies(self):
        for keys, expected in (
            ("", "f0f0"),
            (",rolloff=0.2", "f2f2"),
            (",rolloff=0.1", "f1f3"),
            ("+s2-short-qpsk-1_3", "e0e0"),
        ):
            mode = f"s2-pl,modcod={SHORT_MODE}{keys}"
            symbols = self.encode(
                "cf32", "--payload", "ts", mode=mode, payload=transport_stream(12)
            )
            done = self.decode(self.write("x.cf32", symbols), "--payload", "bbframes", mode="s2-pl")
            self.assertEqual(done.stdout[::SHORT_PAYLOAD_BYTES][:2].hex(), expected)

    def test_transport_streams_of_any_length(self):
        for mode in SHORT_MODE, "s2x-medium-bpsk-1_5", "s2-normal-32apsk-9_10":
            for packets in 1, 5, 83:
                with self.subTest(mode, packets=packets):
                    self.write("in.TS", transport_stream(packets))
                    self.gigafec("encode", mode, "in.TS", "-o", "x.llr8")
                    self.gigafec("decode", mode, "x.llr8", "-o", "out.ts")
                    self.assert_same(self.read("out.ts"), self.read("in.TS"))

    def test_a_broken_transport_stream_is_encoded_up_to_the_break(self):
        good = transport_stream(7)
        for tail, status, cause in (b"\0" * 188, 2, "byte 1316"), (b"\x47\1", 1, "inside a packet"):
            self.write("in.ts", good + tail)
            done = self.gigafec("encode", SHORT_MODE, "in.ts", "-o", "x.bits", status=status)
            self.assertIn(cause, done.stderr)
            self.assert_same(self.decode("x.bits", "--payload", "ts").stdout, good)

    def test_a_failed_frame_keeps_its_place_or_loses_its_packets(self):
        stream = transport_stream(18)
        llrs = bytearray(self.encode("llr8", "--payload", "ts", payload=stream))
        whole = self.decode(self.write("x.llr8", llrs)).stdout
        llrs[SHORT_CODED_BITS : 2 * SHORT_CODED_BITS] = random_bytes(SHORT_CODED_BITS)
        raw = self.decode(self.write("x.llr8", llrs), "--report", "r.jsonl", status=1).stdout
        self.assert_same(raw[2 * SHORT_PAYLOAD_BYTES :], whole[2 * SHORT_PAYLOAD_BYTES :])
        lines = self.report("r.jsonl")
        self.assertEqual(
            [(line["frame"], line["ok"]) for line in lines],
            list(enumerate([True, False, True, True])),
        )
        self.assertEqual(lines[1]["iterations"], 25)
        # The second frame has bytes 869 to 1737 of the stream: parts of packets 4 to 9.
        packets = self.decode("x.llr8", "--payload", "ts", status=1).stdout
        self.assert_same(packets, stream[: 4 * 188] + stream[10 * 188 :])

    def test_what_is_no_transport_stream_is_named(self):
        done = self.decode(self.write("x.cf32", self.symbols), "--payload", "ts", status=1)
        self.assertIn("--payload bbframes", done.stderr)
        self.assert_refused("x.cf32", "DVB", "--payload", "ts", mode=ODD_MODE)
        self.assert_refused("x.cf32", "--stream needs", "--stream", 1)

    def frames_of_stream(self, number):
        """Two BBFRAMEs that carry nine packets, relabelled as one of several streams."""
        self.write(
            "x.bits", self.encode("bits", "--payload", "ts", payload=transport_stream(9, number))
        )
        frames = bytearray(self.decode("x.bits", "--payload", "bbframes").stdout)
        for start in 0, SHORT_PAYLOAD_BYTES:
            frames[start : start + 2] = 0xD0, number
            crc = 0
            for bit in unpacked(frames[start : start + 9]):
                crc = (crc << 1 & 0xFF) ^ (0xD5 if crc >> 7 != bit else 0)
            frames[start + 9] = crc
        return frames[:SHORT_PAYLOAD_BYTES], frames[SHORT_PAYLOAD_BYTES:]

    def test_one_of_several_streams(self):
        (a, b), (c, d) = self.frames_of_stream(3), self.frames_of_stream(7)
        self.write("x.bits", self.encode("bits", "--payload", "bbframes", payload=a + c + b + d))
        first = self.decode("x.bits", "--payload", "ts")
        self.assert_same(first.stdout, transport_stream(9, 3))
        self.assertIn("--stream", first.stderr)
        chosen = self.decode("x.bits", "--payload", "ts", "--stream", 7)
        self.assert_same(chosen.stdout, transport_stream(9, 7))
        self.assert_same(
            self.decode("x.bits", "--payload", "bbframes", "--stream", 7).stdout, c + d
        )
        self.assert_refused("x.bits", "stream 9", "--payload", "ts", "--stream", 9)


if __name__ == "__main__":
    unittest.main()
