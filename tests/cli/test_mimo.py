"""The cable and MIMO modes through the command."""

import unittest

from support import CommandTest, floats, random_bytes, transport_stream

SHORT_PAYLOAD_BYTES = 10632 // 8
ROTATION = "0.8 0 -0.6 0\n0 0.8 0 -0.6\n0.6 0 0.8 0\n0 0.6 0 0.8\n"


class Mimo(CommandTest):
    def test_a_transport_stream_crosses_a_rayleigh_channel(self):
        stream = transport_stream(30)
        self.write("in.ts", stream)
        for keys in ("qam=64+16", "qam=16+4+4,rx=4,detector=joint,precoding=dct"):
            mode = f"mimo-short-2_3,{keys}"
            self.gigafec("encode", mode, "in.ts", "-o", "tx.cf32")
            fading = ("--mode", mode, "--matrices", "h.cf32")
            self.gigafec("channel", "tx.cf32", "-o", "rx.ci16", "--snr", 17, *fading)
            self.gigafec("decode", mode, "rx.ci16", "--matrices", "h.cf32", "-o", "out.ts")
            self.assert_same(self.read("out.ts"), stream)

    def test_missing_matrices_are_named_when_all_fails(self):
        mode = "mimo-short-2_3"
        self.encode(mode)
        fading = ("--mode", mode, "--matrices", "h.cf32")
        self.gigafec("channel", "tx.cf32", "-o", "rx.cf32", "--snr", 30, *fading)
        done = self.gigafec("decode", mode, "rx.cf32", "-o", "out.bin", status=1)
        self.assertIn("--matrices", done.stderr)

    def encode(self, mode):
        self.write("in.bin", random_bytes(SHORT_PAYLOAD_BYTES))
        self.gigafec("encode", mode, "in.bin", "-o", "tx.cf32")
        return floats(self.read("tx.cf32"))

    def test_a_precoder_file_as_editors_save_it(self):
        plain = self.encode("mimo-short-2_3")
        table = "# rotation\r\n" + ROTATION.replace(" ", ", ").replace("\n", "\r\n")
        for data in (ROTATION.encode(), table.encode("utf-8-sig"), table.encode("utf-16")):
            self.write("My/P.txt", data)
            precoded = self.encode("mimo-short-2_3,precoding=My/P.txt")
            for i in range(0, 400, 4):
                self.assertAlmostEqual(precoded[i], 0.8 * plain[i] - 0.6 * plain[i + 2], 5)

    def test_a_bad_precoder_file_is_refused_with_the_reason(self):
        cases = {
            "": "ends before",
            "1 0 0 0\n": "ends before",
            ROTATION + "0 0 0 1\n": "line 5",
            ROTATION.replace("0.6 0 0.8 0", "0.6 0 0.8"): "line 3",
            ROTATION.replace("-0.6", "x"): "line 1",
            ROTATION.replace("-0.6", "0.6"): "not orthogonal",
            "1 0\n0 1\n": "multiple of 4",
            "0 " * 65: "at most 64",
        }
        for text, reason in cases.items():
            self.write("p.txt", text.encode())
            done = self.gigafec("info", "mimo-short-2_3,precoding=p.txt", status=2)
            self.assertIn(reason, done.stderr)

    def test_other_codes_than_dvb(self):
        for code in ("wifi-1296-2_3", "nr-bg2,z=52,rows=10"):
            (point,) = self.json("sim", f"mimo-{code},qam=64+16", "--snr", 22, "--frames", 20)
            self.assertEqual((point["frames"], point["frame_errors"]), (20, 0))

    def test_the_permutation_is_printed(self):
        for mode, first in (
            ("mimo-short-2_3,qam=64+16", [720, 721, 360, 361, 0, 1, 1440, 1441, 1080, 1081, 722]),
            ("cable-short-1024qam-2_3", [8 * 810, 19 * 810, 13 * 810]),
        ):
            indices = list(map(int, self.gigafec("info", mode, "--permutation").stdout.split()))
            self.assertEqual(indices[: len(first)], first)
            self.assertEqual(sorted(indices), list(range(16200)))


if __name__ == "__main__":
    unittest.main()
