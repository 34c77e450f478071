"""--symbol-snr and --matrices, with channels made here from the documented layouts."""

import array
import cmath
import json
import random
import unittest

from support import (
    SHORT_PAYLOAD_BYTES,
    SHORT_SYMBOLS,
    RecordingTest,
    add_noise,
    floats,
    random_bytes,
)


def complex_values(data):
    values = floats(data)
    return [complex(i, q) for i, q in zip(values[::2], values[1::2], strict=True)]


def cf32(values):
    return floats(part for value in values for part in (value.real, value.imag)).tobytes()


class SymbolSnr(RecordingTest):
    def jam(self, snrs):
        """Adds noise at each symbol's own Es/N0 ratio, and writes the ratios."""
        noise = complex_values(add_noise(bytes(len(self.symbols)), 0))
        pairs = enumerate(zip(complex_values(self.symbols), noise, strict=True))
        self.write("x.cf32", cf32(x + n / snrs[i % len(snrs)] ** 0.5 for i, (x, n) in pairs))
        return self.write("snr.f32", floats(snrs).tobytes())

    def test_one_value_a_tone(self):
        self.jam([10, 10, 0.01, 10, 10])
        self.decode("x.cf32", status=1)
        self.assert_decodes("x.cf32", "--symbol-snr", "snr.f32")

    def test_one_value_a_symbol_from_a_file_or_a_pipe(self):
        self.jam(random.Random(1).choices([10, 10, 10, 0.01], k=3 * SHORT_SYMBOLS))
        self.assert_decodes("x.cf32", "--symbol-snr", "snr.f32")
        self.assert_decodes("x.cf32", "--symbol-snr", "-", stdin=self.read("snr.f32"))
        self.write("snr.f32", self.read("snr.f32")[: 8 * SHORT_SYMBOLS])
        done = self.decode("x.cf32", "--symbol-snr", "snr.f32", status=2)
        self.assertIn("ends before the recording", done.stderr)
        self.assert_same(done.stdout, self.payload[: 2 * SHORT_PAYLOAD_BYTES])

    def test_integer_files_need_no_gain(self):
        """At the command's own level and at another, with a payload that is mostly padding."""
        for mode in "vht,mcs=5,fec=ldpc", "t2-short-256qam-2_3", "turbo,k=1000,qam=16":
            length = self.json("info", mode)["payload_bits"] // 8
            self.payload = (random_bytes(length // 4) + bytes(length))[:length] * 2
            self.write("clean.cf32", self.encode("cf32", mode=mode))
            fade = ("channel", "clean.cf32", "--snr", 38, "--mode", mode, "--gain", 1)
            for name in "x.ci16", "x.cu8", "x.wav", "x.cf32":
                self.gigafec(*fade, "--symbol-snr", "snr.f32", "-o", name)
                self.assert_decodes(name, "--symbol-snr", "snr.f32", mode=mode)
            scaled = (max(-32767, min(round(3000 * x), 32767)) for x in floats(self.read("x.cf32")))
            self.write("x.ci16", array.array("h", scaled).tobytes())
            done = self.assert_decodes("x.ci16", "--symbol-snr", "snr.f32", mode=mode)
            self.assertRegex(done.stderr, r"taken as 0\.09")

    def test_files_that_do_not_fit(self):
        self.assert_refused("x.cf32", "divides 8100", "--symbol-snr", self.jam([1] * 7))
        self.assert_refused("x.cf32", "several antennas", "--matrices", "snr.f32")


class Matrices(RecordingTest):
    MODE = "mimo-short-1_2,qam=4+4"

    def mix(self, count):
        """Sends two frames through `count` random 2 x 2 matrices in turn."""
        self.payload = random_bytes(2 * SHORT_PAYLOAD_BYTES)
        sent = complex_values(self.encode("cf32", mode=self.MODE))
        turn = random.Random(count).uniform
        phases = [[cmath.rect(0.5**0.5, turn(0, 7)) for _ in range(2)] for _ in range(count)]
        matrices = [(a, b, -b.conjugate(), a.conjugate()) for a, b in phases]
        received = []
        for use, (x, y) in enumerate(zip(sent[::2], sent[1::2], strict=True)):
            a, b, c, d = matrices[use % count]
            received += a * x + b * y, c * x + d * y
        self.write("h.cf32", cf32(entry for matrix in matrices for entry in matrix))
        return add_noise(cf32(received), 8)

    def test_one_matrix_or_one_for_each_channel_use(self):
        for count in 1, SHORT_SYMBOLS:
            self.write("x.cf32", self.mix(count))
            self.assert_decodes("x.cf32", "--matrices", "h.cf32", mode=self.MODE)

    def test_antennas_as_the_channels_of_a_sigmf_recording(self):
        self.write("x.sigmf-data", self.mix(1))
        about = {"core:datatype": "cf32_le", "core:version": "1.2.5", "core:num_channels": 2}
        self.write("x.sigmf-meta", json.dumps({"global": about}).encode())
        self.assert_decodes("x.sigmf-meta", "--matrices", "h.cf32", mode=self.MODE)


if __name__ == "__main__":
    unittest.main()
