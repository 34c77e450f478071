"""Inputs that other decoders are known to get wrong, through the command."""

import array
import math
import random
import unittest

from support import (
    SHORT_CODED_BITS,
    SHORT_MODE,
    SHORT_PAYLOAD_BYTES,
    SHORT_SYMBOLS,
    RecordingTest,
    add_noise,
    floats,
    random_bytes,
)


class Pitfalls(RecordingTest):
    def noisy_llrs(self, esn0_db):
        """True LLRs of the codeword on one axis of QPSK."""
        snr, gauss = 10 ** (esn0_db / 10), random.Random(1).gauss
        return [gauss(2 * snr * (1 - 2 * bit), 2 * snr**0.5) for bit in self.encode("u8")]

    def verdicts(self):
        return [line["ok"] for line in self.report("r.jsonl")]

    def test_the_opposite_sign_gets_a_hint(self):
        llrs = self.noisy_llrs(2)
        for name, data in {
            "x.llr32": floats(-llr for llr in llrs),
            "x.llr8": array.array("b", (round(-4 * llr) for llr in llrs)),
            "x.u8": array.array("b", (1 - bit for bit in self.encode("u8"))),
        }.items():
            done = self.decode(self.write(name, data.tobytes()), status=1)
            self.assertIn("add --llr-invert", done.stderr)
            self.assert_decodes(name, "--llr-invert")
        self.write("x.llr32", floats(llrs).tobytes())
        self.assertIn(
            "leave out --llr-invert", self.decode("x.llr32", "--llr-invert", status=1).stderr
        )
        self.write("x.llr32", floats(self.noisy_llrs(-3)).tobytes())
        self.assertNotIn("--llr-invert", self.decode("x.llr32", status=1).stderr)

    def test_the_hint_for_a_file_that_is_read_in_place(self):
        self.write("x.llr32", self.encode("llr32", "--llr-invert") * 12)
        self.assertIn(
            "add --llr-invert", self.decode("x.llr32", "--iterations", 2, status=1).stderr
        )

    def test_float_llrs_at_any_scale(self):
        llrs = self.noisy_llrs(1.2)
        for scale in 0.01, 1, 100, 20000 / max(llrs):
            self.write("x.llr32", floats(scale * llr for llr in llrs).tobytes())
            self.assert_decodes("x.llr32")
            self.assert_decodes("x.llr32", "--llr-scale", 1 / scale)

    def test_clipping_is_reported(self):
        self.write("x.llr32", floats(self.noisy_llrs(15)).tobytes())
        done = self.assert_decodes("x.llr32", "--llr-scale", 1, "--report", "r.jsonl")
        self.assertIn("clipped", done.stderr)
        self.assertGreater(self.report("r.jsonl")[0]["clipped"], SHORT_CODED_BITS / 2)

    def test_strong_signals_with_and_without_early_stop(self):
        self.write("extreme.llr8", bytes(0x80 if bit else 0x7F for bit in self.encode("u8")))
        self.write("clean.cf32", self.symbols)
        self.write("strong.cf32", add_noise(self.symbols, 60))
        for backend in self.cpu_backends():
            for name in "extreme.llr8", "clean.cf32", "strong.cf32":
                self.assert_decodes(name, "--backend", backend)
                self.assert_decodes(name, "--backend", backend, "--no-early-stop")
        self.write("inverted.llr8", bytes(0x7F if bit else 0x80 for bit in self.encode("u8")))
        self.assert_decodes("inverted.llr8", "--llr-invert")

    def test_a_short_payload_in_a_long_codeword(self):
        """The padding is coded too, so the code's rate is 5/6 and not 8 in 1248."""
        mode, self.payload = "vht,bw=20,mcs=9,nss=3,fec=ldpc,length=1", b"x"
        for form in "bits", "llr8", "llr32":
            self.assert_decodes(self.write(f"x.{form}", self.encode(form, mode=mode)), mode=mode)

    def test_a_constant_beside_the_zero_words_point_is_no_codeword(self):
        mode = "s2x-normal-16apsk-28_45"
        self.write("snr.f32", floats([1e4]).tobytes())
        for point in (1, 0.3), (0.3, 1):
            self.write("x.cf32", floats(point * 16200).tobytes())
            self.decode("x.cf32", "--symbol-snr", "snr.f32", mode=mode, status=1)

    def test_input_that_is_stuck_at_one_is_no_packet(self):
        for keys in "mcs=7,fec=bcc,length=14", "bw=40,mcs=8,fec=ldpc,length=100":
            self.write("x.llr8", b"\xd8" * self.json("info", f"vht,{keys}")["coded_bits"])
            self.decode("x.llr8", mode=f"vht,{keys}", status=1)

    def test_repeated_bits_that_are_stuck_at_one_are_no_packet(self):
        mode = "vht,bw=40,mcs=3,nss=2,fec=ldpc,length=1"
        self.write("x.llr8", b"\xd8" * self.json("info", mode)["sent_bits"])
        self.decode("x.llr8", "--llr-order", "channel", mode=mode, status=1)

    def test_input_that_is_stuck_at_one_is_no_turbo_codeword(self):
        mode = "turbo,k=1530,qam=16,rate=1_4,interleaver=s-random"
        self.write("x.llr32", floats([-1e6] * self.json("info", mode)["sent_bits"]).tobytes())
        options = "--llr-order channel --llr-scale 1 --rule fast --iterations 10 --no-early-stop"
        self.decode("x.llr32", *options.split(), mode=mode, status=1)

    def test_one_zeroed_symbol_fails_an_uncoded_level(self):
        mode = "mlc-256qam,ldpc=s2-short-qpsk-3_4,top=uncoded"
        self.write("x.cf32", bytes(8) + self.encode("cf32", mode=mode)[8:])
        self.decode("x.cf32", mode=mode, status=1)

    def test_silence_is_no_codeword(self):
        for name, data in {
            "x.llr8": bytes(SHORT_CODED_BITS),
            "x.llr32": bytes(4 * SHORT_CODED_BITS),
            "x.cf32": bytes(8 * SHORT_SYMBOLS),
            "x.ci16": bytes(4 * SHORT_SYMBOLS),
            "x.cu8": b"\x7f" * 2 * SHORT_SYMBOLS,
            "y.cu8": b"\x80" * 2 * SHORT_SYMBOLS,
        }.items():
            for backend in self.cpu_backends():
                with self.subTest(name, backend=backend):
                    self.write(name, data)
                    self.decode(name, "--backend", backend, "--report", "r.jsonl", status=1)
                    self.assertEqual(self.verdicts(), [False])

    def test_nan_is_erased_and_infinity_clips(self):
        for name, values in (
            ("x.llr32", floats(self.noisy_llrs(3))),
            ("x.cf32", floats(self.symbols)),
        ):
            for i in range(SHORT_CODED_BITS, SHORT_CODED_BITS + 100, 4):
                values[i], values[i + 2] = math.nan, values[i + 2] * math.inf
            values[2 * SHORT_CODED_BITS :] = floats([math.nan] * SHORT_CODED_BITS)
            done = self.decode(self.write(name, values.tobytes()), "--report", "r.jsonl", status=1)
            self.assertIn("NaN", done.stderr)
            self.assertEqual(self.verdicts(), [True, True, False])
            self.assertEqual([line["erased"] for line in self.report("r.jsonl")][:2], [0, 25])
            self.assert_same(
                done.stdout[:-SHORT_PAYLOAD_BYTES], self.payload[:-SHORT_PAYLOAD_BYTES]
            )

    def test_hard_bits_are_corrected(self):
        bits = bytearray(self.encode("u8"))
        for i in random.Random(1).sample(range(len(bits)), len(bits) // 25):
            bits[i] ^= 1
        self.assert_decodes(self.write("x.u8", bits))

    def test_as_many_frames_come_out_as_went_in(self):
        for count in 1, 2, 63, 64, 65, 1025:
            self.payload = random_bytes(count * 81, count)
            self.write("x.bits", self.encode("bits", mode="wifi-1296-1_2"))
            self.assert_decodes("x.bits", "--report", "r.jsonl", mode="wifi-1296-1_2")
            self.assertEqual([line["frame"] for line in self.report("r.jsonl")], [*range(count)])

    def test_the_wrong_mode(self):
        self.write("x.cf32", add_noise(self.symbols, 10))
        done = self.decode("x.cf32", mode="s2-short-qpsk-2_3", status=1)
        self.assertIn("every frame failed: check the mode", done.stderr)
        self.assertIn("s2-pl", done.stderr)
        self.gigafec("encode", SHORT_MODE, "-", "-o", "x.sigmf", stdin=self.payload)
        done = self.decode("x.sigmf", mode="s2-short-qpsk-2_3", status=1)
        self.assertIn(f"records its mode as {SHORT_MODE}", done.stderr)
        self.assert_refused("x.cf32", SHORT_MODE, mode="s2-shrot-qpsk-1_2")

    def test_back_ends_agree(self):
        llrs = array.array("b", (round(4 * llr) for llr in self.noisy_llrs(0.3)))
        self.write("x.llr8", llrs.tobytes())
        results = set()
        for backend in self.cpu_backends():
            done = self.decode("x.llr8", "--backend", backend, "--report", "r.jsonl", status=None)
            results.add((done.returncode, done.stdout, self.read("r.jsonl")))
        self.assertEqual(len(results), 1)


if __name__ == "__main__":
    unittest.main()
