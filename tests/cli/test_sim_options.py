"""sim by Eb/N0, over a binary symmetric channel, on a QAM of one's own code, and resumed."""

import math
import unittest

from support import CommandTest

MODE = "wifi-648-1_2"
HAMMING = (
    b"7 3\n3 4\n1 1 2 1 2 2 3\n4 4 4\n1\n2\n1 2\n3\n1 3\n2 3\n1 2 3\n1 3 5 7\n2 3 6 7\n4 5 6 7\n"
)


class Options(CommandTest):
    def test_ebn0_follows_each_rate(self):
        points = self.json("sim", MODE, "wifi-648-3_4", "--ebn0", "2:1:3", "--frames", "9")
        self.assertEqual([round(point["ebn0_db"], 6) for point in points], [2, 3, 2, 3])
        self.assertAlmostEqual(points[2]["esn0_db"], 2 + 10 * math.log10(1.5))
        self.gigafec("sim", MODE, "--ebn0", "1:1:2", "--frames", "50", "--plot", "p.svg")
        self.assertIn(b"Eb/N0 (dB)", self.read("p.svg"))
        self.gigafec("sim", MODE, "--ebn0", "2", "--snr", "2", status=2)

    def test_a_binary_symmetric_channel_fails_as_theory_says(self):
        ber, frames = 0.004, 4000
        (point,) = self.json("sim", "rs-g709", "--ber", str(ber), "--frames", str(frames))
        wrong = 1 - (1 - ber) ** 8
        fer = 1 - sum(math.comb(255, e) * wrong**e * (1 - wrong) ** (255 - e) for e in range(9))
        self.assertAlmostEqual(point["input_ber"], ber, delta=1e-8)
        self.assertAlmostEqual(point["fer"], fer, delta=4 * math.sqrt(fer * (1 - fer) / frames))
        soft, hard = (
            self.json("sim", MODE, "--snr", "2.5", "--frames", "200", *channel)[0]["frame_errors"]
            for channel in ((), ("--bsc",))
        )
        self.assertLess(soft, 5)
        self.assertGreater(hard, 50)

    def test_a_matrix_takes_a_qam(self):
        self.write("h.alist", HAMMING)
        info = self.json("info", "ldpc,file=h.alist,qam=16")
        self.assertEqual((info["symbols"], info["payload_bits"], info["rank"]), (2, 4, 3))
        sweep = ("--snr", "4:21:25", "--frames", "300")
        low, high = self.json("sim", "ldpc,file=h.alist,qam=16", *sweep)
        self.assertGreater(low["frame_errors"], 30)
        self.assertEqual(high["frame_errors"], 0)

    def test_a_resumed_sweep_ends_as_an_unbroken_one(self):
        sweep = ("sim", MODE, "--snr", "1:0.5:2", "--errors", "40")
        whole = self.json(*sweep, "--frames", "500")
        self.json(*sweep, "--frames", "90", "--resume", "state")
        self.write("state", self.read("state")[:-20])  # as if killed while saving
        self.assertEqual(self.json(*sweep, "--frames", "500", "--resume", "state"), whole)
        saved = self.read("state")
        self.assertEqual(self.json(*sweep, "--frames", "1", "--resume", "state"), whole)
        self.assertEqual(self.read("state"), saved)
        other = self.json(*sweep, "--frames", "1", "--resume", "state", "--seed", "2")
        self.assertEqual(other[0]["frames"], 1)
        self.write("notes.txt", b"mine")
        self.gigafec(*sweep, "--resume", "notes.txt", status=2)
        self.assertEqual(self.read("notes.txt"), b"mine")


if __name__ == "__main__":
    unittest.main()
