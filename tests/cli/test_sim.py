"""gigafec sim and bench."""

import csv
import io
import itertools
import math
import signal
import subprocess
import unittest
from xml.etree import ElementTree

from support import GIGAFEC, CommandTest

MODE = "wifi-648-1_2"
FAMILIES = (
    "t2-short-64qam-2_3-rot",
    "cable-short-1024qam-3_4",
    "mimo-short-2_3,qam=16+4",
    "mlc-16qam",
    "vht,bw=40,mcs=5,nss=2,fec=bcc,length=1500",
    "nr,a=8456,r1024=658,g=13200,qm=4",
    "turbo,k=4096,qam=16,rate=5_8",
    "rs-kp4",
)
SVG = "{http://www.w3.org/2000/svg}"


class SimTest(CommandTest):
    def test_counts_depend_only_on_the_seed(self):
        sweep = ("sim", MODE, "--snr", "1:0.5:2", "--errors", 15, "--frames", 700)
        one = self.json(*sweep, "--threads", 1)
        self.assertEqual(one, self.json(*sweep, "--threads", 5))
        self.assertNotEqual(one, self.json(*sweep, "--seed", 2))
        self.assertEqual([point["esn0_db"] for point in one], [1, 1.5, 2])
        self.assertEqual(one[0]["frame_errors"], 15)
        self.assertEqual(one[2]["frames"], 700)
        self.assertEqual(one[1:2], self.json(*sweep, "--snr", 1.5))

    def test_a_point_ends_on_the_frame_that_reaches_the_error_limit(self):
        (point,) = self.json("sim", MODE, "--snr", 1, "--errors", 9)
        (shorter,) = self.json("sim", MODE, "--snr", 1, "--frames", point["frames"] - 1)
        self.assertEqual((point["frame_errors"], shorter["frame_errors"]), (9, 8))

    def test_error_rates_match_theory(self):
        # A Reed-Solomon decoder fails exactly when more than t = 7 of 528 symbols are wrong.
        frames, esn0_db = 3000, 9.8
        bit = 0.5 * math.erfc(math.sqrt(10 ** (esn0_db / 10) / 2))
        symbol = 1 - (1 - bit) ** 10
        fer = 1 - sum(math.comb(528, n) * symbol**n * (1 - symbol) ** (528 - n) for n in range(8))
        (point,) = self.json("sim", "rs-kr4", "--snr", esn0_db, "--frames", frames)
        self.assertAlmostEqual(point["fer"], fer, delta=4 * math.sqrt(fer / frames))
        self.assertAlmostEqual(point["ber"], point["bit_errors"] / frames / 5140)
        self.assertAlmostEqual(point["ebn0_db"], esn0_db - 10 * math.log10(2 * 514 / 528))

    def test_the_interval_is_wilsons(self):
        # With no errors in n frames it ends at z^2 / (n + z^2).
        none, every = self.json("sim", MODE, "--snr", "10:-20:-10", "--frames", 20)
        self.assertEqual((none["fer_low"], round(none["fer_high"], 4)), (0, 0.1611))
        self.assertEqual((round(every["fer_low"], 4), every["fer_high"]), (0.8389, 1))

    def test_table_csv_json_and_plot_agree(self):
        other = "nr-bg2,z=16,rows=12"
        sweep = ("sim", MODE, other, "--snr", "-0.1:0.1:0.2", "--frames", 30)
        points = self.json(*sweep, "--plot", "fer.svg")
        self.assertEqual([point["esn0_db"] for point in points], [-0.1, 0, 0.1, 0.2] * 2)
        rows = csv.DictReader(io.StringIO(self.gigafec(*sweep, "--csv").stdout.decode()))
        for point, row in zip(points, rows, strict=True):
            self.assertEqual(point, {key: type(point[key])(row[key]) for key in row if row[key]})
        table = self.gigafec(*sweep).stdout.decode().splitlines()
        self.assertEqual(table[2].split()[2:4], ["30", str(points[0]["frame_errors"])])
        texts = [
            text.text for text in ElementTree.fromstring(self.read("fer.svg")).iter(SVG + "text")
        ]
        self.assertLessEqual({f"{MODE}, white noise", f"{other}, white noise"}, set(texts))

    def test_fading_costs_what_white_noise_does_not(self):
        for mode, esn0_db in (("vht,bw=20,mcs=3,nss=2,fec=bcc,length=100", 10.5), (MODE, 3)):
            run = ("sim", mode, "--snr", esn0_db, "--frames", 100)
            self.assertEqual(self.json(*run)[0]["frame_errors"], 0)
            self.assertGreater(self.json(*run, "--fading", "rayleigh")[0]["frame_errors"], 5)
            self.assertEqual(self.json(*run, "--fading", "rayleigh", "--snr", 40)[0]["fer"], 0)

    def test_ctrl_c_keeps_the_results_so_far(self):
        words = ("sim", MODE, "--snr", "-5:15:10", "--errors", "5", "--frames", "1e12", "--csv")
        with subprocess.Popen(
            [GIGAFEC, *words, "--plot", "fer.svg"],
            cwd=self.folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        ) as run:
            first = run.stdout.readline() + run.stdout.readline()
            run.send_signal(signal.SIGINT)
            rest, messages = run.communicate(timeout=100)
        self.assertEqual(run.returncode, 1)
        self.assertIn("interrupted", messages)
        self.assertEqual(next(csv.DictReader(io.StringIO(first + rest)))["frame_errors"], "5")
        self.assertEqual(ElementTree.fromstring(self.read("fer.svg")).tag, SVG + "svg")

    def test_bad_usage_is_refused_before_any_work(self):
        for sweep in ("", "1:2", "1:0:2", "2:1:1", "1:1:2:3", "x", "nan", "1,5", "0:1e-9:9", "900"):
            self.assertIn("--snr", self.gigafec("sim", MODE, "--snr", sweep, status=2).stderr)
        self.assertIn("--snr", self.gigafec("sim", MODE, status=2).stderr)
        for extra in (
            ["wifi-1"],
            ["s2-pl"],
            ["--csv", "--json"],
            ["--plot", "a.png"],
            ["--taps", 3],
        ):
            self.assertEqual(self.gigafec("sim", MODE, "--snr", 1, *extra, status=2).stdout, b"")
        self.gigafec("sim", MODE, "--snr", 1, "--plot", "absent/a.svg", status=3)


class BenchTest(CommandTest):
    def bench(self, mode, *words):
        return self.json("bench", mode, "--seconds", 0.02, *words)

    def test_figures_are_consistent(self):
        for words in ((), ("--engine",), ("--engine", "--batch", 1), ("--stage", "code")):
            result = self.bench(MODE, "--snr", 5, "--threads", 2, *words)
            self.assertEqual((result["frame_errors"], result["threads"]), (0, 2))
            self.assertEqual(result["backend"], self.json("info")["selected"])
            rate = result["frames"] * 324 / result["seconds"] / 1e6
            self.assertAlmostEqual(result["info_mbps"] / rate, 1, places=3)
            delays = [result["latency_us"][key] for key in ("p50", "p90", "p99", "p999", "max")]
            self.assertEqual(delays, sorted(delays))

    def test_bits_at_a_stated_error_rate(self):
        """G.709 corrects 8 bytes of 255, so the binomial law gives its frame error rate."""
        wrong_byte = 1 - (1 - 0.004) ** 8
        good = sum(
            math.comb(255, n) * wrong_byte**n * (1 - wrong_byte) ** (255 - n) for n in range(9)
        )
        result = self.bench("rs-g709", "--ber", 0.004, "--threads", 1, "--batch", 2048)
        self.assertEqual((result["ber"], result["esn0_db"]), (0.004, None))
        self.assertAlmostEqual(result["frame_errors"] / result["frames"], 1 - good, delta=0.05)
        self.assertEqual(self.bench("rs-kp4", "--ber", 2e-4, "--engine")["frame_errors"], 0)
        self.gigafec("bench", "rs-kp4", "--ber", 2e-4, "--snr", 9, status=2)

    def test_a_batch_that_would_outlast_the_run_is_reduced(self):
        for words in (), ("--engine",):
            slow = ("--iterations", 200, "--no-early-stop", "--threads", 1, "--batch", 65536)
            self.assertLess(self.bench("s2-normal-qpsk-1_2", *slow, *words)["batch"], 5000)
        self.assertEqual(self.bench(MODE, "--batch", 37, "--engine")["batch"], 37)

    def test_wrong_frames_are_counted(self):
        for words in ((), ("--engine",)):
            result = self.bench(MODE, "--snr", -5, "--iterations", 3, *words)
            self.assertEqual(result["frame_errors"], result["frames"])
            self.assertEqual(result["mean_iterations"], 3)

    def test_both_stages_decode_the_same_llrs(self):
        # One call of one thread covers the same frames, however fast the machine is.
        # No mode has a BCH code, which would end the iterations of the chain sooner.
        for mode in ("vht,bw=40,mcs=4,fec=ldpc,length=500", "turbo-lte,k=256"):
            words = ("--threads", 1, "--batch", 64, "--seconds", 0.001, "--backend", "generic")
            code, chain = (
                self.bench(mode, *words, "--stage", stage) for stage in ("code", "chain")
            )
            self.assertAlmostEqual(code["mean_iterations"], chain["mean_iterations"], delta=0.3)

    def test_every_family_decodes_at_its_default_snr(self):
        for mode, stage in itertools.product(FAMILIES, ("code", "chain")):
            with self.subTest(mode=mode, stage=stage):
                result = self.bench(mode, "--stage", stage, "--batch", 8)
                self.assertLess(result["frame_errors"], result["frames"] / 4)

    def test_thresholds_that_the_rate_does_not_predict(self):
        for mode in (
            "cable-normal-1024qam-1_4",
            "cable-normal-4096qam-3_5,demux=c",
            "cable-short-4096qam-1_3,demux=none",
            "pon-50g,k=256",
            "pon-50g,k=4000",
        ):
            with self.subTest(mode):
                threshold = self.json("info", mode)["threshold_db"]
                sweep = ("--snr", f"{threshold - 2}:3:{threshold + 1}", "--frames", 8)
                below, above = self.json("sim", mode, *sweep)
                self.assertGreater(below["frame_errors"], 4)
                self.assertEqual(above["frame_errors"], 0)

    def test_the_default_snr_is_stated(self):
        threshold = self.json("info", MODE)["threshold_db"]
        text = self.gigafec("bench", MODE, "--seconds", 0.01).stdout.decode()
        self.assertIn(f"Es/N0 {threshold + 1:.2f} dB", text)


if __name__ == "__main__":
    unittest.main()
