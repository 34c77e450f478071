"""gigafec channel."""

import math
import statistics
import unittest

from support import CommandTest, floats, random_bytes

MODE = "s2-short-16apsk-2_3"
MIMO = "mimo-short-2_3,qam=16+4"
VHT = "vht,bw=40,mcs=3,nss=2,fec=bcc,length=300"


def samples(data):
    values = floats(data)
    return [complex(*pair) for pair in zip(values[::2], values[1::2])]


def power(values):
    return statistics.fmean(abs(value) ** 2 for value in values)


class ChannelTest(CommandTest):
    def encode(self, mode, frames, name="clean.cf32"):
        bits = self.json("info", mode)["payload_bits"]
        self.write("sent", random_bytes(frames * bits // 8))
        self.gigafec("encode", mode, "sent", "-o", name)

    def channel(self, *words, source="clean.cf32", **settings):
        return self.gigafec("channel", source, "-o", "noisy.cf32", *words, **settings)

    def noise(self):
        pairs = zip(samples(self.read("noisy.cf32")), samples(self.read("clean.cf32")), strict=True)
        return [noisy - clean for noisy, clean in pairs]

    def assert_decodes(self, mode, *words):
        self.gigafec("decode", mode, *words, "-o", "received")
        self.assert_same(self.read("received"), self.read("sent"))

    def test_noise_follows_the_signals_level(self):
        self.encode(MODE, 17)
        self.channel("--snr", 10)
        self.assertAlmostEqual(power(self.noise()), 0.1, delta=0.002)
        self.channel("--snr", 10, "--sps", 2, "--gain", 3)
        self.assertAlmostEqual(power(self.noise()), 1.8, delta=0.036)
        self.write("clean.cf32", floats(20 * x for x in floats(self.read("clean.cf32"))).tobytes())
        self.channel("--snr", 10)
        self.assertAlmostEqual(power(self.noise()), 40, delta=0.8)

    def test_a_seed_gives_the_same_noise_in_a_file_and_a_pipe(self):
        self.encode(MODE, 20)
        self.channel("--snr", 3, "--seed", 5)
        pipe = ("channel", "-", "-o", "-", "--format", "cf32", "--snr", 3, "--seed")
        clean, noisy = self.read("clean.cf32"), self.read("noisy.cf32")
        self.assert_same(self.gigafec(*pipe, 5, stdin=clean).stdout, noisy)
        self.assertNotEqual(self.gigafec(*pipe, 6, stdin=clean).stdout[:64], noisy[:64])

    def test_every_format_keeps_the_snr(self):
        for source, target in (("ci16", "ci8"), ("cu8", "wav"), ("sigmf-meta", "sigmf")):
            self.encode(MODE, 2, f"clean.{source}")
            self.gigafec("channel", f"clean.{source}", "-o", f"noisy.{target}", "--snr", 11)
            self.assert_decodes(MODE, f"noisy.{target}")
            self.gigafec("channel", f"clean.{source}", "-o", f"noisy.{target}", "--snr", 8)
            self.gigafec("decode", MODE, f"noisy.{target}", "-o", "received", status=1)

    def test_matrices_explain_what_was_received(self):
        self.encode(MIMO, 3)
        self.channel("--snr", 20, "--mode", MIMO, "--matrices", "h")
        x, y, h = (samples(self.read(name)) for name in ("clean.cf32", "noisy.cf32", "h"))
        rest = [y[i] - h[2 * i] * x[i // 2 * 2] - h[2 * i + 1] * x[i | 1] for i in range(len(y))]
        self.assertAlmostEqual(power(rest), 0.01, delta=0.0005)
        self.assertAlmostEqual(power(h), 1, delta=0.03)
        self.assert_decodes(MIMO, "noisy.cf32", "--matrices", "h", "--snr", 20)

    def test_symbol_snrs_are_true_and_selective(self):
        self.encode(VHT, 40, "clean.sigmf-meta")
        self.write("clean.cf32", self.read("clean.sigmf-data"))
        self.channel("--snr", 25, "--symbol-snr", "snr", source="clean.sigmf-meta")
        snrs = floats(self.read("snr"))
        scaled = [noise * math.sqrt(snr) for noise, snr in zip(self.noise(), snrs, strict=True)]
        self.assertAlmostEqual(power(scaled), 1, delta=0.03)
        self.assertAlmostEqual(statistics.fmean(snrs) / 10**2.5, 1, delta=0.15)
        tones = 108
        self.assertEqual(snrs[: 2 * tones], snrs[2 * tones : 4 * tones])  # the next OFDM symbol
        self.assertGreater(statistics.correlation(snrs[:-1], snrs[1:]), 0.9)
        self.assertLess(statistics.correlation(snrs[: -tones // 2], snrs[tones // 2 :]), 0.5)
        self.assert_decodes(VHT, "noisy.cf32", "--symbol-snr", "snr")

    def test_bad_usage_loses_nothing(self):
        self.encode(MODE, 1)
        clean = self.read("clean.cf32")
        self.assertIn("--snr", self.channel(status=2).stderr)
        for words, hint in (
            (("--matrices", "h"), "--mode"),
            (("--matrices", "h", "--mode", MODE), "--symbol-snr"),
            (("--fading", "rayleigh", "--mode", MIMO), "--matrices"),
            (("--symbol-snr", "clean.cf32", "--mode", MODE), "clean.cf32"),
            (("-o", "clean.cf32"), "clean.cf32"),
            (("--format", "llr8"), "symbols"),
        ):
            self.assertIn(hint, self.channel("--snr", 1, *words, status=2).stderr)
        self.assert_same(self.read("clean.cf32"), clean)
        self.assertFalse((self.folder / "noisy.cf32").exists())

    def test_a_cut_input_keeps_its_whole_samples(self):
        self.write("clean.cf32", floats([1] * 20).tobytes() + b"abc")
        self.channel("--snr", 1, status=1)
        self.assertEqual(len(self.read("noisy.cf32")), 80)


if __name__ == "__main__":
    unittest.main()
