"""Users' own check matrices through the command: published curves, off-air frames and keys."""

import math
import unittest

from support import CommandTest, random_bytes, shared_path

FT8_BITS, FT8_MESSAGE_BITS = 174, 91
PUNCTURED_QC = b"6 3 8\n1 -1 3 0 -1 -1\n2 5 -1 0 0 -1\n-1 7 4 -1 0 0\n0 1 1 1 1 1\n"


class MatrixTest(CommandTest):
    def test_off_air_ft8_frames_decode(self):
        folder = shared_path("vectors/real/ft8-ldpc")
        mode = f"ldpc,file={folder / 'ft8-174-91.alist'}"
        options = ("--iterations", 50, "--payload", "u8", "--report", "report")
        llrs = folder / "decodable.llr.f32"
        messages = self.gigafec("decode", mode, llrs, "-o", "-", *options, status=None).stdout
        codewords = (folder / "decodable.codewords.u8").read_bytes()
        self.assertEqual(len(messages), 675 * FT8_MESSAGE_BITS)
        decoded = [line["frame"] for line in self.report("report") if line["ok"]]
        self.assertGreaterEqual(len(decoded), 669)
        for frame in decoded:
            self.assertEqual(
                messages[frame * FT8_MESSAGE_BITS :][:FT8_MESSAGE_BITS],
                codewords[frame * FT8_BITS :][:FT8_MESSAGE_BITS],
            )

    def test_error_rates_are_no_worse_than_published_min_sum(self):
        """Takes the points that 100 errors can be had from quickly. Each is uncertain by 20 %."""
        folder = shared_path("vectors/matrices")
        lines = (folder / "reference-curves.tsv").read_text().splitlines()
        names, *rows = (line.split("\t") for line in lines if not line.startswith("#"))
        points = [dict(zip(names, row)) for row in rows]
        points = [p for p in points if p["rule"] == "NMS" and p["matrix"] != "-"]
        points = [p for p in points if float(p["fer"]) > 4e-3]
        self.assertEqual(len(points), 6)
        for point in points:
            with self.subTest(matrix=point["matrix"], ebn0_db=point["ebn0_db"]):
                bits_a_symbol = 2 * int(point["k"]) / int(point["n_sent"])
                esn0_db = float(point["ebn0_db"]) + 10 * math.log10(bits_a_symbol)
                limits = ("--frames", round(100 / float(point["fer"])), "--errors", 1000)
                mode = f"ldpc,file={folder / point['matrix']}"
                words = ("sim", mode, "--snr", f"{esn0_db:.3f}", *limits)
                (result,) = self.json(*words, "--iterations", point["iterations"])
                self.assertLessEqual(result["fer"], 1.2 * float(point["fer"]))

    def test_saturation_leaves_no_floor(self):
        """Min-sum in floating point loses 12 of these frames, and undamped bytes about 40."""
        mode = f"ldpc,file={shared_path('vectors/matrices/WIMAX_288_576.alist')}"
        (result,) = self.json("sim", mode, "--snr", 2.75, "--frames", 100000, "--iterations", 100)
        self.assertLessEqual(result["frame_errors"], 20)

    def test_flags_and_key_puncture_alike(self):
        flagged = "ldpc,file=" + self.write("Flagged.qc", PUNCTURED_QC)
        whole = "ldpc,file=" + self.write("whole.qc", PUNCTURED_QC.rsplit(b"\n", 2)[0])
        payload = random_bytes(30)
        words = ("-", "-o", "-", "--format", "bits")
        full = self.gigafec("encode", whole, *words, stdin=payload).stdout
        sent = bytes(byte for i, byte in enumerate(full) if i % 6)
        for mode in flagged, whole + ",puncture=0+3+3+5":
            self.assertEqual(self.gigafec("encode", mode, *words, stdin=payload).stdout, sent)
            self.assertEqual(self.gigafec("decode", mode, *words, stdin=sent).stdout, payload)
        for value, cause in ("4", "pairs"), ("40+9", "past"), ("0+30", "18 bits to carry 24"):
            self.assertIn(cause, self.gigafec("info", f"{whole},puncture={value}", status=2).stderr)

    def test_a_matrix_can_be_the_first_of_several_levels(self):
        name = self.write("odd.qc", b"2 5 41\n0 1 4 9 -1\n0 2 8 18 0\n")
        mode = f"mlc-32qam,file={name},second=bch+50+2,top=rs8+12+2"
        (result,) = self.json("sim", mode, "--snr", 21, "--frames", 200)
        self.assertEqual((result["frames"], result["frame_errors"]), (200, 0))

    def test_a_broken_file_names_its_line(self):
        name = self.write("H.alist", b"3 2\n2 2\n1 2 1\n2 2\n1\n1 x\n")
        self.assertIn("H.alist, line 6", self.gigafec("info", f"ldpc,file={name}", status=2).stderr)


if __name__ == "__main__":
    unittest.main()
