"""Files as SDR programs write and name them."""

import struct
import subprocess
import unittest

import numpy as np
from support import SHORT_MODE, CommandTest, RecordingTest, transport_stream

GQRX = "gqrx_20250607_081530_10491500000_2500000_fc.raw"
SATDUMP = "2025-06-07_08-15-30-250_2500000SPS_10491500000Hz"


def scaled(samples, kind):
    values = np.frombuffer(samples, "<f4").astype(float)
    if kind == "u1":
        return np.round(values * 40 + 127.5).astype(kind).tobytes()
    return (values * (1 if kind == "f4" else np.iinfo(kind).max / 4)).astype(kind).tobytes()


def zstd(data):
    return subprocess.run(["zstd", "-1c"], input=data, capture_output=True, check=True).stdout


def ziq(body, bits=8, *, compressed=True, rate=2500000, note=b""):
    return struct.pack("<4s?BQQ", b"ZIQ_", compressed, bits, rate, len(note)) + note + body


class Samples(CommandTest):
    def setUp(self):
        super().setUp()
        self.stream = transport_stream(9)
        mode = f"s2-pl,modcod={SHORT_MODE},sps=2.5"
        self.gigafec("encode", mode, self.write("in.ts", self.stream), "-o", "tx.f32")
        self.samples = self.read("tx.f32")
        (self.folder / "in.ts").unlink()

    def assert_received(self, name, *words, keys="symbol-rate=1M"):
        self.gigafec("decode", f"s2-pl,{keys}", name, "-o", "out.ts", *words)
        self.assert_same(self.read("out.ts"), self.stream)

    def test_names_give_the_rate_and_the_frequency(self):
        for name, kind in (
            (GQRX, "f4"),
            (f"copy of {GQRX}", "f4"),
            (f"{SATDUMP}.f32", "f4"),
            (f"{SATDUMP} (1).s16", "i2"),
            (f"{SATDUMP}.u8", "u1"),
            ("2500000SPS_10491500000Hz.cs8", "i1"),
        ):
            with self.subTest(name):
                self.write(name, scaled(self.samples, kind))
                self.assert_received(name, keys="symbol-rate=1M,carrier=10491.5M")

    def test_a_stated_rate_or_a_header_counts_for_more_than_the_name(self):
        name = self.write("x_6000000SPS_0Hz.cf32", self.samples)
        self.assert_received(name, "--sample-rate", "2.5M")
        self.assert_received(self.write("x_6000000SPS_0Hz.ziq", ziq(zstd(self.samples), 32)))

    def test_other_names_give_no_rate(self):
        for name in "x_2.5SPS_1Hz", "x_1234567890123SPS_1Hz", "2500000SPS_1Hz/x", "gqrx_1_2_3_fc":
            words = ("s2-pl,symbol-rate=1M", self.write(f"{name}.cf32", self.samples), "-o", "x.ts")
            self.assertIn("sample rate", self.gigafec("decode", *words, status=2).stderr)

    def test_extensions_and_format_words(self):
        kinds = {"f32": "f4", "u8": "u1", "s8": "i1", "s16": "i2", "cs16": "i2", "cs32": "i4"}
        for word, kind in kinds.items():
            with self.subTest(word):
                data = scaled(self.samples, kind)
                self.assert_received(self.write(f"x.{word}", data), keys="sps=2.5")
                self.assert_received(self.write("x", data), "--format", word, keys="sps=2.5")

    def test_a_folder_and_scan_take_them_too(self):
        self.write(f"in/{GQRX}", self.samples)
        self.gigafec("decode", "dvb-s2", "in", "-o", "out", "--payload", "ts")
        self.assert_same(self.read(f"out/{GQRX[:-4]}.ts"), self.stream)
        self.gigafec("decode", "s2-pl", ".", "--format", "f32", "-o", "out", "--payload", "ts")
        self.assert_same(self.read("out/tx.ts"), self.stream)
        self.assertIn(b"qpsk", self.gigafec("scan", "tx.f32").stdout)


class Ziq(RecordingTest):
    def test_each_depth_plain_or_in_several_zstd_frames(self):
        for bits, kind in (8, "i1"), (16, "i2"), (32, "f4"):
            data = scaled(self.symbols, kind)
            packed = zstd(data[:1001]) + zstd(b"") + zstd(data[1001:])
            for file in ziq(data, bits, compressed=False, note=b"{}"), ziq(packed, bits):
                self.assert_decodes(self.write("x.ziq", file))
        self.assert_decodes("-", "--format", "ziq", stdin=ziq(packed, 32, note=bytes(100000)))

    def test_a_cut_or_damaged_file_gives_what_comes_before(self):
        packed = zstd(self.symbols)
        for tail, status, cause in (packed[:50], 1, "ends inside"), (b"damage", 2, "decompress"):
            done = self.assert_decodes(self.write("x.ziq", ziq(packed + tail, 32)), status=status)
            self.assertIn(cause, done.stderr)

    def test_bad_headers(self):
        for file, cause in (
            (b"", "not a ZIQ"),
            (b"ZIQ2" + bytes(30), "ZIQ2"),
            (ziq(b"")[:15], "inside its ZIQ header"),
            (ziq(b"", note=b"text")[:-1], "inside its ZIQ header"),
            (ziq(b"", 12), "not 12"),
            (ziq(b"", rate=1 << 60), "sample rate"),
            (ziq(b"", note=bytes(2**20 + 1)), "limit"),
        ):
            self.assert_refused(self.write("x.ziq", file), cause)

    def test_it_is_only_read(self):
        self.gigafec("encode", SHORT_MODE, "-", "-o", "y.ziq", status=2)
        self.write("x.ziq", ziq(zstd(self.symbols), 32))
        noisy = self.gigafec("channel", "x.ziq", "--snr", 10, "-o", "-").stdout
        self.assert_decodes(self.write("y.cf32", noisy))


if __name__ == "__main__":
    unittest.main()
