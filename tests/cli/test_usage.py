"""The command line itself: help, list, info, and mistakes."""

import os
import unittest

from support import SHORT_CODED_BITS, SHORT_MODE, SHORT_PAYLOAD_BYTES, CommandTest


class Usage(CommandTest):
    def test_help_goes_to_standard_output(self):
        overview = self.gigafec("--help").stdout.decode()
        for name in "list", "info", "encode", "channel", "decode", "sim", "bench":
            self.assertIn(f"gigafec {name}", overview)
            self.assertIn(f"usage: gigafec {name}", self.gigafec(name, "-h").stdout.decode())

    def test_mistakes_name_their_cause(self):
        for cause, words in {
            "no command 'decod'": "decod",
            "no option '--fast'": "decode --fast",
            "--threads takes a whole number": "decode --threads 1.5",
            "--snr takes a number": "decode --snr nan",
            "--rule takes best|fast": "decode --rule=slow",
            "--output needs a value": "decode -o",
            "usage: gigafec encode": f"encode {SHORT_MODE} in",
            "usage: gigafec decode": f"decode {SHORT_MODE} -o out",
            "no mode has 'zebra'": "list zebra",
        }.items():
            done = self.gigafec(*words.split(), status=2)
            self.assertIn(cause, done.stderr)
            self.assertEqual(done.stdout, b"")

    def test_list_takes_a_word_in_any_spelling(self):
        rows = self.gigafec("list", "S2-Short-QPSK-1/2").stdout.decode().splitlines()
        self.assertEqual(rows[1].split(), [SHORT_MODE, "0.434", "7032", "16200", "8100"])

    def test_info_of_a_mode(self):
        info = self.json("info", SHORT_MODE.upper())
        self.assertEqual(
            (info["payload_bits"], info["coded_bits"]), (8 * SHORT_PAYLOAD_BYTES, SHORT_CODED_BITS)
        )
        order = self.gigafec("info", "s2-short-8psk-2_3", "--permutation").stdout.split()
        self.assertEqual([int(index) for index in order[:4]], [0, 5400, 10800, 1])

    def test_the_back_end_can_be_chosen(self):
        for backend in self.cpu_backends():
            self.assertEqual(self.json("info", "--backend", backend)["selected"], backend)
            self.assertEqual(
                self.json("info", env={**os.environ, "GIGAFEC_BACKEND": backend})["selected"],
                backend,
            )
        self.gigafec("info", "--backend", "abacus", status=2)


if __name__ == "__main__":
    unittest.main()
