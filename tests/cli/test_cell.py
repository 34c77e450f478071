"""gigafec bench nr-cell: what it simulates and counts. Its times are not judged."""

import unittest

from support import CommandTest

COUNTS = ("slots", "grants", "retransmissions", "noise_only", "lost", "cell_mbps")


class Cell(CommandTest):
    def test_a_seeded_cell_delivers_its_payloads(self):
        result = self.json("bench", "nr-cell,prbs=51,slots=200")
        self.assertEqual((result["slots"], result["wrong_payloads"]), (200, 0))
        self.assertTrue(0.06 < result["retransmissions"] / result["grants"] < 0.14)
        self.assertGreater(result["noise_only"], 0)
        self.assertLess(result["lost"], 3)
        self.assertTrue(40 < result["cell_mbps"] < 60)
        for direction in ("uplink", "downlink"):
            latency = result[direction]["latency_us"]
            self.assertTrue(0 < latency["p50"] <= latency["p99"] <= latency["max"])
            self.assertLessEqual(result[direction]["missed_deadlines"], 200)

    def test_the_engine_and_ready_modes_serve_the_same_cell(self):
        name = "nr-cell,prbs=40,layers=3,users=3,slots=20"
        runs = [
            self.json("bench", name),
            self.json("bench", name, "--threads", 3),
            self.json("bench", name + ",modes=1"),
            self.json("bench", name, "--seed", 2),
        ]
        counts = [[run[key] for key in COUNTS] for run in runs]
        self.assertEqual(counts[1:3], [counts[0]] * 2)
        self.assertNotEqual(counts[3], counts[0])
        self.assertEqual([run["threads"] for run in runs], [1, 3, 1, 1])
        self.assertEqual(["ready_modes" in run for run in runs], [False, False, True, False])

    def test_the_smallest_cell_in_any_spelling(self):
        text = self.gigafec("bench", " NR-Cell, PRBs = 1 ,users=1,slots=300").stdout.decode()
        self.assertIn("nr-cell,prbs=1,layers=1,users=1", text)
        self.assertIn("cells a core", text)

    def test_bad_keys_name_their_cause(self):
        for words, cause in (
            (["nr-cell,prb=5"], "no key 'prb'"),
            (["nr-cell,prbs=276"], "1 to 275"),
            (["nr-cell,layers=2.5"], "whole number"),
            (["nr-cell,users"], "whole number"),
            (["nr-cell,users=2,users=3"], "twice"),
            (["nr-cell", "--snr", "3"], "leave out"),
        ):
            self.assertIn(cause, self.gigafec("bench", *words, status=2).stderr)


if __name__ == "__main__":
    unittest.main()
